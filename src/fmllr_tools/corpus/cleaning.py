"""Makes takes alike before they are analysed, as `extract-features --clean` does."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.corpus.columns import MANNER_COLUMNS, TIMED_LISTS
from fmllr_tools.corpus.table import CorpusRow
from fmllr_tools.dsp.cleaning.extent import active_level_db, sound_extent
from fmllr_tools.dsp.cleaning.hum import find_hum
from fmllr_tools.dsp.cleaning.noise import without_steady_noise
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.audio import read_recording
from fmllr_tools.jobs import batches, map_in_batches

NOTHING_HEARD = "nothing was heard"
UNMUTE = "Check that the microphone is not muted, and record it again."
LEVEL_DB = -24.0  # of full scale, to which a speaker's usual take is brought
# Noise this far down is added, so that digital silence and a codec's empty bands have a floor.
DITHER_DB = -72.0
BATCH = 16  # recordings in one task of a worker


def planned_rows(rows: Sequence[CorpusRow]) -> list[CorpusRow]:
    """Give each row the span of its sound and the level to bring it to, or a fault if it is silent.

    All takes of one speaker and manner get one level. Manners stay as far apart as their takes'
    median levels are, in steps of half a decibel.
    """
    surveyed = list(map_in_batches(_surveyed, batches(rows, BATCH), "Listening"))
    levels: dict[str, dict[tuple[str, ...], list[float]]] = defaultdict(lambda: defaultdict(list))
    for row in surveyed:
        if row.level_db is not None:
            speaker, manner = _voice(row)
            levels[speaker][manner].append(row.level_db)
    targets = {}
    for speaker, manners in levels.items():
        medians = np.array([np.median(some) for some in manners.values()])
        for manner, above in zip(manners, medians - np.median(medians), strict=True):
            targets[speaker, manner] = LEVEL_DB + round(2 * float(above)) / 2
    return [r if r.level_db is None else replace(r, level_db=targets[_voice(r)]) for r in surveyed]


def cleaned(samples: Array, rate: int, level_db: float) -> Array:
    """Return the (samples,) sound without hum and steady noise, at a level in dB of full scale."""
    samples = without_steady_noise(samples - find_hum(samples, rate).samples, rate)
    gain = 10 ** ((level_db - active_level_db(samples, rate)) / 20)
    dither = np.random.default_rng(0).standard_normal(len(samples), np.float32)
    return np.float32(gain) * samples + np.float32(10 ** ((level_db + DITHER_DB) / 20)) * dither


def _voice(row: CorpusRow) -> tuple[str, tuple[str, ...]]:
    speaker, *manner = (row.columns.get(name, "").lower() for name in ("speaker", *MANNER_COLUMNS))
    return speaker, tuple(manner)


def _surveyed(row: CorpusRow) -> CorpusRow:
    """Return the row with the span of its sound, and with its own level."""
    if row.faults or "audio" not in row.files or "mgc" in row.files:
        return row
    try:
        recording = read_recording(row.files["audio"], span=row.span)
    except (FmllrError, OSError):  # the analysis will meet the fault, and report it
        return row
    samples, rate = recording.samples, recording.file_rate
    if (extent := sound_extent(samples, rate)) is None:
        return replace(row, faults=(f"{NOTHING_HEARD}. {UNMUTE}",))
    row = replace(row, level_db=active_level_db(samples, rate))
    # Labels, scores and curves count time from the start of the recording.
    if set(row.files) != {"audio"} or any(map(row.columns.get, TIMED_LISTS)):
        return row
    start, end = row.span or (0.0, len(samples) / rate)
    return replace(row, span=(start + extent[0], min(start + extent[1], end)))
