"""Whisper's limits and options, with a stand-in that writes a byte a token."""

from types import SimpleNamespace

import numpy as np
import pytest
import soundfile

from fmllr_tools.preparation import prepare, recognition
from fmllr_tools.preparation.recognition import RATE, Recogniser


class ByteWhisper:
    """Both the processor and the model. It says what `say` gives for so many seconds."""

    config = SimpleNamespace(max_target_positions=448)

    def __init__(self, say):
        self.say = say

    def __call__(self, samples, **_):
        return SimpleNamespace(input_features=len(samples) / RATE)

    def generate(self, seconds, max_new_tokens, stopping_criteria):
        tokens = self.say(seconds).encode()[:max_new_tokens]
        for count in range(1, len(tokens) + 1):
            if stopping_criteria[0]([tokens[:count]], None):
                break
        return [tokens[:count]]

    def batch_decode(self, tokens, **_):
        return [tokens[0].decode(errors="replace")]


def transcribed(tmp_path, seconds, say):
    pytest.importorskip("transformers")
    samples = np.random.default_rng(0).normal(0, 0.1, seconds * RATE)
    samples[len(samples) // 2 - 1600 : len(samples) // 2 + 1600] = 0
    soundfile.write(tmp_path / "a.wav", samples, RATE)
    recogniser, whisper = Recogniser(tmp_path, "hi"), ByteWhisper(say)
    vars(recogniser)["_loaded"] = whisper, whisper, {}
    return recogniser.transcribe(tmp_path / "a.wav", None)


@pytest.mark.parametrize("seconds", [8, 20])
def test_a_script_of_many_tokens_a_letter_is_written_to_its_end(tmp_path, seconds):
    text = transcribed(tmp_path, seconds, lambda length: "सुबह " * round(3 * length))
    assert text.split() == ["सुबह"] * 3 * seconds


def test_a_loop_is_cut_off(tmp_path):
    assert len(transcribed(tmp_path, 2, lambda _: "again and " * 100)) < 120


@pytest.mark.parametrize(("ours", "whispers"), [("nb", "no"), ("yue-Latn", "zh"), ("hi", "hi")])
def test_whisper_is_told_its_own_code_for_the_language(tmp_path, ours, whispers):
    config = SimpleNamespace(is_multilingual=True, lang_to_id=["<|no|>", "<|zh|>", "<|hi|>"])
    assert Recogniser(tmp_path, ours)._options(config)["language"] == whispers


def test_a_download_is_announced_only_if_there_will_be_one(tmp_path, monkeypatch, caplog):
    constants = pytest.importorskip("huggingface_hub.constants")
    monkeypatch.setattr(constants, "HF_HUB_CACHE", str(tmp_path))
    monkeypatch.setattr(constants, "HF_HUB_OFFLINE", False)
    recognition.announce_download("openai/whisper-small")
    assert "about 1 GB" in caplog.text
    caplog.clear()
    cached = tmp_path / "models--openai--whisper-small"
    for name in ("refs/main", "snapshots/abc/model.safetensors"):
        (cached / name).parent.mkdir(parents=True)
        (cached / name).write_text("abc")
    for name in ("openai/whisper-small", str(tmp_path), "no/such/folder"):
        recognition.announce_download(name)
    assert not caplog.text


@pytest.mark.parametrize("is_installed", [True, False])
def test_only_a_missing_whisper_is_to_be_installed(fmllr, tmp_path, monkeypatch, is_installed):
    monkeypatch.setattr(prepare, "is_installed", lambda: is_installed)
    soundfile.write(tmp_path / "a.wav", np.zeros(800), RATE)
    said = fmllr("prepare", tmp_path / "a.wav", "-o", tmp_path / "t.tsv", fails=True).stderr
    assert "--transcribe" in said and ("pip install" in said) != is_installed
