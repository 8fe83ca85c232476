"""Which of a score's phones is which of a label file's, by banded dynamic programming."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.corpus.score_matching.song_timing import fit_time_map, follow, onsets_of
from fmllr_tools.errors import FmllrError, listing
from fmllr_tools.frontend.script import Note, Phone, Script

GLOTTAL_STOP = "cl"
CODAS = ("N", GLOTTAL_STOP)  # the morae that have no vowel

_OPTIONAL = (GLOTTAL_STOP, "w", "y")
_BAND = 300  # phones on either side of the diagonal
_COST_A_SECOND = 2.0
_MOST_TIME_COST = (
    0.9  # below a phone left out and one added, so that a late note still finds its phones
)
_CONSONANT_LEAD = 0.2  # seconds
_MOST_DIFFERENT = 0.3
_PAIR, _SKIP_WRITTEN, _SKIP_SUNG = 0, 1, 2


@dataclass(frozen=True)
class Match:
    """pairs: (written, sung) indices, both rising. cost: about 1 for each phone that differs."""

    pairs: list[tuple[int, int]]
    cost: float


def sound(name: str) -> str:
    """The name under which phones compare: labels mark a devoiced vowel with a capital."""
    return name.lower() if name in ("A", "I", "U", "E", "O") else name


def repeats(phones: Sequence[Phone]) -> list[bool]:
    """Whether each phone only carries on the one before."""
    return [
        index > 0 and sound(phone.name) == sound(phones[index - 1].name)
        for index, phone in enumerate(phones)
    ]


def find_partners(
    song: Script, labelled: Script, is_vowel: Callable[[str], bool]
) -> dict[int, Phone]:
    """The song's phone for each labelled phone that has one, by index, in order.

    Names alone give a first match, and so guesses at the timeline; the guess under which names and
    times agree best gives the last. Times are what tell the notes of "la la la" or of a held vowel
    apart.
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
        follow(song.notes, onsets),
    ]
    matches = [match_phones(written, sung, is_vowel, _windows(written, notes)) for notes in guesses]
    bar = (
        min(match.cost for match in matches) + 1 + 0.05 * len(song.notes)
    )  # the freer guess always fits a bit better
    return partners(next(match for match in matches if match.cost <= bar))


def lacks_words(song: Script, labelled: Script) -> bool:
    """Whether the score has one stand-in syllable throughout, such as "la", while the labels sing
    words.
    """
    written = {sound(phone.name) for phone in song.phones if not phone.is_pause}
    foreign = [sound(phone.name) not in written for phone in labelled.phones if not phone.is_pause]
    return len(written) <= 2 < len(song.notes) and sum(foreign) > _MOST_DIFFERENT * len(foreign)


def partners_by_time(
    song: Script,
    notes: Sequence[Note],
    labelled: Script,
    is_vowel: Callable[[str], bool],
    source: str,
) -> tuple[Script, dict[int, Phone]]:
    """The song as nameless nuclei, and the one for each labelled vowel that starts with one of
    `notes`.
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
        if phone.name == "N" or is_vowel(sound(phone.name))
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
    """A repair that says where the labels sing other words than the score, or an error if they
    mostly do.
    """
    written = [phone for phone in song.phones if not phone.is_pause]
    rows = {id(phone): row for row, phone in enumerate(written)}
    same = [
        (rows[id(p)], index)
        for index, p in partners.items()
        if sound(p.name) == sound(labelled.phones[index].name)
    ]
    written_news, sung_news = _news(written), _news(labelled.phones)
    differences, count = [], 0
    for (row, index), (next_row, next_index) in pairwise(
        [(-1, -1), *same, (len(written), len(labelled.phones))]
    ):
        expected = [name for name in written_news[row + 1 : next_row] if name]
        found = [name for name in sung_news[index + 1 : next_index] if name]
        count += max(len(expected), len(found))
        if (
            max(len(expected), len(found)) > 1
        ):  # one phone is pronunciation: a dropped vowel, or ei sung as ee
            note = written[min(row + 1, len(written) - 1)].note or 0
            differences.append(f"note {note + 1} ('{_brief(found)}' for '{_brief(expected)}')")
    total = max(sum(map(bool, written_news)), sum(map(bool, sung_news)))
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


def _news(phones: Sequence[Phone]) -> list[str]:
    """The phones' names, blank for those that labellers add or leave out freely."""
    return [
        "" if repeated or phone.is_pause or phone.name in _OPTIONAL else phone.name
        for phone, repeated in zip(phones, repeats(phones), strict=True)
    ]


def _brief(names: Sequence[str]) -> str:
    return " ".join(names[:8]) + " …" * (len(names) > 8)


def _windows(written: Sequence[Phone], notes: Sequence[Note]) -> Array:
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
    """The cheapest edit from `written` to `sung`, neither with pauses.

    windows: (len(written), 2), the earliest and latest time at which each should start, if times
    are to count.
    """
    names = np.array([sound(phone.name) for phone in sung])
    vowels = np.array([is_vowel(name) for name in names.tolist()])
    starts = np.array([phone.start or 0.0 for phone in sung])
    added = np.r_[
        0.0, np.cumsum(np.where(np.array(repeats(sung)) | (names == GLOTTAL_STOP), 0.4, 1.0))
    ]
    centres = np.linspace(0, len(sung), len(written) + 1).round().astype(int)
    reach = _BAND + len(sung) // len(written)
    lows, highs = np.maximum(centres - reach, 0), np.minimum(centres + reach, len(sung)) + 1

    costs = np.full(len(sung) + 1, np.inf)
    costs[: highs[0]] = added[: highs[0]]
    moves = [np.full(highs[0], _SKIP_SUNG, np.int8)]
    for row, (phone, repeated) in enumerate(zip(written, repeats(written), strict=True), 1):
        low, high = lows[row], highs[row]
        first = max(low, 1)
        band = slice(first - 1, high - 1)
        name = sound(phone.name)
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
    pairs = []
    row = len(moves) - 1
    while row and column:
        move = int(moves[row][column - lows[row]])
        row -= move != _SKIP_SUNG
        column -= move != _SKIP_WRITTEN
        if move == _PAIR:
            pairs.append((row, column))
    return pairs[::-1]
