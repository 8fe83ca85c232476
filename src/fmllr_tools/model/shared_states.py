"""Finds which states of two voices descend from the same state of one base.

Adapting to another language copies states for some phones (see `own_states`) and renumbers the
rest. No file records where a copy came from, so that is read from the trees.
"""

import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import dropwhile

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.questions import Question
from fmllr_tools.frontend.contexts.labels import own_phone_of
from fmllr_tools.model.trees import Forest, Tying
from fmllr_tools.model.voice import Eigenvoices, Model

_LEAF = -1  # stands for a leaf in a list of the questions that a tree asks
_Nodes = Sequence[Sequence[int]]


@dataclass(frozen=True, eq=False)
class Descent:
    """How a stream's S states descend from the B states of the base's trees.

    The base's states are numbered depth first, which is the same in every voice made from it.
    """

    originals: Array  # (B,) the state that each of the base's has become
    origins: Array  # (S,) the base's state that each state is, or is a copy of
    owners: Sequence[str | None]  # (S,) the phone that a copy was made for


def have_one_base(one: Tying, other: Tying) -> bool:
    """Whether two voices have the same trees, apart from the states copied for single phones."""
    return _base_questions(one) == _base_questions(other) and all(
        _base_trees(one, name)[0] == _base_trees(other, name)[0]
        for name in one.forests.keys() & other.forests.keys()
    )


def descent_of(tying: Tying, stream: str) -> Descent:
    """Trace each state of a stream back to a state of the base."""
    forest, owner_of = tying.forests[stream], _owners_by_question(tying)
    nodes, originals = forest.nodes.tolist(), np.array(_base_trees(tying, stream)[1])
    sources = np.arange(forest.leaf_count)
    owners: list[str | None] = [None] * forest.leaf_count
    chances = functools.cache(lambda asked, name: float(tying.chances(asked, [name])[0]))
    for root in forest.roots.tolist():
        (_, original), *copies = _branches(nodes, root, owner_of)
        for phone, link in copies:
            shape, leaves = _walk(nodes, link)
            # A voice that was mapped a second time no longer names the stand-in, so all are tried.
            named = tying.phone_map.get(phone or "", "")
            for stand_in in (named, *tying.phones, *tying.phone_embeddings):
                asked, reached = _walk(nodes, original, functools.partial(chances, name=stand_in))
                if stand_in and asked == shape:
                    break
            else:
                raise FmllrError(
                    f"the trees of the phone '{phone}' are damaged. Adapt the voice again."
                )
            sources[leaves] = reached
            for leaf in leaves:
                owners[leaf] = phone
    numbers = np.zeros(forest.leaf_count, np.int64)
    numbers[originals] = np.arange(len(originals))
    return Descent(originals, numbers[sources], owners)


def without_own_states(model: Model) -> Model:
    """Return the voice on its base's trees, without the states copied for single phones."""
    tying = model.tying
    if not _owners_by_question(tying):
        return model
    descents = {name: descent_of(tying, name) for name in tying.forests}
    forests = {name: _forest_of(_base_trees(tying, name)[0]) for name in tying.forests}
    voices = model.eigenvoices
    return replace(
        _with_visits_moved(
            model,
            {name: found.origins for name, found in descents.items()},
            {name: forest.leaf_count for name, forest in forests.items()},
        ),
        tying=replace(tying, questions=_base_questions(tying), forests=forests),
        streams={n: s.of_states(descents[n].originals) for n, s in model.streams.items()},
        eigenvoices=voices
        and Eigenvoices(voices.regressors[descents["mgc"].originals], voices.matrices),
    )


def on_trees_of(guide: Model, model: Model) -> Model:
    """Carry a voice onto the trees and the front end of `guide`, which has the same base.

    Where both voices have states for a phone, the voice's own are taken. Where only the guide has,
    the voice takes its stand-in's states, moved as far as the guide's lie from the guide's
    stand-in. So the guide's language keeps its sounds. Both voices must have one analysis.
    """
    tying = guide.tying
    if _have_same_states(tying, model.tying):
        return replace(model, tying=tying, front_end=guide.front_end)
    alike = {p for p in tying.own_phones if model.tying.phone_map.get(p) == tying.phone_map[p]}
    streams, places = {}, {}
    for name, stream in model.streams.items():
        ours, theirs = descent_of(tying, name), descent_of(model.tying, name)
        sources = _counterparts(ours, theirs, alike)
        lacking = np.flatnonzero(sources == theirs.originals[ours.origins])
        means, stand_ins = guide.streams[name].typical_means(), ours.originals[ours.origins]
        streams[name] = stream.of_states(sources)
        if name != "dur":  # a difference of durations could leave a state no time at all
            streams[name].means[lacking, 0] += (means - means[stand_ins])[lacking]
        places[name] = _counterparts(theirs, ours, alike)
    counts = {name: len(stream.means) for name, stream in streams.items()}
    return replace(
        _with_visits_moved(model, places, counts),
        tying=tying,
        front_end=guide.front_end,
        streams=streams,
        eigenvoices=None,
    )


def _have_same_states(one: Tying, other: Tying) -> bool:
    return one.questions == other.questions and all(
        np.array_equal(forest.nodes, other.forests[name].nodes)
        for name, forest in one.forests.items()
    )


def _counterparts(ours: Descent, theirs: Descent, phones: set[str]) -> Array:
    """Find for each of our states their copy for the same one of `phones`, or else the original."""
    keys = zip(theirs.owners, theirs.origins.tolist(), strict=True)
    copies = {key: state for state, key in enumerate(keys) if key[0] in phones}
    wanted = zip(ours.owners, ours.origins.tolist(), strict=True)
    return np.array([copies.get(key, theirs.originals[key[1]]) for key in wanted])


def _with_visits_moved(
    model: Model, places: Mapping[str, Array], counts: Mapping[str, int]
) -> Model:
    """Count the visits of state k for state `places[k]`, of `counts` states, in each stream."""

    def moved(visits: Array, stream: str) -> Array:
        return np.bincount(places[stream], visits, counts[stream])

    return replace(model, speaker=model.speaker.with_visits(moved))


def _owners_by_question(tying: Tying) -> dict[int, str | None]:
    """Return the phone that each question picks out, for the questions that lead to copies.

    Those that ask about a phone's context come last, and pick out None.
    """
    owners = enumerate(map(own_phone_of, tying.questions))
    return dict(dropwhile(lambda owner: owner[1] is None, owners))


def _base_questions(tying: Tying) -> tuple[Question, ...]:
    """Return the base's questions. Those that lead to copies were added after them."""
    return tying.questions[: min(_owners_by_question(tying), default=None)]


def _base_trees(tying: Tying, stream: str) -> tuple[list[int], list[int]]:
    """List a stream's trees without the copies, one after another, as `_walk` does."""
    forest, owner_of = tying.forests[stream], _owners_by_question(tying)
    nodes = forest.nodes.tolist()
    walks = [_walk(nodes, next(_branches(nodes, r, owner_of))[1]) for r in forest.roots.tolist()]
    return [q for asked, _ in walks for q in asked], [k for _, leaves in walks for k in leaves]


def _branches(
    nodes: _Nodes, root: int, owner_of: Mapping[int, str | None]
) -> Iterator[tuple[str | None, int]]:
    """Yield the link of the base's tree, and then each phone with the link of its copy."""
    pending: list[tuple[str | None, int]] = [(None, root)]
    while pending:
        phone, link = pending.pop()
        if link < 0 or nodes[link][0] not in owner_of:
            yield phone, link
        else:
            asked, no, yes = nodes[link]
            pending += [(phone or owner_of[asked], yes), (phone, no)]


def _walk(
    nodes: _Nodes, link: int, chance_of: Callable[[int], float] | None = None
) -> tuple[list[int], list[int]]:
    """List a tree's questions (_LEAF for a leaf) and its leaves, depth first and "no" first.

    A question whose `chance_of` a yes is 0 or 1 is left out, with the branch that is never taken.
    """
    questions, leaves, pending = [], [], [link]
    while pending:
        if (link := pending.pop()) < 0:
            questions.append(_LEAF)
            leaves.append(~link)
            continue
        asked, no, yes = nodes[link]
        if chance_of and (chance := chance_of(asked)) in (0, 1):
            pending.append(yes if chance else no)
        else:
            questions.append(asked)
            pending += [yes, no]
    return questions, leaves


def _forest_of(questions: Sequence[int]) -> Forest:
    """Build the trees that `_walk` listed. Nodes and leaves are numbered in that order."""
    roots: list[int] = []
    nodes: list[list[int]] = []
    unfinished: list[list[int]] = []
    for position, asked in enumerate(questions):
        link = ~(position - len(nodes)) if asked == _LEAF else len(nodes)
        (unfinished[-1] if unfinished else roots).append(link)
        if unfinished and len(unfinished[-1]) == 3:
            unfinished.pop()
        if asked != _LEAF:
            nodes.append([asked])
            unfinished.append(nodes[-1])
    return Forest(np.array(roots), np.array(nodes, np.int64).reshape(-1, 3))
