"""Times the phones of a score, with vowels on the beat and consonants ahead of the beat."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.frontend.script import Script
from fmllr_tools.model.speaker import SpeakerStatistics
from fmllr_tools.model.trees import STATES
from fmllr_tools.singing.time_lag import onset_lag, release_lag

# Consonants take at most this share of the time between two vowels, so that a fast note is heard.
CONSONANT_SHARE = 0.6
# A time-lag takes at most this share of the note on either side, so that vowels keep their order.
LAG_SHARE = 0.3


def sung_edges(
    script: Script, natural: Array, singer: SpeakerStatistics, frame_shift: float
) -> Array:
    """Place the phones so that each nucleus starts with its note, plus the singer's time-lag.

    natural: (phones,) frames that each consonant takes if there is room.
    singer: whose time-lags apply. frame_shift: seconds.
    Returns (phones + 1,) whole frames, from 0 to the end of the score.
    """
    phones, notes = script.phones, script.notes
    end = (script.seconds or notes[-1].end) / frame_shift
    nuclei = [
        index for index, phone in enumerate(phones) if phone.nucleus and phone.note is not None
    ]
    starts = _nucleus_starts(script, nuclei, natural, singer, frame_shift)
    lengths = np.zeros(len(phones))
    anchors = zip([0, *nuclei, len(phones)], [0, *starts, end], strict=True)
    for (first, start), (last, stop) in pairwise(anchors):
        if first == last:
            continue
        pauses = [index for index in range(first, last) if phones[index].is_pause]
        if not pauses:
            _divide_frames(
                lengths,
                natural,
                range(first, last),
                first,
                stop - start,
                CONSONANT_SHARE if first else 1,
            )
            continue
        release = start
        if phones[first].nucleus:
            written = (notes[phones[first].note or 0].end + release_lag(singer)) / frame_shift
            earliest = start + min(STATES, stop - start)
            latest = max(stop - natural[pauses[-1] + 1 : last].sum(), (start + stop) / 2)
            release = min(max(written, earliest), latest)
            _divide_frames(
                lengths, natural, range(first, pauses[0]), first, release - start, CONSONANT_SHARE
            )
        rest = range(pauses[0] if phones[first].nucleus else first, last)
        _divide_frames(lengths, natural, rest, pauses[0], stop - release, 1)
    return _whole_frames(lengths, np.array([not phone.is_pause for phone in phones]), round(end))


def _nucleus_starts(
    script: Script,
    nuclei: Sequence[int],
    natural: Array,
    singer: SpeakerStatistics,
    frame_shift: float,
) -> Array:
    """Find the (nuclei,) frames at which the nuclei start, in order."""
    phones, notes = script.phones, script.notes
    end = (script.seconds or notes[-1].end) / frame_shift
    starts = np.array([notes[phones[index].note or 0].start for index in nuclei]) / frame_shift
    gaps = np.diff(np.r_[0, starts, end])
    lags = np.array([onset_lag(singer, script, index) for index in nuclei]) / frame_shift
    starts += np.clip(lags, -LAG_SHARE * gaps[:-1], LAG_SHARE * gaps[1:])
    # With no rest to start in, the first consonants delay their vowel.
    leading = sum(natural[index] for index in range(nuclei[0]) if not phones[index].is_pause)
    starts[0] = max(starts[0], min(leading, starts[0] + LAG_SHARE * gaps[1]))
    return np.maximum.accumulate(np.minimum(starts, end))


def _divide_frames(
    lengths: Array, natural: Array, phones: range, holder: int, frames: float, most: float
) -> None:
    """Divide `frames` among the phones, and write the result into `lengths`.

    Phones other than `holder` keep their natural lengths, but together take at most the fraction
    `most` of the frames. The phone `holder` gets the remaining frames.
    """
    others = [index for index in phones if index != holder]
    wanted = natural[others].sum()
    taken = min(wanted, most * frames)
    lengths[others] = natural[others] * taken / max(wanted, 1e-9)
    lengths[holder] = frames - taken


def _whole_frames(lengths: Array, sounding: Array, total: int) -> Array:
    """Round to edges from 0 to `total`, with a frame for each sounding phone if there is room."""
    least = np.r_[0, np.cumsum(sounding * (sounding.sum() <= total))]
    rounded = np.round(np.r_[0, np.cumsum(lengths)])
    spare = np.minimum(np.maximum.accumulate(rounded - least), total - least[-1])
    return np.r_[(spare + least)[:-1], total].astype(np.int64)
