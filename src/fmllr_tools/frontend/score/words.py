"""Words, put together again from the syllables under a score's notes."""

import re
import unicodedata
from collections.abc import Sequence

from fmllr_tools.formats.scores import Mark, ScoreNote, has_letters
from fmllr_tools.frontend.front_end import FrontEnd
from fmllr_tools.frontend.spelling import LONG_MARKS, word_key

Pieces = list[tuple[int, str]]  # a word's, each with its note

LONGEST_WORD = 6  # pieces, where a dictionary must find the words
_VERSE_NUMBER = re.compile(r"^\d{1,2}[.)]\s*(?=[^\W\d])")
_WORD_BREAK = re.compile(r"[\s‿_⁀\u035c\u0361]+|(?<=\w\w)[.,;:!?~]+(?=\w)")
_APOSTROPHES = re.compile("[’‘ʼ`´]")


def lyric_words(notes: Sequence[ScoreNote], front_end: FrontEnd | None = None) -> list[Pieces]:
    """Without a front end, as the file alone tells them."""
    words: list[Pieces] = []
    is_open, has_spaces = False, front_end is None or front_end.rules.has_spaces
    for index, note in enumerate(notes):
        lyric = _VERSE_NUMBER.sub("", _APOSTROPHES.sub("'", note.lyric))
        is_whole = (
            note.phones or not has_spaces or (front_end and word_key(lyric) in front_end.lexicon)
        )
        texts = [lyric] if is_whole else _WORD_BREAK.split(lyric)
        for place, text in enumerate(filter(has_letters, texts)):
            if place or not is_open:
                words.append([])
            is_listed = front_end and word_key(text) in front_end.lexicon
            words[-1].append((index, text if is_listed else _letters(text)))
            is_open = note.syllabic in ("begin", "middle")
    return _by_dictionary(words, notes, front_end) if front_end else words


def _letters(text: str) -> str:
    """Punctuation and editors' brackets are not sung, nor is a digit inside a word."""
    kept = "".join(
        letter
        for letter in text
        if unicodedata.category(letter)[0] in "LMN" or letter in f"' ゛゜{LONG_MARKS}"
    )
    is_spelled = re.search("[A-Za-z]", kept)
    return re.sub(r"\d(?=.*[A-Za-z]$)|[~–—]", "", kept).strip() if is_spelled else kept.strip()


def _by_dictionary(
    words: Sequence[Pieces], notes: Sequence[ScoreNote], front_end: FrontEnd
) -> list[Pieces]:
    """Where a karaoke file does not tell them, the words are those that the dictionary has."""
    runs: list[list[Pieces]] = []
    for word in words:
        before = runs[-1][-1][-1][0] if runs else word[0][0]
        if before == word[0][0] or Mark.MAY_JOIN not in notes[before].marks:
            runs.append([])
        runs[-1].append(word)
    found: list[Pieces] = []
    for run in runs:
        pieces = [piece for word in run for piece in word]
        is_unsure = all(Mark.MAY_JOIN in notes[note].marks for note, _ in pieces[:-1])
        is_known = len(run) == 1 and front_end.knows("".join(text for _, text in pieces))
        has_dictionary = front_end.rules.has_spaces and front_end.knows("a") is not None
        found += _split(pieces, front_end) if is_unsure and has_dictionary and not is_known else run
    return found


def _split(pieces: Pieces, front_end: FrontEnd) -> list[Pieces]:
    """Into the fewest known words that have a syllable for each piece."""
    best: list[tuple[int, int]] = [(0, 0)]  # for each end: the cost, and where its last word starts
    for end in range(1, len(pieces) + 1):
        costs = []
        for start in range(max(end - LONGEST_WORD, 0), end):
            text = "".join(text for _, text in pieces[start:end])
            if front_end.knows(text) and (
                end - start == 1 or len(front_end.pronounce(text)) == end - start
            ):
                costs.append((best[start][0] + 1, start))
        best.append(min([*costs, (best[end - 1][0] + 4, end - 1)]))
    words, end = [], len(pieces)
    while end:
        words.append(pieces[best[end][1] : end])
        end = best[end][1]
    return words[::-1]
