"""Adapts a base voice that already has controls, and keeps their effects.

Such a voice's mean is a plain part plus the effects of its controls. The effects are subtracted
from the statistics, the plain part is adapted as usual, and the effects are then added back.
"""

import logging
from dataclasses import replace

import numpy as np

from fmllr_tools.adaptation.regression_classes import RegressionTree
from fmllr_tools.adaptation.statistics import StreamStatistics
from fmllr_tools.arrays import Array
from fmllr_tools.controls.vector import Controls
from fmllr_tools.model.streams import Stream

log = logging.getLogger(__name__)

# The least data over which a state's controls are averaged, so that the average is stable: in
# frames, or in phones for the duration stream.
AVERAGED_FRAMES, AVERAGED_PHONES = 60.0, 6.0


def with_keepable_controls(name: str, base: Stream, measured: Controls) -> Stream:
    """Return the base stream with only the controls that can be kept.

    If the statistics have other built-in controls, the base's built-in controls are averaged out.
    Keeping both sets would count the same effect twice.
    """
    ours, theirs = (
        {term.form for term in controls.terms if term.is_built_in}
        for controls in (base.controls, measured)
    )
    if theirs and not ours <= theirs:
        log.info("%s: the new built-in controls take the place of the base's.", name)
        return base.averaged()
    return base


def without_effects(found: StreamStatistics, base: Stream) -> StreamStatistics:
    """Subtract the effects of the base's controls from the frames that the statistics sum.

    A control that was not measured is taken to have stood at its default.
    """
    lifting = found.controls.lifting(base.controls)
    lifting[0, 0] = 0
    if not lifting.any():
        return found
    effects = lifting @ base.means
    effects[:, 0] -= (base.controls.typical() * lifting.any(axis=0)) @ base.means
    if base.average_offsets is not None and any(t.is_built_in for t in found.controls.terms):
        effects[:, 0] -= base.average_offsets
    return replace(found, folds={k: stats.less(effects) for k, stats in found.folds.items()})


def with_effects(adapted: Stream, base: Stream) -> Stream:
    """Add the base's controls and their effects back to the adapted stream."""
    if not base.controls.terms:
        return adapted
    controls = adapted.controls.united(base.controls)
    lifted = adapted.mapped(controls, controls.lifting(adapted.controls))
    means = lifted.means.astype(float)
    means += controls.lifting(base.controls) @ base.means
    means[:, 0] -= base.typical_means()
    offsets = [s.average_offsets for s in (adapted, base) if s.average_offsets is not None]
    if offsets:  # they are relative to the defaults, which merging the ranges may have moved
        own = controls.typical() * controls.built_in_columns()
        for stream in (adapted, base):
            typical = stream.controls.typical() * stream.controls.built_in_columns()
            offsets.append((typical - own @ controls.lifting(stream.controls)) @ stream.means)
    total = np.sum(offsets, axis=0) if offsets else None
    return replace(lifted, means=means, average_offsets=total)


def average_offsets(
    name: str, means: Array, found: StreamStatistics, tree: RegressionTree
) -> Array | None:
    """Return the built-in controls' average effect on each state, or None if there are none.

    The (S, D) effect is (ξ̄_s − ξ_default)′ H_s over the built-in controls. ξ̄_s is the mean
    control vector of the state's frames, or of its class's frames if the state has few.
    means: (S, L, D) matrices H.
    """
    if not (used := found.controls.built_in_columns()).any():
        return None
    sums = found.total.controls[:, 0, 0]
    classes = tree.classes(sums[:, 0], AVERAGED_PHONES if name == "dur" else AVERAGED_FRAMES)
    totals = tree.totals(sums)[classes]
    differences = (totals / totals[:, :1] - found.controls.typical()) * used
    return np.einsum("sl,sld->sd", differences, means)
