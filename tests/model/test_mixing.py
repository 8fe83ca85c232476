from pathlib import Path

import numpy as np
import pytest

from fmllr_tools import api
from fmllr_tools.model.mixing import mix

PLAIN = api.Synthesis(gv=False)


def pitch(voice):
    f0 = api.synthesize(voice, "さくら", PLAIN).features.f0
    return np.log(f0[f0 > 0]).mean()


def test_a_mix_lies_between_its_voices_by_their_weights(fmllr, toy, actor, tmp_path):
    happy = api.read_model(actor).fold({"emotion": "happy"})
    api.write_model(tmp_path / "a:b.model", happy)
    fmllr("mix", f"{toy / 'base.model'}:3", tmp_path / "a:b.model", "-o", tmp_path / "mix.model")
    base, mixed = (api.read_model(path) for path in (toy / "base.model", tmp_path / "mix.model"))
    for name, stream in mixed.streams.items():
        ends = [voice.streams[name].typical_means() for voice in (base, happy)]
        np.testing.assert_allclose(
            stream.typical_means(), 0.75 * ends[0] + 0.25 * ends[1], atol=1e-4
        )
    assert pitch(happy) - pitch(base) > 0.2
    assert pitch(mixed) == pytest.approx(0.75 * pitch(base) + 0.25 * pitch(happy), abs=0.03)
    beyond = mix({"a": (base, -0.5), "b": (happy, 1.5)})
    assert pitch(beyond) > pitch(happy) + 0.08


def test_a_voice_mixed_with_itself_keeps_its_controls_and_its_sound(actor):
    voice, options = api.read_model(actor), api.Synthesis(settings={"emotion": "happy"})
    same = mix({"a": (voice, 0.5), "b": (voice, 0.5)})
    heard = [api.synthesize(v, "さくら", options).features.mgc for v in (voice, same)]
    np.testing.assert_allclose(*heard, atol=1e-3)


def test_a_speaker_and_a_singer_make_a_singer(fmllr, tmp_path):
    fmllr("mix", "builtin:ja:0.5", "builtin:singer", "-o", tmp_path / "a.model")
    voice = api.read_model(tmp_path / "a.model")
    assert voice.credits == api.read_model(Path("builtin:ja")).credits
    score = Path(__file__).parents[1] / "fixtures" / "scores" / "pitch-bend.ust"
    assert api.synthesize(voice, score).features.f0[150] == pytest.approx(220, rel=0.02)


@pytest.mark.parametrize(
    ("voices", "message"),
    [
        (["builtin:en", "builtin:ja"], "another base voice than builtin:en"),
        (["builtin:ja:1", "builtin:singer:-1"], "more than 0"),
        (["builtin:en"], "two or more"),
    ],
)
def test_what_cannot_be_mixed_is_refused(fmllr, tmp_path, voices, message):
    assert message in fmllr("mix", *voices, "-o", tmp_path / "a.model", fails=True).output
    assert not list(tmp_path.iterdir())
