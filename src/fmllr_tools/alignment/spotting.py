"""Finds where sentences are spoken in a long recording.

The recording may omit some of the sentences and may contain other speech.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fmllr_tools.alignment.evidence import STEP_SECONDS, frame_evidence
from fmllr_tools.alignment.segmentation import labels_across_pauses
from fmllr_tools.arrays import Array
from fmllr_tools.frontend.script import Script
from fmllr_tools.kernels import are_indices, kernel, require_fit
from fmllr_tools.model.observations import with_deltas
from fmllr_tools.model.voice import Model

# Spotting uses three of each phone's states and one frame every STEP_SECONDS. This model is coarser
# than the voice's own, but good enough here at a third of the cost.
KEPT_STATES = (0, 2, 4)
# Nats charged for each frame of a phone, so that a wrong text loses evidence as it goes on.
FRAME_COST = 0.35
# A phone's evidence in known silence, in nats per frame, which keeps speech out of the silence.
IN_SILENCE = -2.0
# Nats charged for each frame of a pause, so that a sentence does not reach across a long silence.
PAUSE_COST = 0.4
# To save time, a path is dropped once it has lost this many nats since its start.
BEAM = 40.0
# The most places kept for one sentence in one stretch, since a sentence may be said repeatedly.
MOST_MATCHES = 4
_KEPT = len(KEPT_STATES)


class Match(NamedTuple):
    """Records where a sentence may be spoken, and the total evidence for that place."""

    sentence: int
    start: float  # seconds
    end: float
    evidence: float  # nats


@dataclass(frozen=True, eq=False)
class Pattern:
    """Holds the N states of a sentence from its first sound to its last."""

    states: Array  # (N,) tied states of the spectrum
    is_pause: Array  # (N,) of bool; every pause may be left out

    @classmethod
    def of(cls, model: Model, script: Script) -> "Pattern":
        """Build the pattern of a script, without its leading and trailing pauses."""
        leaves = model.tying.resolve(labels_across_pauses(model.tying, script, "the text"))["mgc"]
        pauses = np.array([phone.is_pause for phone in script.phones])
        first, last = np.flatnonzero(~pauses)[[0, -1]]
        states = leaves[first : last + 1, KEPT_STATES].ravel()
        return cls(states, np.repeat(pauses[first : last + 1], _KEPT))


class Stretch:
    """Holds the evidence of part of a recording, in which any sentence can be looked for."""

    def __init__(self, model: Model, mgc: Array, start: float, silences: Array) -> None:
        """Score the frames against the kept states of the voice.

        mgc: (T, coefficients) frames. start: the time of the first frame, in seconds.
        silences: (N, 2) spans in seconds that are certainly pauses, even if their room tone or
        digital silence is unlike the voice's own pauses.
        """
        step = max(round(STEP_SECONDS / model.analysis.frame_shift), 1)
        self.start, self.shift = start, step * model.analysis.frame_shift
        self.states = model.tying.forests["mgc"].leaves_of(KEPT_STATES)
        is_pause = np.isin(self.states, model.pause_states)
        self.evidence = frame_evidence(model, with_deltas(mgc)[::step], self.states, is_pause)
        self.as_pause = self.evidence[:, is_pause].max(axis=1, initial=self.evidence.min())
        for first, end in np.maximum(np.rint((silences - start) / self.shift), 0).astype(int):
            self.evidence[first:end], self.as_pause[first:end] = IN_SILENCE, 0
        self.as_pause -= np.float32(PAUSE_COST)
        self.evidence -= np.float32(FRAME_COST)

    @property
    def speech_seconds(self) -> float:
        """Return how many seconds of the stretch do not sound like a pause."""
        return float((self.as_pause < -1).sum() * self.shift)

    def matches(self, patterns: Mapping[int, Pattern]) -> list[Match]:
        """Return each sentence's best non-overlapping places that have positive evidence."""
        found = []
        for number, pattern in patterns.items():
            columns = np.searchsorted(self.states, pattern.states)
            require_fit(
                "the pattern and the evidence",
                are_indices(columns, self.evidence.shape[1]),
                pattern.is_pause.shape == columns.shape,
            )
            totals, starts = _spot(self.evidence, self.as_pause, columns, pattern.is_pause)
            for _ in range(MOST_MATCHES):
                if totals[end := int(totals.argmax())] <= 0:
                    break
                times = self.start + self.shift * np.array([starts[end], end + 1])
                found.append(Match(number, float(times[0]), float(times[1]), float(totals[end])))
                totals[(starts <= end) & (np.arange(len(totals)) >= starts[end])] = 0
        return found


def best_reading(matches: Sequence[Match], overlap: float = 0.15) -> list[Match]:
    """Return the sequence of matches, in order of text and time, with the most total evidence.

    Neighbours may share `overlap` seconds, since each was placed independently.
    """
    if not matches:
        return []
    ordered = sorted(matches, key=lambda match: match.end)
    sentences, starts, ends, totals = np.array(ordered).T.copy()
    before = np.full(len(ordered), -1)
    for k in range(1, len(ordered)):
        earlier = totals[:k] * ((sentences[:k] < sentences[k]) & (ends[:k] <= starts[k] + overlap))
        if earlier.max() > 0:
            before[k] = earlier.argmax()
            totals[k] += earlier.max()
    reading, k = [], int(totals.argmax())
    while k >= 0:
        reading.append(ordered[k])
        k = int(before[k])
    return reading[::-1]


@kernel
def _spot(evidence: Array, as_pause: Array, columns: Array, is_pause: Array) -> tuple[Array, Array]:
    """Run Viterbi with a free start: δ_j(t) = e_t(j) + max(δ_j, δ_j−1, δ before a pause)(t − 1).

    Returns the last state's δ at each frame, or 0, and the frame at which that path began.
    """
    frames, states, pad = len(evidence), len(columns), _KEPT + 1
    totals, starts = np.zeros(frames), np.zeros(frames, np.int64)
    delta, began = np.full(states + pad, -np.inf), np.zeros(states + pad, np.int64)
    highest = -1
    for t in range(frames):
        delta[pad - 1], began[pad - 1] = 0.0, t  # state j lies at j + pad
        top, highest = min(highest + pad, states - 1), -1
        for j in range(top, -1, -1):
            origin = j + pad if delta[j + pad] >= delta[j + pad - 1] else j + pad - 1
            if j > 0 and is_pause[j - 1] and not is_pause[j] and delta[j] > delta[origin]:
                origin = j
            total = delta[origin]
            if total < -BEAM:
                delta[j + pad] = -np.inf
                continue
            total += as_pause[t] if is_pause[j] else evidence[t, columns[j]]
            delta[j + pad], began[j + pad] = total, began[origin]
            highest = max(highest, j)
        if delta[states + pad - 1] > 0:
            totals[t], starts[t] = delta[states + pad - 1], began[states + pad - 1]
    return totals, starts
