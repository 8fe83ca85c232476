"""Builds a script from a score, with phones on the notes and pauses on the rests."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import accumulate, chain, groupby, pairwise

from fmllr_tools.formats.scores import Score
from fmllr_tools.frontend.contexts.prosody import Context, SpokenWord, phrase_phones
from fmllr_tools.frontend.diction import Diction
from fmllr_tools.frontend.front_end import FrontEnd
from fmllr_tools.frontend.phonology.syllables import Syllable
from fmllr_tools.frontend.score.lyrics import SungSyllable, sung_syllables
from fmllr_tools.frontend.score.words import lyric_words
from fmllr_tools.frontend.script import PAUSE, Note, Phone, Script

# The note length, in seconds, at which the logarithmic context `note_length` is 0.
_LENGTH_UNIT = 0.1


def score_diction(lines: Sequence[Score], diction: Diction) -> Diction:
    """Return the diction for the language that the score states, or else that of its lyrics."""
    words = [
        "".join(text for _, text in word)
        for line in lines
        for word in lyric_words(line.notes)
        if not line.notes[word[0][0]].phones
    ]
    stated = next((line.language for line in lines if line.language), None)
    return diction.with_detected_language(
        list(dict.fromkeys(words)) if len(lines) > 1 else words, lines[0].source, stated
    )


def song_script(score: Score, reader: FrontEnd | Diction) -> Script:
    """Build a script of untimed phones, each on its note, with one pause for each run of rests.

    The phones get the contexts of speech, because a base voice's trees ask about those. A rest
    counts as a comma.
    """
    notes = tuple(Note(note.start, note.end, note.pitch) for note in score.sung().notes)
    diction = Diction.of(reader)
    script = syllables_script(sung_syllables(score, diction), notes, score.seconds, diction.voice)
    return replace(script, score=score.sung())


def syllables_script(
    syllables: Sequence[SungSyllable], notes: tuple[Note, ...], seconds: float, front_end: FrontEnd
) -> Script:
    """Build the script as `song_script` does, from syllables that already have their notes."""
    phrase_of = list(
        accumulate((after.start > before.end for before, after in pairwise(notes)), initial=0)
    )
    pieces = (piece for syllable in syllables for piece in _note_by_note(syllable))
    phones = [
        Phone(PAUSE, {"pause": "start"}, presence="certain" if notes[0].start > 0 else "possible")
    ]
    for number, phrase in groupby(pieces, lambda piece: phrase_of[piece.notes[0]]):
        is_last = number == phrase_of[-1]
        place: Context = {"first_phrase": int(number == 0), "last_phrase": int(is_last)}
        phones += _phones(
            list(phrase), place | {"punctuation": "period" if is_last else "comma"}, front_end
        )
        phones.append(Phone(PAUSE, {"pause": "comma"}))
    phones[-1] = Phone(
        PAUSE, {"pause": "end"}, presence="certain" if seconds > notes[-1].end else "possible"
    )
    written = {syllable.word: syllable.written for syllable in syllables}
    words = tuple(written.get(number, "") for number in range(max(written) + 1))
    return Script(with_note_facts(phones, notes), notes, seconds, words=words)


def with_note_facts(phones: Sequence[Phone], notes: Sequence[Note]) -> tuple[Phone, ...]:
    """Add the note's pitch and length, and the phone's place in the note, to each context.

    `note_length` is 2 log₂(seconds / 0.1), rounded. `note_place` is 0 for the nucleus, negative
    before it and positive after it.
    """
    nuclei = {phone.note: index for index, phone in enumerate(phones) if phone.nucleus}
    described = list(phones)
    for index, phone in enumerate(phones):
        if phone.note is not None:
            note = notes[phone.note]
            facts = {
                "note_pitch": round(note.pitch),
                "note_length": round(
                    2 * math.log2(max(note.end - note.start, 1e-3) / _LENGTH_UNIT)
                ),
                "note_place": index - nuclei[phone.note],
            }
            described[index] = replace(phone, context={**phone.context, **facts})
    return tuple(described)


def _note_by_note(sung: SungSyllable) -> Iterator[SungSyllable]:
    """Split a syllable that spans several notes into one syllable for each note.

    The onset goes on the first note, the vowel on every note, and the coda on the last.
    """
    whole = sung.syllable
    for note in sung.notes:
        first = 0 if note == sung.notes[0] else whole.nucleus
        end = len(whole.phones) if note == sung.notes[-1] else whole.nucleus + 1
        syllable = Syllable(whole.phones[first:end], whole.nucleus - first, whole.stress)
        yield replace(
            sung, syllable=syllable, notes=range(note, note + 1), sounds=sung.sounds[first:end]
        )


def _phones(
    phrase: Sequence[SungSyllable], context: Context, front_end: FrontEnd
) -> Iterator[Phone]:
    """Yield the phones of one sung phrase, each with its contexts and its note."""
    language = front_end.rules
    # Lyrics without spaces do not show where a word ends.
    groups = groupby(phrase, lambda piece: piece.word if language.has_spaces else 0)
    words = [
        SpokenWord(tuple(piece.syllable for piece in pieces), "content") for _, pieces in groups
    ]
    spoken = chain.from_iterable(phrase_phones(words, context, stressed=language.has_stress))
    for piece in phrase:
        for place in range(len(piece.syllable.phones)):
            yield replace(
                next(spoken),
                note=piece.notes[0],
                word=piece.word,
                sound=piece.sounds[place] if piece.sounds else None,
                nucleus=piece.holds and place == piece.syllable.nucleus,
            )
