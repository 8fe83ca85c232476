"""What the scripts that write a corpus table share."""

import argparse
import logging
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from script import write_rows

from fmllr_tools.errors import FmllrError, listing

log = logging.getLogger("fmllr_tools.recipes")

Row = dict[str, object]


def parser(description: str | None) -> argparse.ArgumentParser:
    made = argparse.ArgumentParser(description=description)
    made.add_argument(
        "corpora",
        type=lambda name: Path(name).expanduser().absolute(),
        help="folder of the corpora",
    )
    made.add_argument("table", type=Path, help="corpus table to write")
    made.add_argument(
        "--download", action="store_true", help="fetch the corpora that the folder lacks"
    )
    made.add_argument(
        "--train", type=int, metavar="N", help="keep only the training items of rank 1 to N"
    )
    made.add_argument(
        "--test", type=int, metavar="N", help="keep only the first N test items of each group"
    )
    return made


def recording(stem: Path) -> Path:
    """The WAV file of that name, or else the FLAC file. It may be absent."""
    names = [stem.with_name(stem.name + suffix) for suffix in (".wav", ".flac", ".WAV", ".FLAC")]
    return next((name for name in names if name.is_file()), names[0])


def write(rows: Sequence[Row], groups: Sequence[str], options: argparse.Namespace) -> None:
    """Write the rows whose files exist.

    `rank` numbers the training rows of each group from 1, and is 0 elsewhere.
    """
    absent = {
        row["id"]
        for row in rows
        if any(isinstance(cell, Path) and not cell.is_file() for cell in row.values())
    }
    if len(absent) == len(rows):
        raise FmllrError(
            f"{options.corpora}: holds none of the recordings. "
            "Keep each corpus in its publisher's layout."
        )
    if absent:
        log.warning(
            "Warning: %d left out, as a file is absent: %s",
            len(absent),
            listing(sorted(map(str, absent)), 4),
        )
    counts: Counter[tuple[object, ...]] = Counter()
    kept = []
    for row in rows:
        if row["id"] not in absent:
            group = tuple(row[column] for column in ("set", *groups))
            counts[group] += 1
            most = options.train if row["set"] == "train" else options.test
            if most is None or counts[group] <= most:
                kept.append({**row, "rank": counts[group] if row["set"] == "train" else 0})
    write_rows(options.table, kept)
    log.info("%s: %d utterances", options.table, len(kept))
