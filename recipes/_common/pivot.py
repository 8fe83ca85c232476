"""Spread one measure of a table over rows and columns, averaging the rows that fall in one cell."""

import argparse
from pathlib import Path
from statistics import mean

from script import read_rows, run, write_rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", type=Path)
    parser.add_argument("output", type=Path)
    parser.add_argument("--rows", required=True, metavar="A,B")
    parser.add_argument("--columns", required=True, metavar="A")
    parser.add_argument("--value", required=True)
    options = parser.parse_args()
    keys = options.rows.split(",")
    cells: dict[tuple[str, ...], dict[str, list[float]]] = {}
    for row in read_rows(options.table):
        if row[options.value]:
            line = cells.setdefault(tuple(row[key] for key in keys), {})
            line.setdefault(row[options.columns], []).append(float(row[options.value]))
    means = {
        names: {column: round(mean(found), 3) for column, found in line.items()}
        for names, line in cells.items()
    }
    write_rows(
        options.output,
        [dict(zip(keys, names, strict=True)) | line for names, line in means.items()],
    )


if __name__ == "__main__":
    run(main)
