"""Tabulate how far the phone boundaries of an alignment lie from those of the songs' labels."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np
from script import paths, read_rows, run, write_rows

from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.labels import Segment, read_alignments, read_labels
from fmllr_tools.frontend.labelled import phone_name
from fmllr_tools.frontend.script import PAUSE

VOWELS = frozenset("aiueoAIUEON")  # the moraic nasal holds a note as they do
SHOWN = ("consonant to vowel", "vowel to consonant", "vowel to vowel")


def delays(
    labelled: Sequence[Segment], found: Sequence[Segment], source: str
) -> Iterator[tuple[str, float]]:
    """The kind of each phone's start, and of each end before a pause, and the milliseconds by which
    it is late.
    """
    spoken = [segment for segment in found if _kind(segment) != PAUSE]
    if len(spoken) != sum(_kind(segment) != PAUSE for segment in labelled):
        raise FmllrError(f"{source}: the alignment has other phones than the labels. Align again.")
    matches = iter(spoken)
    for before, segment in pairwise([Segment(PAUSE, 0.0, 0.0), *labelled]):
        kind = f"{_kind(before)} to {_kind(segment)}"
        if _kind(segment) != PAUSE:
            match = next(matches)
            yield kind, round(1000 * (match.start - segment.start), 3)
        elif _kind(before) != PAUSE:
            yield kind, round(1000 * (match.end - before.end), 3)


def main() -> None:
    table, mlf, output = paths(__doc__, "table", "mlf", "output")
    found, late = read_alignments(mlf), []
    for row in read_rows(table):
        if row["style"] == "song":
            late += delays(read_labels(Path(row["labels"])), found[row["id"]], row["id"])
    groups = {
        name: np.array([ms for kind, ms in late if name in ("all", kind)])
        for name in ("all", *SHOWN)
    }
    write_rows(
        output, [{"boundaries": name, **_summary(ms)} for name, ms in groups.items() if len(ms)]
    )


def _kind(segment: Segment) -> str:
    return (
        PAUSE
        if phone_name(segment.name) == PAUSE
        else "vowel"
        if segment.name in VOWELS
        else "consonant"
    )


def _summary(ms: np.ndarray) -> dict[str, float]:
    within = {
        f"within_{most}_ms_percent": round(100 * np.mean(np.abs(ms) <= most), 1)
        for most in (20, 50)
    }
    return {"count": len(ms), **within, "median_delay_ms": round(np.median(ms))}


if __name__ == "__main__":
    run(main)
