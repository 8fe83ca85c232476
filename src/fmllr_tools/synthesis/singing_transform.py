"""The bundled singing transform, with which a voice of speech sings.

It is a factored transform of the frames that the voice generates, in the refiner's form, so it
suits every analysis. It knows no phone by name.
"""

import functools
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter1d

from fmllr_tools import voices
from fmllr_tools.arrays import Array
from fmllr_tools.controls.terms import Factor
from fmllr_tools.controls.timeline import Timeline
from fmllr_tools.controls.values import ControlValues
from fmllr_tools.controls.vector import Controls
from fmllr_tools.dsp.conversion import with_formants_moved
from fmllr_tools.formats.archive import reading, write_archive
from fmllr_tools.model.credits import Credit
from fmllr_tools.model.global_statistics import average
from fmllr_tools.model.storage import pack_streams, unpack_streams
from fmllr_tools.model.voice import Model, Stream
from fmllr_tools.progress import quietly
from fmllr_tools.singing.pitch import CENT
from fmllr_tools.synthesis.refiner import frames
from fmllr_tools.synthesis.trajectories import Trajectories, sung_log_f0

SINGING = Factor("linear", "singing")
HEIGHT = "height"  # octaves of the note above the voice's speaking pitch
WARP = -0.03  # an octave: a higher voice has a shorter throat
EASING_SECONDS = 0.015
# Above its speaking pitch, in semitones, where a voice of speech sings with ease.
EASY_RANGE = (-6.0, 21.0)


@dataclass(frozen=True, eq=False)
class SingingTransform:
    """A frame x_t of spectrum and aperiodicity changes by Σ_r φ_r(x_t) ξ_t′ W_r.

    matrices: (R, L, frames.PITCH) W. pitch: one state, of offsets from the note, and the vibrato.
    timing: one state, of the factors on a consonant's states, and the time-lags.
    """

    controls: Controls
    matrices: Array
    pitch: Stream
    timing: Stream

    def timed(self, model: Model, share: float) -> Model:
        """The voice with that share of the singer's consonant lengths and time-lags."""
        own, factors = model.streams["dur"], self.timing.means[0, 0] ** share
        lags = {name: entry * (1, share) for name, entry in self.timing.global_statistics.items()}
        stream = replace(own, means=own.means * factors, global_statistics=lags)
        return replace(model, streams={**model.streams, "dur": stream})

    def applied(
        self, model: Model, given: Trajectories, timeline: Timeline, shares: Array
    ) -> Trajectories:
        """shares: (T,) from 0 for the plain voice, on the written pitch, to 1."""
        values = heights(model, timeline)
        with quietly():  # of clamping; a line that lies far off gets a warning of its own
            vectors = self.controls.evaluate(timeline, values)
            pitch_vectors = self.pitch.controls.evaluate(timeline, values)
        features = frame_classes(given)
        change = np.zeros((len(features), frames.WIDTH))
        for feature, matrix in zip(features.T, self.matrices, strict=True):
            change[:, : frames.PITCH] += feature[:, None] * (vectors @ matrix)
        if given.voiced.any():  # high notes are louder than low ones, but the song is not
            change[:, 0] -= change[given.voiced, 0].mean()
        change *= (shares * ~timeline.pauses[timeline.phone])[:, None]
        change = gaussian_filter1d(change, EASING_SECONDS / timeline.frame_shift, axis=0)
        made = frames.with_residual(given, change, model.analysis)
        octaves = gaussian_filter1d(
            values.curves[HEIGHT].clip(0, 1.5), EASING_SECONDS / timeline.frame_shift
        )
        made = replace(
            made, mgc=with_formants_moved(made.mgc, model.analysis, WARP * shares * octaves)
        )
        states = np.zeros(len(shares), np.int64)
        means, variances = self.pitch.means_at(states, pitch_vectors), self.pitch.variances[states]
        sung = sung_log_f0(means, variances, given.voiced, timeline)
        return replace(made, log_f0=given.log_f0 + shares * (sung - given.log_f0))


def speaking_pitch(model: Model) -> float:
    """Log Hz."""
    stream = model.streams["lf0"]
    if (level := average(stream.global_statistics, "log_pitch")) is not None:
        return float(level[0])
    assert stream.voiced is not None
    return float(np.average(stream.typical_means()[:, 0], weights=stream.voiced[:, 0] + 1e-9))


def easy_range(model: Model) -> tuple[float, float]:
    """MIDI numbers: of the notes that a singer was heard on, or around the speaking pitch."""
    seen = [
        s.controls.ranges["pitch"] for s in model.streams.values() if "pitch" in s.controls.ranges
    ]
    if model.streams["lf0"].note_relative and seen:
        logs = np.log(seen[0][:2])
    else:
        reach = (-12, 12) if model.streams["lf0"].note_relative else EASY_RANGE
        logs = speaking_pitch(model) + 100 * CENT * np.array(reach)
    low, high = 69 + (logs - np.log(440)) / (100 * CENT)
    return float(low), float(high)


def heights(model: Model, timeline: Timeline) -> ControlValues:
    octaves = (np.log(timeline.note_hertz) - speaking_pitch(model)) / np.log(2)
    return ControlValues(curves={HEIGHT: octaves})


def frame_classes(given: Trajectories) -> Array:
    """(T, 2) φ: the regression classes, voiced and unvoiced."""
    return np.c_[given.voiced, ~given.voiced]


def write_singing_transform(path: Path, transform: SingingTransform, credit: Credit) -> None:
    streams, arrays = pack_streams({"lf0": transform.pitch, "dur": transform.timing})
    header = {"credits": [credit], "controls": transform.controls.to_json(), "streams": streams}
    write_archive(path, "singing", header, arrays | {"matrices": transform.matrices})


@functools.cache
def read_singing_transform(path: Path = voices.SINGING) -> SingingTransform:
    with reading(path, "singing") as (header, arrays):
        streams: Mapping[str, Stream] = unpack_streams(header["streams"], arrays)
        controls = Controls.from_json(header["controls"])
        return SingingTransform(controls, arrays["matrices"], streams["lf0"], streams["dur"])
