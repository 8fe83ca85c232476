"""Lets a speaking voice sing, through a portable transform whose control is `singing`."""

from dataclasses import replace

import numpy as np

from fmllr_tools.arrays import Array, by_blocks
from fmllr_tools.controls.terms import Factor
from fmllr_tools.controls.timeline import Timeline
from fmllr_tools.controls.values import ControlValues
from fmllr_tools.dsp.features import Trajectories
from fmllr_tools.errors import FmllrError
from fmllr_tools.model.portable import PortableTransform, Song
from fmllr_tools.model.portable_storage import bundled_transforms
from fmllr_tools.model.voice import Model
from fmllr_tools.portable.changes import Changes
from fmllr_tools.portable.facts import Facts
from fmllr_tools.progress import quietly
from fmllr_tools.singing.pitch import sung_log_f0

SINGING = Factor("linear", "singing")  # the control: 0 is the speaking voice, 1 the whole transform


def borrows_singing(voice: Model) -> bool:
    """Return whether the voice needs a transform in order to sing.

    A trained singer does not, nor does a voice that has its own `singing` control.
    """
    return not voice.is_singer and SINGING.variable not in voice.variables


def singing_transform(voice: Model) -> PortableTransform:
    """Return the singing transform that the voice was lent, or else the bundled one."""
    lent = [transform for transform in voice.portable if transform.song]
    return (lent or bundled_transforms(SINGING.variable))[-1]


def borrowed_song(voice: Model) -> Song:
    """Return the pitch, vibrato and time-lags of the singer whose ways the voice borrows."""
    song = singing_transform(voice).song
    assert song is not None
    return song


def singing_shares(values: ControlValues, timeline: Timeline) -> Array:
    """Return the control `singing` at each point of the timeline. The default is 1."""
    shares = values.read(SINGING, timeline) if SINGING.variable in values.settings else None
    if shares is None:
        return np.ones(len(timeline.time))
    if not 0 <= shares.min() <= shares.max() <= 1:
        raise FmllrError("--set singing: out of range. Give a number from 0 to 1.")
    return shares.ravel()


def with_singers_timing(voice: Model, phones: Timeline) -> Model:
    """Return the voice with the singer's consonant lengths and time-lags."""
    own, stretch = voice.streams["dur"], _changes(Facts(voice, phones), 1.0).length_factors()
    slower = replace(own, means=own.means * np.float32(stretch.mean()))
    speaker = voice.speaker.with_streams_of(borrowed_song(voice).singer, ["dur"])
    return replace(voice.with_streams({"dur": slower}), speaker=speaker)


def with_singers_timbre(given: Trajectories, facts: Facts, shares: Array) -> Trajectories:
    """Move the formants with the note, at the (T,) strengths `shares`, from 0 to 1."""
    return _changes(facts, shares).with_timbre(given)


def singers_log_f0(voice: Model, timeline: Timeline, voiced: Array) -> Array:
    """Generate the (T,) log Hz with which the singer would sing these notes."""
    pitch, states = borrowed_song(voice).pitch, np.zeros(len(voiced), np.int64)

    def means(rows: slice) -> Array:
        vectors = pitch.controls.evaluate(timeline.part(rows), ControlValues())
        return pitch.means_at(states[rows], vectors)

    with quietly():
        offsets = by_blocks(means, len(states))
    return sung_log_f0(offsets, pitch.variances[states], voiced, timeline)


def _changes(facts: Facts, shares: Array | float) -> Changes:
    vectors = np.zeros((len(facts.timeline.time), 2), np.float32)
    vectors[:, 1] = shares
    return Changes(facts, [(singing_transform(facts.voice), vectors)])
