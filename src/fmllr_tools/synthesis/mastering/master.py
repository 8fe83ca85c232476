"""The one place that sets the level of a whole output, and its sample rate."""

import logging
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np
import soxr

from fmllr_tools.formats.audio.encoding import PEAK_DB
from fmllr_tools.progress import track
from fmllr_tools.synthesis.mastering.limiter import headroom, limited
from fmllr_tools.synthesis.mastering.meter import integrated_loudness
from fmllr_tools.synthesis.mastering.pieces import Piece, recorded

log = logging.getLogger(__name__)

CLOSE_ENOUGH_LU = 0.05  # meters show one decimal
NOTICEABLE_LU = 0.5  # EBU R 128's tolerance; a larger miss earns a warning
MOST_TRIALS = 8  # passes over the sound; two or three are usual
MOST_LIMITING_DB = 24.0  # more gain than this into the limiter adds distortion and no loudness


def mastered(
    pieces: Iterable[Piece],
    voice_rate: int,
    rate: int,
    loudness: float | None = None,
    *,
    peak_db: float = PEAK_DB,
    keeps_dynamics: bool = False,
) -> Iterator[Piece]:
    """Resample the pieces, apply one gain to them all, and keep their true peaks under `peak_db`.

    loudness: in LUFS, of the whole.
    keeps_dynamics: a note that is too loud turns the whole sound down, and not just itself.
    Either of these needs the whole sound before its first piece can be given out.
    """
    if rate != voice_rate:
        pieces = resampled(pieces, voice_rate, rate)
    if loudness is None and not keeps_dynamics:
        yield from limited(pieces, rate, peak_db)
        return
    with recorded(pieces) as whole:

        def finished(gain: float) -> Iterator[Piece]:
            return limited((_scaled(piece, gain) for piece in whole), rate, peak_db)

        def loudness_at(gain_db: float) -> float | None:
            trial = track(finished(10 ** (gain_db / 20)), len(whole), "Measuring loudness")
            return integrated_loudness((piece.mix for piece in trial), rate)

        if loudness is None:
            gain = headroom(whole, rate, peak_db)
        else:
            gain = _gain_to(loudness, loudness_at)
        yield from track(finished(gain), len(whole), "Mastering")


def resampled(pieces: Iterable[Piece], old_rate: int, new_rate: int) -> Iterator[Piece]:
    """Convert the pieces' samples to another rate, with no seams between them."""
    stream = None
    for piece in pieces:
        stream = stream or soxr.ResampleStream(old_rate, new_rate, len(piece.samples))
        samples = stream.resample_chunk(
            np.ascontiguousarray(piece.samples.T), piece.ends_in_silence
        )
        yield replace(piece, samples=np.ascontiguousarray(samples.T))
        if piece.ends_in_silence:
            stream = None


def _gain_to(loudness: float, loudness_at: Callable[[float], float | None]) -> float:
    """Find the factor after which the limited sound has this loudness, by the secant method.

    loudness_at: gives the LUFS after a gain in dB, or None for silence.
    """
    if (own := loudness_at(0.0)) is None:
        log.warning("the sound is all but silent, so --loudness is not applied.")
        return 1.0
    first_db = loudness - own
    gain_db, earlier = first_db, None
    for trial in range(1, MOST_TRIALS + 1):
        missing = loudness - (loudness_at(gain_db) or loudness)
        is_at_limit = gain_db >= first_db + MOST_LIMITING_DB and missing > 0
        if abs(missing) < CLOSE_ENOUGH_LU or is_at_limit or trial == MOST_TRIALS:
            break
        # Once the limiter works, a dB of gain gives less than a unit of loudness.
        slope = (earlier[1] - missing) / (gain_db - earlier[0]) if earlier else 1.0
        earlier = gain_db, missing
        gain_db = min(gain_db + missing / np.clip(slope, 0.05, 1), first_db + MOST_LIMITING_DB)
    if abs(missing) > NOTICEABLE_LU:
        log.warning(
            "--loudness %g: the sound reaches only %.1f LUFS without clipping. Ask for less.",
            *(loudness, loudness - missing),
        )
    return float(10 ** (gain_db / 20))


def _scaled(piece: Piece, gain: float) -> Piece:
    return piece if gain == 1 else replace(piece, samples=np.float32(gain) * piece.samples)
