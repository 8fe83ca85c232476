"""The MLSA kernel beside the same loop in ordinary Numba, which would be easier to read."""

import math
import timeit

import numpy as np

from benchmarks.parts import Figures
from benchmarks.workspace import Workspace
from fmllr_tools.arrays import Array
from fmllr_tools.dsp.vocoders import mlsa
from fmllr_tools.kernels import kernel

COEFFICIENTS, HOP, ALPHA = 45, 160.0, 0.45  # those of Debian's HTS voice


def compare(space: Workspace) -> Figures:
    """Seconds for one section on ten seconds of noise, at best of five."""
    random, frames = np.random.default_rng(0), space.size(2000, 20)
    b = random.normal(0, 0.05, (frames, COEFFICIENTS))
    noise = random.normal(size=round(frames * HOP)).astype(np.float32)
    figures, outputs = {}, []
    for name, section in {"vectors": mlsa._section, "plain": _plain_section}.items():

        def run(section=section) -> Array:
            section(samples := noise.copy(), b, ALPHA, HOP, mlsa._PADE)
            return samples

        outputs.append(run())
        figures[name] = min(timeit.repeat(run, number=1, repeat=5))
    np.testing.assert_allclose(*outputs, atol=1e-4)
    return figures


@kernel
def _plain_section(samples: Array, b: Array, alpha: float, hop: float, pade: Array) -> None:
    """The fastest of the plain forms that we know: with a count of stages that is only known at run
    time, LLVM vectorises their loop. A constant count, or stages written out, is slower still.
    """
    last, order, stages = len(b) - 1, b.shape[1] - 1, len(pade)
    states, signals, passed = np.zeros((order, stages)), np.zeros(stages), np.zeros(stages)
    weights, slopes = np.empty(order), np.empty(order)
    for frame in range(len(b)):
        here, following = b[frame], b[min(frame + 1, last)]
        for m in range(order):
            weights[m], slopes[m] = here[m + 1], (following[m + 1] - here[m + 1]) / hop
        gain, growth = math.exp(here[0]), math.exp((following[0] - here[0]) / hop)
        for n in range(int(frame * hop), int((frame + 1) * hop)):
            for k in range(stages):
                passed[k] = states[0, k] = (1 - alpha * alpha) * signals[k] + alpha * states[0, k]
                signals[k] = weights[0] * passed[k]
            for m in range(1, order):
                weight = weights[m]
                for k in range(stages):
                    output = states[m, k] - alpha * passed[k]
                    states[m, k] = passed[k] + alpha * output
                    passed[k] = output
                    signals[k] += weight * output
            inner, forward = samples[n] * gain, 0.0
            for k in range(8):
                forward += pade[k] * signals[k]
                inner += (-1 if k % 2 else 1) * pade[k] * signals[k]
            for k in range(7, 0, -1):
                signals[k] = signals[k - 1]
            signals[0], samples[n] = inner, inner + forward
            gain *= growth
            for m in range(order):
                weights[m] += slopes[m]
