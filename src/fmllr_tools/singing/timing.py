"""Where a score puts its phones: vowels on the beat and consonants ahead of it."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.frontend.script import Script
from fmllr_tools.model.global_statistics import average, lag_name
from fmllr_tools.model.trees import STATES

CONSONANT_SHARE = 0.6  # of the time between two vowels, at most
LAG_SHARE = 0.3  # of the notes on either side, at most
LAG_PRIOR_NOTES = 5.0


def sung_edges(script: Script, natural: Array, habits: Mapping[str, Array], frame_shift: float) -> Array:
    """(phones + 1,) frames. Each nucleus starts on its note and consonants lead it, at their `natural` lengths."""
    phones, notes = script.phones, script.notes
    end = (script.seconds or notes[-1].end) / frame_shift
    nuclei = [index for index, phone in enumerate(phones) if phone.nucleus and phone.note is not None]
    starts = np.array([notes[phones[index].note or 0].start for index in nuclei]) / frame_shift
    gaps = np.diff(np.r_[0, starts, end])
    lags = np.array([_lag(habits, lag_name(script, index)) for index in nuclei]) / frame_shift
    starts += np.clip(lags, -LAG_SHARE * gaps[:-1], LAG_SHARE * gaps[1:])
    # With no rest to start in, the first consonants delay their vowel.
    leading = sum(natural[index] for index in range(nuclei[0]) if not phones[index].is_pause)
    starts[0] = max(starts[0], min(leading, starts[0] + LAG_SHARE * gaps[1]))
    starts = np.maximum.accumulate(np.minimum(starts, end))
    release = average(habits, "release")
    lengths = np.zeros(len(phones))
    for (first, start), (last, stop) in pairwise(zip([0, *nuclei, len(phones)], [0, *starts, end], strict=True)):
        if first == last:
            continue
        pauses = [index for index in range(first, last) if phones[index].is_pause]
        if not pauses:
            _share(lengths, natural, range(first, last), first, stop - start, CONSONANT_SHARE if first else 1)
            continue
        cut = start
        if phones[first].nucleus:
            written = (notes[phones[first].note or 0].end + (0 if release is None else release[0])) / frame_shift
            room = max(stop - natural[pauses[-1] + 1 : last].sum(), (start + stop) / 2)
            cut = min(max(written, start + min(STATES, stop - start)), room)
            _share(lengths, natural, range(first, pauses[0]), first, cut - start, CONSONANT_SHARE)
        rest = range(pauses[0] if phones[first].nucleus else first, last)
        _share(lengths, natural, rest, pauses[0], stop - cut, 1)
    return _whole_frames(lengths, np.array([not phone.is_pause for phone in phones]), round(end))


def _share(lengths: Array, natural: Array, phones: range, holder: int, frames: float, most: float) -> None:
    """The others take their natural lengths, squeezed into the share `most` of the frames. The holder has the rest."""
    others = [index for index in phones if index != holder]
    wanted = natural[others].sum()
    taken = min(wanted, most * frames)
    lengths[others] = natural[others] * taken / max(wanted, 1e-9)
    lengths[holder] = frames - taken


def _whole_frames(lengths: Array, sounding: Array, total: int) -> Array:
    """Rounded edges from 0 to `total`, with a frame for every sounding phone as long as there are enough."""
    least = np.r_[0, np.cumsum(sounding * (sounding.sum() <= total))]
    spare = np.maximum.accumulate(np.round(np.r_[0, np.cumsum(lengths)]) - least)
    return np.r_[np.minimum(spare, total - least[-1])[:-1] + least[:-1], total].astype(np.int64)


def _lag(habits: Mapping[str, Array], name: str) -> float:
    """Seconds, for this consonant as far as it was heard and otherwise for all."""
    overall, (count, total) = average(habits, "lag"), habits.get(name, (0, 0))
    return 0.0 if overall is None else (total + LAG_PRIOR_NOTES * overall[0]) / (count + LAG_PRIOR_NOTES)
