"""Turns written text into the words that are said, each with the punctuation after it."""

import functools
import re
import unicodedata
from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass

from fmllr_tools import limits
from fmllr_tools.errors import FmllrError
from fmllr_tools.frontend.diction import Diction
from fmllr_tools.frontend.languages.interface import Language, Reading
from fmllr_tools.frontend.phonology.syllables import Syllables
from fmllr_tools.frontend.spelling import compose, word_key

# From the weakest to the strongest: of several marks in a row, the strongest counts.
_MARKS = {
    "bracket": "()[]{}",
    "dash": "-‐–—―−─~〜",
    "comma": ",、،",
    "colon": ":;؛",
    "period": ".。।॥۔።។။",
    "exclamation": "!",
    "question": "?؟",
}
_PUNCTUATION = {mark: name for name, marks in _MARKS.items() for mark in marks}
_BY_RANK = ("none", *_MARKS)
SENTENCE_ENDS = ("period", "exclamation", "question")

# Python does not count combining marks, such as the vowel signs of Indic scripts, as letters.
_LETTER = (
    r"(?:[^\W\d_]|[\u0300-\u036f\u064b-\u065f\u0670\u0900-\u0963\u0971-\u0dff\u0e00-\u0eff\u1000-\u103f"
    r"\u1780-\u17d3\u200c\u200d])"
)
_WORD = re.compile(rf"{_LETTER}+(?:'{_LETTER}+)*")
_NUMBER = re.compile(r"\d{1,3}(?: \d{3})+(?!\d)(?:,\d+)?|\d+(?:[.,]\d+)*")
# A candidate for a lexicon word. The limit of 64 characters bounds the lookups at each position.
_CHUNK = re.compile(r"\S{1,64}")
MARKUP = (
    r"</?[A-Za-z][\w:-]*(?: [\w:-]+=[^<>]{1,200})? ?/?>"
    r"|&(?:#x?[0-9A-Fa-f]{1,8}|nbsp|amp|quot|apos|[lg]t);"
)
_MARKUP = re.compile(MARKUP)
_SILENT = frozenset("*_#`^|\\/<>•·♪♫®")


@dataclass(slots=True)
class Word:
    """One spoken word of a text.

    text: the word in lower case.
    start, end: where the word, or what it was expanded from, lies in the text.
    punctuation: the kind of the strongest mark after the word.
    syllables: set only if the word was pronounced together with its neighbours, as in Japanese.
    diction, number, is_stressed: for synthesis, the word's own language, the index of the written
        word that it is part of, and whether it is emphasised.
    """

    text: str
    start: int
    end: int = 0
    punctuation: str = "none"
    syllables: Syllables | None = None
    diction: Diction | None = None
    number: int = 0
    is_stressed: bool = False
    is_fixed: bool = False  # its syllables were given, and no neighbour changes them


def clean(text: str) -> str:
    """Normalise the text's letters, digits and apostrophes, and remove invisible characters."""
    if len(text) > limits.TEXT_CHARACTERS:
        raise FmllrError(
            f"The text has over {limits.TEXT_CHARACTERS:,} characters. Split it into several."
        )
    text = re.sub("[\u00ad\u200b\u200e\u200f\u2060\ufe0f\ufeff™]", "", re.sub("[’‘ʼ´]", "'", text))
    text = re.sub(r"(?<=\w)(?<![²³⁴-⁹⁰¹])(?=[²³⁴-⁹⁰¹])", "^", text)
    return compose(re.sub("(?=[¼-¾⅐-⅞])", " ", text))


def _lexicon_word_at(text: str, start: int, lexicon: Container[str]) -> str:
    """Return the lexicon word at `start`, even one with digits or symbols; "" if there is none."""
    chunk = match[0] if (match := _CHUNK.match(text, start)) else ""
    while chunk and word_key(chunk) not in lexicon:
        if not unicodedata.category(chunk[-1]).startswith("P"):
            return ""
        chunk = chunk[:-1]
    return (
        chunk
        if any(character.isalnum() or character not in _PUNCTUATION for character in chunk)
        else ""
    )


@functools.cache
def _rules(
    language: Language,
) -> list[tuple[re.Pattern[str], Callable[[re.Match[str]], str | None]]]:
    """Compile the language's normalisation rules on first use, as most commands read no text."""
    return [(re.compile(pattern), read) for pattern, read in language.rules]


def _read(
    text: str, start: int, language: Language, lexicon: Container[str]
) -> tuple[list[str], int]:
    """Return the words that the text at `start` is read as, and the position after that text."""
    if language.has_spaces and lexicon and (listed := _lexicon_word_at(text, start, lexicon)):
        return [listed], start + len(listed)
    if markup := _MARKUP.match(text, start):
        raise FmllrError(
            f"Cannot pronounce '{' '.join(markup[0].split())[:40]}': it is markup. Give plain text."
        )
    for pattern, read in _rules(language):
        if (match := pattern.match(text, start)) and (words := read(match)) is not None:
            return words.split(), match.end()
    if match := _WORD.match(text, start):
        return [match[0]], match.end()
    if match := _NUMBER.match(text, start):
        return language.numerals.number(match[0]).split(), match.end()
    character = text[start]
    if character in language.symbols:
        return language.symbols[character].split(), start + 1
    is_mark = unicodedata.category(character).startswith("P") and character not in "%&@§‰"
    if is_mark or character in _SILENT or character in _PUNCTUATION:
        return [], start + 1
    # Any other symbol is passed on as a word, so that the error about it reaches the user.
    return [character], start + 1


def stronger_mark(first: str, second: str) -> str:
    """Return the stronger of two kinds of punctuation."""
    return max(first, second, key=_BY_RANK.index)


def spoken_words(
    text: str, language: Language, lexicon: Container[str], opening: Word | None = None
) -> list[Word]:
    """Return the words of a text that `clean` has prepared, with numbers and symbols expanded.

    opening: gets the punctuation that stands before the first word.
    """
    words: list[Word] = []
    position, run = 0, None
    while position < len(text):
        if text[position].isspace():
            position += 1
            continue
        if language.unspaced_run and (run := language.unspaced_run.match(text, position)):
            said, end = language.readings(run[0], lexicon), run.end()
        else:
            plain, end = _read(text, position, language, lexicon)
            said = list(map(Reading, plain))
        spans = _spans(said, run) if run else [(position, end)] * len(said)
        for (word, syllables), span in zip(said, spans, strict=True):
            words.append(Word(language.lower_case(word), *span, syllables=syllables))
        if (last := words[-1] if words else opening) and not said and end == position + 1:
            joins = (
                text[position] in "-‐"
                and text[position - 1].isalnum()
                and text[end : end + 1].isalnum()
            )
            name = "none" if joins else _PUNCTUATION.get(text[position], "none")
            last.punctuation = stronger_mark(last.punctuation, name)
        position = end
    return words


def _spans(said: Sequence[Reading], run: re.Match[str]) -> list[tuple[int, int]]:
    """Find where each word lies in an unspaced run.

    Words that were respelt, as digits are, share the stretch between those that are found.
    """
    spans: list[tuple[int, int]] = []
    reached, lost = run.start(), 0
    for word, _ in said:
        start = run.string.find(word, reached + bool(lost), run.end())
        if start < 0 or (start > reached and not lost):
            lost += 1
            continue
        spans += [(reached, start)] * lost + [(start, start + len(word))]
        reached, lost = start + len(word), 0
    return spans + [(min(reached, run.end() - 1), run.end())] * lost
