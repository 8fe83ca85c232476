from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fmllr_tools.controls.terms import Factor, Term
from fmllr_tools.controls.vector import Controls, Range
from fmllr_tools.dsp.cepstrum import log_spectrum
from fmllr_tools.dsp.settings import Analysis
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.htsvoice import format_htsvoice, parse_htsvoice
from fmllr_tools.model.hts_voices import from_hts, import_voice, to_hts
from fmllr_tools.model.storage import pack_model, unpack_model
from tests.htsvoices import (
    DEBIAN_VOICE,
    LABELS,
    LEAVES,
    QUESTIONS,
    TREE,
    WINDOWS,
    gaussians,
    needs_voice,
    small_voice,
)
from tests.mutations import mutated

GOOD = small_voice()
HEADER, DATA = GOOD.split(b"[DATA]\n")


@pytest.fixture(scope="module")
def model():
    return from_hts(parse_htsvoice(GOOD))


def with_stream(model, name, **changes):
    return replace(model, streams={**model.streams, name: replace(model.streams[name], **changes)})


def test_labels_reach_their_planted_gaussians(model):
    leaves, planted = model.tying.resolve(LABELS), gaussians()
    rows = np.add.outer(LEAVES, 4 * np.arange(5))
    planted["mgc"][:, 0] -= np.log(32768)
    np.testing.assert_allclose(
        model.streams["mgc"].means[leaves["mgc"], 0], planted["mgc"][rows, :12], atol=1e-6
    )
    np.testing.assert_allclose(
        model.streams["lf0"].voiced[leaves["lf0"], 0], planted["lf0"][rows, 6], 1e-6
    )
    np.testing.assert_allclose(
        model.streams["dur"].variances[leaves["dur"][:, 0]], planted["dur"][LEAVES, 5:], 1e-6
    )
    np.testing.assert_allclose(model.speaker.global_variance.mean, planted["gv"][0, :4], 1e-6)


def test_phones_come_from_all_questions_and_lie_where_they_sound(model):
    assert model.tying.phones == ("a", "i", "k", "pau")
    a, i, k, pause = (np.array(model.tying.phone_embeddings[name]) for name in model.tying.phones)
    assert np.linalg.norm(a - i) == 0 < np.linalg.norm(a - k) < np.linalg.norm(a - pause)


@needs_voice
def test_the_nearest_phones_of_a_real_voice_are_its_kin():
    phone_embeddings = {
        name: np.array(place)
        for name, place in import_voice(DEBIAN_VOICE).tying.phone_embeddings.items()
    }
    for phone, kin in [
        ("m", "n"),
        ("s", "z"),
        ("aa", "ay"),
        ("sh", "zh"),
        ("r", "er"),
        ("f", "th"),
    ]:
        assert (
            kin
            in sorted(
                phone_embeddings,
                key=lambda name: np.linalg.norm(phone_embeddings[name] - phone_embeddings[phone]),
            )[:4]
        )


def test_a_converted_voice_has_the_same_spectrum_in_its_band(model):
    narrow = from_hts(parse_htsvoice(GOOD), Analysis(sample_rate=8000, coefficients=40))
    old, new = (voice.streams["mgc"].means.reshape(20, 3, -1) for voice in (model, narrow))
    change = (
        log_spectrum(new, narrow.analysis, 65) - log_spectrum(old, model.analysis, 129)[..., :65]
    )
    np.testing.assert_allclose(
        change[:, 0], 10 * np.log10(0.5), atol=0.1
    )  # half the band holds half the power
    np.testing.assert_allclose(change[:, 1:], 0, atol=0.1)
    assert narrow.speaker.global_variance.mean.shape == (40,)
    assert unpack_model(*pack_model(narrow)).analysis.bands == 0


def test_converting_to_its_own_analysis_changes_nothing(model):
    same = from_hts(parse_htsvoice(GOOD), model.analysis)
    for name, array in pack_model(model)[1].items():
        np.testing.assert_allclose(pack_model(same)[1][name], array, atol=1e-5)


def test_another_shift_is_refused():
    with pytest.raises(FmllrError, match="set shift_ms = 5"):
        from_hts(parse_htsvoice(GOOD), Analysis(shift_ms=10))


def test_a_round_trip_keeps_the_voice(model):
    analysis = replace(model.analysis, envelope="world", window_ms=12.5, f0_max=500)
    model = replace(
        model, analysis=analysis, tying=replace(model.tying, phones=("a", "i", "k", "pau", "ŋ"))
    )
    back = from_hts(parse_htsvoice(format_htsvoice(to_hts(model))))
    assert (back.analysis, back.tying.phones) == (analysis, model.tying.phones)
    for name, array in pack_model(model)[1].items():
        np.testing.assert_allclose(pack_model(back)[1][name], array, atol=1e-6)
    assert back.speaker.global_variance.mean == pytest.approx(model.speaker.global_variance.mean)
    assert to_hts(model, gv=False).streams[0].global_variance is None


def test_a_voice_trained_on_hts_features_is_not_made_louder(model):
    loud = with_stream(model, "mgc", means=gaussians()["mgc"][:, None, :12])
    for voice in model, replace(loud, full_scale=32768):
        np.testing.assert_allclose(
            np.concatenate(to_hts(voice).streams[0].states.rows), gaussians()["mgc"], atol=1e-6
        )


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"states": 3}, "3 states a phone"),
        ({"OPTION_MCP_": "ALPHA=0.42,GAMMA=1,LN_GAIN=1"}, "line spectral pairs"),
        ({"OPTION_MCP_": "ALPHA=much"}, "ALPHA is not a number"),
        ({"STREAM_WIN_LF0_": [*WINDOWS[:2], b"3 0.25 -0.5 0.25"]}, "windows of 'LF0'"),
        ({"STREAM_TYPE": "LF0,MCP"}, "first streams"),
        ({"SAMPLING_FREQUENCY": 4000}, "sample_rate cannot be 4000"),
        ({"DURATION_PDF": [b"\4\0\0\0" + np.full(40, -1, "<f4").tobytes()]}, "out of range"),
    ],
)
def test_voices_of_another_kind_are_refused_by_name(changes, cause):
    with pytest.raises(FmllrError, match=cause):
        from_hts(parse_htsvoice(small_voice(**changes)))


def controlled(model, factor):
    controls = Controls((Term((factor,)),), {factor.variable: Range(0, 1, 0.5, 9)})
    means = np.repeat(model.streams["mgc"].means, 2, axis=1)
    return with_stream(model, "mgc", controls=controls, means=means)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda m: controlled(m, Factor("linear", "age")), "unset.*--set age=VALUE"),
        (lambda m: replace(m, analysis=replace(m.analysis, sample_rate=44100)), "220.5 samples"),
    ],
)
def test_what_the_format_cannot_hold_is_refused_by_name(model, change, cause):
    with pytest.raises(FmllrError, match=cause):
        to_hts(change(model))


def encoded(text):
    return text.encode(errors="replace")


@st.composite
def overwritten(draw):
    start, piece = draw(st.integers(0, len(GOOD))), draw(st.binary(min_size=1, max_size=8))
    return GOOD[:start] + piece + GOOD[start + len(piece) :]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "contents",
    [
        overwritten(),
        mutated(HEADER.decode()).map(lambda text: encoded(text) + b"[DATA]\n" + DATA),
        mutated(QUESTIONS + TREE.format(2)).map(
            lambda text: small_voice(DURATION_TREE=[encoded(text)])
        ),
    ],
    ids=["bytes", "header", "trees"],
)
@given(data=st.data())
def test_fuzz_a_voice_is_a_sound_model_or_one_line(contents, data):
    try:
        model = from_hts(parse_htsvoice(data.draw(contents)))
    except FmllrError as error:
        assert "\n" not in str(error)
    else:
        leaves = unpack_model(*pack_model(model)).tying.resolve(LABELS)
        assert all(
            np.isfinite(stream.means[leaves[name]]).all() for name, stream in model.streams.items()
        )
