"""The order in which bars are played, given repeat signs, endings and jumps."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from fmllr_tools import limits
from fmllr_tools.errors import FmllrError

_RETURNS = ("dacapo", "dalsegno")


@dataclass
class Signs:
    """The signs on one bar.

    plays: how often the section that ends here is played, if it has a closing repeat sign.
    endings: the passes on which the bar is played; empty for all.
    jumps: MusicXML's segno, coda, dacapo, dalsegno, tocoda and fine, each with its name.
    jump_times: for a jump that says so, the times through the bar on which it is taken.
    """

    opens_repeat: bool = False
    plays: int = 0
    endings: frozenset[int] = frozenset()
    jumps: dict[str, str] = field(default_factory=dict)
    jump_times: dict[str, frozenset[int]] = field(default_factory=dict)
    is_counted: bool = False  # the score gives `plays`
    repeats_after_jump: bool = False

    def add(self, other: "Signs") -> None:
        """Copy from `other` the signs that this bar lacks."""
        self.opens_repeat |= other.opens_repeat
        if not self.plays or (other.is_counted and not self.is_counted):
            self.plays, self.is_counted = other.plays or self.plays, other.is_counted
        self.repeats_after_jump |= other.repeats_after_jump
        self.endings = self.endings or other.endings
        self.jumps = other.jumps | self.jumps
        self.jump_times = other.jump_times | self.jump_times

    def takes(self, jump: str, visit: int, usually: bool) -> bool:
        """Whether a jump is taken on this visit to the bar, counting visits from 1.

        `usually` is the answer for a jump that does not say on which visits it is taken.
        """
        times = self.jump_times.get(jump)
        return jump in self.jumps and (visit in times if times else usually)


def playing_order(bars: Sequence[Signs], source: str) -> list[int]:
    """Return the indices of the bars in the order in which they are played.

    After a da capo or dal segno, repeats are not taken again unless they say so.
    """
    starts, passes = sections(bars)
    _mark_exit_to_coda(bars)
    again = {starts[index] for index, bar in enumerate(bars) if bar.repeats_after_jump}
    visits: Counter[int] = Counter()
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
        turn = passes[start] if returning and start not in again else turns[start] + 1
        if bar.endings and turn not in bar.endings:
            index += 1
            continue
        order.append(index)
        visits[index] += 1
        repeats = bar.plays and (not returning or start in again)
        is_last_pass = returning and (start not in again or turn >= passes[start])
        if bar.takes("fine", visits[index], is_last_pass):
            return order
        if bar.takes("tocoda", visits[index], is_last_pass):
            index = _jump_target(bars, "coda", bar.jumps["tocoda"], index + 1, source)
        elif repeats and (bar.endings or turn < bar.plays):
            turns[start] += 1
            index = start
        elif any(bar.takes(name, visits[index], index not in jumped_from) for name in _RETURNS):
            turns -= Counter({start: turns[start] for start in again})
            jumped_from.add(index)
            last_jump = index
            if "dacapo" in bar.jumps:
                index = 0
            else:
                index = _jump_target(bars, "segno", bar.jumps["dalsegno"], 0, source)
        else:
            index += 1
    raise FmllrError(
        f"{source}: with its repeats it passes the limit of {limits.NOTES} bars. "
        "Check the repeat signs."
    )


def _mark_exit_to_coda(bars: Sequence[Signs]) -> None:
    """Where two bare coda signs surround a jump back, turn the first into "To Coda"."""
    codas = [index for index, bar in enumerate(bars) if "coda" in bar.jumps]
    returns = [index for index, bar in enumerate(bars) if bar.jumps.keys() & _RETURNS]
    if any("tocoda" in bar.jumps for bar in bars) or len(codas) != 2 or not returns:
        return
    if 0 < codas[0] <= returns[0] + 1 <= codas[1]:
        del bars[codas[0]].jumps["coda"]
        bars[codas[0] - 1].jumps["tocoda"] = ""


def sections(bars: Sequence[Signs]) -> tuple[list[int], dict[int, int]]:
    """Divide the bars into the sections that repeat signs enclose.

    Returns the first bar of each bar's section, and the number of passes through each section, by
    its first bar.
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


def _jump_target(bars: Sequence[Signs], sign: str, name: str, first: int, source: str) -> int:
    """Return the bar, from `first` on, that has this segno or coda; the name breaks a tie."""
    marked = [index for index in range(first, len(bars)) if sign in bars[index].jumps]
    if not marked:
        raise FmllrError(
            f"{source}: jumps to a {sign} that it does not have. Add the sign or remove the jump."
        )
    return next((index for index in marked if bars[index].jumps[sign] == name), marked[0])
