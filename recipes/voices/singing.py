"""Learn the singing transform: what one man's songs have that his speaking voice lacks."""

import argparse
from pathlib import Path

import numpy as np

from fmllr_tools import api
from fmllr_tools.alignment.expectation import measure_global_statistics
from fmllr_tools.arrays import Array
from fmllr_tools.controls.parsing import parse_controls
from fmllr_tools.controls.terms import Factor, Term
from fmllr_tools.controls.values import ControlValues
from fmllr_tools.controls.vector import Controls, merge_ranges
from fmllr_tools.model.credits import read_credit
from fmllr_tools.model.durations import controlled_durations
from fmllr_tools.model.global_statistics import add_global_statistics, global_statistics_of
from fmllr_tools.model.observations import observe, relative_to_notes
from fmllr_tools.model.trees import STATES
from fmllr_tools.model.voice import WINDOWS, Stream
from fmllr_tools.synthesis.generation import plan
from fmllr_tools.synthesis.refiner import frames
from fmllr_tools.synthesis.singing_transform import (
    HEIGHT,
    SingingTransform,
    frame_classes,
    heights,
    write_singing_transform,
)
from fmllr_tools.synthesis.spreading import spread
from fmllr_tools.synthesis.trajectories import Trajectories, plain_trajectories

PITCH = (
    "spline:note_time spline:note_left interval_in*spline:note_time interval_out*spline:note_left "
    "spline:phrase_time spline:phrase_left"
)
PRIOR_FRAMES = 500.0
# Finer detail of the spectrum is this man's own formants, and half of the broad shape is too.
BROAD_CEPSTRA, SHARED = 6, 0.5
FARTHEST_PITCH = 0.35  # log Hz from the note; beyond it lie the tracker's errors


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("model", "data", "credit", "output"):
        parser.add_argument(name, type=Path)
    options = parser.parse_args()
    songs = api.read_data(options.data).select(["style=song", "set=train"])
    transform = learn(api.read_model(options.model), songs)
    write_singing_transform(options.output, transform, read_credit(options.credit))


def learn(voice: api.Model, songs: api.Data) -> SingingTransform:
    """The voice sings each song on the labels' times, and the difference is fitted by ridge."""
    spectrum = Controls((Term((Factor("linear", HEIGHT),)),))
    pitch = parse_controls(PITCH.split(), songs, ["lf0"])["lf0"]
    changes, offsets, lengths, ranges, entries = [], [], [], {}, {}
    for song in songs.utterances:
        features, values = song.features(), ControlValues.of(song)
        states = plan(voice, song.script(), values, use_times=True, sustains=True)
        timeline = states.timeline(voice)
        given = spread(voice, plain_trajectories(voice, states, values, True), timeline, values)
        spoken, natural = ~timeline.pauses[timeline.phone], Trajectories.of(features)
        ours, theirs = (frames.to_frames(some, voice.analysis, 0.0) for some in (given, natural))
        change = (theirs - ours)[:, : frames.PITCH]
        change[:, 0] -= change[spoken & given.voiced, 0].mean()  # the microphone's gain
        vectors, seen = spectrum.measure(timeline, heights(voice, timeline))
        design = frame_classes(given)[:, :, None] * vectors[:, None]
        changes.append((design.reshape(len(design), -1)[spoken], change[spoken]))
        vectors, also_seen = pitch.measure(timeline, values)
        ranges = merge_ranges(ranges, seen | also_seen)
        relative = relative_to_notes(observe(features)["lf0"], timeline)
        observed, present = relative.values, relative.present
        is_sound = spoken & (present & (np.abs(observed) < FARTHEST_PITCH)).all(axis=1)
        offsets.append((vectors[is_sound], observed[is_sound]))
        usual = controlled_durations(voice, states.leaves, timeline.by_phone(), values)[0]
        consonants = [not (phone.nucleus or phone.is_pause) for phone in states.script.phones]
        lengths.append([some[consonants].sum() for some in (states.durations, usual)])
        measured = measure_global_statistics(features, timeline, states.leaves, voice.shapes)
        entries = add_global_statistics(entries, measured)
    matrices = _ridge(changes)[0].reshape(-1, len(spectrum.columns), frames.PITCH)
    matrices[..., BROAD_CEPSTRA : frames.CEPSTRA.stop] = 0
    matrices[..., 1:BROAD_CEPSTRA] *= SHARED
    means, variances = _ridge(offsets)
    stretch = np.divide(*np.sum(lengths, axis=0))
    return SingingTransform(
        Controls(spectrum.terms, {name: ranges[name] for name in spectrum.variables}),
        matrices.astype(np.float32),
        Stream(
            *(means[None], variances[None], np.ones((1, WINDOWS))),
            Controls(pitch.terms, {name: ranges[name] for name in pitch.variables}),
            note_relative=True,
            global_statistics=global_statistics_of("lf0", entries),
        ),
        Stream(
            *(np.full((1, 1, STATES), stretch), np.ones((1, STATES))),
            global_statistics=global_statistics_of("dur", entries),
        ),
    )


def _ridge(pairs: list[tuple[Array, Array]]) -> tuple[Array, Array]:
    """W = (X′X + τ I)⁻¹ X′Y from (frames, L) and (frames, D) pairs, and the (D,) error variance."""
    design, targets = (np.concatenate(arrays) for arrays in zip(*pairs, strict=True))
    normal = design.T @ design + PRIOR_FRAMES * np.eye(design.shape[1])
    weights = np.linalg.solve(normal, design.T @ targets)
    return weights, (targets - design @ weights).var(axis=0)


if __name__ == "__main__":
    main()
