"""Ties the states of all contexts: gathers their statistics, grows trees and builds the model."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.errors import listing
from fmllr_tools.formats.questions import Question, misspelt, read_questions
from fmllr_tools.frontend.contexts.labels import make_questions, phonetic_classes
from fmllr_tools.frontend.front_end import FrontEnd
from fmllr_tools.frontend.script import PAUSE
from fmllr_tools.jobs import batches, parallel_map
from fmllr_tools.model.matching import answer
from fmllr_tools.model.trees import Forest
from fmllr_tools.model.voice import Model
from fmllr_tools.training.accumulation import Accumulation
from fmllr_tools.training.clustering import ClusteringProblem, Tree, as_rows, as_statistics, grow
from fmllr_tools.training.gaussians import GlobalGaussian, reestimated
from fmllr_tools.training.utterances import TrainingUtterance, for_each, in_batches, labels_of

log = logging.getLogger(__name__)

# The least data in a leaf, in frames (phones for "dur"), so that its Gaussian can be estimated.
LEAST_OCCUPANCY = {"mgc": 10.0, "lf0": 10.0, "bap": 10.0, "dur": 5.0}
# Factors on the MDL penalty of a new leaf; a smaller factor grows a larger tree. Held-out spectra
# gain from larger trees than plain MDL gives, while aperiodicity needs fewer leaves.
LEAF_COSTS = {"mgc": 0.65, "lf0": 1.2, "bap": 3.0, "dur": 0.7}
# Labels per parallel task, which bounds the memory of the answers before they are packed.
LABELS_AT_ONCE = 8192


def tie_states(
    model: Model,
    items: Sequence[TrainingUtterance],
    accumulation: Accumulation,
    global_gaussians: Mapping[str, GlobalGaussian],
    question_file: Path | None,
    penalty_factor: float,
    most_phones: int | None,
) -> Model:
    """Return the model with new trees, grown on the posteriors that `accumulation` gives.

    If the corpus has more than `most_phones` phones, the trees are grown on an evenly spaced sample
    of its utterances, which bounds time and memory.
    """
    phones = sum(len(item.phones) for item in items)
    count = max(1, min(len(items), len(items) * (most_phones or phones) // phones))
    sample = [items[index * len(items) // count] for index in range(count)]
    tying = replace(model.tying, reads_labels=question_file is not None)
    contexts: dict[str, int] = {}
    found = for_each(partial(labels_of, replace(tying, questions=())), sample, "Contexts")
    context_of = np.array(
        [contexts.setdefault(label, len(contexts)) for labels in found for label in labels]
    )
    labels = list(contexts)
    if question_file:
        questions = tuple(read_questions(question_file, labels))
        if faulty := misspelt(questions, labels):
            log.warning(
                "%s: no label can match %s. Check the quotes and brackets in their patterns.",
                *(question_file, listing(faulty)),
            )
    else:
        classes = phonetic_classes(tying.phones, model.front_end)
        # A base of many languages must place sounds that it never heard, by their classes.
        by_name = model.front_end.language != FrontEnd.common().language
        questions = tuple(make_questions(labels, tying.phones, classes, by_name))
    answered = parallel_map(
        partial(_packed_answers, questions), batches(labels, LABELS_AT_ONCE), "Questions"
    )
    packed = np.concatenate(list(answered))
    if not packed.any():
        log.warning(
            "no question is true of any label, so all phones will sound alike. Check the questions."
        )
    rows = _context_rows(sample, context_of, replace(accumulation, tied=False), global_gaussians)
    # Split pauses from phones at the root of the duration tree. A style may lengthen its pauses
    # many times over, which would also lengthen any phone that shared their leaf.
    is_pause = np.concatenate([item.phones for item in sample]) == tying.phones.index(PAUSE)
    pause_question = _separating_question(
        packed[context_of[is_pause]], packed[context_of[~is_pause]]
    )
    problems = [
        ClusteringProblem(
            of_state,
            packed,
            len(questions),
            len(global_gaussians[name].means) if name == "lf0" else 1,
            global_gaussians[name].floors / global_gaussians[name].variances,
            LEAST_OCCUPANCY[name],
            penalty_factor * LEAF_COSTS[name],
            pause_question if name == "dur" else None,
        )
        for name, of_stream in rows.items()
        for of_state in of_stream
    ]
    grown = iter(list(parallel_map(grow, problems, "Growing trees")))
    trees = {name: [next(grown) for _ in of_stream] for name, of_stream in rows.items()}
    used = np.unique(np.concatenate([tree.nodes[:, 0] for some in trees.values() for tree in some]))
    streams = {}
    for name, some in trees.items():
        whole = global_gaussians[name]
        stats = as_statistics(np.concatenate([tree.totals for tree in some]), whole)
        streams[name] = reestimated(
            whole.stream(len(stats.occupancy), model.streams[name]), stats, whole.floors
        )
    leaves = ", ".join(f"{len(stream.means)} {name}" for name, stream in streams.items())
    log.info("Trees: %d contexts, %d questions; leaves: %s", len(labels), len(questions), leaves)
    kept: tuple[Question, ...] = tuple(questions[index] for index in used)
    forests = {name: _forest(some, used) for name, some in trees.items()}
    return replace(model, tying=replace(tying, questions=kept, forests=forests), streams=streams)


def _packed_answers(questions: tuple[Question, ...], labels: Sequence[str]) -> Array:
    return np.packbits(answer(questions, labels), axis=1)


def _separating_question(some: Array, others: Array) -> int | None:
    """Return the first question that is true of all of `some` and none of `others`, or None.

    Both arguments hold packed answers, one row for each phone.
    """
    separates = np.bitwise_and.reduce(some) & ~np.bitwise_or.reduce(others)
    found = np.flatnonzero(np.unpackbits(separates))
    return int(found[0]) if len(found) and len(some) and len(others) else None


def _context_rows(
    sample: Sequence[TrainingUtterance],
    context_of: Array,
    accumulation: Accumulation,
    global_gaussians: Mapping[str, GlobalGaussian],
) -> dict[str, Array]:
    """Return each stream's statistics summed by context, shaped (states, contexts, columns)."""
    rows: dict[str, Array] = {}
    done = 0
    for found in parallel_map(
        partial(_rows, accumulation, global_gaussians), in_batches(sample), "Context statistics"
    ):
        contexts = context_of[done : done + len(found["dur"])]
        done += len(contexts)
        for name, values in found.items():
            values = values.reshape(len(contexts), -1, values.shape[1]).swapaxes(0, 1)
            if name not in rows:
                rows[name] = np.zeros(
                    (len(values), context_of.max() + 1, values.shape[2]), np.float32
                )
            left = np.arange(len(contexts))
            while len(left):  # a context that a batch holds twice needs a second round
                _, first = np.unique(contexts[left], return_index=True)
                rows[name][:, contexts[left[first]]] += values[:, left[first]]
                left = np.delete(left, first)
    return rows


def _rows(
    accumulation: Accumulation,
    global_gaussians: Mapping[str, GlobalGaussian],
    batch: Sequence[TrainingUtterance],
) -> dict[str, Array]:
    return {
        name: as_rows(stats, global_gaussians[name])
        for name, stats in accumulation(batch).stats.items()
    }


def _forest(trees: Sequence[Tree], used_questions: Array) -> Forest:
    roots, parts, nodes, leaves = [], [], 0, 0
    for tree in trees:
        links = tree.nodes[:, 1:]
        roots.append(nodes if len(links) else ~leaves)
        asked = np.searchsorted(used_questions, tree.nodes[:, 0])
        parts.append(np.c_[asked, np.where(links >= 0, links + nodes, links - leaves)])
        nodes, leaves = nodes + len(links), leaves + len(tree.totals)
    return Forest(np.array(roots), np.concatenate(parts))
