"""Common frames: one layout of features for every analysis, used by the bundled transforms.

A frame has 40 mel-cepstra of the sound under 8 kHz, the levels of six bands above it, five
aperiodicities, log F0 and voicing. `presence` tells which of these an analysis can fill.
"""

import functools

import numpy as np

from fmllr_tools.arrays import Array, blocks
from fmllr_tools.dsp.cepstrum import mel_cepstrum_basis, response_basis
from fmllr_tools.dsp.conversion import BINS, cepstrum_conversion
from fmllr_tools.dsp.features import Trajectories
from fmllr_tools.dsp.settings import Analysis

# The bundled transforms were trained on this layout, so none of it can change without them.
LOW_BAND = Analysis(sample_rate=16000, shift_ms=5, coefficients=40, alpha=0.42)
HIGH_BANDS_HZ = np.array([8500.0, 10000, 11500, 13500, 15500, 19000])  # the bands' centres
CROSSOVER_HZ = (7500.0, 8500.0)  # the low band fades into the high ones here, to leave no step

# The columns of a frame.
CEPSTRA = slice(0, 40)
HIGH = slice(40, 46)
SPECTRUM = slice(0, 46)  # both of the above
APERIODICITY = slice(46, 51)
PITCH = 51
VOICING = 52  # 1 if voiced, −1 if not
WIDTH = 53

UNVOICED_HZ = 150.0  # stands in for the pitch of an utterance that has none


def to_frames(given: Trajectories, analysis: Analysis, level: float) -> Array:
    """Convert trajectories to (T, WIDTH) float32 common frames.

    `level` nepers are subtracted from the spectrum, and the unvoiced gaps in F0 are filled.
    """
    frames = np.zeros((len(given.mgc), WIDTH), np.float32)
    matrix = into_frames(analysis)
    for block in blocks(len(frames)):
        frames[block.rows, SPECTRUM] = given.mgc[block.rows] @ matrix - level * matrix[0]
    frames[:, APERIODICITY][:, : given.bap.shape[1]] = given.bap
    frames[:, PITCH] = filled(given.log_f0, given.voiced)
    frames[:, VOICING] = np.where(given.voiced, 1, -1)
    return frames


def with_residual(given: Trajectories, residual: Array, analysis: Analysis) -> Trajectories:
    """Add a (T, WIDTH) difference of common frames to the trajectories."""
    mgc = residual[:, SPECTRUM] @ out_of_frames(analysis).astype(residual.dtype)
    mgc += given.mgc
    return Trajectories(
        mgc,
        filled(given.log_f0, given.voiced) + residual[:, PITCH],
        np.where(given.voiced, 1, -1) + residual[:, VOICING] > 0,
        given.bap + residual[:, APERIODICITY][:, : given.bap.shape[1]],
    )


def presence(analysis: Analysis) -> Array:
    """Return a (WIDTH,) mask: 1 for the columns that this analysis can fill, and otherwise 0."""
    present = np.ones(WIDTH, np.float32)
    present[HIGH] = analysis.sample_rate / 2 > HIGH_BANDS_HZ
    present[APERIODICITY][analysis.bands :] = 0
    return present


def vowel_level(given: Trajectories, spoken: Array) -> float:
    """Find the mean c0 of the voiced frames among the (T,) spoken ones, in nepers."""
    chosen = next((some for some in (spoken & given.voiced, spoken) if some.any()), ~spoken)
    return float(given.mgc[chosen, 0].mean(dtype=float))


def filled(log_f0: Array, voiced: Array) -> Array:
    """Interpolate log F0 linearly across the unvoiced frames."""
    if not voiced.any():
        return np.full(len(log_f0), np.log(UNVOICED_HZ))
    return np.interp(np.arange(len(log_f0)), np.flatnonzero(voiced), log_f0[voiced])


@functools.lru_cache(maxsize=8)
def into_frames(analysis: Analysis) -> Array:
    """Make the (coefficients, 46) matrix from mel-cepstra to the spectrum of a common frame.

    A high band's level is the mean log amplitude under its triangle.
    """
    hertz = np.linspace(0, analysis.sample_rate / 2, BINS)
    inside = (hertz > LOW_BAND.sample_rate / 2) & (hertz < HIGH_BANDS_HZ[-1] + 1000)
    triangles = _triangles(analysis) * inside
    triangles /= np.maximum(triangles.sum(axis=1, keepdims=True), 1e-9)
    cosines = response_basis(analysis.coefficients, analysis.alpha, BINS).real
    return np.hstack([cepstrum_conversion(analysis, LOW_BAND)[0], cosines @ triangles.T])


@functools.lru_cache(maxsize=8)
def out_of_frames(analysis: Analysis) -> Array:
    """Make the (46, coefficients) matrix from the spectrum of a common frame to mel-cepstra.

    The low band's log spectrum fades into straight lines through the high bands' levels.
    """
    hertz, triangles = np.linspace(0, analysis.sample_rate / 2, BINS), _triangles(analysis)
    high_share = np.interp(hertz, CROSSOVER_HZ, (0, 1)) * triangles.any()
    low_hertz = np.linspace(0, LOW_BAND.sample_rate / 2, BINS)
    cosines = response_basis(LOW_BAND.coefficients, LOW_BAND.alpha, BINS).real
    low = np.array([np.interp(hertz, low_hertz, row) for row in cosines])
    spectra = np.vstack([low * (1 - high_share), triangles * high_share])
    return spectra @ mel_cepstrum_basis(analysis.coefficients, analysis.alpha, BINS)


def _triangles(analysis: Analysis) -> Array:
    """Make the high bands' (6, BINS) weights, which add up to 1. An absent band has none."""
    hertz = np.linspace(0, analysis.sample_rate / 2, BINS)
    centres = HIGH_BANDS_HZ[presence(analysis)[HIGH] > 0]
    triangles = np.zeros((len(HIGH_BANDS_HZ), BINS))
    for band, heights in enumerate(np.eye(len(centres))):
        triangles[band] = np.interp(hertz, centres, heights)
    return triangles
