"""Giving trajectories the spread of their speaker's own spectra and pitch."""

from dataclasses import replace

from fmllr_tools.arrays import Array
from fmllr_tools.controls.timeline import Timeline
from fmllr_tools.controls.values import ControlValues
from fmllr_tools.model.voice import Model
from fmllr_tools.synthesis.global_covariance import (
    has_global_covariance,
    restore_covariance,
    restore_pitch_range,
)
from fmllr_tools.synthesis.global_variance import scale_to_global_variance
from fmllr_tools.synthesis.trajectories import Trajectories


def spread(
    model: Model, plain: Trajectories, timeline: Timeline, control_values: ControlValues
) -> Trajectories:
    """As widely as the speaker's own spectra and pitch are."""

    def own_vectors(name: str) -> Array:
        return model.streams[name].controls.evaluate(timeline, control_values, built_ins=False)

    spectrum, mgc, log_f0 = model.streams["mgc"], plain.mgc.copy(), plain.log_f0
    spoken = ~timeline.pauses[timeline.phone]
    if has_global_covariance(spectrum):
        restore_covariance(spectrum, own_vectors("mgc"), mgc, plain.voiced, spoken)
    else:
        scale_to_global_variance(mgc, spoken, spectrum.global_statistics)
    if not timeline.script.notes:
        log_f0 = restore_pitch_range(model.streams["lf0"], own_vectors("lf0"), log_f0, plain.voiced)
    return replace(plain, mgc=mgc, log_f0=log_f0)
