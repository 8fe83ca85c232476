"""Whether each recording says its text, judged beside the speaker's other recordings."""

from collections.abc import Sequence

import numpy as np

from fmllr_tools.checking.summaries import AlignmentSummary
from fmllr_tools.checking.verdicts import Finding, Harm

# A text's support is its lead over decoys, less WEIGHT for each nat a frame by which its evidence
# falls short of the speaker's usual evidence, or of AMPLE_EVIDENCE if that is less.
WEIGHT, AMPLE_EVIDENCE = 10.0, 0.7
LEAST_SUPPORT = 4.5
CHANCE_LEAD = 5.0  # that a wrong text hardly ever passes
# The mean lead that so many texts or more must have. Wrong ones have 1, and a small child's 3.5.
LEAST_MEAN_LEAD, FEWEST_TO_TELL = 2.2, 4
# Evidence varies by DEVIATION between a speaker's right texts. That counts as PRIOR_TEXTS of them.
DEVIATION, PRIOR_TEXTS = 0.3, 4
SURE_DEVIATIONS = 3.0
# A stretch is wrong if its evidence lies this far under the usual worst stretch's, or under 0.
STRETCH_SHORTFALL = 1.9


def find_wrong_texts(utterances: Sequence[AlignmentSummary]) -> dict[str, Finding]:
    """Return, by id, a finding for each text that may not be what was said."""
    fits = [summary.fit for summary in utterances if summary.fit]
    usual, deviation = _usual([fit.overall for fit in fits] or [0])
    least_stretch = min(np.median([fit.worst for fit in fits] or [0]), 0.4) - STRETCH_SHORTFALL
    # Among wrong texts alone, fitting better than the others earns nothing.
    weight = 0.0 if are_at_chance(utterances) else WEIGHT
    found: list[Finding] = []
    for summary in utterances:
        name, fit = summary.id, summary.fit
        if fit is None:
            found.append(Harm(name, "text", "the text cannot be fitted to the recording at all"))
        elif summary.lead < CHANCE_LEAD and fit.overall < usual - SURE_DEVIATIONS * deviation:
            found.append(Harm(name, "text", "the recording does not seem to say this text"))
        elif summary.lead + weight * (fit.overall - min(usual, AMPLE_EVIDENCE)) < LEAST_SUPPORT:
            found.append(Finding(name, "text", "the recording may not say this text"))
        elif fit.worst < least_stretch:
            cause = f"the text and the recording may disagree near {fit.worst_at:.1f} s"
            found.append(Finding(name, "text", cause))
    return {finding.id: finding for finding in found}


def are_at_chance(utterances: Sequence[AlignmentSummary]) -> bool:
    """Whether the texts as a whole fit the recordings no better than decoys do."""
    leads = [min(summary.lead, 2 * CHANCE_LEAD) if summary.fit else 0 for summary in utterances]
    return len(leads) >= FEWEST_TO_TELL and bool(np.mean(leads) < LEAST_MEAN_LEAD)


def _usual(evidence: Sequence[float]) -> tuple[float, float]:
    """Return the median, and the deviation with which it predicts another right text's evidence.

    Wrong texts lie under the median, so the deviation is measured above it.
    """
    median = float(np.median(evidence))
    above = np.array([value - median for value in evidence if value > median])
    variance = (PRIOR_TEXTS * DEVIATION**2 + (above**2).sum()) / (PRIOR_TEXTS + len(above))
    return median, float(np.sqrt(variance * (1 + 2 / len(evidence))))
