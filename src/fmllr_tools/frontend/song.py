"""A score to a script: phones on notes, and pauses on rests."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby

from fmllr_tools.formats.scores import Score
from fmllr_tools.frontend.front_end import FrontEnd
from fmllr_tools.frontend.lyrics import SungSyllable, sung_syllables
from fmllr_tools.frontend.script import PAUSE, Note, Phone, Script

_LENGTH_UNIT = 0.1  # seconds


def song_script(score: Score, front_end: FrontEnd) -> Script:
    """Untimed phones, each on its note, with one pause for each run of rests."""
    notes = tuple(Note(note.start, note.end, note.pitch) for note in score.notes)
    sung = [phone for syllable in sung_syllables(score, front_end) for phone in _phones(syllable)]
    phones = [Phone(PAUSE, presence="certain" if notes[0].start > 0 else "possible")]
    for number, (_, members) in enumerate(groupby(sung, lambda phone: phone.note)):
        if number and notes[number].start > notes[number - 1].end:
            phones.append(Phone(PAUSE))
        phones += members
    phones.append(Phone(PAUSE, presence="certain" if score.seconds > notes[-1].end else "possible"))
    return Script(with_note_facts(phones, notes), notes, score.seconds)


def with_note_facts(phones: Sequence[Phone], notes: Sequence[Note]) -> tuple[Phone, ...]:
    """The phones with their note's pitch and length, and their place in it, added to their contexts.

    note_length counts half octaves from a tenth of a second. note_place is 0 for the nucleus, negative before it.
    """
    nuclei = {phone.note: index for index, phone in enumerate(phones) if phone.nucleus}
    described = list(phones)
    for index, phone in enumerate(phones):
        if phone.note is not None:
            note = notes[phone.note]
            facts = {
                "note_pitch": round(note.pitch),
                "note_length": round(2 * math.log2(max(note.end - note.start, 1e-3) / _LENGTH_UNIT)),
                "note_place": index - nuclei[phone.note],
            }
            described[index] = replace(phone, context={**phone.context, **facts})
    return tuple(described)


def _phones(sung: SungSyllable) -> Iterator[Phone]:
    """The onset on the first note, the vowel on every note and the coda on the last."""
    syllable = sung.syllable
    for place, name in enumerate(syllable.phones):
        context = {"stress": syllable.stress}
        if place == syllable.nucleus:
            yield from (Phone(name, context, note=note, nucleus=sung.holds) for note in sung.notes)
        else:
            yield Phone(name, context, note=sung.notes[0 if place < syllable.nucleus else -1])
