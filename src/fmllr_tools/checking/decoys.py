"""Tests a text against decoys, which are stretches of other texts with as many phones.

A child's voice or an accent fits the base badly under any text. What marks the right text is that
it fits better than the decoys do.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fmllr_tools.alignment.evidence import Scoring, frame_evidence
from fmllr_tools.alignment.search import Chain, search
from fmllr_tools.alignment.segmentation import PRESENCE, labels_across_pauses
from fmllr_tools.arrays import Array
from fmllr_tools.corpus.data import Utterance
from fmllr_tools.model.observations import observe
from fmllr_tools.model.voice import Model

DECOYS = 12
# The base is not adapted, so only the broadest shape of the spectrum is scored, and mildly.
BROAD = Scoring(coefficients=9, scale=0.2, least=-3.0)


class Text(NamedTuple):
    """What a search needs of a text's P phones and pauses."""

    states: Array  # (P, STATES) of the spectrum
    voiced: Array  # (P, STATES) probabilities
    lengths: Array  # (P, STATES) frames
    presence: Array  # (P,) probabilities
    is_pause: Array  # (P,) of bool

    @classmethod
    def of(cls, voice: Model, utterance: Utterance) -> "Text":
        """Look up an utterance's states."""
        script = utterance.script()
        leaves = voice.tying.resolve(labels_across_pauses(voice.tying, script, utterance.id))
        return cls(
            leaves["mgc"],
            voice.pitch.voiced[leaves["lf0"], 0],
            voice.streams["dur"].typical_means()[leaves["dur"][:, 0]],
            np.array([PRESENCE[phone.presence] for phone in script.phones]),
            np.array([phone.is_pause for phone in script.phones]),
        )

    def part(self, phones: slice | Array) -> "Text":
        """Return these of its phones."""
        return Text(*(array[phones] for array in self))


def lead_over_decoys(voice: Model, others: Sequence[Text], utterance: Utterance) -> float:
    """Return (L − the decoys' mean L) / √T, with L the evidence of T frames for a text, in nats.

    For a wrong text it is 1 ± 2, whatever the speaker and the length. It is 0 if no text fits.
    """
    own, heard = Text.of(voice, utterance), observe(utterance.features())
    if own.is_pause.all():
        return 0.0
    states = np.arange(len(voice.streams["mgc"].means))
    is_pause = np.isin(states, voice.pause_states)
    evidence = frame_evidence(voice, heard["mgc"].values, states, is_pause, BROAD)
    evidence[:, is_pause] = evidence[:, is_pause].max(axis=1, keepdims=True, initial=BROAD.least)

    def total(text: Text) -> float:
        chain = Chain(text.states.ravel(), text.voiced.ravel(), text.lengths.ravel(), text.presence)
        found = search(chain, evidence, heard["lf0"].present[:, 0], 1.0)
        return found[0].log_likelihood if found else np.nan

    totals = [found for decoy in _decoys(own, others) if np.isfinite(found := total(decoy))]
    lead = total(own) - np.mean(totals or [np.nan])
    return float(np.nan_to_num(lead / np.sqrt(len(evidence))))


def _decoys(own: Text, others: Sequence[Text]) -> list[Text]:
    """Cut decoys from the other texts, and from the text itself read backwards."""
    sources = [text for text in others if not np.array_equal(text.states, own.states)]
    sources.append(Text(*(np.flip(array) for array in own)))
    pool = _joined([text.part(_spoken(text)) for text in sources if not text.is_pause.all()])
    count, inside = int((~own.is_pause).sum()), _spoken(own)
    places = np.flatnonzero(~pool.is_pause)
    pool = _joined([pool, pool])  # so that a decoy may run past its end
    twice = np.flatnonzero(~pool.is_pause)
    stretches = (
        pool.part(slice(twice[first], twice[first + count - 1] + 1))
        for first in np.unique(np.arange(DECOYS) * len(places) // DECOYS)
    )
    before, after = own.part(slice(inside.start)), own.part(slice(inside.stop, None))
    return [_joined([before, stretch, after]) for stretch in stretches]


def _spoken(text: Text) -> slice:
    first, last = np.flatnonzero(~text.is_pause)[[0, -1]]
    return slice(first, last + 1)


def _joined(texts: Sequence[Text]) -> Text:
    return Text(*map(np.concatenate, zip(*texts, strict=True)))
