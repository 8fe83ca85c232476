"""Tells from a voice's Gaussians alone whether adapting has made it hard to understand.

The voice and a clear reference voice look up the spectra of the same made-up phrases. These hold
every phone of the language, mostly in contexts that the recordings lack, where the harm lies.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import cycle, islice
from typing import NamedTuple

import numpy as np

from fmllr_tools import voices
from fmllr_tools.adaptation.settings import Estimation
from fmllr_tools.arrays import Array
from fmllr_tools.corpus.data import Data
from fmllr_tools.dsp.conversion import cepstrum_conversion
from fmllr_tools.dsp.settings import Analysis
from fmllr_tools.frontend.script import Phone
from fmllr_tools.model.bandwidth import differ
from fmllr_tools.model.storage import read_model
from fmllr_tools.model.voice import Model

PROBE_PHONES = 800  # about twenty of each phone
PROBE_UTTERANCES = 2  # whose phrases give the probe its stresses, notes and pauses
CEPSTRA = 13  # the lowest mel-cepstra hold the formants; the rest is mostly the speaker's timbre
# A correlation. Of the English voices that it was set on, those with under 10% word errors lay at
# 0.83 or more, children's among them, and those spoilt by their estimator at 0.76 or less.
LEAST_AGREEMENT = 0.8
# The same where a large move from the base is likely to be real: under the prior, which checks it
# on held-out audio, in song, or with AMPLE_SECONDS of data. Songs in a new language lay at 0.71.
LEAST_AGREEMENT_IF_LEARNT, AMPLE_SECONDS = 0.6, 120.0
# A ratio of shares. Clear voices lay at 0.97 or more, and those with merged phones at 0.85 or less.
LEAST_DISTINCTNESS = 0.9


class Clarity(NamedTuple):
    """How a voice's phones compare with those of a reference voice. Both are 1 for that voice."""

    agreement: float  # the correlation of the two voices' spectra, each less its mean
    distinctness: float  # the share of phones that can be told apart, over the reference's share

    def is_poor(self, least_agreement: float = LEAST_AGREEMENT) -> bool:
        """Whether listeners are likely to miss many more words than in the reference."""
        return self.agreement < least_agreement or self.distinctness < LEAST_DISTINCTNESS


def clarity_warning(voice: Model, base: Model, data: Data, options: Estimation) -> str | None:
    """Return a warning with cause and remedy if the adapted voice is unclear, or else None.

    base: the voice that adaptation started from, already mapped to the data's language.
    """
    causes = []
    average = _average_voice_for(base)
    least = LEAST_AGREEMENT_IF_LEARNT if voice.is_singer else LEAST_AGREEMENT
    if average and clarity(voice, average, data).is_poor(least):
        causes.append(_language_cause(base))
    if options.uses_prior or data.seconds >= AMPLE_SECONDS:
        least = LEAST_AGREEMENT_IF_LEARNT
    if not (causes and options.uses_prior) and clarity(voice, base, data).is_poor(least):
        causes.append(_estimation_cause(data, options))
    if not causes:
        return None
    return " ".join([f"{data.folder}: the adapted voice will be hard to understand.", *causes])


def clarity(voice: Model, reference: Model, data: Data) -> Clarity:
    """Compare two voices that read the data's language, in the band that they share."""
    phones = _probe(voice, data)
    spoken = [not phone.is_pause for phone in phones]
    if len(names := {phone.name for phone in phones if not phone.is_pause}) < 2:
        return Clarity(1.0, 1.0)
    members = np.equal.outer(sorted(names), [phone.name for phone in phones])[:, spoken]
    narrow = min(voice.analysis, reference.analysis, key=lambda a: (a.sample_rate, a.coefficients))
    ours, theirs = (_spectra(model, phones, narrow)[spoken] for model in (voice, reference))
    ours, theirs = (spectra - spectra.mean(axis=(0, 1)) for spectra in (ours, theirs))
    sizes = float(np.linalg.norm(ours) * np.linalg.norm(theirs))
    if not np.ptp(theirs, axis=0).any():  # a reference whose phones are all alike tells nothing
        return Clarity(1.0, 1.0)
    return Clarity(
        float(np.vdot(ours, theirs)) / sizes if sizes else 0.0,
        _recognised_share(ours, members) / _recognised_share(theirs, members),
    )


def _average_voice_for(base: Model) -> Model | None:
    """Load the bundled voice of the language, if the base only borrows that language's phones.

    It must be an average voice: one speaker's phones are no standard for another's.
    """
    language = base.front_end.language
    if not base.tying.phone_map or language not in voices.BASES:
        return None
    bundled = read_model(voices.builtin(language))
    return bundled if bundled.eigenvoices else None


def _probe(voice: Model, data: Data) -> list[Phone]:
    """Repeat the data's first phrases with random vowels and consonants in place of theirs.

    HTS labels spell out their phones, so a voice that reads them gets the phrases as they are.
    """
    utterances = voice.in_own_phones(data).utterances[:PROBE_UTTERANCES]
    if voice.tying.reads_labels:
        return list(utterances[0].script().phones)
    said = [phone for utterance in utterances for phone in utterance.script().phones]
    front_end, rng = voice.front_end, np.random.default_rng(0)
    spoken = {phone.name for phone in said if not phone.is_pause}
    names = sorted(spoken | {*front_end.common_phones()} & {*voice.known_phones})
    is_vowel = {name: front_end.is_vowel(name) for name in names}
    kinds = {kind: [name for name in names if is_vowel[name] == kind] for kind in (True, False)}

    def other(phone: Phone) -> Phone:
        choices = kinds[is_vowel[phone.name]]
        return replace(phone, name=choices[rng.integers(len(choices))])

    return [p if p.is_pause else other(p) for p in islice(cycle(said), PROBE_PHONES)]


def _spectra(model: Model, phones: Sequence[Phone], analysis: Analysis) -> Array:
    """Look up the (phones, 3, CEPSTRA) mel-cepstra of the middle states, under `analysis`."""
    leaves = model.tying.resolve(model.tying.labels(phones, "the recordings"))["mgc"][:, 1:-1]
    spectra = model.streams["mgc"].typical_means()[leaves, : model.analysis.coefficients]
    if differ(model.analysis, analysis):
        spectra = spectra @ cepstrum_conversion(model.analysis, analysis, np.inf)[0]
    return spectra[..., :CEPSTRA].astype(float)


def _recognised_share(spectra: Array, members: Array) -> float:
    """Return the share of spectra that lie nearest to the mean of their own phone.

    members: (names, phones) booleans that say which phone each spectrum is of.
    """
    points = spectra.reshape(len(spectra), -1)
    centres = members @ points / members.sum(axis=1, keepdims=True)
    nearest = ((centres**2).sum(axis=1) - 2 * points @ centres.T).argmin(axis=1)
    return max(int(members[nearest, np.arange(len(points))].sum()), 1) / len(points)


def _language_cause(base: Model) -> str:
    bundled = voices.builtin(base.front_end.language or "")
    cause = (
        "Its base has the sounds of another language, and the recordings could not teach it the "
        f"rest. Make the voice from {bundled} instead."
    )
    if "emotion" not in base.variables:
        return cause
    return (
        f"{cause} For emotions, give that voice --set emotion=NAME, or lend it the actor's with "
        "`fmllr estimate --portable emotion` and `fmllr apply`."
    )


def _estimation_cause(data: Data, options: Estimation) -> str:
    if options.method == "mr":
        return (
            "With --method mr, the phones of a class share one mean. "
            "Give more --classes, or leave out --method."
        )
    if not options.uses_prior:
        return (
            f"Without the prior, {data.seconds:.0f} s of audio cannot determine the transforms. "
            "Leave out --prior and --method, or give fewer --classes, a higher --threshold or "
            "--structure diagonal."
        )
    return (
        "Its phones have moved far from the base's, as when the texts or the language are not "
        "those of the recordings. Run `fmllr check` on them."
    )
