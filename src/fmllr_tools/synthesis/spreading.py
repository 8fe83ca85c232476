"""Giving trajectories the spread of their speaker's own spectra and pitch."""

from dataclasses import replace

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.controls.timeline import Timeline
from fmllr_tools.controls.values import ControlValues
from fmllr_tools.model.voice import Model
from fmllr_tools.synthesis.engine_variance import toward_global_variance
from fmllr_tools.synthesis.global_covariance import (
    has_global_covariance,
    restore_covariance,
    restore_pitch_range,
)
from fmllr_tools.synthesis.global_variance import scale_to_global_variance
from fmllr_tools.synthesis.trajectories import StateSequence, Trajectories, frame_gaussians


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


def spread_as_imported(
    model: Model,
    states: StateSequence,
    plain: Trajectories,
    made: Trajectories,
    control_values: ControlValues,
) -> Trajectories:
    """`made`, but with the streams that came from an .htsvoice spread as hts_engine does it."""

    def restored(name: str, values: Array, present: Array) -> Array | None:
        if (tree := model.streams[name].variance_tree) is None:
            return None
        timeline = states.timeline(model)
        label = model.tying.labels(states.script.phones, control_values.source)[0]
        gaussians = frame_gaussians(model, states, timeline, control_values, name)
        spoken = ~timeline.pauses[timeline.phone]
        return toward_global_variance(values, *gaussians, present, spoken, tree.gaussian(label))

    if (mgc := restored("mgc", plain.mgc, np.ones_like(plain.voiced))) is not None:
        made = replace(made, mgc=mgc)
    log_f0 = restored("lf0", plain.log_f0[:, None], plain.voiced)
    return made if log_f0 is None else replace(made, log_f0=log_f0[:, 0])
