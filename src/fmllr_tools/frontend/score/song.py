"""A score to a script: phones on notes, and pauses on rests."""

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

_LENGTH_UNIT = 0.1  # seconds


def score_diction(lines: Sequence[Score], diction: Diction) -> Diction:
    """For the language that the file states, or else that of its lyrics."""
    words = [
        "".join(text for _, text in word) for line in lines for word in lyric_words(line.notes)
    ]
    stated = next((line.language for line in lines if line.language), None)
    return diction.detecting(
        list(dict.fromkeys(words)) if lines[1:] else words, lines[0].source, stated
    )


def song_script(score: Score, reader: FrontEnd | Diction) -> Script:
    """Untimed phones, each on its note, with one pause for each run of rests.

    The phones have the contexts of speech, which a base voice's trees ask about; a rest counts as a
    comma.
    """
    notes = tuple(Note(note.start, note.end, note.pitch) for note in score.notes)
    diction = Diction.of(reader)
    script = syllables_script(sung_syllables(score, diction), notes, score.seconds, diction.voice)
    return replace(script, score=score)


def syllables_script(
    syllables: Sequence[SungSyllable], notes: tuple[Note, ...], seconds: float, front_end: FrontEnd
) -> Script:
    """As `song_script`, once the lyrics are shared out over the notes."""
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
    return Script(with_note_facts(phones, notes), notes, seconds)


def with_note_facts(phones: Sequence[Phone], notes: Sequence[Note]) -> tuple[Phone, ...]:
    """The phones with their note's pitch and length, and their place in it, added to their
    contexts.

    note_length counts half octaves from a tenth of a second. note_place is 0 for the nucleus,
    negative before it.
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
    """A syllable for each note: the onset on the first, the vowel on every one and the coda on the
    last.
    """
    whole = sung.syllable
    for note in sung.notes:
        first = 0 if note == sung.notes[0] else whole.nucleus
        end = len(whole.phones) if note == sung.notes[-1] else whole.nucleus + 1
        syllable = Syllable(whole.phones[first:end], whole.nucleus - first, whole.stress)
        yield replace(sung, syllable=syllable, notes=range(note, note + 1))


def _phones(
    phrase: Sequence[SungSyllable], context: Context, front_end: FrontEnd
) -> Iterator[Phone]:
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
                nucleus=piece.holds and place == piece.syllable.nucleus,
            )
