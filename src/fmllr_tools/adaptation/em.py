"""Adapts a voice by EM: each pass accumulates statistics, estimates a transform and applies it."""

import logging
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fmllr_tools.adaptation.accumulation import accumulate
from fmllr_tools.adaptation.clarity import clarity_warning
from fmllr_tools.adaptation.context_splits import find_splits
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
    is_sung,
    parse_controls,
)
from fmllr_tools.corpus.data import Data
from fmllr_tools.model.bandwidth import differ, in_common_band
from fmllr_tools.model.channel import vowel_spectrum, with_vowel_spectrum
from fmllr_tools.model.own_states import with_own_states
from fmllr_tools.model.voice import Model
from fmllr_tools.progress import quietly

log = logging.getLogger(__name__)

# The default number of EM passes. All but the last only improve the alignment.
ITERATIONS = 3
# Seconds of data that `roughly_adapted` samples, so that its cost does not grow with the corpus: by
# default, and when it only prepares the first alignment of `adapt`.
ROUGH_SECONDS, OPENING_SECONDS = 90.0, 20.0
# Seconds of one voice's speech that the realigning passes hear. More would align no better.
REALIGNING_SECONDS = 240.0
# With fewer seconds of data, adapted variances would only reinforce the first alignment.
FEW_SECONDS = 30.0
# The seconds of data and the passes that `split_borrowed_phones` uses. Both bound its running time.
OWN_SECONDS, OWN_PASSES = 600.0, 2
# A phone must occur FEWEST_OWN times to get its own states. Its stand-in's mean then counts as
# OWN_PRIOR_FRAMES frames (τ), so that a rare phone stays near that mean.
FEWEST_OWN, OWN_PRIOR_FRAMES = 4, 10.0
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
    """Return the base voice adapted to the data. The result has the data's analysis settings.

    If `controls` is None, controls that suit the data and the method are chosen. A warning is
    logged if the voice has become hard to understand.
    """
    voice, warning = Adaptation.of(base, data, controls, options, iterations, posteriors).run(data)
    if warning:
        log.warning("%s", warning)
    return voice


def roughly_adapted(
    base: Model, data: Data, passes: int = 2, seconds: float = ROUGH_SECONDS
) -> Model:
    """Adapt the base on an even sample of the data, just well enough to align this speaker.

    The result covers only the frequency band that the base and the data have in common.
    """
    base, data = in_common_band(base, data.sample(seconds))
    features = [utterance.features() for utterance in data.utterances]
    mgc, f0 = (np.concatenate([getattr(f, name) for f in features]) for name in ("mgc", "f0"))
    voice = with_vowel_spectrum(base, vowel_spectrum(mgc, f0))
    with quietly():
        for _ in range(passes):
            voice = apply(base, estimate(base, accumulate(voice, data, quick=True), quick=True))
    return voice


def split_borrowed_phones(base: Model, data: Data) -> Model:
    """Grow the trees for a new language, as far as the data allows.

    Every phone but the rarest gets its own states, and more in the contexts where it differs. Each
    copy of a phone's five states moves by
    Σ γ (x − μ) / (Σ γ + τ) over its frames, with μ from the voice roughly adapted to the speaker.
    """
    narrow, heard = in_common_band(base, data.sample(OWN_SECONDS))
    counts = Counter(phone.name for u in heard.utterances for phone in u.script().phones)
    known = base.tying.phone_map
    own = sorted(name for name in known if counts[name] >= FEWEST_OWN)
    if narrow is not base or not own:
        return base
    voice = roughly_adapted(base, heard)
    with quietly():
        splits = find_splits(voice, heard, own)
    voice, groups = with_own_states(voice, own, splits)
    base = with_own_states(base, own, splits)[0]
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
    """Holds the resolved settings of one `adapt` run, and offers each step as a method."""

    base: Model
    options: Estimation
    controls: Sequence[str]
    quick_controls: Sequence[str]  # for the passes that only realign
    iterations: int
    posteriors: tuple[str, str]  # for the realigning passes, and for the last pass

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
        """Check the arguments, fit the base to the data's language, and choose the controls."""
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
            base = split_borrowed_phones(base, data)
        kept, is_whole = _kept_controls(base, data, options)
        if controls is None:
            controls = _default_controls(data, options) if is_whole else control_columns(data)
        parse_controls(controls, data, base.streams)
        is_automatic = options.uses_prior and list(controls) == [AUTO]
        if kept and NONE not in controls:
            controls = [*controls, *kept]
        controls = controls if options.uses_controls else ()
        for name, found in parse_controls(controls, data, base.streams).items():
            if name in options.streams and options.uses_controls:
                log.info("Controls of %s: %s", name, " ".join(map(str, found.terms)) or "none")
        # The passes that only realign do as well without the many controls of `auto`.
        few = _default_controls(data, Estimation(prior="none")) * options.uses_controls
        last = "synthesis" if is_automatic and iterations > 1 and is_sung(data) else "hsmm"
        kinds = posteriors or "hsmm", posteriors or last
        return cls(base, options, controls, few if is_automatic else controls, iterations, kinds)

    def run(self, data: Data) -> tuple[Model, str | None]:
        """Run all passes. Return the voice, and a warning if it is hard to understand."""
        return self.finish(self.last_statistics(self.aligner(data), data), data)

    def finish(self, statistics: Statistics, data: Data) -> tuple[Model, str | None]:
        """Make the voice of the last pass's statistics, with any warning as `run` gives it."""
        voice = self.voice(statistics)
        return voice, clarity_warning(voice, self.base, data, self.options)

    def aligner(self, data: Data) -> Model:
        """Run all passes but the last, and return the voice that aligns the data for the last.

        Later passes hardly recover from a bad first alignment, and an average voice sounds like no
        real microphone, so such a base is first matched roughly to the recordings. With only a few
        sentences the variances are not adapted, as they would only reinforce their own alignment.
        """
        voice, options = self.base, self.options
        if self.iterations > 1 and options.uses_prior and not is_sung(data):
            if voice.eigenvoices:
                voice = roughly_adapted(voice, data, seconds=OPENING_SECONDS)
            elif data.seconds < FEW_SECONDS and not differ(voice.analysis, data.analysis):
                options = replace(options, variances=False)
            if not control_columns(data):
                data = data.sample(REALIGNING_SECONDS)
        for _ in range(self.iterations - 1):
            statistics = self._statistics(voice, data, quick=True)
            voice = apply(self.base, estimate(self.base, statistics, options, quick=True))
        return voice

    def last_statistics(self, aligner: Model, data: Data) -> Statistics:
        """Accumulate the last pass's statistics, with all controls, aligning with `aligner`."""
        return self._statistics(aligner, data, quick=False)

    def voice(self, statistics: Statistics) -> Model:
        """Estimate the final transform from the statistics, and return the adapted voice."""
        return apply(self.base, estimate(self.base, statistics, self.options))

    def _statistics(self, voice: Model, data: Data, quick: bool) -> Statistics:
        return accumulate(
            voice,
            data,
            self.quick_controls if quick else self.controls,
            posteriors=self.posteriors[not quick],
            quick=quick,
            scatter=self.options.method == "cmllr" and self.options.structure != "diagonal",
            portable=False,
        )


def _default_controls(data: Data, options: Estimation) -> list[str]:
    """Return the controls to use when the caller names none."""
    if not options.uses_controls:
        return []
    return (
        [AUTO]
        if options.uses_prior
        else [*control_columns(data), *PAPER_CONTROLS * has_scores(data)]
    )


def _kept_controls(base: Model, data: Data, options: Estimation) -> tuple[list[str], bool]:
    """Return the base's control terms to keep, and whether all its built-in terms are among them.

    A term is kept if the data can measure it, and is spelled as `--control` takes it. If any
    built-in term cannot be measured, no built-in term is kept.
    """
    if options.base_controls != "keep" or not (options.uses_prior and options.uses_controls):
        return [], True
    terms = [(name, t) for name, stream in base.streams.items() for t in stream.controls.terms]
    measured = [(name, term) for name, term in terms if can_measure(term, data)]
    is_whole = all(pair in measured for pair in terms if pair[1].is_built_in)
    words = [f"{name}/{t.word}" for name, t in measured if is_whole or not t.is_built_in]
    return words, is_whole
