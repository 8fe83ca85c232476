"""What the scripts of the recipes share."""

import argparse
import logging
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.tables import read_table, write_table


def run(main: Callable[[], None]) -> None:
    """Log to stderr, and end bad input with one line, as `fmllr` does."""
    logging.basicConfig(format="%(message)s")
    logging.getLogger("fmllr_tools").setLevel(logging.INFO)
    try:
        main()
    except FmllrError as error:
        sys.exit(f"Error: {error}")
    except KeyboardInterrupt:
        sys.exit(130)


def read_rows(path: Path) -> list[dict[str, str]]:
    """The rows of a table that a recipe wrote."""
    with path.open(encoding="utf-8") as file:
        first_column = file.readline().split()[0]
    return [row.cells for row in read_table(path, key=first_column).rows]


def write_rows(path: Path, rows: Sequence[Mapping[str, object]]) -> None:
    header = list(dict.fromkeys(column for row in rows for column in row))
    write_table(path, header, ([row.get(column) for column in header] for row in rows))


def paths(description: str | None, *names: str) -> list[Path]:
    """The command line of a script that takes just these paths."""
    parser = argparse.ArgumentParser(description=description)
    for name in names:
        parser.add_argument(name, type=Path)
    return list(vars(parser.parse_args()).values())
