"""Applies, reads and writes the bundled singing transform, which lets a speaking voice sing.

The transform is factored, and acts on the generated frames in the form of `dsp.common_frames`, so
it suits every analysis. No phone is named in the transform, so it also suits every language.
"""

import functools
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from fmllr_tools import voices
from fmllr_tools.arrays import Array, by_blocks, smoothed
from fmllr_tools.controls.terms import Factor
from fmllr_tools.controls.timeline import Timeline
from fmllr_tools.controls.values import ControlValues
from fmllr_tools.controls.vector import Controls
from fmllr_tools.dsp import common_frames
from fmllr_tools.dsp.conversion import with_formants_moved
from fmllr_tools.dsp.features import Trajectories
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.archive import reading, write_archive
from fmllr_tools.model.credits import Credit
from fmllr_tools.model.speaker import SpeakerStatistics
from fmllr_tools.model.stream_storage import pack_streams, unpack_streams
from fmllr_tools.model.streams import Stream
from fmllr_tools.model.voice import Model
from fmllr_tools.progress import quietly
from fmllr_tools.singing.pitch import speaking_pitch, sung_log_f0

SINGING = Factor("linear", "singing")  # the control: 0 is the speaking voice, 1 the whole transform
HEIGHT = "height"  # octaves of the note above the voice's speaking pitch
# A higher voice has a shorter throat, so the all-pass constant changes by WARP_AN_OCTAVE for each
# octave above the speaking pitch. MOST_WARPED_OCTAVES bounds how far the formants move.
WARP_AN_OCTAVE, MOST_WARPED_OCTAVES = -0.03, 1.5
EASING_SECONDS = 0.015  # smooths the change where a note or the voicing changes


@dataclass(frozen=True, eq=False)
class SingingTransform:
    """Holds one singer's way of singing. A frame x_t changes by Σ_r φ_r(x_t) ξ_t′ W_r."""

    controls: Controls
    matrices: Array  # (R, L, common_frames.PITCH) W, for spectrum and aperiodicity
    pitch: Stream  # one state, of offsets from the note
    timing: Stream  # one state, of the factors on the durations of a phone's states
    singer: SpeakerStatistics  # the singer's vibrato and time-lags

    def with_singers_timing(self, voice: Model) -> Model:
        """Return the voice with the singer's consonant lengths and time-lags."""
        own = voice.streams["dur"]
        slower = replace(own, means=own.means * self.timing.means[0, 0])
        speaker = voice.speaker.with_streams_of(self.singer, ["dur"])
        return replace(voice.with_streams({"dur": slower}), speaker=speaker)

    def with_timbre(
        self, given: Trajectories, voice: Model, timeline: Timeline, shares: Array
    ) -> Trajectories:
        """Transform the spectrum and aperiodicity, at the (T,) strengths `shares`, from 0 to 1."""
        values, easing = note_heights(voice, timeline), EASING_SECONDS / timeline.frame_shift
        with quietly():  # hides clamping warnings; a line far out of range gets its own warning
            vectors = self.controls.evaluate(timeline, values)
        design = (frame_classes(given)[:, :, None] * vectors[:, None]).reshape(len(vectors), -1)
        change = np.zeros((len(design), common_frames.WIDTH), np.float32)
        matrix = self.matrices.reshape(design.shape[1], -1)
        change[:, : common_frames.PITCH] = design.astype(np.float32) @ matrix
        if given.voiced.any():  # high notes get louder, but the song's mean level is kept
            change[:, 0] -= change[given.voiced, 0].mean(dtype=float)
        change *= (shares * timeline.spoken)[:, None]
        change = smoothed(change, easing)
        made = common_frames.with_residual(given, change, voice.analysis)
        octaves = smoothed(values.curves[HEIGHT].clip(0, MOST_WARPED_OCTAVES), easing)
        mgc = with_formants_moved(made.mgc, voice.analysis, WARP_AN_OCTAVE * shares * octaves)
        return replace(given, mgc=mgc, bap=made.bap)

    def log_f0(self, voice: Model, timeline: Timeline, voiced: Array) -> Array:
        """Generate the (T,) log Hz with which the singer would sing these notes."""
        values, states = note_heights(voice, timeline), np.zeros(len(voiced), np.int64)

        def means(rows: slice) -> Array:
            vectors = self.pitch.controls.evaluate(timeline.part(rows), values)
            return self.pitch.means_at(states[rows], vectors)

        with quietly():
            offsets = by_blocks(means, len(states))
        return sung_log_f0(offsets, self.pitch.variances[states], voiced, timeline)


def borrows_singing(voice: Model) -> bool:
    """Return whether the voice needs the bundled transform in order to sing.

    A trained singer does not, nor does a voice that has its own `singing` control.
    """
    return not voice.is_singer and SINGING.variable not in voice.variables


def singing_shares(values: ControlValues, timeline: Timeline) -> Array:
    """Return the control `singing` at each point of the timeline. The default is 1."""
    shares = values.read(SINGING, timeline) if SINGING.variable in values.settings else None
    if shares is None:
        return np.ones(len(timeline.time))
    if not 0 <= shares.min() <= shares.max() <= 1:
        raise FmllrError("--set singing: out of range. Give a number from 0 to 1.")
    return shares.ravel()


def note_heights(voice: Model, timeline: Timeline) -> ControlValues:
    """Return the control HEIGHT for each frame: the note's octaves above the speaking pitch."""
    octaves = (np.log(timeline.note_hertz) - speaking_pitch(voice)) / np.log(2)
    return ControlValues(curves={HEIGHT: octaves})


def frame_classes(given: Trajectories) -> Array:
    """Return the (T, 2) regression classes φ of the frames: voiced and unvoiced."""
    return np.c_[given.voiced, ~given.voiced]


def write_singing_transform(path: Path, transform: SingingTransform, credit: Credit) -> None:
    """Write the transform with the credit of the recordings that it was learnt from."""
    streams = {"lf0": transform.pitch, "dur": transform.timing}
    stored, arrays = pack_streams(streams, transform.singer)
    header = {"credits": [credit], "controls": transform.controls.to_json(), "streams": stored}
    write_archive(path, "singing", header, arrays | {"matrices": transform.matrices})


@functools.cache
def read_singing_transform(path: Path = voices.SINGING) -> SingingTransform:
    """Read a singing transform, by default the bundled one."""
    with reading(path, "singing") as (header, arrays):
        streams, singer, _ = unpack_streams(header["streams"], arrays)
        controls = Controls.from_json(header["controls"])
        return SingingTransform(
            controls, arrays["matrices"], streams["lf0"], streams["dur"], singer
        )
