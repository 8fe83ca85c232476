"""The order in which bars are played, given repeat signs, endings and jumps."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from fmllr_tools import limits
from fmllr_tools.errors import FmllrError


@dataclass
class Signs:
    """The signs on one bar.

    plays: how often the section that ends here is played, if it has a closing repeat sign.
    endings: the passes on which the bar is played; empty for all.
    jumps: MusicXML's segno, coda, dacapo, dalsegno, tocoda and fine, each with its name.
    """

    opens_repeat: bool = False
    plays: int = 0
    endings: frozenset[int] = frozenset()
    jumps: dict[str, str] = field(default_factory=dict)


def playing_order(bars: Sequence[Signs], source: str) -> list[int]:
    """Indices of the bars as played. After a da capo or dal segno, repeats are not taken again."""
    starts, passes = _sections(bars)
    order: list[int] = []
    turns: Counter[int] = Counter()  # repeats taken so far, by the first bar of the section
    jumped_from: set[int] = set()
    last_jump = -1
    index = 0
    for _ in range(limits.NOTES):
        if index >= len(bars):
            return order
        bar, start = bars[index], starts[index]
        returning = index <= last_jump
        turn = passes[start] if returning else turns[start] + 1
        if bar.endings and turn not in bar.endings:
            index += 1
            continue
        order.append(index)
        if returning and "fine" in bar.jumps:
            return order
        if returning and "tocoda" in bar.jumps:
            index = _find(bars, "coda", bar.jumps["tocoda"], index + 1, source)
        elif bar.plays and not returning and (bar.endings or turn < bar.plays):
            turns[start] += 1
            index = start
        elif index not in jumped_from and bar.jumps.keys() & {"dacapo", "dalsegno"}:
            jumped_from.add(index)
            last_jump = index
            index = (
                0
                if "dacapo" in bar.jumps
                else _find(bars, "segno", bar.jumps["dalsegno"], 0, source)
            )
        else:
            index += 1
    raise FmllrError(
        f"{source}: with its repeats it passes the limit of {limits.NOTES} bars. "
        "Check the repeat signs."
    )


def _sections(bars: Sequence[Signs]) -> tuple[list[int], dict[int, int]]:
    """For each bar the bar that its repeat returns to, and for each of those the number of the last
    pass.
    """
    starts: list[int] = []
    passes: dict[int, int] = {}
    start = 0
    for index, bar in enumerate(bars):
        before = bars[index - 1] if index else Signs()
        if bar.opens_repeat or ((before.plays or before.endings) and not bar.endings):
            start = index
        starts.append(start)
        passes[start] = max(passes.get(start, 1), bar.plays, *bar.endings)
    return starts, passes


def _find(bars: Sequence[Signs], sign: str, name: str, first: int, source: str) -> int:
    marked = [index for index in range(first, len(bars)) if sign in bars[index].jumps]
    if not marked:
        raise FmllrError(
            f"{source}: jumps to a {sign} that it does not have. Add the sign or remove the jump."
        )
    return next((index for index in marked if bars[index].jumps[sign] == name), marked[0])
