"""Implements the mel log spectrum approximation (MLSA) filter (Imai, 1983).

A spectrum too steep for one filter is split into equal sections, which keeps the filter stable.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from fmllr_tools.arrays import Array
from fmllr_tools.dsp import spectra
from fmllr_tools.dsp.cepstrum import response_basis
from fmllr_tools.dsp.settings import Analysis
from fmllr_tools.kernels import kernel, require_fit

# The Padé approximation is exp(F) ≈ P(F) / P(-F). At this order the filter is stable while
# |F| < 11.3, and accurate to 0.1 dB while |F| < 7.
_PADE_ORDER = 8
# The largest |F| given to one section, in nepers, which keeps the section accurate to 0.1 dB.
_SECTION_RANGE = 7.0
_PADE = np.array(
    [math.comb(_PADE_ORDER, k) / math.perm(2 * _PADE_ORDER, k) for k in range(1, _PADE_ORDER + 1)]
)
# Samples and states are clipped to this amplitude, far beyond any real sample, so that an unstable
# filter stays finite.
_LARGEST_STATE = 1e9


def mlsa_filter(excitation: Array, mgc: Array, analysis: Analysis) -> Array:
    """Filter the excitation by H(z) = exp Σ_m c(m) z̃^−m, where z̃⁻¹ = (z⁻¹ − α) / (1 − α z⁻¹).

    The filter's coefficients b(m) = c(m) − α b(m + 1) are interpolated between frames. H is the
    product of as many equal sections as keep |F| = |log H − b(0)| within the Padé range.
    excitation: (samples,). mgc: (T, coefficients), in nepers. Returns (samples,) float32.
    """
    require_fit(
        "the excitation and the mel-cepstra",
        excitation.ndim == 1 and mgc.ndim == 2 and len(mgc) >= 1 and mgc.shape[1] >= 2,
    )
    b = np.array(mgc, np.float64, order="C")
    for m in range(b.shape[1] - 2, -1, -1):
        b[:, m] -= analysis.alpha * b[:, m + 1]
    basis = response_basis(mgc.shape[1], analysis.alpha, 257)
    real, imaginary = basis.real.astype(np.float32), basis.imag.astype(np.float32)
    reach = 0.0
    for rows in spectra.batch_slices(len(mgc), 257):
        log_amplitude = mgc[rows] @ real - b[rows, :1].astype(np.float32)
        phase = mgc[rows] @ imaginary
        reach = max(reach, math.sqrt((log_amplitude**2 + phase**2).max()))
    sections = max(1, math.ceil(reach / _SECTION_RANGE))
    b /= sections
    samples = excitation.astype(np.float32)
    for _ in range(sections):
        _section(samples, b, analysis.alpha, analysis.hop, _PADE)
    return samples


@kernel
def _section(samples: Array, b: Array, alpha: float, hop: float, pade: Array) -> None:
    """Run the samples through one section of the filter, in place.

    Padé stage k applies F to the output of stage k − 1. F delays by one sample, so all the stages
    can run side by side.
    """
    last, order = len(b) - 1, b.shape[1] - 1
    states, signals = np.zeros((order, _PADE_ORDER)), np.zeros(_PADE_ORDER)
    weights, slopes = np.empty(order), np.empty(order)
    for frame in range(int(len(samples) / hop) + 1):
        here, following = b[min(frame, last)], b[min(frame + 1, last)]
        start, stop = math.ceil(frame * hop), min(math.ceil((frame + 1) * hop), len(samples))
        for m in range(order):
            slopes[m] = (following[m + 1] - here[m + 1]) / hop
            weights[m] = here[m + 1] + (start - frame * hop) * slopes[m]
        gain_slope = (following[0] - here[0]) / hop
        gain, growth = math.exp(here[0] + (start - frame * hop) * gain_slope), math.exp(gain_slope)
        for n in range(start, stop):
            _advance_stages(signals, states, weights, alpha)  # type: ignore[call-arg]
            inner, forward = samples[n] * gain, 0.0
            for k in range(_PADE_ORDER):
                forward += pade[k] * signals[k]
                inner += (-1 if k % 2 else 1) * pade[k] * signals[k]
            for k in range(_PADE_ORDER - 1, 0, -1):
                signals[k] = signals[k - 1]
            # Coefficients that leap from frame to frame can make even a stable filter blow up.
            signals[0] = min(max(inner, -_LARGEST_STATE), _LARGEST_STATE)
            samples[n] = min(max(inner + forward, -_LARGEST_STATE), _LARGEST_STATE)
            gain *= growth
            for m in range(order):
                weights[m] += slopes[m]


@intrinsic
def _advance_stages(_: Any, signals: Any, states: Any, weights: Any, alpha: Any) -> Any:
    """Advance F by one sample in every stage, replacing the inputs in `signals` by the outputs.

    Ordinary Numba takes twice as long over this loop (`make bench ONLY=mlsa`), so it is written
    with LLVM's vectors. With a row of eight stages for each variable:

        x = states[0] = (1 - alpha**2) * signals + alpha * states[0]
        signals = weights[0] * x
        for m in range(1, len(weights)):
            y = states[m] - alpha * x
            states[m], x = x + alpha * y, y
            signals += weights[m] * y
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        row = ir.VectorType(ir.DoubleType(), _PADE_ORDER)
        arrays = [
            context.make_array(signature.args[i])(context, builder, arguments[i]) for i in range(3)
        ]
        signals, states = (builder.bitcast(array.data, row.as_pointer()) for array in arrays[:2])
        weights = arrays[2]

        def broadcast(value: Any) -> Any:
            first = builder.insert_element(row(None), value, cgutils.int32_t(0))
            return builder.shuffle_vector(
                first, first, ir.VectorType(cgutils.int32_t, _PADE_ORDER)(None)
            )

        def add_product(start: Any, left: Any, right: Any) -> Any:
            return builder.fadd(
                start, builder.fmul(left, right, flags=["contract"]), flags=["contract"]
            )

        alpha = broadcast(arguments[3])
        minus_alpha = builder.fneg(alpha)
        scaled = builder.fmul(
            add_product(row(1.0), minus_alpha, alpha), builder.load(signals, align=8)
        )
        first = add_product(scaled, alpha, builder.load(states, align=8))
        builder.store(first, states, align=8)
        passed = cgutils.alloca_once_value(builder, first)
        total = cgutils.alloca_once_value(
            builder, builder.fmul(broadcast(builder.load(weights.data)), first)
        )
        with cgutils.for_range(builder, weights.nitems, start=weights.nitems.type(1)) as loop:
            state, x = builder.gep(states, [loop.index]), builder.load(passed)
            weight = broadcast(builder.load(builder.gep(weights.data, [loop.index])))
            y = add_product(builder.load(state, align=8), minus_alpha, x)
            builder.store(add_product(x, alpha, y), state, align=8)
            builder.store(y, passed)
            builder.store(add_product(builder.load(total), weight, y), total)
        builder.store(builder.load(total), signals, align=8)

    return types.void(signals, states, weights, alpha), generate
