"""Tells from their content which fields of a list without a header are the text and the speaker.

Programs disagree on the order of the fields, so a field's place alone does not show what it holds.
"""

import re
from collections.abc import Sequence
from enum import IntEnum
from itertools import pairwise, takewhile

from fmllr_tools.corpus.layouts.tree import AUDIO_SUFFIXES
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.tables import parse_number

Column = Sequence[str]

# Thai, Lao, Tibetan, Burmese, Khmer, kana and Chinese characters, which have no spaces for words.
_UNSPACED = "\u0e00-\u0fff\u1000-\u109f\u1780-\u17ff\u3040-\u30ff\u3400-\u9fff"
_WORD = re.compile(rf"[{_UNSPACED}]{{1,2}}|[^\s{_UNSPACED}]+")
_LETTERS = re.compile(rf"[{_UNSPACED}]|[^\W\d_{_UNSPACED}]+")
_SENTENCE_END = re.compile(r"[.!?…。！？।؟][\"'”’»」』)]*$")
# The IPA's stress and length marks, phones in braces, or ARPAbet's vowels with their stress.
_PHONES = re.compile(r"[ˈˌː]|^\{.*\}$|\b(?:A[AEHOWY]|E[HRY]|I[HY]|O[WY]|U[HW])[012]\b")
_FILE = re.compile(r"\S*[/\\_]\S*\.[A-Za-z]\w{1,7}")
_LANGUAGE = re.compile(r"[A-Za-z]{2,3}(?:[-_][A-Za-z]{2,4})?")
_SHORTEST_MS = 300  # of a recording; numbers that differ and reach this may be lengths
_SENTENCE_WORDS = 4  # more than the name of a speaker or a style has
_FEW_ROWS = 10  # a list that is no longer may have one sentence, or a speaker for each row
_SHARED_WORDS = 0.5  # of a text, which its spelled-out form keeps and a translation does not


class _Evidence(IntEnum):
    """How much a field looks like something that was said."""

    NONE = 0
    WORD = 1
    WORDS = 2
    SENTENCE = 3


def find_roles(columns: Sequence[Column], audio: int, has_bars: bool) -> list[str]:
    """Return `audio`, `text`, `speaker`, `language` or "" for each column, or raise an error.

    Several columns are `text` if the later ones spell the first out, as in LJSpeech.

    audio: the place of the column that names the recordings.
    has_bars: bars part the fields. Only lists of transcripts do that, so single words count too.
    """
    roles = ["audio" if place == audio else "" for place in range(len(columns))]
    texts = _text_places(columns, audio, has_bars)
    for place in texts:
        roles[place] = "text"
    before, after = list(range(audio + 1, texts[0])), list(range(texts[-1] + 1, len(columns)))
    if len(before) > 1 and all(map(_LANGUAGE.fullmatch, columns[before[-1]])):
        roles[before.pop()] = "language"  # GPT-SoVITS's FILE|SPEAKER|LANGUAGE|TEXT
    for place in [*before, *after[:1]]:
        if not roles[place] and _names_speakers(columns[place], has_bars and place in before):
            roles[place] = "speaker"
            break
    return roles


def has_words(field: str) -> bool:
    """Whether a field holds a sentence or several words."""
    return _evidence(field) >= _Evidence.WORDS


def spells_out(texts: Column, spelled: Column) -> bool:
    """Whether the second column keeps most words of the first, as when numbers are written out."""
    pairs = [(_letters(a), _letters(b)) for a, b in zip(texts, spelled, strict=True) if a and b]
    shared = sum(len(first & second) for first, second in pairs)
    return shared >= _SHARED_WORDS * sum(len(first) for first, _ in pairs) > 0


def _letters(field: str) -> set[str]:
    """Return the runs of letters in a field. In a script without spaces, each letter is a run."""
    return set(_LETTERS.findall(field.casefold()))


def _text_places(columns: Sequence[Column], audio: int, has_bars: bool) -> list[int]:
    """Return the places of the text and of its spelled-out forms."""
    ranks = {k: _rank(column, has_bars) for k, column in enumerate(columns) if k != audio}
    best = max(ranks.values(), default=(_Evidence.NONE, False))
    if best[0] == _Evidence.NONE:
        raise FmllrError("no field looks like a text; they hold numbers, names or phones.")
    places = [place for place, rank in ranks.items() if rank == best]
    pairs = pairwise(range(places[0], len(columns)))
    alike = takewhile(lambda pair: spells_out(columns[pair[0]], columns[pair[1]]), pairs)
    if forms := [place for _, place in alike if place != audio]:
        return [places[0], *forms]
    if len(places) == 1 or (has_bars and len(columns) == 3 and best[0] < _Evidence.SENTENCE):
        return places[-1:]  # of two short fields, the first is Piper's speaker
    # Bert-VITS2 puts the phones after the text, and they too are many short words.
    if len(texts := [place for place in places if not _is_spaced_phones(columns[place])]) == 1:
        return texts
    raise FmllrError(f"fields {places[0] + 1} and {places[1] + 1} could both be the text.")


def _rank(column: Column, has_bars: bool) -> tuple[_Evidence, bool]:
    """Return the evidence that most fields of a column give, and whether most of them differ."""
    evidence = sorted(map(_evidence, column))[len(column) // 2]
    is_varied = 2 * len(set(column)) > len(column)
    if len(set(column)) == 1 and len(column) > _FEW_ROWS:  # a remark, or a description of the voice
        return _Evidence.NONE, False
    needed = (
        _Evidence.SENTENCE if not is_varied else _Evidence.WORD if has_bars else _Evidence.WORDS
    )
    return (evidence, is_varied) if evidence >= needed else (_Evidence.NONE, False)


def _evidence(field: str) -> _Evidence:
    words = _WORD.findall(field)
    is_file = field.lower().endswith(AUDIO_SUFFIXES) or _FILE.fullmatch(field[-300:])
    if not any(map(str.isalpha, field)) or _PHONES.search(field) or is_file:
        return _Evidence.NONE
    if len(words) >= _SENTENCE_WORDS or _SENTENCE_END.search(field):
        return _Evidence.SENTENCE
    return _Evidence.WORDS if len(words) > 1 else _Evidence.WORD


def _is_spaced_phones(column: Column) -> bool:
    """Whether the fields are runs of ASCII symbols with under two letters each, on average."""
    symbols = " ".join(column).split()
    letters = sum(map(len, symbols))
    return all(map(str.isascii, column)) and letters < 2 * len(symbols)


def _names_speakers(column: Column, is_pipers: bool) -> bool:
    """Whether a column holds names or numbers of speakers, and not lengths, ids or remarks.

    is_pipers: the column is where Piper has the speaker, so its values need not repeat.
    """
    labels = list(filter(_is_label, column))
    if 2 * len(labels) <= len(column):
        return False
    if is_pipers or 2 * len(set(labels)) <= len(labels):
        return True
    numbers = (parse_number(label) or 0 for label in labels)
    return len(column) <= _FEW_ROWS and max(numbers) < _SHORTEST_MS


def _is_label(field: str) -> bool:
    """Whether a field is a whole number or a name, such as `7`, `Mary Ann` or `p225`."""
    if (number := parse_number(field)) is not None:
        return number.is_integer()
    if not any(map(str.isalpha, field)):
        return bool(re.fullmatch(r"[0-9]+([-_][0-9]+)+", field))
    return _evidence(field) > _Evidence.NONE and len(field.split()) < _SENTENCE_WORDS
