"""Gather the outputs of `fmllr evaluate --json` in a table.

A file's path says what was measured.
"""

import argparse
import json
import os
import re
from pathlib import Path

from script import run, write_rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("output", type=Path)
    parser.add_argument("scores", type=Path, nargs="+")
    parser.add_argument(
        "--under", type=Path, required=True, help="the folder that the paths are read from"
    )
    parser.add_argument(
        "--columns", required=True, help="names of a path's parts, split at / and .; _ skips one"
    )
    options = parser.parse_args()
    columns, rows = options.columns.split(","), []
    for path in options.scores:
        parts = re.split(r"[/.]", os.path.relpath(path.with_suffix(""), options.under)) + [
            ""
        ] * len(columns)
        keys = {column: part for column, part in zip(columns, parts, strict=False) if column != "_"}
        rows.append(keys | json.loads(path.read_text()))
    write_rows(options.output, rows)


if __name__ == "__main__":
    run(main)
