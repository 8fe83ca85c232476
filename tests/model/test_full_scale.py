"""A voice of HTS's own features, whose samples are 16-bit integers, sounds as loud as any other."""

from dataclasses import replace

import numpy as np
import pytest

from fmllr_tools import api
from fmllr_tools.formats.archive import read_header
from fmllr_tools.formats.parameters import f0_to_lf0
from fmllr_tools.model.mixing import mix
from fmllr_tools.reporting.spectrogram import recording

GAIN = np.log(32768)


def louder(voice, nepers):
    means = voice.streams["mgc"].means.copy()
    means[:, 0, 0] += nepers
    spectrum = replace(voice.streams["mgc"], means=means)
    return replace(voice.with_streams({"mgc": spectrum}), full_scale=np.exp(nepers))


def write_own_features(folder, utterances, gains):
    rows = ["id\ttext\tmgc\tlf0"]
    for utterance, gain in zip(utterances, gains, strict=True):
        features, name = utterance.features(), utterance.id
        features.mgc[:, 0] += gain
        features.mgc.tofile(folder / f"{name}.mgc")
        f0_to_lf0(features.f0).tofile(folder / f"{name}.lf0")
        rows.append(f"{name}\t{utterance.columns['text']}\t{name}.mgc\t{name}.lf0")
    (folder / "t.tsv").write_text("\n".join(rows), encoding="utf-8")
    return api.extract_features(folder / "t.tsv", folder / "data", language="ja")


@pytest.mark.parametrize("silence", [0.1, 20], ids=["speech", "mostly a pause"])
def test_no_utterance_changes_the_scale(toy, tmp_path, silence):
    (tmp_path / "a.lab").write_text(f"0 {silence} pau\n{silence} {silence + 0.3} a\n")
    voice = api.read_model(toy / "base.model")
    ours, theirs = (
        api.synthesize(each, tmp_path / "a.lab").samples for each in (voice, louder(voice, GAIN))
    )
    np.testing.assert_allclose(theirs, ours, atol=1e-4)
    assert np.abs(ours).max() > 0.01


def test_a_voice_takes_the_scale_of_the_features_that_it_is_adapted_to(toy, tmp_path):
    base, speech = api.read_model(toy / "base.model"), api.read_data(toy / "data").utterances[:8]
    data = write_own_features(tmp_path, speech, [GAIN] * 8)
    voice = api.adapt(base, data.with_alignments(toy / "truth"))
    assert (base.full_scale, voice.full_scale) == (1, 32768)
    api.write_model(tmp_path / "a.model", voice)
    assert read_header(tmp_path / "a.model")["full_scale"] == 32768
    blend = mix({"base": (base, 1), "voice": (voice, 1)})
    levels = [api.synthesize(each, "まみさす").samples.std() for each in (base, voice, blend)]
    assert levels[1:] == pytest.approx([levels[0]] * 2, rel=0.3)
    assert recording(data.utterances[0])[0].std() == pytest.approx(
        recording(speech[0])[0].std(), rel=0.3
    )


def test_a_corpus_of_both_scales_is_named(toy, tmp_path, caplog):
    write_own_features(tmp_path, api.read_data(toy / "data").utterances[:3], [0, GAIN, 0])
    assert "speech01: its mel-cepstra are of 16-bit integers, but those of speech00" in caplog.text
