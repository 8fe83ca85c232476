"""Tabulate how far the phone boundaries of an alignment lie from those of the songs' labels."""

from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np
from script import paths, read_rows, run, write_rows

from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.labels import Segment, read_alignments, read_labels
from fmllr_tools.frontend.labelled import phone_name
from fmllr_tools.frontend.script import PAUSE


def boundary_errors(labelled: Sequence[Segment], found: Sequence[Segment], source: str) -> list[tuple[float, bool]]:
    """Milliseconds, and whether the phone repeats the one before, at each phone's start and each end before a pause."""
    spoken = [segment for segment in found if phone_name(segment.name) != PAUSE]
    if len(spoken) != sum(phone_name(segment.name) != PAUSE for segment in labelled):
        raise FmllrError(f"{source}: the alignment has other phones than the labels. Align again.")
    matches, errors, silence = iter(spoken), [], Segment(PAUSE, 0.0, 0.0)
    for before, segment in pairwise([silence, *labelled]):
        if phone_name(segment.name) != PAUSE:
            match = next(matches)
            errors.append((1000 * abs(match.start - segment.start), before.name == segment.name))
        elif phone_name(before.name) != PAUSE:
            errors.append((1000 * abs(match.end - before.end), False))
    return errors


def main() -> None:
    table, mlf, output = paths(__doc__, "table", "mlf", "output")
    found = read_alignments(mlf)
    songs = [row for row in read_rows(table) if row["style"] == "song"]
    errors = [
        e for row in songs for e in boundary_errors(read_labels(Path(row["labels"])), found[row["id"]], row["id"])
    ]
    kinds = {"all": [ms for ms, _ in errors], "between unlike phones": [ms for ms, repeats in errors if not repeats]}
    write_rows(
        output, [{"boundaries": kind, "songs": len(songs), **_shares(np.array(ms))} for kind, ms in kinds.items()]
    )


def _shares(ms: np.ndarray) -> dict[str, float]:
    within = {f"within_{most}_ms_percent": round(100 * np.mean(ms.round(3) <= most), 1) for most in (20, 50)}
    return {"count": len(ms), **within, "median_ms": round(np.median(ms), 1)}


if __name__ == "__main__":
    run(main)
