"""How time and memory grow: with the corpus, with the length of a song and with the number of
states.
"""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.large_inputs import medley, perturbed_copies, planted
from benchmarks.parts import Benchmark, Figures, Part, Results
from benchmarks.processes import fmllr, timed_fmllr
from benchmarks.singing import singer_file
from benchmarks.tables import at_most, figure, ratio, table
from benchmarks.workspace import Workspace, digest
from fmllr_tools.adaptation.statistics import write_statistics
from fmllr_tools.adaptation.transform import read_transform
from fmllr_tools.corpus.data import read_data
from fmllr_tools.formats.labels import read_alignments
from fmllr_tools.frontend.script import PAUSE_NAMES
from fmllr_tools.model.storage import write_model

STAGES = ("extract-features", "train-base", "align", "accumulate", "estimate", "synthesize")
SONG_STAGES = {
    "extract-features": "`extract-features`",
    "align": "`align`, with label times",
    "search": "`align --ignore-times`",
    "synthesize": "`synthesize`",
}
SIZES = ("small", "large")
LINEAR = 1.1  # the most that time may grow beyond the input
CORPUS_MB, SONG_MB, ESTIMATE_SECONDS = 2000, 1000, 10
NEAR_SECONDS = 0.05


def benchmark(_: Workspace) -> Benchmark:
    parts: dict[str, Part] = {
        f"states-{prior}": partial(many_states, prior) for prior in ("none", "auto")
    }
    parts |= {f"song-{size}": partial(song, size) for size in SIZES}
    parts |= {
        f"corpus-{stage}-{size}": partial(corpus_stage, stage, size)
        for size in SIZES
        for stage in STAGES
    }
    return Benchmark("scale", parts, report)


def corpus_stage(stage: str, size: str, space: Workspace) -> Figures:
    """Later stages use one voice at both sizes, so that only the corpus grows."""
    copies = space.size(10, 2) if size == "large" else 1
    folder, rows = space.scratch(f"corpus-{size}"), space.slt_rows()
    key = digest(Path(row["audio"]) for row in rows)
    audio, _ = space.made(
        f"copies-{copies}", lambda path: perturbed_copies(rows, copies, path).name, key
    )
    data, statistics = folder / "data", folder / "slt.stats"
    extracting = "extract-features", audio / "corpus.tsv", "--language", "en"
    if stage != "extract-features":
        fmllr(*extracting, "-o", data)  # only a check, if that stage has run
    if stage == "estimate":
        fmllr("accumulate", space.slt_file(), data, "-o", statistics)
    words, output = {
        "extract-features": (extracting[1:], data),
        "train-base": ((data, "--questions", space.questions()), folder / "slt.model"),
        "align": ((space.slt_file(), data), folder / "slt.mlf"),
        "accumulate": ((space.slt_file(), data), statistics),
        "estimate": ((space.slt_file(), statistics), folder / "slt.xform"),
        "synthesize": ((space.slt_file(), data), folder / "wav"),
    }[stage]
    cost = timed_fmllr(stage, *words, output=output, once=space.quick).cost
    return cost | {
        "audio_seconds": sum(utterance.seconds for utterance in read_data(data).utterances)
    }


def song(size: str, space: Workspace) -> Figures:
    folder, voice = space.scratch(f"song-{size}"), singer_file(space.size(10, 1), space)
    rows = [row for row in space.rows("pjs") if row["style"] == "song"]
    seconds = medley(
        rows[::-1], space.size(600, 60) if size == "large" else space.size(60, 20), folder
    )
    commands = {
        "extract-features": (
            ("extract-features", folder / "corpus.tsv", "--language", "ja"),
            "data",
        ),
        "align": (("align", voice, folder / "data"), "timed.mlf"),
        "search": (("align", voice, folder / "data", "--ignore-times"), "found.mlf"),
        "synthesize": (("synthesize", voice, folder / "song.musicxml"), "sung.wav"),
    }
    figures: Figures = {
        name: timed_fmllr(*words, output=folder / output, once=space.quick).cost
        | {"audio_seconds": seconds}
        for name, (words, output) in commands.items()
    }
    labelled, found = (
        np.array([phone.start for phone in phones if phone.name not in PAUSE_NAMES])
        for phones in (
            read_data(folder / "data").utterances[0].script().phones,
            read_alignments(folder / "found.mlf")["song"],
        )
    )
    return figures | {"near_percent": 100 * float(np.mean(abs(labelled - found) <= NEAR_SECONDS))}


def many_states(prior: str, space: Workspace) -> Figures:
    folder, (states, classes) = space.scratch("states"), space.size((7000, 200), (300, 3))
    base, songs, _ = space.pjs_songs()
    model, statistics, truth = planted(base, songs, states)
    write_model(folder / "base.model", model)
    write_statistics(folder / "songs.stats", statistics)
    options = "--streams", "mgc", "--structure", "full", "--classes", classes, "--prior", prior
    words = "estimate", folder / "base.model", folder / "songs.stats", *options
    cost = timed_fmllr(*words, output=folder / "songs.xform", once=space.quick).cost
    moments, stream = statistics.streams["mgc"].total.controls[:, 0], model.streams["mgc"]

    def error(means: np.ndarray) -> float:
        return float(
            ((means - truth) * (moments @ (means - truth)) / stream.variances[:, None]).sum()
        )

    left = error(read_transform(folder / "songs.xform").streams["mgc"].means) / error(
        np.eye(3, 1) * stream.means
    )
    return cost | {"states": states, "classes": classes, "recovered_percent": 100 * (1 - left)}


def report(results: Results, _: Path) -> Iterator[str]:
    header = [
        "Small, s",
        "Large, s",
        "Input ratio",
        "Time ratio",
        "Linear",
        "Small, MB",
        "Large, MB",
    ]
    yield f"One core. Linear: the time ratio is at most {LINEAR} times that of the audio."
    yield "## A larger corpus"
    rows = [
        [f"`{s}`", *_growth([figure(results, f"corpus-{s}-{size}") for size in SIZES], CORPUS_MB)]
        for s in STAGES
    ]
    yield table(["Stage", *header, f"Under {CORPUS_MB} MB"], rows)
    yield "## A longer song"
    rows = [
        [title, *_growth([figure(results, f"song-{size}", stage) for size in SIZES], SONG_MB)]
        for stage, title in SONG_STAGES.items()
    ]
    yield table(["Stage", *header, f"Under {SONG_MB} MB"], rows)
    rows = [
        [
            figure(results, f"song-{size}", *keys)
            for keys in (("align", "audio_seconds"), ("near_percent",))
        ]
        for size in SIZES
    ]
    yield table(
        ["Song, s", "Phones that `--ignore-times` starts within 50 ms of their labels, %"], rows
    )
    yield "## `estimate` with full matrices and three controls"
    keys, rows = ("states", "classes", "recovered_percent", "peak_mb", "seconds"), []
    for prior in ("none", "auto"):
        found = [figure(results, f"states-{prior}", key) for key in keys]
        rows.append([prior, *found, at_most(found[-1], ESTIMATE_SECONDS)])
    header = [
        "`--prior`",
        "States",
        "Classes",
        "Planted change recovered, %",
        "MB",
        "s",
        f"Under {ESTIMATE_SECONDS} s",
    ]
    yield table(header, rows)


def _growth(sides: list[Figures | None], most_megabytes: int) -> list[object]:
    seconds, audio, peaks = (
        [side and side[key] for side in sides] for key in ("seconds", "audio_seconds", "peak_mb")
    )
    longer, slower = ratio(*audio[::-1]), ratio(*seconds[::-1])
    return [
        *seconds,
        longer,
        slower,
        at_most(ratio(slower, longer), LINEAR),
        *peaks,
        at_most(peaks[1], most_megabytes),
    ]
