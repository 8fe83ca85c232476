"""A text that is rewritten step by step, and still knows where each character came from."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from difflib import SequenceMatcher

from fmllr_tools.frontend.text.words import clean

_LONGEST_COMPARED = 200  # characters; comparing takes a time that grows with their square


@dataclass(frozen=True)
class Traced:
    """A text, and for each of its characters the span of the original that it stands for."""

    text: str
    starts: Sequence[int]
    ends: Sequence[int]

    @classmethod
    def of(cls, original: str, start: int, end: int) -> "Traced":
        """Take a part of the original as it is."""
        return cls(original[start:end], range(start, end), range(start + 1, end + 1))

    @classmethod
    def standing_for(cls, text: str, start: int, end: int) -> "Traced":
        """Let a whole text stand for a span of the original."""
        return cls(text, [start] * len(text), [end] * len(text))

    def origin(self, start: int, end: int) -> tuple[int, int]:
        """Return the span of the original that these characters stand for, less outer spaces."""
        end = start + max(len(self.text[start:end].rstrip()), 1)
        return self.starts[start], self.ends[end - 1]

    def part(self, start: int, end: int) -> "Traced":
        """Keep only these characters."""
        return Traced(self.text[start:end], self.starts[start:end], self.ends[start:end])

    def rewritten(self, pattern: str, write: Callable[[re.Match[str]], str | None]) -> "Traced":
        """Replace each match by what `write` returns, unless that is None."""
        matches = re.finditer(pattern, self.text)
        return self._edited([(*m.span(), new) for m in matches if (new := write(m)) is not None])

    def cleaned(self) -> "Traced":
        """Apply `clean`, and trace its changes character by character."""
        edits = []
        for run in re.finditer(rf"[!-~]?[^\0-\x7f]{{1,{_LONGEST_COMPARED}}}", self.text):
            if (new := clean(run[0])) != run[0]:
                changes = SequenceMatcher(None, run[0], new, autojunk=False).get_opcodes()
                edits += [
                    (run.start() + start, run.start() + end, new[first:last])
                    for kind, start, end, first, last in changes
                    if kind != "equal"
                ]
        return self._edited(edits)

    def _edited(self, edits: Sequence[tuple[int, int, str]]) -> "Traced":
        if not edits:
            return self
        parts, done = [], 0
        for start, end, new in edits:
            first = min(start, len(self.text) - 1)
            span = self.starts[first], self.ends[max(end - 1, first)]
            parts += [self.part(done, start), Traced.standing_for(new, *span)]
            done = end
        parts.append(self.part(done, len(self.text)))
        return Traced(
            "".join(part.text for part in parts),
            [start for part in parts for start in part.starts],
            [end for part in parts for end in part.ends],
        )
