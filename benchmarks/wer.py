"""Intelligibility: Whisper's word errors on a voice trained from text alone, on Debian's HTS voice
and on slt.
"""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from benchmarks import engine
from benchmarks.listeners import RATE, RECOGNISER, transcripts, word_errors
from benchmarks.parts import Benchmark, Figures, Results
from benchmarks.processes import fmllr, run
from benchmarks.tables import at_most, figure, table
from benchmarks.workspace import SLT_TRAIN, Workspace
from fmllr_tools.formats.audio import read_audio

SENTENCES = 50  # the last of the test set: a0544 to a0593
GOAL_PERCENT = 12
KINDS = ("substitutions", "deletions", "insertions")
TITLES = {
    "ours": "fmllr, trained from text",
    "hts": "Debian's HTS voice",
    "recordings": "The recordings",
}


def benchmark(_: Workspace) -> Benchmark:
    return Benchmark("wer", {"ours": ours, "hts": hts_voice, "recordings": recordings}, report)


def ours(space: Workspace) -> Figures:
    voice, folder, rows = (
        space.base_file("slt-text", "slt-text", SLT_TRAIN),
        space.scratch("wer-ours"),
        _test(space),
    )
    (ids := folder / "ids").write_text("".join(f"{row['id']}\n" for row in rows))
    fmllr("synthesize", voice, space.data("slt-text").folder, "-S", ids, "-o", folder)
    return _judged(rows, [folder / f"{row['id']}.wav" for row in rows])


def hts_voice(space: Workspace) -> Figures:
    folder, rows = space.scratch("wer-hts"), _test(space)
    labelled = {row["id"]: row for row in space.rows("arctic")}
    run(*engine.speaking([labelled[row["id"]] for row in rows], folder))
    return _judged(rows, [folder / f"{row['id']}.wav" for row in rows])


def recordings(space: Workspace) -> Figures:
    rows = _test(space)
    return _judged(rows, [Path(row["audio"]) for row in rows])


def report(results: Results, _: Path) -> Iterator[str]:
    keys = ("wer_percent", "words", *KINDS)
    rows = (
        [title, *(figure(results, name, key) for key in keys)] for name, title in TITLES.items()
    )
    yield table(["Speech", "Word errors, %", "Words", *map(str.capitalize, KINDS)], rows)
    met = at_most(figure(results, "ours", "wer_percent"), GOAL_PERCENT)
    yield table(["Goal", "Met"], [[f"At most {GOAL_PERCENT}% by {RECOGNISER}", met]])
    if "ours" in results:
        yield "## What was misheard in our voice"
        yield table(["Sentence", "Said", "Heard"], results["ours"]["misheard"])


def _test(space: Workspace) -> list[dict[str, str]]:
    return [row for row in space.rows("slt-text") if row["set"] == "test"][-SENTENCES:]


def _judged(rows: Sequence[Mapping[str, str]], files: Sequence[Path]) -> Figures:
    heard = transcripts([read_audio(file, RATE) for file in files])
    found = word_errors([row["text"] for row in rows], heard)
    misheard = [
        [
            row["id"],
            " ".join(said[c.ref_start_idx : c.ref_end_idx]),
            " ".join(got[c.hyp_start_idx : c.hyp_end_idx]),
        ]
        for row, said, got, chunks in zip(
            rows, found.references, found.hypotheses, found.alignments, strict=True
        )
        for c in chunks
        if c.type != "equal"
    ]
    return {
        "wer_percent": round(100 * found.wer, 2),
        "words": sum(map(len, found.references)),
        **{kind: getattr(found, kind) for kind in KINDS},
        "misheard": misheard,
        "transcripts": {row["id"]: text.strip() for row, text in zip(rows, heard, strict=True)},
    }
