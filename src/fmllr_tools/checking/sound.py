"""The flaws of recordings as sound. One is harmful only if the speaker's usual sound lacks it."""

import logging
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from fmllr_tools.checking.verdicts import Finding, Harm
from fmllr_tools.corpus.cleaning import NOTHING_HEARD
from fmllr_tools.corpus.data import Data, Utterance
from fmllr_tools.corpus.sound_quality import SoundQuality, fills, sound_quality
from fmllr_tools.errors import FmllrError, listing
from fmllr_tools.jobs import batches, map_in_batches

log = logging.getLogger(__name__)

# The limits beyond which a flaw is reported, and those beyond which it is grave.
LEAST_SNR_DB, GRAVE_SNR_DB = 23.0, 15.0  # of the voice over the steady noise
LONGEST_DECAY_SECONDS, GRAVE_DECAY_SECONDS = 0.32, 0.45  # for the fastest decays to fall by 60 dB
MOST_CLIPPED_PERCENT, GRAVE_CLIPPED_PERCENT = 0.15, 2.0  # a few samples touch any recording's peak
GRAVE_BAND_SHARE = 0.6  # of the speaker's usual bandwidth
LOUDEST_HUM_DB = -30.0  # against the whole sound
BATCH = 16  # utterances in one task of a worker


def find_flaws(data: Data) -> list[Finding]:
    """Return the flaws of the recordings of one speaker."""
    measured = map_in_batches(_measured, batches(data.utterances, BATCH), "Checking the sound")
    sounds = {u.id: found for u, found in zip(data.utterances, measured, strict=True) if found}
    if absent := [u.id for u in data.utterances if u.id not in sounds]:
        log.warning(
            "the recordings of %s cannot be read, so only their text and speaker are checked.",
            listing(absent, 3),
        )
    return _judged(sounds, data.analysis.sample_rate)


def flaws_of_recordings(recordings: Mapping[str, Path], rate: int) -> list[Finding]:
    """Return the flaws of one speaker's recordings, by their names, for a voice at this rate."""
    return _judged({name: sound_quality(path) for name, path in recordings.items()}, rate)


def _judged(sounds: Mapping[str, SoundQuality], rate: int) -> list[Finding]:
    usual = {
        name: float(np.median([getattr(sound, name) for sound in sounds.values()] or [0]))
        for name in ("snr_db", "decay_seconds", "clipped_percent", "bandwidth_hz")
    }
    return [
        (Harm if is_grave else Finding)(name, problem, cause)
        for name, sound in sounds.items()
        for problem, cause, is_grave in _flaws(sound, usual, rate)
    ]


def _measured(utterance: Utterance) -> SoundQuality | None:
    try:
        return sound_quality(utterance.audio, utterance.span) if utterance.audio else None
    except FmllrError:
        return None


def _flaws(
    sound: SoundQuality, usual: dict[str, float], rate: int
) -> Iterator[tuple[str, str, bool]]:
    """Yield the problem and cause of each flaw, and whether it is both grave and unusual."""
    if sound.is_silent:
        yield "silence", NOTHING_HEARD, True
        return
    if sound.hum_db > LOUDEST_HUM_DB:
        yield "hum", f"the mains hum at {sound.mains_hz} Hz, {-sound.hum_db:.0f} dB down", False
    is_noisy = False
    if sound.decay_seconds > LONGEST_DECAY_SECONDS:  # its tails would also count as noise
        is_grave = sound.decay_seconds > max(GRAVE_DECAY_SECONDS, 2 * usual["decay_seconds"])
        cause = f"sounds take {sound.decay_seconds:.1f} s or more to die away"
        yield "reverberation", cause, is_grave and usual["decay_seconds"] < LONGEST_DECAY_SECONDS
    elif is_noisy := sound.snr_db < LEAST_SNR_DB:
        is_grave = sound.snr_db < min(GRAVE_SNR_DB, usual["snr_db"] - GRAVE_SNR_DB)
        yield "noise", f"the voice is only {sound.snr_db:.0f} dB above the noise", is_grave
    if sound.clipped_percent > MOST_CLIPPED_PERCENT:
        is_grave = sound.clipped_percent > max(GRAVE_CLIPPED_PERCENT, 4 * usual["clipped_percent"])
        yield "clipping", f"{sound.clipped_percent:.1f}% of the samples are clipped", is_grave
    if not is_noisy and not fills(sound.bandwidth_hz, rate):
        top = f"{sound.bandwidth_hz / 1000:.1f} kHz, of the {rate / 2000:g} that are analysed"
        is_grave = sound.bandwidth_hz < GRAVE_BAND_SHARE * min(usual["bandwidth_hz"], 8000)
        yield "bandwidth", f"it has no sound above {top}", is_grave
