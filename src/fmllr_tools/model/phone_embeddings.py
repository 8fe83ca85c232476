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
    """Return the voice with an embedding of each phone stored in its tying.

    Let c be a phone's mel-cepstrum (see `phone_spectra`) minus the mean of all phones, and U Λ V′
    the SVD of all the c. The embedding is c V Λ^−½, cut to EMBEDDING_DIMENSIONS. That whitens the
    axes half-way, so that loudness, by far the widest axis, does not drown the others.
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
    """Average the mel-cepstra of each phone's three middle states, giving (names, coefficients)."""
    means = model.streams["mgc"].typical_means()[:, : model.analysis.coefficients]
    if model.tying.reads_labels:
        return _spectra_over_all_contexts(model.tying, names, means)
    leaves = model.tying.resolve([bare_label(name) for name in names])["mgc"]
    return means[leaves[:, 1:-1]].mean(axis=1)


def _spectra_over_all_contexts(tying: Tying, names: Sequence[str], means: Array) -> Array:
    """Average each phone's means over the leaves that it can reach, giving (names, D).

    We cannot make up an HTS label for a lone phone, so at a question about the context, each branch
    gets half of the weight.
    """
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
