"""Gives the phones of a label file the notes of a score, and repairs or refuses a score that
disagrees.
"""

import logging
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.corpus.score_matching.phone_match import (
    CODAS,
    check_words,
    find_partners,
    lacks_words,
    partners_by_time,
    sound,
)
from fmllr_tools.corpus.score_matching.song_pitch import (
    Spans,
    check_melody,
    mend_strays,
    pitch_errors,
    retune,
)
from fmllr_tools.corpus.score_matching.song_search import find_notes
from fmllr_tools.corpus.score_matching.song_timing import onsets_of, retime
from fmllr_tools.errors import FmllrError, listing
from fmllr_tools.frontend.front_end import FrontEnd
from fmllr_tools.frontend.score.song import with_note_facts
from fmllr_tools.frontend.script import PAUSE, Note, Phone, Script

log = logging.getLogger(__name__)

_SHORTEST_PIECE = 0.025  # seconds, of a vowel that is split
_SHORTEST_REST = 0.05
_EARLY_RELEASE = (
    0.15  # a held vowel may end this long before its last note, to make room for a consonant
)


def pair_with_labels(
    song: Script,
    labelled: Script,
    front_end: FrontEnd,
    f0: Array | None,
    frame_shift: float,
    source: str,
) -> Script:
    """The labels' phones and times with the song's notes, on the timeline of the recording.

    f0: (frames,) in Hz, 0 where unvoiced. Each repair is logged under the name `source`.
    """
    phones = labelled.phones
    if all(phone.is_pause for phone in phones):
        raise FmllrError(
            f"{source}: the labels hold only pauses, so no note is sung. Check the label file."
        )
    notes = list(song.notes)
    if lacks_words(song, labelled):
        notes, repairs = (notes, []) if f0 is None else find_notes(notes, f0, frame_shift, source)
        song, partners = partners_by_time(song, notes, labelled, front_end.is_vowel, source)
        repairs.append(
            "the score does not have the words; paired its notes with the labels by time alone"
        )
    else:
        partners = find_partners(song, labelled, front_end.is_vowel)
        repairs = check_words(song, labelled, partners, source)
    if labelled.is_timed:
        phrase_ends = [
            _span(a)[1]
            for a, b in pairwise([*phones, Phone(PAUSE)])
            if b.is_pause and not a.is_pause
        ]
        notes, moves = retime(notes, onsets_of(phones, partners), phrase_ends)
        repairs += moves
    seconds = _seconds(song, notes)

    holders = _holders(song, notes, labelled, partners, front_end)
    if len(holders) < 0.7 * len(notes):
        raise FmllrError(
            f"{source}: the labels have phones for only {len(holders)} of the score's {len(notes)} "
            "notes. "
            "Check that they are of the same song and cover all of it."
        )
    if unsung := [str(index + 1) for index in range(len(notes)) if index not in holders]:
        repairs.append(f"the labels have no phone for note {listing(unsung, most=6)}; left out")
    paired = _place(song, notes, phones, partners, holders, front_end)
    notes = [notes[index] for index in holders]
    if f0 is not None and labelled.is_timed:
        notes, shifts = _tune(
            notes, [_span(phone) for phone in paired if phone.nucleus], f0, frame_shift, source
        )
        repairs += shifts
    result = Script(with_note_facts(paired, notes), tuple(notes), seconds)
    if f0 is not None and not labelled.is_timed:
        result = check_pitch(result, f0, frame_shift, source)
    _report(source, repairs)
    return result


def check_pitch(song: Script, f0: Array, frame_shift: float, source: str) -> Script:
    """A song with no phone times, moved to the start, tempo and key in which it is sung.

    f0: (T,) Hz, 0 where unvoiced, a frame every `frame_shift` seconds.
    """
    notes, moves = find_notes(song.notes, f0, frame_shift, source)
    notes, shifts = _tune(
        notes, [(note.start, note.end) for note in notes], f0, frame_shift, source
    )
    if not moves and not shifts:
        return song
    _report(source, moves + shifts)
    phones = list(with_note_facts(song.phones, notes))
    for index in range(1, len(phones) - 1):
        before, after = phones[index - 1].note, phones[index + 1].note
        is_rest = phones[index].is_pause and before is not None and after is not None
        if (
            is_rest and notes[after or 0].start - notes[before or 0].end < _SHORTEST_REST
        ):  # the singer skipped it
            phones[index] = replace(phones[index], presence="possible")
    return Script(tuple(phones), tuple(notes), _seconds(song, notes))


def _tune(
    notes: Sequence[Note], spans: Spans, f0: Array, frame_shift: float, source: str
) -> tuple[list[Note], list[str]]:
    """The notes at the pitch that is sung over their spans, and the repairs that this took."""
    tuned, shifts = retune(notes, pitch_errors(notes, spans, f0, frame_shift))
    doubts = check_melody(pitch_errors(tuned, spans, f0, frame_shift), spans, source)
    tuned, strays = mend_strays(tuned, spans, f0, frame_shift)
    return tuned, shifts + doubts + strays


def _seconds(song: Script, moved: Sequence[Note]) -> float | None:
    """The song's length once its notes have moved; the last rest keeps its length."""
    return None if song.seconds is None else song.seconds + (moved[-1].end - song.notes[-1].end)


def _report(source: str, repairs: Sequence[str]) -> None:
    for repair in repairs:
        log.warning("%s: %s.", source, repair)


def _span(phone: Phone) -> tuple[float, float]:
    return phone.start or 0.0, phone.end or 0.0


def _holders(
    song: Script,
    notes: Sequence[Note],
    labelled: Script,
    partners: Mapping[int, Phone],
    front_end: FrontEnd,
) -> dict[int, int]:
    """The labelled phone that holds each sung note, in order. One phone may hold several."""
    phones = labelled.phones
    matched = {
        phone.note: index
        for index, phone in partners.items()
        if phone.nucleus and phone.note is not None
    }
    matched_notes = np.array(list(matched))
    with_onset = {b.note for a, b in pairwise(song.phones) if b.nucleus and a.note == b.note}
    holders: dict[int, int] = {}
    previous = -1
    for number, nucleus in enumerate(phone for phone in song.phones if phone.nucleus):
        if number in matched:
            previous = holders[number] = matched[number]
            continue
        if notes[number].end == notes[number].start:
            continue
        after = int(np.searchsorted(matched_notes, number))
        following = matched[int(matched_notes[after])] if after < len(matched) else len(phones) - 1
        claims = {}
        for index in range(max(previous, 0), following + 1):
            phone = phones[index]
            carries_on = index == previous and (
                nucleus.name in CODAS or sound(phone.name) == sound(nucleus.name)
            )
            own = index in partners and partners[index].note == number
            if phone.is_pause:
                continue
            if labelled.is_timed:
                start, end = _span(phone)
                end += _EARLY_RELEASE * (carries_on and number not in with_onset)
                overlap = min(end, notes[number].end) - max(start, notes[number].start)
                suits = own or front_end.is_vowel(sound(phone.name)) or nucleus.name in CODAS
                fills = (
                    overlap > (notes[number].end - notes[number].start) / 2
                )  # not just the next note's consonant
                claims[index] = max(overlap * (1.0 if suits else 0.01 * fills), 1e-3 * own)
            else:
                spare = (
                    index not in partners
                    and index != previous
                    and front_end.is_vowel(sound(phone.name))
                )
                claims[index] = 3 * spare or 2 * own or carries_on
        if claims and max(claims.values()) > 0:
            previous = holders[number] = max(claims, key=claims.__getitem__)
    return holders


def _place(
    song: Script,
    notes: Sequence[Note],
    phones: Sequence[Phone],
    partners: Mapping[int, Phone],
    holders: Mapping[int, int],
    front_end: FrontEnd,
) -> list[Phone]:
    """Each phone with its note and context.

    Notes are numbered anew, without those that nothing holds.
    """
    nuclei = [phone for phone in song.phones if phone.nucleus]
    kept = list(holders)
    held = defaultdict(list)
    for number, original in enumerate(kept):
        held[holders[original]].append(number)

    placed: list[Phone] = []
    for before, after in pairwise([-1, *held, len(phones)]):
        last = held[before][-1] if before in held else -1
        turn = after if after not in held else 0
        if before in held and after in held:
            turn = _onset(phones, partners, before, after, kept[last], front_end)
        for index in range(before + 1, after):
            number = last + (index >= turn)
            if phones[index].is_pause:
                placed.append(phones[index])
            else:
                context = _context(phones[index], partners.get(index, nuclei[kept[number]]))
                placed.append(replace(phones[index], context=context, note=number, nucleus=False))
        if after in held:
            pieces = _split(
                phones[after], [notes[kept[number]].start for number in held[after][1:]]
            )
            for piece, number in zip(pieces, held[after], strict=True):
                placed.append(
                    replace(
                        piece,
                        context=_context(piece, nuclei[kept[number]]),
                        note=number,
                        nucleus=True,
                    )
                )
    return placed


def _context(sung: Phone, written: Phone) -> Mapping[str, int | str]:
    """The score's context, as synthesis will have it; the labels know better where they sing
    something else.
    """
    return (
        written.context
        if sound(sung.name) == sound(written.name)
        else {**written.context, **sung.context}
    )


def _onset(
    phones: Sequence[Phone],
    partners: Mapping[int, Phone],
    before: int,
    after: int,
    note: int,
    front_end: FrontEnd,
) -> int:
    """Of the phones between two nuclei, the first that belongs to the second.

    The first nucleus holds `note`.
    """
    for index in range(after - 1, before, -1):
        if phones[index].is_pause:
            return index
    for index in range(after - 1, before, -1):
        if index in partners:
            if (partners[index].note or 0) <= note:
                return index + 1
        elif phones[index].name in CODAS or front_end.is_vowel(sound(phones[index].name)):
            return next(
                (i for i in range(before + 1, index) if i in partners and partners[i].note != note),
                index + 1,
            )
    return before + 1


def _split(phone: Phone, boundaries: Sequence[float]) -> list[Phone]:
    if phone.start is None or phone.end is None or not boundaries:
        return [phone] * (len(boundaries) + 1)
    shortest = min(_SHORTEST_PIECE, (phone.end - phone.start) / (len(boundaries) + 1))
    times = [phone.start]
    for done, boundary in enumerate(boundaries):
        times.append(
            min(
                max(boundary, times[-1] + shortest), phone.end - shortest * (len(boundaries) - done)
            )
        )
    return [replace(phone, start=start, end=end) for start, end in pairwise([*times, phone.end])]
