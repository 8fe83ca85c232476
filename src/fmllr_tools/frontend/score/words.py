"""Joins the syllables under a score's notes back into words."""

import re
import unicodedata
from collections.abc import Sequence

from fmllr_tools.formats.scores import Mark, ScoreNote, has_letters
from fmllr_tools.frontend.front_end import FrontEnd
from fmllr_tools.frontend.spelling import LONG_MARKS, word_key

# The written pieces of one word, each with the index of its note.
Pieces = list[tuple[int, str]]

# The most pieces that the dictionary search joins into one word. Few words have more syllables.
LONGEST_WORD_PIECES = 6
# A piece that is in no known word costs as much as this many words, so known words are preferred.
_UNKNOWN_PIECE_COST = 4
_VERSE_NUMBER = re.compile(r"^\d{1,2}[.)]\s*(?=[^\W\d])")
_WORD_BREAK = re.compile(r"[\s‿_⁀\u035c\u0361]+|(?<=\w\w)[.,;:!?~]+(?=\w)")
_APOSTROPHES = re.compile("[’‘ʼ`´]")


def lyric_words(notes: Sequence[ScoreNote], front_end: FrontEnd | None = None) -> list[Pieces]:
    """Group the notes' lyrics into words.

    Without a front end, only the file's hyphens and spaces are used. With one, its lexicon and
    dictionary help to find the word boundaries.
    """
    words: list[Pieces] = []
    has_spaces = front_end is None or front_end.rules.has_spaces
    is_open = False  # whether the last word goes on to the next note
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
    """Remove what is not sung: punctuation, editorial brackets, and digits inside a word."""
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
    """Find word boundaries with the dictionary where a karaoke file does not mark them."""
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
    """Group the pieces into the fewest known words that have one syllable for each piece."""
    best: list[tuple[int, int]] = [(0, 0)]  # for each end: the cost, and where its last word starts
    for end in range(1, len(pieces) + 1):
        costs = []
        for start in range(max(end - LONGEST_WORD_PIECES, 0), end):
            text = "".join(text for _, text in pieces[start:end])
            if front_end.knows(text) and (
                end - start == 1 or len(front_end.pronounce(text)) == end - start
            ):
                costs.append((best[start][0] + 1, start))
        best.append(min([*costs, (best[end - 1][0] + _UNKNOWN_PIECE_COST, end - 1)]))
    words, end = [], len(pieces)
    while end:
        words.append(pieces[best[end][1] : end])
        end = best[end][1]
    return words[::-1]
