"""Shifts a voice to another speaker's microphone and level, before anything has been aligned."""

from dataclasses import replace

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.frontend.script import PAUSE
from fmllr_tools.model.phone_embeddings import phone_spectra
from fmllr_tools.model.voice import Model


def vowel_spectrum(mgc: Array, f0: Array) -> Array | None:
    """Average the mel-cepstra of the louder half of the voiced frames, which are mostly vowels.

    mgc: (T, coefficients). f0: (T,) Hz. Returns (coefficients,), or None if nothing is voiced.
    """
    voiced = mgc[f0 > 0]
    if not len(voiced):
        return None
    levels = voiced[:, 0] + voiced[:, 1]  # the tilt counts too, or fricatives would be the loudest
    return voiced[levels >= np.median(levels)].mean(axis=0, dtype=float)


def with_vowel_spectrum(model: Model, spectrum: Array | None) -> Model:
    """Add one offset to all the voice's mel-cepstra, so that its vowels average to `spectrum`."""
    if spectrum is None:
        return model
    spoken = [name for name in model.tying.phones if name != PAUSE]
    vowels = list(filter(model.front_end.is_vowel, spoken)) or spoken
    stream = model.streams["mgc"]
    means = stream.means.copy()
    means[:, 0, : len(spectrum)] += spectrum - phone_spectra(model, vowels).mean(axis=0)
    return model.with_streams({"mgc": replace(stream, means=means)})
