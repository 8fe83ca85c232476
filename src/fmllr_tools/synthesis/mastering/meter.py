"""Integrated loudness after ITU-R BS.1770, measured on a sound of any length as it passes."""

import math
from collections.abc import Iterable

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.kernels import kernel

# The standard's windows last 400 ms and start every 100 ms. Its gates leave the pauses out.
STEP_SECONDS, STEPS_A_WINDOW = 0.1, 4
ABSOLUTE_GATE_LUFS, RELATIVE_GATE_LU = -70.0, -10.0
OFFSET_DB = -0.691  # cancels the weighting's gain at 997 Hz
# The analogue filters whose bilinear transforms at 48 kHz are the standard's K-weighting.
SHELF_HERTZ, SHELF_Q, SHELF_DB = 1681.974450955533, 0.7071752369554196, 3.999843853973347
SHELF_MIDDLE_EXPONENT = 0.4996667741545416
HIGH_PASS_HERTZ, HIGH_PASS_Q = 38.13547087602444, 0.5003270373238773


def integrated_loudness(blocks: Iterable[Array], rate: int) -> float | None:
    """Measure L = −0.691 + 10 log₁₀ z in LUFS, from (samples,) or (samples, 2) blocks.

    z is the mean square of the K-weighted sound, summed over channels, in the windows that pass
    both gates. A sound that is shorter than a window counts as one. Returns None if all is below
    the absolute gate.
    """
    filters, states, step = _k_weighting(rate), np.zeros((2, 2, 2)), round(STEP_SECONDS * rate)
    step_means, rest = [np.zeros(0)], np.zeros(0)
    for block in blocks:
        channels = zip(np.atleast_2d(block.T), states, strict=False)
        weighted = [_filtered(samples.astype(float), filters, state) for samples, state in channels]
        squares = np.r_[rest, np.square(weighted).sum(axis=0)]
        whole, rest = np.split(squares, [len(squares) // step * step])
        step_means.append(whole.reshape(-1, step).mean(axis=1))
    steps = np.concatenate(step_means)
    if len(steps) >= STEPS_A_WINDOW:
        windows = np.convolve(steps, np.full(STEPS_A_WINDOW, 1 / STEPS_A_WINDOW), "valid")
    else:
        windows = np.array(
            [(step * steps.sum() + rest.sum()) / (step * len(steps) + len(rest) or 1)]
        )
    windows = windows[windows > 10 ** ((ABSOLUTE_GATE_LUFS - OFFSET_DB) / 10)]
    if not len(windows):
        return None
    windows = windows[windows > 10 ** (RELATIVE_GATE_LU / 10) * windows.mean()]
    return OFFSET_DB + 10 * math.log10(windows.mean())


def _k_weighting(rate: int) -> Array:
    """Return (2, 6) rows b0, b1, b2, 1, a1, a2: a high shelf for the head, then a high-pass."""

    def denominator(hertz: float, q: float) -> tuple[float, Array]:
        k = math.tan(math.pi * hertz / rate)
        return k, np.array([1 + k / q + k * k, 2 * (k * k - 1), 1 - k / q + k * k])

    k, shelf = denominator(SHELF_HERTZ, SHELF_Q)
    high = 10 ** (SHELF_DB / 20)
    middle = high**SHELF_MIDDLE_EXPONENT * k / SHELF_Q
    numerator = high + middle + k * k, 2 * (k * k - high), high - middle + k * k
    high_pass = denominator(HIGH_PASS_HERTZ, HIGH_PASS_Q)[1]
    return np.array([np.r_[numerator, shelf] / shelf[0], np.r_[1, -2, 1, high_pass / high_pass[0]]])


@kernel
def _filtered(samples: Array, filters: Array, state: Array) -> Array:
    """Run biquads in a row, in place. Their (filters, 2) state carries on to the next block."""
    for n in range(len(samples)):
        x = samples[n] + 1e-20  # in digital silence, denormal numbers would slow the loop
        for f in range(len(filters)):
            y = filters[f, 0] * x + state[f, 0]
            state[f, 0] = filters[f, 1] * x - filters[f, 4] * y + state[f, 1]
            state[f, 1] = filters[f, 2] * x - filters[f, 5] * y
            x = y
        samples[n] = x
    return samples
