"""Learn the singing transform: what one man's songs have that his speaking voice lacks."""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np

from fmllr_tools import api
from fmllr_tools.alignment.speaker_statistics import measure_speaker
from fmllr_tools.arrays import Array
from fmllr_tools.controls.parsing import parse_controls
from fmllr_tools.controls.terms import Term
from fmllr_tools.controls.values import ControlValues
from fmllr_tools.controls.vector import Controls, Range, merge_ranges
from fmllr_tools.dsp.features import WINDOWS
from fmllr_tools.model.credits import Credit, read_credit
from fmllr_tools.model.durations import controlled_durations
from fmllr_tools.model.observations import observe, relative_to_notes
from fmllr_tools.model.portable import PortableTransform, Regression, Song
from fmllr_tools.model.speaker import SpeakerStatistics
from fmllr_tools.model.streams import PitchStream, Stream
from fmllr_tools.singing.held_vowels import held_vowel_states
from fmllr_tools.singing.transform import SINGING
from fmllr_tools.synthesis.planning.durations import state_durations
from fmllr_tools.synthesis.planning.plan import Plan, SungStates, plan_states, with_voiced_vowels
from fmllr_tools.synthesis.request import Request

PITCH = (
    "spline:note_time spline:note_left interval_in*spline:note_time interval_out*spline:note_left "
    "spline:phrase_time spline:phrase_left"
)
# A higher voice has a shorter throat, so the all-pass constant changes by WARP_AN_OCTAVE for each
# octave above the speaking pitch. MOST_WARPED_OCTAVES bounds how far the formants move.
WARP_AN_OCTAVE, MOST_WARPED_OCTAVES = -0.03, 1.5
PRIOR_FRAMES = 500.0
FARTHEST_PITCH = 0.35  # log Hz from the note; beyond it lie the tracker's errors


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("model", "data", "credit", "output"):
        parser.add_argument(name, type=Path)
    options = parser.parse_args()
    songs = api.read_data(options.data).select(["style=song", "set=train"])
    transform = learn(api.read_model(options.model), songs, read_credit(options.credit))
    api.write_transform(options.output, transform)


def learn(voice: api.Model, songs: api.Data, credit: Credit) -> api.Transform:
    """Fit his pitch about the notes by ridge, and measure his consonants against his speech.

    His change of spectrum and breath is not lent: other voices score worse with it.
    """
    pitch = parse_controls(PITCH.split(), songs, ["lf0"])["lf0"]
    offsets, lengths, ranges, singer = [], [], {}, SpeakerStatistics()
    for song in songs.utterances:
        features, values = song.features(), ControlValues.of(song)
        states = _with_held_vowels(plan_states(song.script(), Request(voice, values)))
        timeline, spoken = states.timeline, states.timeline.spoken
        vectors, seen = pitch.measure(timeline, values)
        ranges = merge_ranges(ranges, seen)
        relative = relative_to_notes(observe(features)["lf0"], timeline)
        observed, present = relative.values, relative.present
        is_sound = spoken & (present & (np.abs(observed) < FARTHEST_PITCH)).all(axis=1)
        offsets.append((vectors[is_sound], observed[is_sound]))
        usual = controlled_durations(voice, states.leaves, timeline.by_phone(), values)[0]
        consonants = [not (phone.nucleus or phone.is_pause) for phone in states.script.phones]
        lengths.append([some[consonants].sum() for some in (states.durations, usual)])
        singer += measure_speaker(features, timeline, states.leaves, voice.shapes)
    means, variances = _ridge(offsets)
    stretch = np.divide(*np.sum(lengths, axis=0))
    sung_pitch = PitchStream(
        means[None],
        variances[None],
        Controls(pitch.terms, ranges),
        voiced=np.ones((1, WINDOWS)),
        note_relative=True,
    )
    singer = singer.of_streams(["lf0", "dur"])
    return assembled(stretch, sung_pitch, singer, credit)


def assembled(
    stretch: float,
    pitch: Stream,
    singer: SpeakerStatistics,
    credit: Credit,
) -> api.Transform:
    """Put what was learnt into a portable transform whose control is `singing`.

    stretch: the factor on consonants' lengths.
    """
    rows = {
        "warp": (("rise",), np.array([[WARP_AN_OCTAVE]])),
        "duration": (("1",), np.log([[stretch]])),
    }
    transform = PortableTransform(
        SINGING.variable,
        Controls((Term((SINGING,)),), {SINGING.variable: Range(0, 1, 0, 1)}),
        {q: Regression(names, np.stack([0 * w, w], axis=1)) for q, (names, w) in rows.items()},
        (credit,),
        {"rise": (0, MOST_WARPED_OCTAVES)},
        Song(pitch, singer),
    )
    return api.Transform("", {}, portable=(transform,))


def _with_held_vowels(spoken: Plan) -> Plan:
    """Hold the vowels as synthesis will, but without the timing that is yet to be learnt."""
    request, script = spoken.request, spoken.script
    steady, in_word, holders = held_vowel_states(spoken.voice, script, request.values.source)
    plan = Plan.of(request, script, steady, state_durations(request, script, steady, holders))
    sung = SungStates(steady, in_word, np.ones(len(script.phones)))
    return with_voiced_vowels(replace(plan, sung=sung))


def _ridge(pairs: list[tuple[Array, Array]]) -> tuple[Array, Array]:
    """W = (X′X + τ I)⁻¹ X′Y from (frames, L) and (frames, D) pairs, and the (D,) error variance."""
    design, targets = (np.concatenate(arrays) for arrays in zip(*pairs, strict=True))
    normal = design.T @ design + PRIOR_FRAMES * np.eye(design.shape[1])
    weights = np.linalg.solve(normal, design.T @ targets)
    return weights, (targets - design @ weights).var(axis=0)


if __name__ == "__main__":
    main()
