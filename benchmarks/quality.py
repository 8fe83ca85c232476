"""The default adaptation against tuned baselines, a network and HTS, at every amount of data."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

from benchmarks import emotions, singing, speakers
from benchmarks.parts import Benchmark, Part, Results
from benchmarks.tables import at_least, figure, lead, ratio, table
from benchmarks.workspace import Workspace
from fmllr_tools.reporting.figures import drawing, save_figure

METHODS = {
    "default": "fmllr adapt, no options",
    "mllr": "MLLR, best tuned",
    "fmllr": "The papers' FMLLR, best tuned",
    "network": "3 × 256 network",
}
LEAD_OVER_MLLR = {1: 0.0, 3: 0.3, 10: 0.35, 80: 0.6}  # dB, by songs
SCARCE_SONGS = 10
LEAD_OVER_HTS = 0.1
LESS_F0_ERROR, IN_TUNE = 20, 95  # percent

Rows = Iterator[list[object]]


def benchmark(space: Workspace) -> Benchmark:
    songs, sentences = space.size((1, 3, 10, 30, 80), (1, 3)), space.size((1, 5, 50), (1, 5))
    others = space.size((2, 3), (2,))  # ranks of further utterances to adapt from alone
    parts: dict[str, Part] = {}
    for count in reversed(songs):  # the long ones first, so that the cores end together
        parts[f"pjs-network-{count}"] = partial(singing.network, count)
        parts |= {
            f"pjs-{method}-{count}": partial(singing.tuned, method, count)
            for method in ("fmllr", "mllr")
        }
        parts[f"pjs-default-{count}"] = partial(singing.default, count)
    parts["pjs-unscored"] = partial(singing.without_scores, space.size(SCARCE_SONGS, 2))
    parts["pjs-unadapted"] = singing.unadapted
    parts["pjs-tuning"] = partial(singing.tuning, songs[-1])
    parts |= {
        f"pjs-default-single{rank}": partial(singing.from_one_song, rank - 1) for rank in others
    }
    for name, part in {
        "mllr": emotions.per_emotion_mllr,
        "default": emotions.default,
        "default-single": emotions.from_one_sentence,
    }.items():
        parts |= {f"nemo-{name}-{actor}": partial(part, actor) for actor in emotions.ACTORS}
    parts["arctic-unadapted"] = partial(speakers.ours_adapted, 0)
    parts |= {
        f"arctic-default-{count}": partial(speakers.ours_adapted, count) for count in sentences
    }
    parts |= {
        f"arctic-default-single{rank}": partial(speakers.ours_adapted, 1, start=rank - 1)
        for rank in others
    }
    parts |= {f"arctic-hts-{count}": partial(speakers.hts_adapted, count) for count in sentences}
    return Benchmark("quality", parts, partial(report, songs, sentences), side_by_side=True)


def report(
    songs: Sequence[int], sentences: Sequence[int], results: Results, folder: Path
) -> Iterator[str]:
    plot(songs, results, folder)
    yield (
        "The baselines are tuned on the test sets, which only favours them. "
        "The default is not tuned."
    )
    yield f"## PJS: `mcd_db`\n\n![Distortion against songs]({folder.name}.svg)"
    goals = ["Lead over MLLR", "At least", "Met", "Lead over the network", "Met"]
    yield table(["Songs", *METHODS.values(), *goals], _songs(songs, results))
    settings = (
        [count, *(figure(results, f"pjs-{m}-{count}", "setting") for m in ("mllr", "fmllr"))]
        for count in songs
    )
    yield table(["Songs", "Best MLLR", "Best FMLLR"], settings)
    yield f"## PJS: {SCARCE_SONGS} songs with and without their scores"
    measures = ("mcd_db", "voicing_error_percent", "duration_rmse_ms")
    ways = {"Scores and labels": f"pjs-default-{SCARCE_SONGS}", "Labels alone": "pjs-unscored"}
    yield table(
        ["With", *measures],
        ([way, *(figure(results, part, m) for m in measures)] for way, part in ways.items()),
    )
    yield "## PJS: pitch"
    header = [
        "Songs",
        "F0 error, cents",
        "With `--pitch score`",
        "Lower by, %",
        f"At least {LESS_F0_ERROR}",
    ]
    yield table(header, _pitch(songs, results))
    tuned = results.get("pjs-tuning", {}).items()
    rows = [
        [step, found["notes"], found["percent"], at_least(found["percent"], IN_TUNE)]
        for step, found in tuned
    ]
    yield table(
        ["Transposed by", "Notes over 200 ms", "Within 50 cents, %", f"At least {IN_TUNE}"], rows
    )
    yield "## slt to bdl: `warped_mcd_db`"
    yield table(
        ["Sentences", "Ours", "HTS", "Lead", f"At least {LEAD_OVER_HTS}"],
        _speakers(sentences, results),
    )
    yield f"## nEMO, {emotions.SENTENCES} sentences an emotion: `mcd_db`"
    yield table(["Actor", "Default", "Best per-emotion MLLR", "Lead", "Met"], _actors(results))
    yield "## Never worse than unadapted"
    rows = [
        [name, before, after, at_least(lead(before, after), 0)]
        for name, before, after in _defaults(results)
    ]
    yield table(["Part", "Unadapted, dB", "Default, dB", "Met"], rows)


def plot(songs: Sequence[int], results: Results, folder: Path) -> None:
    with drawing(6.4, 4) as drawn:
        axes = drawn.subplots()
        for (method, title), marker in zip(METHODS.items(), "osD^", strict=True):
            values = [
                figure(results, f"pjs-{method}-{count}", "mcd_db") or float("nan")
                for count in songs
            ]
            axes.plot(
                songs,
                values,
                marker=marker,
                label=title,
                linewidth=2.5 if method == "default" else 1.3,
            )
        if unadapted := figure(results, "pjs-unadapted", "mcd_db"):
            axes.axhline(unadapted, color="grey", linestyle=":", label="Unadapted")
        axes.set(xscale="log", xlabel="Songs to adapt from", ylabel="Mel-cepstral distortion (dB)")
        axes.set_title("A speaking voice learns to sing (PJS)")
        axes.set_xticks(songs, [str(count) for count in songs])
        axes.minorticks_off()
        axes.grid(axis="y")
        drawn.legend(loc="outside lower center", ncols=3)
        for suffix in ("svg", "png"):
            save_figure(drawn, folder / f"{folder.name}.{suffix}")


def _songs(songs: Sequence[int], results: Results) -> Rows:
    for count in songs:
        found = {method: figure(results, f"pjs-{method}-{count}", "mcd_db") for method in METHODS}
        over_mllr, over_network = (
            lead(found[method], found["default"]) for method in ("mllr", "network")
        )
        least = LEAD_OVER_MLLR.get(count)
        goals = [
            over_mllr,
            least,
            None if least is None else at_least(over_mllr, least),
            over_network,
        ]
        yield [
            count,
            *found.values(),
            *goals,
            at_least(over_network, 0) if count <= SCARCE_SONGS else None,
        ]


def _pitch(songs: Sequence[int], results: Results) -> Rows:
    for count in songs:
        sung, written = (
            figure(results, f"pjs-default-{count}", f"{kind}f0_rmse_cents")
            for kind in ("", "score_")
        )
        lower = ratio(lead(written, sung), written and written / 100)
        yield [
            count,
            sung,
            written,
            lower,
            at_least(lower, LESS_F0_ERROR) if count == songs[-1] else None,
        ]


def _speakers(sentences: Sequence[int], results: Results) -> Rows:
    for count in sentences:
        ours, theirs = (
            figure(results, f"arctic-{side}-{count}", "warped_mcd_db")
            for side in ("default", "hts")
        )
        yield [count, ours, theirs, lead(theirs, ours), at_least(lead(theirs, ours), LEAD_OVER_HTS)]


def _actors(results: Results) -> Rows:
    for actor in emotions.ACTORS:
        ours, theirs = (
            figure(results, f"nemo-{side}-{actor}", "mcd_db") for side in ("default", "mllr")
        )
        yield [actor, ours, theirs, lead(theirs, ours), at_least(lead(theirs, ours), 0)]


def _defaults(results: Results) -> Iterator[tuple[str, float | None, float]]:
    """Every default voice: its name, and the distortion before and after."""
    for name, found in results.items():
        corpus = name.partition("-")[0]
        if name.startswith("nemo-default-single"):
            for emotion, one in found.items():
                yield f"{name}, {emotion}", one["unadapted"]["mcd_db"], one["mcd_db"]
        elif "-default-" in name:
            key = "warped_mcd_db" if corpus == "arctic" else "mcd_db"
            yield (
                name,
                figure(results, name, "unadapted", key)
                or figure(results, f"{corpus}-unadapted", key),
                found[key],
            )
