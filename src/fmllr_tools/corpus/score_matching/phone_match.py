"""Matches a score's phones with a label file's, by banded dynamic programming.

Throughout, "written" phones are the score's and "sung" phones are the labels'.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.corpus.score_matching.song_timing import fit_time_map, follow_onsets, onsets_of
from fmllr_tools.errors import FmllrError, listing
from fmllr_tools.frontend.script import Note, Phone, Script

GLOTTAL_STOP = "cl"
CODAS = ("N", GLOTTAL_STOP)  # the morae that have no vowel

_OPTIONAL = (GLOTTAL_STOP, "w", "y")  # phones that labellers add or leave out freely
_BAND = 300  # phones searched on either side of the diagonal, which keeps the cost linear
_COST_A_SECOND = 2.0  # of a phone's distance from its expected time; a wrong phone costs 1
# Less than leaving one phone out and adding another, so that a late note still finds its phones.
_MOST_TIME_COST = 0.9
_CONSONANT_LEAD = 0.2  # seconds by which a consonant may precede its note, whose vowel is on time
_MOST_DIFFERENT = 0.3  # share of the phones; if more differ, the labels have other words
_PAIR, _SKIP_WRITTEN, _SKIP_SUNG = 0, 1, 2


@dataclass(frozen=True)
class Match:
    """An alignment of written phones with sung phones.

    pairs: (written, sung) indices, both rising.
    cost: about 1 for each phone that differs.
    """

    pairs: list[tuple[int, int]]
    cost: float


def base_phone(name: str) -> str:
    """Return the name by which phones are compared. Labels write a devoiced vowel as a capital."""
    return name.lower() if name in ("A", "I", "U", "E", "O") else name


def repeats_previous(phones: Sequence[Phone]) -> list[bool]:
    """Return, for each phone, whether it is the same as the phone before it."""
    return [
        index > 0 and base_phone(phone.name) == base_phone(phones[index - 1].name)
        for index, phone in enumerate(phones)
    ]


def find_partners(
    song: Script, labelled: Script, is_vowel: Callable[[str], bool]
) -> dict[int, Phone]:
    """Map the index of each labelled phone to the song's phone that it matches, in order.

    A first match uses names alone, and gives several guesses at the timeline. The final match uses
    the guess under which names and times agree best. Only times can tell apart the notes of "la la
    la" or of a held vowel.
    """
    written = [phone for phone in song.phones if not phone.is_pause]
    places = [index for index, phone in enumerate(labelled.phones) if not phone.is_pause]
    sung = [labelled.phones[index] for index in places]

    def partners(match: Match) -> dict[int, Phone]:
        return {places[column]: written[row] for row, column in match.pairs}

    by_name = partners(match_phones(written, sung, is_vowel))
    if not (onsets := onsets_of(labelled.phones, by_name)):
        return by_name
    guesses = [
        song.notes,
        fit_time_map(song.notes, onsets).move(song.notes),
        follow_onsets(song.notes, onsets),
    ]
    matches = [match_phones(written, sung, is_vowel, _windows(written, notes)) for notes in guesses]
    # A freer guess always fits a little better, so take the first that is nearly the best.
    good_enough = min(match.cost for match in matches) + 1 + 0.05 * len(song.notes)
    return partners(next(match for match in matches if match.cost <= good_enough))


def lacks_words(song: Script, labelled: Script) -> bool:
    """Whether the score has only a stand-in syllable, such as "la", where the labels have words."""
    written = {base_phone(phone.name) for phone in song.phones if not phone.is_pause}
    foreign = [
        base_phone(phone.name) not in written for phone in labelled.phones if not phone.is_pause
    ]
    return len(written) <= 2 < len(song.notes) and sum(foreign) > _MOST_DIFFERENT * len(foreign)


def partners_by_time(
    song: Script,
    notes: Sequence[Note],
    labelled: Script,
    is_vowel: Callable[[str], bool],
    source: str,
) -> tuple[Script, dict[int, Phone]]:
    """Match labelled vowels with notes by time alone, for a score that lacks the words.

    Returns the song reduced to nameless nuclei, and the nucleus for each labelled vowel that starts
    together with one of `notes`, by the vowel's index.
    """
    if not labelled.is_timed:
        raise FmllrError(
            f"{source}: the score does not have the words and the phones have no times, "
            "so nothing ties them together. "
            "Add lyrics to the score or times to the labels."
        )
    nuclei = [replace(phone, name="") for phone in song.phones if phone.nucleus]
    places = [
        i
        for i, phone in enumerate(labelled.phones)
        if phone.name == "N" or is_vowel(base_phone(phone.name))
    ]
    vowels = [replace(labelled.phones[index], name="") for index in places]
    pairs = match_phones(nuclei, vowels, is_vowel, _windows(nuclei, notes)).pairs if vowels else []
    partners = {
        places[column]: nuclei[row]
        for row, column in pairs
        if abs((vowels[column].start or 0.0) - notes[row].start) < _CONSONANT_LEAD
    }
    if len(partners) < len(notes) / 2:
        raise FmllrError(
            f"{source}: the score does not have the words, "
            f"and only {len(partners)} of its {len(notes)} notes start "
            "with a labelled vowel. "
            "Check that they are of the same song, or add lyrics to the score."
        )
    return replace(song, phones=tuple(nuclei)), partners


def check_words(
    song: Script, labelled: Script, partners: Mapping[int, Phone], source: str
) -> list[str]:
    """Compare the labels with the lyrics, and return a message if they differ in places.

    Raises an error if they differ too much to be the same song.
    """
    written = [phone for phone in song.phones if not phone.is_pause]
    rows = {id(phone): row for row, phone in enumerate(written)}
    same = [
        (rows[id(p)], index)
        for index, p in partners.items()
        if base_phone(p.name) == base_phone(labelled.phones[index].name)
    ]
    written_names, sung_names = _significant_names(written), _significant_names(labelled.phones)
    differences, count = [], 0
    for (row, index), (next_row, next_index) in pairwise(
        [(-1, -1), *same, (len(written), len(labelled.phones))]
    ):
        expected = [name for name in written_names[row + 1 : next_row] if name]
        found = [name for name in sung_names[index + 1 : next_index] if name]
        count += max(len(expected), len(found))
        # A difference of one phone is only pronunciation: a dropped vowel, or ei sung as ee.
        if max(len(expected), len(found)) > 1:
            note = written[min(row + 1, len(written) - 1)].note or 0
            differences.append(f"note {note + 1} ('{_brief(found)}' for '{_brief(expected)}')")
    total = max(sum(map(bool, written_names)), sum(map(bool, sung_names)))
    if count > max(_MOST_DIFFERENT * total, 2) or not same:
        raise FmllrError(
            f"{source}: {count} of {total} phones differ between the labels and the score's "
            "lyrics. "
            "Check that they are of the same song and use the same phone names."
        )
    if differences:
        return [
            f"the labels differ from the lyrics at {listing(differences, most=3)}; "
            "kept the labels' phones"
        ]
    if count > max(_MOST_DIFFERENT * total / 2, 2):
        return [
            f"{count} of {total} phones differ between the labels and the lyrics; "
            "kept the labels' phones"
        ]
    return []


def _significant_names(phones: Sequence[Phone]) -> list[str]:
    """Return the phones' names, blank for those that labellers add or leave out freely."""
    return [
        "" if repeated or phone.is_pause or phone.name in _OPTIONAL else phone.name
        for phone, repeated in zip(phones, repeats_previous(phones), strict=True)
    ]


def _brief(names: Sequence[str]) -> str:
    return " ".join(names[:8]) + (" …" if len(names) > 8 else "")


def _windows(written: Sequence[Phone], notes: Sequence[Note]) -> Array:
    """Return the (phones, 2) earliest and latest times at which each phone should start."""
    windows = []
    held = None
    for phone in written:
        note = notes[phone.note or 0]
        if phone.nucleus:
            held = phone.note
            windows.append((note.start, note.start))
        else:
            windows.append(
                (note.start, note.end)
                if phone.note == held
                else (note.start - _CONSONANT_LEAD, note.start)
            )
    return np.array(windows)


def match_phones(
    written: Sequence[Phone],
    sung: Sequence[Phone],
    is_vowel: Callable[[str], bool],
    windows: Array | None = None,
) -> Match:
    """Find the cheapest edit from `written` to `sung`. Neither may have pauses.

    windows: (len(written), 2), the earliest and latest time at which each written phone should
    start. Without it, times do not count.
    """
    names = np.array([base_phone(phone.name) for phone in sung])
    vowels = np.array([is_vowel(name) for name in names.tolist()])
    starts = np.array([phone.start or 0.0 for phone in sung])
    added = np.r_[
        0.0,
        np.cumsum(np.where(np.array(repeats_previous(sung)) | (names == GLOTTAL_STOP), 0.4, 1.0)),
    ]
    centres = np.linspace(0, len(sung), len(written) + 1).round().astype(int)
    reach = _BAND + len(sung) // len(written)
    lows, highs = np.maximum(centres - reach, 0), np.minimum(centres + reach, len(sung)) + 1

    costs = np.full(len(sung) + 1, np.inf)
    costs[: highs[0]] = added[: highs[0]]
    moves = [np.full(highs[0], _SKIP_SUNG, np.int8)]
    for row, (phone, repeated) in enumerate(
        zip(written, repeats_previous(written), strict=True), 1
    ):
        low, high = lows[row], highs[row]
        first = max(low, 1)
        band = slice(first - 1, high - 1)
        name = base_phone(phone.name)
        change = np.where(
            names[band] == name, 0.0, np.where(vowels[band] == is_vowel(name), 1.0, 3.0)
        )
        if windows is not None:
            early, late = windows[row - 1]
            distance = np.maximum(np.maximum(early - starts[band], starts[band] - late), 0)
            change += np.minimum(_COST_A_SECOND * distance, _MOST_TIME_COST)
        paired = np.r_[np.full(first - low, np.inf), costs[band] + change]
        skipped = costs[low:high] + (0.4 if repeated or name == GLOTTAL_STOP else 1.0)
        # A run of added phones costs a difference of `added`, so a running minimum finds the best
        # one.
        entered = np.minimum(paired, skipped) - added[low:high]
        best = np.minimum.accumulate(entered)
        direct = np.where(paired < skipped - 1e-9, _PAIR, _SKIP_WRITTEN)
        moves.append(np.where(best < entered, _SKIP_SUNG, direct).astype(np.int8))
        costs[lows[row - 1] : low] = np.inf
        costs[low:high] = best + added[low:high]
    return Match(_trace(moves, lows, len(sung)), float(costs[-1]))


def _trace(moves: Sequence[Array], lows: Array, column: int) -> list[tuple[int, int]]:
    """Follow the best moves back from the end, and return the pairs on that path."""
    pairs = []
    row = len(moves) - 1
    while row and column:
        move = int(moves[row][column - lows[row]])
        if move != _SKIP_SUNG:
            row -= 1
        if move != _SKIP_WRITTEN:
            column -= 1
        if move == _PAIR:
            pairs.append((row, column))
    return pairs[::-1]
