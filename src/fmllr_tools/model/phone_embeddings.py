"""Where each phone lies in acoustic space, for the controls that name neighbouring phones."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.controls.timeline import EMBEDDING_DIMENSIONS
from fmllr_tools.frontend.contexts.labels import bare_label
from fmllr_tools.model.trees import Tying
from fmllr_tools.model.voice import Model


def with_phone_embeddings(model: Model) -> Model:
    """The voice with an embedding of each phone in its tying.

    With U Λ V′ the SVD of the phones' centred mel-cepstra, those of their three middle states, a
    phone's embedding is c V Λ^−½, cut to EMBEDDING_DIMENSIONS. That is half-way to white, so that
    loudness, by far the widest axis, does not drown the others.
    """
    tying, seen = model.tying, len(model.tying.phones)
    names = [*tying.phones, *sorted(set(model.front_end.inventory()) - set(tying.phones))]
    spectra = phone_spectra(model, names)
    spectra -= spectra[:seen].mean(axis=0)
    _, singular, axes = np.linalg.svd(spectra[:seen], full_matrices=False)
    count = min(EMBEDDING_DIMENSIONS, int((singular > 1e-6).sum()))
    rows = np.zeros((len(names), EMBEDDING_DIMENSIONS))
    rows[:, :count] = spectra @ axes[:count].T / np.sqrt(singular[:count])
    embeddings = dict(zip(names, rows.round(4).tolist(), strict=True))
    return replace(model, tying=replace(tying, phone_embeddings=embeddings))


def phone_spectra(model: Model, names: Sequence[str]) -> Array:
    """(names, coefficients): the mel-cepstrum of each phone's three middle states."""
    means = model.streams["mgc"].typical_means()[:, : model.analysis.coefficients]
    if model.tying.reads_labels:
        return _over_all_contexts(model.tying, names, means)
    leaves = model.tying.resolve([bare_label(name) for name in names])["mgc"]
    return means[leaves[:, 1:-1]].mean(axis=1)


def _over_all_contexts(tying: Tying, names: Sequence[str], means: Array) -> Array:
    """(names, D). No HTS label can be made up, so a question about the context goes both ways."""
    forest, spectra = tying.forests["mgc"], np.zeros((len(names), means.shape[1]))
    roots = forest.roots[1:-1].tolist()
    pending = [(root, np.full(len(names), 1 / len(roots))) for root in roots]
    while pending:
        link, shares = pending.pop()
        if link < 0:
            spectra += np.outer(shares, means[~link])
        else:
            asked, no, yes = forest.nodes[link]
            chances = tying.chances(asked, names)
            pending += [(no, shares * (1 - chances)), (yes, shares * chances)]
    return spectra
