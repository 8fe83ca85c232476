"""What each part of the prior earns: the default estimator without it, on held-out training data.

The test sets stay out of this, since its figures decide which parts are kept.
"""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import fmean
from typing import NamedTuple
from unittest.mock import patch

from benchmarks import emotions, speakers
from benchmarks.large_inputs import medley
from benchmarks.parts import Benchmark, Figures, Results
from benchmarks.tables import table
from benchmarks.workspace import SLT_TRAIN, Workspace, some
from fmllr_tools import api
from fmllr_tools.adaptation import em, estimation
from fmllr_tools.adaptation.prior.parts import ALL_PARTS, Part

MEASURES = {"mcd_db": "dB", "f0_rmse_cents": "cents", "duration_rmse_ms": "ms"}
WHOLE = "whole"


class Case(NamedTuple):
    base: api.Model
    train: api.Data
    held_out: api.Data


def songs(count: int, start: int, space: Workspace) -> Case:
    base, train, _ = space.pjs_songs()
    held = space.size(12, 2)
    return Case(base, some(train, count, start), some(train, held, len(train.utterances) - held))


def speaker(count: int, start: int, space: Workspace) -> Case:
    base, train = api.read_model(space.slt_file()), space.data("arctic", *speakers.BDL_TRAIN)
    held = space.size(20, 2)
    held_out = some(train, held, len(train.utterances) - held)
    return Case(base, some(train, count, start), space.timed("bdl-held-out", base, train, held_out))


def own_voice(space: Workspace) -> Case:
    """A voice is adapted to the sentences that trained it, as `make own-voice` does."""
    every = space.data("arctic", *SLT_TRAIN)
    train, held = some(every, space.size(300, 20)), space.size(30, 2)
    base = api.train_base(train, api.Training(questions=space.questions()))
    return Case(base, train, some(every, held, len(every.utterances) - held))


def actor(name: str, count: int, space: Workspace) -> Case:
    """`count` sentences of each emotion."""
    base, train = emotions.base_and_training(name, space)

    def ranks(first: int, last: int) -> api.Data:
        chosen = (u for u in train.utterances if first <= int(u.columns["rank"]) <= last)
        return train.only(chosen)

    held_out = ranks(*space.size((61, 70), (2, 2)))
    return Case(
        base, ranks(1, count), space.timed(f"{name}-held-out", base, ranks(1, 30), held_out)
    )


def ablate(make: Callable[[Workspace], Case], space: Workspace) -> Figures:
    """All variants estimate from the statistics of the last pass of one `adapt`."""
    base, train, held_out = make(space)
    with patch.object(em, "estimate", wraps=em.estimate) as estimating:
        figures = {WHOLE: api.evaluate(api.adapt(base, train), held_out)}
    statistics = estimating.call_args.args[1]
    for part in Part:
        with patch.object(estimation, "ALL_PARTS", ALL_PARTS - {part}):
            figures[part] = api.evaluate(api.apply(base, api.estimate(base, statistics)), held_out)
    return figures


def joined(space: Workspace) -> Figures:
    """The first training songs apart, and end to end as one recording, on the test songs."""
    (base, train, test), folder = space.pjs_songs(), space.scratch("joined")
    apart = some(train, space.size(10, 2))
    names = {utterance.id for utterance in apart.utterances}
    medley([row for row in space.rows("pjs") if row["id"] in names], float("inf"), folder)
    whole = api.extract_features(folder / "corpus.tsv", folder / "data", language="ja")
    ways = {"apart": apart, "joined": whole}
    return {name: api.evaluate(api.adapt(base, data), test) for name, data in ways.items()}


def benchmark(space: Workspace) -> Benchmark:
    # Each size takes other utterances, so that one odd take does not set them all.
    song_sets = space.size(((40, 14), (10, 4), (3, 1), (1, 0)), ((2, 0),))
    sentence_sets = space.size(((24, 6), (5, 1), (1, 0)), ((2, 0),))
    cases = {f"pjs-{n}": partial(songs, n, start) for n, start in song_sets}
    cases |= {f"arctic-{n}": partial(speaker, n, start) for n, start in sentence_sets}
    for name in emotions.ACTORS:
        cases |= {f"nemo-{name}-{n}": partial(actor, name, n) for n in space.size((10, 2), (1,))}
    cases["own-300"] = own_voice
    parts = {name: partial(ablate, make) for name, make in cases.items()}
    return Benchmark("prior", {**parts, "joined": joined}, report, side_by_side=True)


def report(results: Results, _: Path) -> Iterator[str]:
    cases = {name: figures for name, figures in results.items() if WHOLE in figures}
    corpora = list(dict.fromkeys(name.partition("-")[0] for name in cases))
    for measure, unit in MEASURES.items():
        yield f"## `{measure}`: the {unit} by which it rises without each part"
        rows = []
        for part in Part:
            rises = {
                name: found[part][measure] - found[WHOLE][measure] for name, found in cases.items()
            }
            means = [
                fmean(r for name, r in rises.items() if name.startswith(corpus))
                for corpus in corpora
            ]
            rows.append([str(part), *(f"{rise:.3f}" for rise in (*means, *rises.values()))])
        whole = [f"{found[WHOLE][measure]:.3f}" for found in cases.values()]
        yield table(["Part", *corpora, *cases], [*rows, ["With all", *[""] * len(corpora), *whole]])
    if "joined" in results:
        yield "## One long recording"
        rows = [
            [way, *(f"{found[m]:.3f}" for m in MEASURES)]
            for way, found in results["joined"].items()
        ]
        yield table(["Songs", *MEASURES], rows)
