"""Picking rows of a corpus table before they are analysed."""

from collections.abc import Sequence

from fmllr_tools.corpus.columns import condition
from fmllr_tools.corpus.table import CorpusRow
from fmllr_tools.errors import FmllrError


def rows_meeting(rows: Sequence[CorpusRow], where: Sequence[str]) -> list[CorpusRow]:
    """Return the rows that meet every `--where` condition. There must be at least one."""
    tests = [condition(text, [row.columns for row in rows]) for text in where]
    chosen = [row for row in rows if all(test(row.columns) for test in tests)]
    if not chosen:
        raise FmllrError(f"no recording meets --where {' and '.join(where)}. Loosen one.")
    return chosen
