"""Where each phone lies in acoustic space, for the controls that name neighbouring phones."""

from dataclasses import replace

import numpy as np

from fmllr_tools.frontend.contexts import bare_label
from fmllr_tools.hsmm.model import Model
from fmllr_tools.hsmm.timeline import PLACE_DIMENSIONS


def with_places(model: Model) -> Model:
    """The voice with the principal components of each phone's middle states in its tying."""
    tying = model.tying
    names = [*tying.phones, *sorted(set(model.front_end.inventory()) - set(tying.phones))]
    leaves = tying.resolve([bare_label(name) for name in names])["mgc"]
    spectra = model.streams["mgc"].typical_means()[leaves[:, 1:-1], : model.analysis.coefficients].mean(axis=1)
    spectra -= spectra[: len(tying.phones)].mean(axis=0)
    _, spreads, axes = np.linalg.svd(spectra[: len(tying.phones)], full_matrices=False)
    count = min(PLACE_DIMENSIONS, int((spreads > 1e-6).sum()))
    places = np.zeros((len(names), PLACE_DIMENSIONS))
    # Half-way to white, so that loudness, by far the widest axis, does not drown the others.
    places[:, :count] = spectra @ axes[:count].T / np.sqrt(spreads[:count])
    return replace(model, tying=replace(tying, places=dict(zip(names, places.round(4).tolist(), strict=True))))
