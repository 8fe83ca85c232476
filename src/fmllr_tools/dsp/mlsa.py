"""The mel log spectrum approximation filter (Imai, 1983), kept stable by splitting it into equal sections."""

import math

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.dsp import spectra
from fmllr_tools.dsp.cepstrum import response_basis
from fmllr_tools.dsp.settings import Analysis
from fmllr_tools.kernels import kernel

# exp(F) is about P(F) / P(-F). At this order that is stable while |F| < 11.3, and within 0.1 dB while |F| < 7.
_PADE_ORDER = 8
_SECTION_RANGE = 7.0
_PADE = np.array([math.comb(_PADE_ORDER, k) / math.perm(2 * _PADE_ORDER, k) for k in range(1, _PADE_ORDER + 1)])
_LARGEST_STATE = 1e9


def mlsa_filter(excitation: Array, mgc: Array, analysis: Analysis) -> Array:
    """The excitation through exp(sum of mgc[m] z~^-m), with the coefficients interpolated between frames."""
    if mgc.ndim != 2 or len(mgc) < 1 or mgc.shape[1] < 2:
        raise ValueError(f"mgc has shape {mgc.shape}, expected at least one frame of two coefficients")
    b = np.array(mgc, np.float64, order="C")
    for m in range(b.shape[1] - 2, -1, -1):
        b[:, m] -= analysis.alpha * b[:, m + 1]
    basis = response_basis(mgc.shape[1], analysis.alpha, 257)
    reach = max(np.abs(mgc[rows] @ basis - b[rows, :1]).max() for rows in spectra.batch_slices(len(mgc), 257))
    sections = max(1, math.ceil(reach / _SECTION_RANGE))
    b /= sections
    samples = excitation.astype(np.float32)
    for _ in range(sections):
        _section(samples, b, analysis.alpha, analysis.hop, _PADE)
    return samples


@kernel
def _section(samples: Array, b: Array, alpha: float, hop: float, pade: Array) -> None:
    """In place. Stage k applies F to the output of stage k - 1; F delays, so the stages can run side by side."""
    last, order = len(b) - 1, b.shape[1] - 1
    delays = np.zeros((order + 1, _PADE_ORDER))  # row 0 is each stage's input
    previous, outputs = np.zeros(_PADE_ORDER), np.zeros(_PADE_ORDER)
    for n in range(len(samples)):
        frame = min(int(n / hop), last)
        following, part = min(frame + 1, last), n / hop - frame
        weight = b[frame, 1] + part * (b[following, 1] - b[frame, 1])
        for k in range(_PADE_ORDER):
            previous[k] = delays[1, k]
            delays[1, k] = (1 - alpha * alpha) * delays[0, k] + alpha * delays[1, k]
            outputs[k] = weight * delays[1, k]
        for m in range(2, order + 1):
            weight = b[frame, m] + part * (b[following, m] - b[frame, m])
            for k in range(_PADE_ORDER):
                old = delays[m, k]
                new = previous[k] + alpha * (old - delays[m - 1, k])
                previous[k], delays[m, k] = old, new
                outputs[k] += weight * new
        inner = samples[n] * math.exp(b[frame, 0] + part * (b[following, 0] - b[frame, 0]))
        forward = 0.0
        for k in range(_PADE_ORDER):
            forward += pade[k] * outputs[k]
            inner += (-1 if k % 2 else 1) * pade[k] * outputs[k]
        # Coefficients that leap from frame to frame can pump even a stable filter.
        delays[0, 0] = min(max(inner, -_LARGEST_STATE), _LARGEST_STATE)
        for k in range(1, _PADE_ORDER):
            delays[0, k] = outputs[k - 1]
        samples[n] = min(max(inner + forward, -_LARGEST_STATE), _LARGEST_STATE)
