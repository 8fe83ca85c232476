"""A text with all that its markup says about how to read it aloud."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

# The kinds of pause between two sentences, or two speakers' parts of one, from the shortest.
Boundary = Literal["phrase", "sentence", "item", "paragraph", "heading"]
BOUNDARIES: tuple[Boundary, ...] = ("phrase", "sentence", "item", "paragraph", "heading")


class Manner(NamedTuple):
    """How some words are said. The defaults change nothing."""

    settings: tuple[tuple[str, str], ...] = ()  # as `--set` takes them
    rate: float = 1.0
    # Their pitch is the voice's own times this factor, plus these Hz.
    pitch_factor: float = 1.0
    pitch_hertz: float = 0.0
    gain_db: float = 0.0
    emphasis: float = 0.0  # 1 stresses a word clearly, and less than 0 plays it down
    voice: str | None = None  # a name in the cast
    language: str | None = None


PLAIN = Manner()


class Substitute(NamedTuple):
    """What to say in place of some characters.

    kind: `alias`, `phonemes` in the IPA, or what SSML's `say-as` takes them for, such as `date`.
    value: the alias, the phones, or the format.
    """

    start: int
    end: int
    kind: str
    value: str


class Passage(NamedTuple):
    """A paragraph, a heading, an item of a list, or a sentence that the markup sets apart.

    All its annotations give their place as an offset into the text, and are in order.
    """

    text: str
    boundary: Boundary = "paragraph"  # the least pause before it and after it
    manners: Sequence[tuple[int, Manner]] = ()  # each holds until the next
    substitutes: Sequence[Substitute] = ()
    breaks: Sequence[tuple[int, float]] = ()  # seconds
    marks: Sequence[tuple[int, str]] = ()

    def manner_at(self, offset: int) -> Manner:
        """Return how the character at this offset is said."""
        count = bisect_right(self.manners, offset, key=lambda change: change[0])
        return self.manners[count - 1][1] if count else PLAIN


class Chapter(NamedTuple):
    """A part of a book that a player can skip to."""

    title: str
    passages: Sequence[Passage]


class Document(NamedTuple):
    """A whole text. It has at least one chapter."""

    source: str  # its name in messages
    chapters: Sequence[Chapter]
    title: str = ""
    author: str = ""
    language: str | None = None  # if the markup says how to read it
    ignored: Sequence[str] = ()  # the markup that has no effect

    def passages(self) -> Iterator[Passage]:
        """Yield the passages of all chapters."""
        return (passage for chapter in self.chapters for passage in chapter.passages)


@dataclass
class PassageWriter:
    """Collects passages from a reader of markup, which adds to the last one as it goes."""

    passages: list[Passage] = field(default_factory=list)
    manners: list[tuple[int, Manner]] = field(default_factory=list)
    substitutes: list[Substitute] = field(default_factory=list)
    breaks: list[tuple[int, float]] = field(default_factory=list)
    marks: list[tuple[int, str]] = field(default_factory=list)
    pieces: list[str] = field(default_factory=list)
    offset: int = 0

    def write(self, text: str | None, manner: Manner) -> None:
        """Add text to the open passage."""
        if text:
            if manner != (self.manners[-1][1] if self.manners else PLAIN):
                self.manners.append((self.offset, manner))
            self.pieces.append(text)
            self.offset += len(text)

    def close(self, boundary: Boundary) -> None:
        """End the open passage. One that holds nothing is dropped."""
        text = "".join(self.pieces)
        if text.strip() or self.breaks or self.marks:
            notes = tuple(self.manners), tuple(self.substitutes), tuple(self.breaks)
            self.passages.append(Passage(text, boundary, *notes, tuple(self.marks)))
        self.manners, self.substitutes, self.breaks, self.marks = [], [], [], []
        self.pieces, self.offset = [], 0

    def widen_last_pause(self, boundary: Boundary) -> None:
        """Pause at least so long here, as at the end of a list, without touching any other gap."""
        self.close(BOUNDARIES[1])
        self.passages.append(Passage("", boundary))


def chapters_at(passages: Sequence[Passage], starts: dict[int, str], opening: str) -> list[Chapter]:
    """Cut the passages at these indices, each with its title. Chapters without text are dropped."""
    titles = dict(sorted(({0: opening} | starts).items()))
    ends = [*list(titles)[1:], len(passages)]
    pairs = zip(titles.items(), ends, strict=True)
    chapters = (Chapter(title, passages[start:end]) for (start, title), end in pairs)
    spoken = [c for c in chapters if any(char.isalnum() for p in c.passages for char in p.text)]
    return spoken or [Chapter(opening, passages)]
