"""A score's lyrics joined into words, pronounced, and shared out over its notes."""

import logging
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from fmllr_tools.errors import FmllrError, listing
from fmllr_tools.formats.scores import Score, ScoreNote, has_letters
from fmllr_tools.frontend.front_end import FrontEnd
from fmllr_tools.frontend.phonology.syllables import Syllable
from fmllr_tools.frontend.text.scripts import guessed_words

log = logging.getLogger(__name__)

_WORDLESS = "la"
_VERSE_NUMBER = re.compile(r"^\d{1,2}[.)]\s*(?=[^\W\d])")
_WORD_BREAK = re.compile(r"[\s‿_]+")


@dataclass(frozen=True)
class SungSyllable:
    """A syllable and the notes that it is sung on. Syllables that share a note have only that one
    in common.

    word: counts the words of the song. holds: whether its nucleus is the nucleus of those notes.
    """

    syllable: Syllable
    word: int
    notes: range
    holds: bool = True


def sung_syllables(score: Score, front_end: FrontEnd) -> list[SungSyllable]:
    notes = _with_first_lyric(score)
    written: dict[int, list[tuple[Syllable, int]]] = {}  # by note: each syllable and its word
    language, last = front_end.rules, None

    def is_guessed(text: str) -> bool:
        return bool(guessed_words(text, front_end))

    for word, pieces in enumerate(_words(notes, front_end)):
        try:
            spelled = language.lyric_spelling([text for _, text in pieces], is_guessed)
            pieces = [(note, text) for (note, _), text in zip(pieces, spelled, strict=True) if text]
            shares = language.lyric_syllables(
                [text for _, text in pieces], front_end.pronounce, last
            )
        except FmllrError as error:
            note = next(
                (index for index, text in pieces if f"'{text}'" in str(error)), pieces[0][0]
            )
            raise FmllrError(
                f"{score.source}: {notes[note].bar}: lyric '{notes[note].lyric[:40]}': {error}"
            ) from None
        for (note, _), share in zip(pieces, shares, strict=True):
            if share:
                written.setdefault(note, []).extend((syllable, word) for syllable in share)
                last = share[-1]
    sung = []
    for first, end in pairwise([*written, len(notes)]):
        sung += _spread(written[first], range(first, end), front_end)
    return sung


def _with_first_lyric(score: Score) -> list[ScoreNote]:
    """Notes before the first lyric have no vowel to carry on."""
    first = next(
        (index for index, note in enumerate(score.notes) if has_letters(note.lyric)),
        len(score.notes),
    )
    if first == len(score.notes):
        log.warning("%s: has no lyrics; singing '%s'.", score.source, _WORDLESS)
    elif first:
        log.warning(
            "%s: no lyric before %s; singing '%s' until then.",
            score.source,
            score.notes[first].bar,
            _WORDLESS,
        )
    notes = [
        *(replace(note, lyric=_WORDLESS, syllabic="single") for note in score.notes[:first]),
        *score.notes[first:],
    ]
    if bars := dict.fromkeys(
        note.bar for before, note in pairwise(notes) if not note.lyric and note.start > before.end
    ):
        log.warning(
            "%s: no lyric after a rest in %s; singing the last vowel again.",
            score.source,
            listing(bars, 4),
        )
    return notes


def _words(notes: Sequence[ScoreNote], front_end: FrontEnd) -> list[list[tuple[int, str]]]:
    """Each word as its written pieces, with the note of each."""
    words: list[list[tuple[int, str]]] = []
    is_open = False
    for index, note in enumerate(notes):
        lyric = _VERSE_NUMBER.sub("", note.lyric)
        texts = _WORD_BREAK.split(lyric) if front_end.rules.has_spaces else [lyric]
        for place, text in enumerate(filter(has_letters, texts)):
            if place or not is_open:
                words.append([])
            words[-1].append((index, text))
            is_open = note.syllabic in ("begin", "middle")
    return words


def _spread(
    written: Sequence[tuple[Syllable, int]], notes: range, front_end: FrontEnd
) -> list[SungSyllable]:
    """The syllables of one lyric over its note and the bare notes after it: one each, and the last
    held to the end.
    """
    vowels = [
        i
        for i, (syllable, _) in enumerate(written)
        if front_end.is_vowel(syllable.phones[syllable.nucleus])
    ]
    vowels = vowels or [0]
    *leading, held = vowels[: len(notes)]
    if len(vowels) > len(notes):
        held = next(
            (index for index in vowels[len(leading) :] if written[index][0].stress == 1), held
        )
    sung = []
    for index, (syllable, word) in enumerate(written):
        if index == held:
            span = notes[len(leading) :]
        elif index > held:
            span = notes[-1:]
        else:
            vowels_so_far = sum(vowel <= index for vowel in vowels[: len(notes)])
            span = notes[max(vowels_so_far - 1, 0) :][:1]
        sung.append(SungSyllable(syllable, word, span, index == held or index in leading))
    return sung
