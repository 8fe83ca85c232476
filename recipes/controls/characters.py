"""Make the bundled characters: `gender` and `youth` from recordings, and three others by rule."""

import argparse
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
from script import run

from fmllr_tools import api
from fmllr_tools.arrays import Array
from fmllr_tools.controls.terms import Factor, Term
from fmllr_tools.controls.vector import Controls, Range
from fmllr_tools.dsp import common_frames
from fmllr_tools.dsp.cepstrum import DB_PER_NEPER, mel_cepstrum_basis
from fmllr_tools.model.portable import QUANTITIES, PortableTransform, Regression
from fmllr_tools.portable.facts import MIDDLE_HERTZ
from fmllr_tools.singing import expression

SEMITONE = expression.SEMITONE
# What is taken from the recordings. Their level is the microphone's, and the learners' pace and
# contours are those of a second language.
LEARNT = ("warp", "spectrum", "aperiodicity")
# The share that is kept of the change of spectrum beyond the formants' move.
REST_SHARE = 0.5
# The corpus's children, aged 6 to 9, speak hardly higher than its young women, and their step alone
# is taken for a woman. So `youth=1` goes further: in warp, in semitones and in a factor on lengths.
YOUNGER_WARP, YOUNGER_SEMITONES, YOUNGER_LENGTH = -0.055, 3.5, 1.15
# At `effort=1`: dB of level, and semitones. A raised voice is also brighter and less breathy, as a
# louder singer's is.
EFFORT_DB, EFFORT_TIMBRE_DB, EFFORT_SEMITONES = 6.0, 24.0, 2.5
# At `liveliness=1`: the factor on the melody, semitones, and dB and a factor of length on accents.
LIVELY_RANGE, LIVELY_SEMITONES, ACCENT_DB, ACCENT_LENGTH = 1.9, 1.0, 2.0, 1.1
# Up to this setting of `whisper` the voice only grows breathy. From there its voicing gives way.
BREATHY = 0.6
# A whisper lacks the voice's strong low harmonics: dB at these Hz.
WHISPER_HERTZ, WHISPER_SHAPE_DB = (100, 300, 700, 1500), (-24, -16, -4, 0)
# Its vowels are far weaker than spoken ones, and its consonants a little. The open glottis raises
# its formants, and breathiness is this many more dB of aperiodicity.
WHISPER_VOICED_DB, WHISPER_UNVOICED_DB, WHISPER_WARP, BREATHY_DB = -10.0, -4.0, -0.015, 25.0
BINS = 513


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("readers", "learners", "people", "output"):
        parser.add_argument(name, type=Path)
    options = parser.parse_args()
    readers, learners = (
        api.read_transform(p).portable[0] for p in (options.readers, options.learners)
    )
    people = api.read_data(options.people).select(["corpus=speechocean", "set=train"])
    heights = [_octaves(people.select([f"kind={kind}"])) for kind in ("man", "woman")]
    made = gender(readers), youth(learners, heights), effort(), whisper(), liveliness()
    api.write_transform(options.output, api.Transform("", {}, portable=made))


def gender(readers: PortableTransform) -> PortableTransform:
    """1 is the step from the mean woman to the mean man, and −1 the step back."""
    return replace(_numeric("gender", -1, _step(readers, "woman", "man")), credits=readers.credits)


def youth(learners: PortableTransform, heights: list[float]) -> PortableTransform:
    """1 is the step to a young child: a man's for a voice of his pitch, and a woman's for hers.

    heights: the `speaking_pitch` of those men and those women. A voice between takes a blend.
    """
    man, woman = (_step(learners, kind, "child") for kind in ("man", "woman"))
    rows = {}
    for quantity, (names, low) in man.items():
        slope = (woman[quantity][1] - low) / (heights[1] - heights[0])
        products = tuple(f"{name}*speaking_pitch" for name in names)
        rows[quantity] = (*names, *products), np.vstack([low - heights[0] * slope, slope])
    rows["warp"][1][0] += YOUNGER_WARP
    rows["pitch"][1][0] += YOUNGER_SEMITONES * SEMITONE
    rows["duration"] = _rows("duration", {"1": np.log(YOUNGER_LENGTH)})
    bounds = {"speaking_pitch": (heights[0] - 0.5, heights[1])}  # the deepest men go further
    return replace(_numeric("youth", 0, rows), credits=learners.credits, bounds=bounds)


def effort() -> PortableTransform:
    """From a soft voice to a raised one."""
    tilt = _spectrum(expression.EFFORT_HERTZ, (0, expression.EFFORT_TILT * EFFORT_TIMBRE_DB))
    rows = {
        "spectrum": _rows("spectrum", {"spoken*voiced": tilt}),
        "power": _rows("power", {"spoken": EFFORT_DB / 2, "spoken*voiced": EFFORT_DB / 2}),
        "aperiodicity": _rows(
            "aperiodicity", {"voiced": -expression.EFFORT_NOISE * EFFORT_TIMBRE_DB}
        ),
        "pitch": _rows("pitch", {"1": EFFORT_SEMITONES * SEMITONE}),
    }
    return _numeric("effort", -1, rows)


def liveliness() -> PortableTransform:
    """From a flat delivery to an animated one. In song it scales vibrato and scoops."""
    rows = {
        "pitch_range": _rows("pitch_range", {"1": np.log(LIVELY_RANGE)}),
        "pitch": _rows("pitch", {"1": LIVELY_SEMITONES * SEMITONE}),
        "power": _rows("power", {"accent": ACCENT_DB}),
        "duration": _rows("duration", {"1": -0.03, "accent*vowel": np.log(ACCENT_LENGTH)}),
    }
    return _numeric("liveliness", -1, rows)


def whisper() -> PortableTransform:
    """From the voice, through a breathy one, to none."""
    levels = {"spoken*voiced": WHISPER_VOICED_DB, "spoken*unvoiced": WHISPER_UNVOICED_DB}
    # Each with its share at the knot BREATHY.
    rows = {
        "spectrum": (
            _rows("spectrum", {"voiced": _spectrum(WHISPER_HERTZ, WHISPER_SHAPE_DB)}),
            0.25,
        ),
        "power": (_rows("power", levels), 0.4),
        "warp": (_rows("warp", {"1": WHISPER_WARP}), 0.0),
        "aperiodicity": (_rows("aperiodicity", {"voiced": BREATHY_DB}), 1.0),
        "voicing": (_rows("voicing", {"1": -1.0}), 0.0),
    }
    controls = Controls(
        (Term((Factor("spline", "whisper", (0.0, BREATHY, 1.0)),)),), {"whisper": Range(0, 1, 0, 1)}
    )
    regressions = {
        quantity: Regression(names, np.stack([0 * w, 0 * w, share * w, w], axis=1))
        for quantity, ((names, w), share) in rows.items()
    }
    return PortableTransform("whisper", controls, regressions)


Rows = tuple[tuple[str, ...], Array]  # regressors, and their (R, D) changes


def _step(transform: PortableTransform, start: str, end: str) -> dict[str, Rows]:
    """Take the change from one kind of person to another, at the same loudness."""
    first, last = (transform.controls.columns.index(f"kind={kind}") for kind in (start, end))
    steps = {
        q: (r.regressors, r.matrices[:, last] - r.matrices[:, first])
        for q, r in transform.regressions.items()
    }
    rows = {quantity: steps[quantity] for quantity in LEARNT}
    rows["spectrum"] = rows["spectrum"][0], REST_SHARE * rows["spectrum"][1]
    # The pitch's other regressors average about 0, but for the accents.
    return rows | {"pitch": (("1",), steps["pitch"][1][:1]), "power": _rows("power", {"1": 0.0})}


def _numeric(name: str, lowest: float, rows: Mapping[str, Rows]) -> PortableTransform:
    """Make a control from `lowest` to 1, whose changes are the rows times its value."""
    controls = Controls((Term((Factor("linear", name),)),), {name: Range(lowest, 1, 0, 1)})
    regressions = {
        q: Regression(names, np.stack([0 * w, w], axis=1)) for q, (names, w) in rows.items()
    }
    return PortableTransform(name, controls, regressions)


def _rows(quantity: str, changes: Mapping[str, float | Array]) -> Rows:
    size = QUANTITIES[quantity]
    return tuple(changes), np.array([np.broadcast_to(change, size) for change in changes.values()])


def _spectrum(hertz: tuple[float, ...], decibels: tuple[float, ...]) -> Array:
    """Turn a shape that is straight between these points, by octaves, into a common frame's."""
    band = common_frames.LOW_BAND
    axis = np.linspace(1, band.sample_rate / 2, BINS)
    shape = np.interp(np.log(axis), np.log(hertz), decibels) / DB_PER_NEPER
    cepstra = shape @ mel_cepstrum_basis(band.coefficients, band.alpha, BINS)
    return np.r_[cepstra, np.full(len(common_frames.HIGH_BANDS_HZ), shape[-1])]


def _octaves(people: api.Data) -> float:
    """Measure the people's mean pitch, in octaves above the middle."""
    pitches = np.concatenate([utterance.features().f0 for utterance in people.utterances])
    return float(np.log2(pitches[pitches > 0] / MIDDLE_HERTZ).mean())


if __name__ == "__main__":
    run(main)
