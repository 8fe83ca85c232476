"""Pronounces a score's lyrics, and assigns their syllables to its notes."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise

from fmllr_tools.errors import FmllrError, listing
from fmllr_tools.formats.scores import Mark, Score, ScoreNote, has_letters
from fmllr_tools.frontend.diction import Diction
from fmllr_tools.frontend.front_end import FrontEnd
from fmllr_tools.frontend.languages.interface import Source, SungWord
from fmllr_tools.frontend.phonology.syllables import Syllable, syllabify
from fmllr_tools.frontend.phonology.underlay import assign_syllables
from fmllr_tools.frontend.score.words import Pieces, lyric_words
from fmllr_tools.frontend.spelling import word_key

log = logging.getLogger(__name__)

_DEFAULT_LYRIC = "la"


@dataclass(frozen=True)
class SungSyllable:
    """A syllable and the notes that it is sung on. Two syllables share at most one note.

    word: the index of the syllable's word in the song.
    holds: whether the syllable's nucleus is the phone that is sustained on those notes.
    written: the word as the score spells it.
    sounds: for each phone, the foreign one that it stands in for, if any.
    """

    syllable: Syllable
    word: int
    notes: range
    holds: bool = True
    written: str = ""
    sounds: tuple[str | None, ...] = ()


@dataclass(frozen=True)
class LyricWord:
    """One word of the lyrics, pronounced.

    shares: for each written piece, the index of its note and its syllables, in the phones of the
        word's own language.
    """

    text: str
    bar: str
    source: Source
    diction: Diction
    shares: Sequence[tuple[int, Sequence[Syllable]]]


def sung_syllables(score: Score, diction: Diction) -> list[SungSyllable]:
    """Return the song's syllables in the voice's phones, each with its notes."""
    words = list(pronounced_words(score, diction))
    if guessed := dict.fromkeys(word.text for word in words if word.source == "guess"):
        log.warning(
            "%s: guessed, and pronounced by their spelling alone: %s. Correct any with --lexicon.",
            score.source,
            listing(guessed, 50),
        )
    written: dict[int, list[SungSyllable]] = {}  # by note
    for number, word in enumerate(words):
        text, how = word.text.partition(" (")[0], word.diction
        for note, share in word.shares:
            for syllable in share:
                own = SungSyllable(
                    how.spoken(syllable),
                    number,
                    range(note, note + 1),
                    written=text,
                    sounds=how.sounds(syllable),
                )
                written.setdefault(note, []).append(own)
    # The song must open with a syllable, so the first one moves to note 0.
    first, *others = written or [0]
    written = {0: written.get(first, [])} | {note: written[note] for note in others}
    if not written[0]:
        raise FmllrError(f"{score.source}: {score.notes[0].bar}: no lyric has a sound. Respell it.")
    sung = []
    for start, end in pairwise([*written, len(score.notes)]):
        free = [k for k in range(start + 1, end) if Mark.HOLDS not in score.notes[k].marks]
        sung += _spread(written[start], [start, *free, end], diction.voice)
    return list(_in_passage(sung, score))


def _in_passage(syllables: Sequence[SungSyllable], score: Score) -> Iterator[SungSyllable]:
    """Keep the syllables that have a note in the passage, and count the notes within it."""
    counts = list(accumulate((Mark.UNSUNG not in note.marks for note in score.notes), initial=0))
    for each in syllables:
        if notes := range(counts[each.notes.start], counts[each.notes.stop]):
            yield replace(each, notes=notes)


def pronounced_words(score: Score, diction: Diction) -> Iterator[LyricWord]:
    """Yield each word of the lyrics with its pronunciation."""
    notes = _with_readable_hints(_with_first_lyric(score), diction.words, score.source)
    read = diction.words.lyric_readings([note.lyric for note in notes])
    words = lyric_words(
        [replace(note, lyric=text) for note, text in zip(notes, read, strict=True)], diction.words
    )
    last = None
    for pieces, following in pairwise([*words, []]):
        first, end = pieces[0][0], pieces[-1][0]
        leads_on = following and all(
            a.end == b.start for a, b in pairwise(notes[end : following[0][0] + 1])
        )
        word = SungWord(
            tuple(text for _, text in pieces),
            "".join(text for _, text in following).lower() if leads_on else None,
            bool(following) and following[0][0] == end,
            last,
        )
        try:
            found = _pronounced(word, pieces, notes[first], diction)
        except FmllrError as error:
            note = notes[next((k for k, text in pieces if f"'{text}'" in str(error)), first)]
            raise FmllrError(
                f"{score.source}: {note.bar}: lyric '{note.lyric[:40]}': {error}"
            ) from None
        if any(notes[k].lyric != read[k] for k, _ in pieces):
            written = "".join(notes[k].lyric for k, _ in pieces)
            source = diction.words.rules.reading_source
            found = replace(found, text=f"{written} ({''.join(word.pieces)})", source=source)
        sung = [syllable for _, share in found.shares for syllable in share]
        last = sung[-1] if sung and found.diction == diction else None
        yield found


def _pronounced(word: SungWord, pieces: Pieces, note: ScoreNote, diction: Diction) -> LyricWord:
    """Pronounce one word of the lyrics by the first means that applies.

    In order, these are the phones that the score gives, a lexicon, the song's language and, for a
    word that it cannot read, the language that the word's writing system suggests.
    """
    text, own = "".join(word.pieces), Diction(diction.voice, diction.voice, diction.phones)

    def found(source: Source, how: Diction, shares: Sequence[Sequence[Syllable]]) -> LyricWord:
        notes = (index for index, _ in pieces)
        return LyricWord(text, note.bar, source, how, list(zip(notes, shares, strict=True)))

    if marked := diction.words.given_phones(note.phones):
        return found(
            "score",
            diction,
            assign_syllables(word.pieces, syllabify(marked, diction.words.phone_set)),
        )
    for each in (diction, own):
        if word_key(text) in each.words.lexicon:
            return found("lexicon", each, assign_syllables(word.pieces, each.words.pronounce(text)))
    try:
        return found(diction.words.source(text), diction, diction.words.lyric_syllables(word))
    except FmllrError:
        if not diction.phones or not (code := diction.words.fallback_language(text)):
            raise
        stray = diction.given(code, None)
        return found("guess", stray, stray.words.lyric_syllables(replace(word, last=None)))


def _with_readable_hints(
    notes: Sequence[ScoreNote], front_end: FrontEnd, source: str
) -> list[ScoreNote]:
    """Drop the phones of each note that has one of no known sound, so that its lyric is read."""
    unread = [note for note in notes if front_end.given_phones(note.phones) is None]
    if unread:
        hints = listing((f"[{' '.join(note.phones)[:40]}] in {note.bar}" for note in unread), 4)
        log.warning("%s: cannot read the phones %s; singing the lyric instead.", source, hints)
    return [replace(note, phones=()) if note.phones and note in unread else note for note in notes]


def _with_first_lyric(score: Score) -> list[ScoreNote]:
    """Return the notes with "la" on any before the first lyric, which have no vowel to continue."""
    first = next(
        (index for index, note in enumerate(score.notes) if has_letters(note.lyric)),
        len(score.notes),
    )
    if first == len(score.notes):
        log.warning("%s: has no lyrics; singing '%s'.", score.source, _DEFAULT_LYRIC)
    elif first:
        log.warning(
            "%s: no lyric before %s; singing '%s' until then.",
            score.source,
            score.notes[first].bar,
            _DEFAULT_LYRIC,
        )
    notes = [
        *(replace(note, lyric=_DEFAULT_LYRIC, syllabic="single") for note in score.notes[:first]),
        *score.notes[first:],
    ]
    if bars := dict.fromkeys(
        note.bar
        for before, note in pairwise(notes)
        if not note.lyric and note.start > before.end and Mark.SHORTENED not in before.marks
    ):
        log.warning(
            "%s: no lyric after a rest in %s; singing the last vowel again.",
            score.source,
            listing(bars, 4),
        )
    return notes


def _spread(
    written: Sequence[SungSyllable], slots: Sequence[int], front_end: FrontEnd
) -> list[SungSyllable]:
    """Assign the syllables of one lyric to its note and the notes without lyrics after it.

    Each note takes one syllable, and the last syllable is held to the end. `slots` lists the notes
    that may take a syllable, followed by the index after the last note.
    """
    syllables = [each.syllable for each in written]
    vowels = [i for i, s in enumerate(syllables) if front_end.is_vowel(s.phones[s.nucleus])]
    vowels = vowels or [0]
    count = len(slots) - 1
    *leading, held = vowels[:count]
    if len(vowels) > count:
        # Several vowels must share the last note, so sustain the stressed one.
        held = next(
            (index for index in vowels[len(leading) :] if syllables[index].stress == 1), held
        )
    sung = []
    for index, each in enumerate(written):
        place = max(sum(vowel <= index for vowel in vowels[:count]) - 1, 0)
        if index == held:
            span = range(slots[len(leading)], slots[-1])
        elif index > held:
            span = range(slots[-1])[-1:]
        elif index in leading:
            span = range(slots[place], slots[place + 1])
        else:
            is_coda = leading and leading[0] < index and place < len(leading)
            slot = range(slots[place], slots[place + 1])
            span = slot[-1:] if is_coda else slot[:1]
        sung.append(replace(each, notes=span, holds=index == held or index in leading))
    return sung
