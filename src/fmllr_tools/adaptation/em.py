"""Adaptation by EM: accumulate, estimate and apply, again and again."""

import logging
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fmllr_tools.adaptation.accumulation import accumulate
from fmllr_tools.adaptation.cross_language import map_phones
from fmllr_tools.adaptation.estimation import estimate
from fmllr_tools.adaptation.settings import Estimation
from fmllr_tools.adaptation.statistics import Statistics
from fmllr_tools.adaptation.transform import apply
from fmllr_tools.choices import check_given, check_options
from fmllr_tools.controls.parsing import (
    AUTO,
    NONE,
    PAPER_CONTROLS,
    can_measure,
    control_columns,
    has_scores,
    parse_controls,
)
from fmllr_tools.corpus.data import Data
from fmllr_tools.model.bandwidth import differ, in_common_band
from fmllr_tools.model.channel import vowel_spectrum, with_vowel_spectrum
from fmllr_tools.model.own_states import with_own_states
from fmllr_tools.model.voice import Model
from fmllr_tools.progress import quietly

log = logging.getLogger(__name__)

ITERATIONS = 3
ROUGH_SECONDS, OPENING_SECONDS = 90.0, 20.0
FEW_SECONDS = 30.0
OWN_SECONDS, OWN_PASSES = 600.0, 2
FEWEST_OWN, OWN_PRIOR_FRAMES = 4, 10.0  # times that a phone is heard; for its stand-in's mean
_DEFAULT = Estimation()


def adapt(
    base: Model,
    data: Data,
    controls: Sequence[str] | None = None,
    options: Estimation = _DEFAULT,
    *,
    iterations: int = ITERATIONS,
    posteriors: str | None = None,
) -> Model:
    """The voice adapted to the data, and under its analysis.

    Without `controls`, a set that suits the data and method is picked.
    """
    run = Adaptation.of(base, data, controls, options, iterations, posteriors)
    return run.voice(run.last_statistics(run.aligner(data), data))


def roughly_adapted(
    base: Model, data: Data, passes: int = 2, seconds: float = ROUGH_SECONDS
) -> Model:
    """A voice that is good enough to align this speaker, from an even sample of the data.

    It is in the band that the two have in common.
    """
    base, data = in_common_band(base, data.sample(seconds))
    features = [utterance.features() for utterance in data.utterances]
    mgc, f0 = (np.concatenate([getattr(f, name) for f in features]) for name in ("mgc", "f0"))
    voice = with_vowel_spectrum(base, vowel_spectrum(mgc, f0))
    with quietly():
        for _ in range(passes):
            voice = apply(base, estimate(base, accumulate(voice, data, quick=True), quick=True))
    return voice


def told_apart(base: Model, data: Data) -> Model:
    """A voice of another language, in which phones that share a stand-in no longer sound alike.

    Each such phone gets states of its own. These move by Σ γ (x − μ) / (Σ γ + τ) over its frames in
    each of the five states, with μ from the voice roughly adapted to the speaker.
    """
    narrow, heard = in_common_band(base, data.sample(OWN_SECONDS))
    counts = Counter(phone.name for u in heard.utterances for phone in u.script().phones)
    known = base.tying.phone_map
    often = sorted(name for name in known if counts[name] >= FEWEST_OWN)
    sharing = Counter(known[name] for name in often)
    own = [name for name in often if sharing[known[name]] > 1 or base.front_end.is_vowel(name)]
    if narrow is not base or not own:
        return base
    voice, groups = with_own_states(roughly_adapted(base, heard), own)
    base = with_own_states(base, own)[0]
    for _ in range(OWN_PASSES):
        with quietly():
            statistics = accumulate(voice, heard, quick=True)
        for name in groups.keys() & {"mgc", "bap"}:
            stats, means = statistics.streams[name].total, voice.streams[name].typical_means()
            members = np.equal.outer(np.arange(groups[name].max() + 1), groups[name]) * 1.0
            errors = members @ (stats.cross[:, 0] - stats.counts[:, :1] * means)
            shifts = members.T @ (errors / (members @ stats.counts[:, :1] + OWN_PRIOR_FRAMES))
            for model in (voice, base):  # their arrays are copies
                model.streams[name].means[:, 0] += shifts
    return base


@dataclass(frozen=True, eq=False)
class Adaptation:
    """The steps of `adapt`, with its choices made."""

    base: Model
    options: Estimation
    controls: Sequence[str]
    quick_controls: Sequence[str]  # of the passes that only realign
    iterations: int
    posteriors: tuple[str, str]  # of those passes, and of the last

    @classmethod
    def of(
        cls,
        base: Model,
        data: Data,
        controls: Sequence[str] | None = None,
        options: Estimation = _DEFAULT,
        iterations: int = ITERATIONS,
        posteriors: str | None = None,
    ) -> "Adaptation":
        check_options(iterations=iterations)
        check_given(posteriors=posteriors)
        if base.speaks_another_language(data):
            base = map_phones(base, data.front_end)
        if (
            base.tying.phone_map
            and not base.tying.own_phones
            and options.uses_prior
            and iterations > 1
        ):
            base = told_apart(base, data)
        kept, is_whole = _kept_controls(base, data, options)
        if controls is None:
            controls = _suitable(data, options) if is_whole else control_columns(data)
        parse_controls(controls, data, base.streams)
        is_automatic = options.uses_prior and list(controls) == [AUTO]
        if kept and NONE not in controls:
            controls = [*controls, *kept]
        controls = controls if options.uses_controls else ()
        for name, found in parse_controls(controls, data, base.streams).items():
            if name in options.streams and options.uses_controls:
                log.info("Controls of %s: %s", name, " ".join(map(str, found.terms)) or "none")
        # The passes that only realign do as well without the many controls of `auto`.
        few = _suitable(data, Estimation(prior="none")) * options.uses_controls
        last = "synthesis" if is_automatic and iterations > 1 and has_scores(data) else "hsmm"
        kinds = posteriors or "hsmm", posteriors or last
        return cls(base, options, controls, few if is_automatic else controls, iterations, kinds)

    def aligner(self, data: Data) -> Model:
        """The voice after all the passes but the last.

        A first alignment is hard to unlearn, and an average voice is near no microphone, so that
        is matched first. Variances from a few sentences would only bear out their own alignment.
        """
        voice, options = self.base, self.options
        if self.iterations > 1 and options.uses_prior and not has_scores(data):
            if voice.eigenvoices:
                voice = roughly_adapted(voice, data, seconds=OPENING_SECONDS)
            elif data.seconds < FEW_SECONDS and not differ(voice.analysis, data.analysis):
                options = replace(options, variances=False)
        for _ in range(self.iterations - 1):
            statistics = self._statistics(voice, data, quick=True)
            voice = apply(self.base, estimate(self.base, statistics, options, quick=True))
        return voice

    def last_statistics(self, aligner: Model, data: Data) -> Statistics:
        return self._statistics(aligner, data, quick=False)

    def voice(self, statistics: Statistics) -> Model:
        return apply(self.base, estimate(self.base, statistics, self.options))

    def _statistics(self, voice: Model, data: Data, quick: bool) -> Statistics:
        return accumulate(
            voice,
            data,
            self.quick_controls if quick else self.controls,
            posteriors=self.posteriors[not quick],
            quick=quick,
            scatter=self.options.method == "cmllr" and self.options.structure != "diagonal",
        )


def _suitable(data: Data, options: Estimation) -> list[str]:
    if not options.uses_controls:
        return []
    return (
        [AUTO]
        if options.uses_prior
        else [*control_columns(data), *PAPER_CONTROLS * has_scores(data)]
    )


def _kept_controls(base: Model, data: Data, options: Estimation) -> tuple[list[str], bool]:
    """The base's terms that can be measured on the data, as `--control` takes them, and whether
    those are all its built-in ones. If not, none of them is taken.
    """
    if options.base_controls != "keep" or not (options.uses_prior and options.uses_controls):
        return [], True
    terms = [(name, t) for name, stream in base.streams.items() for t in stream.controls.terms]
    measured = [(name, term) for name, term in terms if can_measure(term, data)]
    is_whole = all(pair in measured for pair in terms if pair[1].is_built_in)
    words = [f"{name}/{t.word}" for name, t in measured if is_whole or not t.is_built_in]
    return words, is_whole
