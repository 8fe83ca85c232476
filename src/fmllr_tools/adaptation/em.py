"""Adaptation by EM: accumulate, estimate and apply, again and again."""

import logging
from collections.abc import Sequence

from fmllr_tools.adaptation.accumulation import accumulate
from fmllr_tools.adaptation.cross_language import map_phones
from fmllr_tools.adaptation.estimation import check_plain, estimate
from fmllr_tools.adaptation.settings import Estimation
from fmllr_tools.adaptation.transform import apply
from fmllr_tools.choices import check_given, check_options
from fmllr_tools.controls.parsing import (
    AUTO,
    PAPER_CONTROLS,
    control_columns,
    has_scores,
    parse_controls,
)
from fmllr_tools.corpus.data import Data
from fmllr_tools.model.voice import Model

log = logging.getLogger(__name__)

ITERATIONS = 3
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
    """The voice adapted to the data.

    Without `controls`, a set that suits the data and method is picked.
    """
    check_options(iterations=iterations)
    check_given(posteriors=posteriors)
    check_plain(base)
    if base.speaks_another_language(data):
        base = map_phones(base, data.front_end)
    if controls is None:
        controls = _suitable(data, options)
    terms = parse_controls(controls, data, base.streams)
    for name in (name for name in terms if name in options.streams and options.uses_controls):
        log.info("Controls of %s: %s", name, " ".join(map(str, terms[name].terms)) or "none")
    voice, is_automatic = base, options.uses_prior and list(controls) == [AUTO]
    for number in range(1, iterations + 1):
        quick = number < iterations
        # The passes that only realign do as well without the many controls of `auto`.
        used = _suitable(data, Estimation(prior="none")) if quick and is_automatic else controls
        is_last_of_songs = is_automatic and 1 < number == iterations and has_scores(data)
        kind = posteriors or ("synthesis" if is_last_of_songs else "hsmm")
        statistics = accumulate(
            voice, data, used if options.uses_controls else (), posteriors=kind, quick=quick
        )
        voice = apply(base, estimate(base, statistics, options, quick=quick))
    return voice


def _suitable(data: Data, options: Estimation) -> list[str]:
    if not options.uses_controls:
        return []
    return (
        [AUTO]
        if options.uses_prior
        else [*control_columns(data), *PAPER_CONTROLS * has_scores(data)]
    )
