"""The sentences that synthesis says one by one, with what the markup says of each word."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import TypeVar

from fmllr_tools.formats.documents.document import BOUNDARIES, Boundary, Manner, Passage
from fmllr_tools.frontend.diction import Diction
from fmllr_tools.frontend.script import Script
from fmllr_tools.frontend.text.reading import WordReader
from fmllr_tools.frontend.text.scripts import words_script
from fmllr_tools.frontend.text.sentences import before_quotes, sentence_cuts
from fmllr_tools.frontend.text.words import SENTENCE_ENDS, Word

T = TypeVar("T")

TRAILING_SHARE = 0.7  # of a pause between sentences, which goes to the first one's dying away


@dataclass
class Sentence:
    """A sentence, or the part of one that a single voice says.

    A written word, such as `$5`, may be several spoken ones, whose `number` is its index. Gap k
    lies before the written word k.
    """

    text: str
    words: Sequence[Word]
    written: tuple[str, ...]
    manners: tuple[Manner, ...]  # of each written word
    breaks: dict[int, float] = field(default_factory=dict)  # seconds, by gap
    marks: list[tuple[int, str]] = field(default_factory=list)  # each with its gap
    before: Boundary | None = None  # None at the start of the whole text
    after: Boundary | None = None

    @property
    def voice(self) -> str | None:
        """The name of its voice in the cast, or None for the main one."""
        return self.manners[0].voice

    def script(self) -> Script:
        """Pronounce the sentence. Each break becomes a pause of its length, or of none."""
        diction = self.words[0].diction
        assert diction is not None
        whole = words_script(self.words, diction).phones
        phones, gap = [], 0
        for index, phone in enumerate(whole):
            following = whole[index + 1].word if index + 1 < len(whole) else len(self.written)
            if phone.word is not None:
                gap = phone.word + 1
            elif following == gap and gap in self.breaks:
                if not self.breaks[gap] and 0 < gap < len(self.written):
                    continue
                phone = replace(phone, presence="certain", seconds=self.breaks[gap])
            phones.append(phone)
        return Script(tuple(phones), text=self.text, words=self.written, marks=tuple(self.marks))


def marked_sentences(passages: Iterable[Passage], reader: WordReader) -> list[Sentence]:
    """Read passages into sentences. A break or mark between two passages goes to the second."""
    found: list[Sentence] = []
    pause, breaks, marks = BOUNDARIES[0], list[float](), list[str]()
    for passage in passages:
        pause = max(pause, passage.boundary, key=BOUNDARIES.index)
        left_breaks, left_marks = list(passage.breaks)[::-1], list(passage.marks)[::-1]
        for sentence, starts in _sentences(passage, reader):
            for gap, start in enumerate(starts):
                breaks += _taken(left_breaks, start)
                marks += _taken(left_marks, start)
                if breaks:
                    sentence.breaks[gap] = sum(breaks)
                sentence.marks += [(gap, name) for name in marks]
                breaks, marks = [], []
            if found:
                _join(found[-1], sentence, pause)
            found.append(sentence)
            pause = "sentence" if sentence.words[-1].punctuation in SENTENCE_ENDS else "phrase"
        pause = max(pause, passage.boundary, key=BOUNDARIES.index)
        breaks += _taken(left_breaks, len(passage.text))
        marks += _taken(left_marks, len(passage.text))
    if found:
        last = found[-1]
        last.breaks |= {len(last.written): sum(breaks)} if breaks else {}
        last.marks += [(len(last.written), name) for name in marks]
    return found


def _taken(left: list[tuple[int, T]], offset: int) -> Iterator[T]:
    """Take the items up to an offset off a list that has the earliest last."""
    while left and left[-1][0] <= offset:
        yield left.pop()[1]


def _join(first: Sentence, second: Sentence, pause: Boundary) -> None:
    first.after = second.before = pause
    if (seconds := second.breaks.get(0)) is not None:
        first.breaks[len(first.written)] = TRAILING_SHARE * seconds
        second.breaks[0] = (1 - TRAILING_SHARE) * seconds


def _sentences(passage: Passage, reader: WordReader) -> Iterator[tuple[Sentence, list[int]]]:
    """Yield a passage's sentences, each with the offsets at which its written words start."""
    words, text = reader.words(passage), passage.text
    if not words:
        return
    diction: Diction = reader.diction_for(passage.manner_at(words[0].start))
    cuts = set(sentence_cuts(text, words, diction.words.rules))
    ends = [bisect_left(words, cut, key=lambda word: word.start) - 1 for cut in (*cuts, len(text))]
    for word in (words[end] for end in ends if words[end].punctuation not in SENTENCE_ENDS):
        word.punctuation = "period"
    for old, new in pairwise(words):
        if passage.manner_at(old.start).voice != passage.manner_at(new.start).voice:
            old.punctuation = "comma" if old.punctuation == "none" else old.punctuation
            cuts.add(before_quotes(text, new.start))
    for start, end in pairwise([0, *sorted(cuts), len(text)]):
        first, last = (bisect_left(words, cut, key=lambda word: word.start) for cut in (start, end))
        if own := words[first:last]:
            spans = _numbered(own, passage)
            manners = tuple(passage.manner_at(offset) for offset, _ in spans)
            for word in own:
                word.is_stressed = manners[word.number].emphasis > 0
            written = tuple(" ".join(text[slice(*span)].split()) for span in spans)
            sentence = Sentence(" ".join(text[start:end].split()), own, written, manners)
            yield sentence, [offset for offset, _ in spans]


def _numbered(words: Sequence[Word], passage: Passage) -> list[tuple[int, int]]:
    """Give each spoken word the number of its written one, and return the spans of those.

    Words that touch, as in `well-known`, are one if the language writes spaces between words.
    """
    spans: list[tuple[int, int]] = []
    for word in words:
        start, end = spans[-1] if spans else (0, -1)
        is_spaced = word.diction is None or word.diction.words.rules.has_spaces
        touches = spans and is_spaced and passage.text[end : word.start] in ("", *"-‐./'’")
        is_alike = passage.manner_at(start) == passage.manner_at(word.start)
        if word.start < end or (touches and is_alike):
            spans[-1] = start, max(end, word.end)
        else:
            spans.append((word.start, word.end))
        word.number = len(spans) - 1
    return spans
