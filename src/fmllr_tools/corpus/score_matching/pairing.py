"""Gives the phones of a label file the notes of a score.

A score that disagrees with the labels or the recording is repaired, or else refused.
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
    base_phone,
    check_words,
    find_partners,
    lacks_words,
    partners_by_time,
)
from fmllr_tools.corpus.score_matching.song_pitch import (
    Spans,
    check_melody,
    correct_wrong_notes,
    pitch_errors,
    retune,
)
from fmllr_tools.corpus.score_matching.song_search import locate_notes
from fmllr_tools.corpus.score_matching.song_timing import onsets_of, retime
from fmllr_tools.errors import FmllrError, listing
from fmllr_tools.frontend.front_end import FrontEnd
from fmllr_tools.frontend.score.song import with_note_facts
from fmllr_tools.frontend.script import PAUSE, Note, Phone, Script

log = logging.getLogger(__name__)

_SHORTEST_PIECE = 0.025  # seconds; a vowel that is split over notes leaves each a few frames
_SHORTEST_REST = 0.05  # seconds; a rest that has shrunk below this was skipped by the singer
# Seconds. A held vowel may end this long before its last note, to make room for a consonant.
_EARLY_RELEASE = 0.15


def pair_with_labels(
    song: Script,
    labelled: Script,
    front_end: FrontEnd,
    f0: Array | None,
    frame_shift: float,
    source: str,
) -> Script:
    """Combine the labels' phones and times with the song's notes, on the recording's timeline.

    f0: (frames,) in Hz, 0 where unvoiced. Each repair is logged under the name `source`.
    """
    phones = labelled.phones
    if all(phone.is_pause for phone in phones):
        raise FmllrError(
            f"{source}: the labels hold only pauses, so no note is sung. Check the label file."
        )
    notes = list(song.notes)
    if lacks_words(song, labelled):
        notes, repairs = (notes, []) if f0 is None else locate_notes(notes, f0, frame_shift, source)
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

    holders = _phones_holding_notes(song, notes, labelled, partners, front_end)
    if len(holders) < 0.7 * len(notes):
        raise FmllrError(
            f"{source}: the labels have phones for only {len(holders)} of the score's {len(notes)} "
            "notes. "
            "Check that they are of the same song and cover all of it."
        )
    if unsung := [str(index + 1) for index in range(len(notes)) if index not in holders]:
        repairs.append(f"the labels have no phone for note {listing(unsung, most=6)}; left out")
    paired = _assign_notes(song, notes, phones, partners, holders, front_end)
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
    """Move a song without phone times to the start, tempo and key in which it was sung.

    f0: (T,) Hz, 0 where unvoiced, a frame every `frame_shift` seconds.
    """
    notes, moves = locate_notes(song.notes, f0, frame_shift, source)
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
        if is_rest and notes[after or 0].start - notes[before or 0].end < _SHORTEST_REST:
            phones[index] = replace(phones[index], presence="possible")
    return Script(tuple(phones), tuple(notes), _seconds(song, notes))


def _tune(
    notes: Sequence[Note], spans: Spans, f0: Array, frame_shift: float, source: str
) -> tuple[list[Note], list[str]]:
    """Return the notes at the pitch sung over their spans, and a message for each repair."""
    tuned, shifts = retune(notes, pitch_errors(notes, spans, f0, frame_shift))
    doubts = check_melody(pitch_errors(tuned, spans, f0, frame_shift), spans, source)
    tuned, strays = correct_wrong_notes(tuned, spans, f0, frame_shift)
    return tuned, shifts + doubts + strays


def _seconds(song: Script, moved: Sequence[Note]) -> float | None:
    """Return the song's length once its notes have moved. The last rest keeps its length."""
    return None if song.seconds is None else song.seconds + (moved[-1].end - song.notes[-1].end)


def _report(source: str, repairs: Sequence[str]) -> None:
    for repair in repairs:
        log.warning("%s: %s.", source, repair)


def _span(phone: Phone) -> tuple[float, float]:
    return phone.start or 0.0, phone.end or 0.0


def _phones_holding_notes(
    song: Script,
    notes: Sequence[Note],
    labelled: Script,
    partners: Mapping[int, Phone],
    front_end: FrontEnd,
) -> dict[int, int]:
    """Map each sung note's index to the index of the labelled phone that holds it, in order.

    One phone may hold several notes.
    """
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
        claims: dict[int, float] = {}  # how well each nearby phone would hold this unmatched note
        for index in range(max(previous, 0), following + 1):
            phone = phones[index]
            carries_on = index == previous and (
                nucleus.name in CODAS or base_phone(phone.name) == base_phone(nucleus.name)
            )
            own = index in partners and partners[index].note == number
            if phone.is_pause:
                continue
            if labelled.is_timed:
                start, end = _span(phone)
                if carries_on and number not in with_onset:
                    end += _EARLY_RELEASE
                overlap = min(end, notes[number].end) - max(start, notes[number].start)
                suits = own or front_end.is_vowel(base_phone(phone.name)) or nucleus.name in CODAS
                # A consonant must fill half the note, or it may just be the next note's onset.
                fills = overlap > (notes[number].end - notes[number].start) / 2
                weight = 1.0 if suits else 0.01 if fills else 0.0
                claims[index] = max(overlap * weight, 1e-3 if own else 0.0)
            else:
                spare = (
                    index not in partners
                    and index != previous
                    and front_end.is_vowel(base_phone(phone.name))
                )
                if spare:
                    claims[index] = 3
                elif own:
                    claims[index] = 2
                else:
                    claims[index] = 1 if carries_on else 0
        if claims and max(claims.values()) > 0:
            previous = holders[number] = max(claims, key=claims.__getitem__)
    return holders


def _assign_notes(
    song: Script,
    notes: Sequence[Note],
    phones: Sequence[Phone],
    partners: Mapping[int, Phone],
    holders: Mapping[int, int],
    front_end: FrontEnd,
) -> list[Phone]:
    """Give each labelled phone its note and context, splitting any that holds several notes.

    The notes are numbered anew, without those that no phone holds.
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
            number = last + 1 if index >= turn else last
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
    """Return the score's context for a phone, since that is what synthesis will have.

    Where the labels have another phone than the score, their context takes precedence.
    """
    return (
        written.context
        if base_phone(sung.name) == base_phone(written.name)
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
    """Return the index of the first phone between two nuclei that belongs to the second.

    `before` and `after` are the indices of the nuclei, and the first nucleus holds `note`.
    """
    for index in range(after - 1, before, -1):
        if phones[index].is_pause:
            return index
    for index in range(after - 1, before, -1):
        if index in partners:
            if (partners[index].note or 0) <= note:
                return index + 1
        elif phones[index].name in CODAS or front_end.is_vowel(base_phone(phones[index].name)):
            return next(
                (i for i in range(before + 1, index) if i in partners and partners[i].note != note),
                index + 1,
            )
    return before + 1


def _split(phone: Phone, boundaries: Sequence[float]) -> list[Phone]:
    """Split a phone at these times, moving them if a piece would be too short."""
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
