"""Decides which lines of a score are sung, from the parts that the user names."""

import logging
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache

from fmllr_tools.errors import FmllrError, listing, suggest
from fmllr_tools.formats.scores.lines import SungLine, is_instrument
from fmllr_tools.formats.scores.score import ALL, ScoreNote, ScoreOptions, clean_lyric

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Parts:
    """A score's parts. A user names one by its name, its number from 1 or its id."""

    source: str
    names: Sequence[str]
    lyric_counts: Sequence[int]
    options: ScoreOptions
    ids: Sequence[str] = ()

    def aliases(self, index: int) -> tuple[str, ...]:
        """Return all that names this part."""
        return self.names[index], str(index + 1), *self.ids[index : index + 1]

    @property
    def lead(self) -> int:
        """The part that is named first; for a choir the one with most lyrics; else the first."""
        if not self._wanted:
            return self._sung[0]
        found = self._find(self._wanted[0])
        return self.lyric_counts.index(max(self.lyric_counts)) if found is None else found

    def lines(
        self, choir: Callable[[], list[SungLine]], melody: Callable[[int], list[ScoreNote]]
    ) -> list[SungLine]:
        """Choose the lines, and give them distinct names.

        choir: gives every line that can be sung. melody: gives one part's main line.
        """
        every, chosen = cache(lambda: _distinctly_named(choir())), list[SungLine]()
        if not self._wanted:
            self._warn_of_others()
            return [SungLine(self.lead, self.names[self.lead], melody(self.lead))]
        for name in self._wanted:
            if (index := self._find(name)) is not None:
                self._warn_of_instrument(index)
                is_whole = len(self._wanted) > 1 and not self.options.voice
                found = [line for line in every() if line.part == index] if is_whole else []
                found = found or [SungLine(index, self.names[index], melody(index))]
            elif _key(name) == ALL:
                found = every()
            elif not (found := [line for line in every() if _key(line.name) == _key(name)]):
                known = dict.fromkeys([*self.names, *(line.name for line in every())])
                raise FmllrError(f"{self.source}: has no part '{name}'. {suggest(name, known)}")
            chosen += [line for line in found if line not in chosen]
        return _distinctly_named(chosen)

    def accompanying(self, lines: Iterable[SungLine]) -> list[int]:
        """List the parts to play: those that have no words and are not sung."""
        sung = {line.part for line in lines}
        free = (k for k, count in enumerate(self.lyric_counts) if not count and k not in sung)
        return list(free) if self.options.accompaniment else []

    @property
    def _wanted(self) -> list[str]:
        """The names that were given, less an instrument's if it will be played."""
        is_accompanied = self.options.accompaniment
        return [n for n in self.options.parts if not (is_accompanied and self._is_instrument(n))]

    @property
    def _sung(self) -> list[int]:
        every = range(len(self.names))
        return [index for index in every if self.lyric_counts[index]] or list(every)

    def _find(self, name: str) -> int | None:
        if name in self.ids:
            return self.ids.index(name)
        spellings = [*map(_key, self.names), *(str(k + 1) for k in range(len(self.names)))]
        return spellings.index(_key(name)) % len(self.names) if _key(name) in spellings else None

    def _is_instrument(self, name: str) -> bool:
        index = self._find(name)
        is_wordless = index is not None and not self.lyric_counts[index] and any(self.lyric_counts)
        return is_wordless and is_instrument(self.names[index or 0])

    def _warn_of_others(self) -> None:
        if others := [self.names[index] for index in self._sung[1:]]:
            log.warning(
                "%s: singing the part '%s', not %s. Choose with --part.",
                *(self.source, self.names[self.lead], listing(others)),
            )

    def _warn_of_instrument(self, index: int) -> None:
        if self._is_instrument(str(index + 1)):
            log.warning(
                "%s: the voice sings the notes of '%s'. To have them played, give --accompaniment.",
                *(self.source, self.names[index]),
            )


def distinct_names(names: Iterable[str]) -> list[str]:
    """Give a name that is taken, in any case, its number in the list."""
    distinct: list[str] = []
    for number, name in enumerate(names, 1):
        while _key(name) in map(_key, distinct):
            name = f"{name} {number}"
        distinct.append(name)
    return distinct


def _distinctly_named(lines: Sequence[SungLine]) -> list[SungLine]:
    names = distinct_names(line.name for line in lines)
    return [line._replace(name=name) for line, name in zip(lines, names, strict=True)]


def _key(name: str) -> str:
    return clean_lyric(name).casefold()
