"""Loudness and true peaks, against the standard's own figures and FFmpeg's meter."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import resample_poly

from fmllr_tools.dsp.features import Features
from fmllr_tools.formats.audio.encoding import PEAK_DB
from fmllr_tools.synthesis.mastering.limiter import limited, limited_samples
from fmllr_tools.synthesis.mastering.master import mastered
from fmllr_tools.synthesis.mastering.meter import integrated_loudness
from fmllr_tools.synthesis.mastering.pieces import Piece

RATE = 16000
CEILING = 10 ** (PEAK_DB / 20)
NO_FRAMES = Features(np.zeros((0, 2)), np.zeros(0), np.zeros((0, 1)))


def sine(decibels, seconds, hertz=997, rate=RATE, phase=0.0):
    angles = 2 * np.pi * hertz * np.arange(round(seconds * rate)) / rate + phase
    return (10 ** (decibels / 20) * np.sin(angles)).astype(np.float32)


def pieces_of(lines, cuts=()):
    parts = np.split(np.atleast_2d(lines).astype(np.float32), cuts, axis=1)
    count = len(parts[0])
    return [Piece(p, (NO_FRAMES,) * count, ((),) * count, p is parts[-1]) for p in parts]


def joined(pieces):
    return np.hstack([piece.samples for piece in pieces])


def true_peak_db(samples):
    return 20 * np.log10(np.abs(resample_poly(samples, 16, 1)).max())


@pytest.mark.parametrize("rate", [8000, 16000, 44100, 48000])
def test_a_full_scale_sine_in_one_channel_reads_minus_three(rate):
    """BS.1770 gives −3.01 for 997 Hz."""
    assert integrated_loudness([sine(0, 2, rate=rate)], rate) == pytest.approx(-3.01, abs=0.25)


def test_the_gates_leave_quiet_stretches_out():
    """Case 4 of EBU Tech 3341, in one channel."""
    stretches = (-72, 10), (-36, 10), (-23, 60), (-36, 10), (-72, 10)
    blocks = [sine(*stretch, hertz=1000, rate=48000) for stretch in stretches]
    assert integrated_loudness(blocks, 48000) == pytest.approx(-26, abs=0.1)
    assert integrated_loudness([sine(-90, 1)], RATE) is integrated_loudness([], RATE) is None
    assert integrated_loudness([sine(-20, 0.25)], RATE) == pytest.approx(-23, abs=0.2)


@given(st.integers(0, 2**32), st.integers(1, 3), st.floats(0.01, 30))
def test_cutting_changes_neither_the_limiter_nor_the_meter(seed, lines, gain):
    random = np.random.default_rng(seed)
    sound = gain * random.normal(size=(lines, RATE)) * random.random(20).repeat(800) ** 4
    cuts = np.cumsum(random.integers(1500, 4000, 3))
    whole, parted = (joined(limited(pieces_of(sound, c), RATE)) for c in ((), cuts))
    np.testing.assert_allclose(parted, whole, atol=2e-4)
    assert max(np.abs(whole).max(), np.abs(whole.sum(axis=0)).max()) <= CEILING + 1e-5
    assert integrated_loudness(np.split(sound[0], cuts), RATE) == pytest.approx(
        integrated_loudness([sound[0]], RATE)
    )


def test_a_peak_between_samples_is_limited_too():
    sound = sine(0.5, 1, hertz=RATE / 4, phase=np.pi / 4) * np.hanning(RATE).astype(np.float32)
    assert np.abs(sound).max() < CEILING
    assert true_peak_db(limited_samples(sound, RATE)) == pytest.approx(PEAK_DB, abs=0.2)


def test_a_loud_note_turns_a_song_down_but_a_burst_does_not():
    def first_note_db(loud_seconds):
        song = np.r_[sine(-20, 1, 220), sine(10, loud_seconds, 220), sine(-20, 1, 220)]
        made = joined(mastered(pieces_of(song, [20000]), RATE, RATE, keeps_dynamics=True))[0]
        assert true_peak_db(made) < -1
        return 20 * np.log10(np.abs(made[: RATE // 2]).max())

    assert (first_note_db(1), first_note_db(0.05)) == pytest.approx((PEAK_DB - 30, -20), abs=0.1)


def test_resampling_leaves_no_seam():
    made = joined(mastered(pieces_of(sine(-6, 2), [7001, 20000]), RATE, 44100))[0]
    np.testing.assert_allclose(made[500:-500], sine(-6, 2, rate=44100)[500:-500], atol=1e-3)


def test_a_loudness_that_cannot_be_had_is_named(caplog):
    clicks = np.tile(np.eye(1, 160)[0], 200)
    assert np.abs(joined(mastered(pieces_of(clicks), RATE, RATE, -8))).max() <= CEILING + 1e-5
    assert "reaches only" in caplog.text
    assert not joined(mastered(pieces_of(0 * clicks), RATE, RATE, -16)).any()
    assert "all but silent" in caplog.text
