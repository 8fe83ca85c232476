"""Finds how an average voice's speakers differ, as a prior for adapting to a new speaker.

After Kuhn and others, "Rapid speaker adaptation in eigenvoice space", 2000.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.model.streams import Stream
from fmllr_tools.model.voice import Eigenvoices, Model
from fmllr_tools.training.speakers import COMPONENTS, Shifts
from fmllr_tools.training.utterances import TrainingUtterance

# With fewer speakers, the principal components would say little about a new speaker.
FEWEST_SPEAKERS = 20
# This limit bounds the size of the voice and the number of weights that adaptation estimates.
MOST_EIGENVOICES = 64
# Speakers needed for each eigenvoice that is kept, so that the weakest components are dropped.
SPEAKERS_AN_EIGENVOICE = 3


def with_eigenvoices(model: Model, shifts: Shifts, items: Sequence[TrainingUtterance]) -> Model:
    """Return the voice with eigenvoices of its spectrum added, if there were enough speakers."""
    if not shifts or len(shifts["mgc"]) < FEWEST_SPEAKERS:
        return model
    stream, (_, phones, states, _) = model.streams["mgc"], shifts["mgc"].shape
    visits = np.zeros((phones * states, len(stream.means)))
    for item in items:
        units = item.phones[:, None] * states + np.arange(states)
        np.add.at(visits, (units, item.leaves["mgc"]), 1)
    found = eigenvoices(
        stream, shifts["mgc"].reshape(-1, len(visits), stream.means.shape[2]), visits
    )
    return replace(model, eigenvoices=found)


def eigenvoices(stream: Stream, shifts: Array, visits: Array) -> Eigenvoices:
    """Return the principal components of the speakers' shifts.

    Each component is scaled to its standard deviation among the speakers. A shift is first
    regressed on m, the leading components of the voice's means, so that the shift applies to every
    tied state. The constant term is left out, because it reflects the microphone as much as the
    speaker.

    shifts: (speakers, U, D) shifts of the U monophone states.
    visits: (U, S) how often each monophone state occurred as each of the S tied states.
    """
    deviations = np.sqrt(stream.variances.mean(axis=0), dtype=float)
    shares = visits.sum(axis=1) / visits.sum()
    averaging = visits / np.maximum(visits.sum(axis=1, keepdims=True), 1)
    points = stream.means[:, 0] / deviations
    points -= shares @ averaging @ points
    _, singular, axes = np.linalg.svd(np.sqrt(shares)[:, None] * (averaging @ points), False)
    size = min(COMPONENTS, int((singular > 1e-3 * singular[0]).sum()))
    regressors = points @ axes[:size].T / singular[:size]  # white over the monophone states
    matrices = (shares[:, None] * (averaging @ regressors)).T @ (shifts / deviations)
    rows = (matrices - matrices.mean(axis=0)).reshape(len(shifts), -1)
    _, singular, components = np.linalg.svd(rows, full_matrices=False)
    count = min(MOST_EIGENVOICES, len(shifts) // SPEAKERS_AN_EIGENVOICE)
    scaled = singular[:count, None] / np.sqrt(len(shifts)) * components[:count]
    matrices = scaled.reshape(len(scaled), size, -1) * deviations
    return Eigenvoices(regressors.astype(np.float32), matrices.astype(np.float32))
