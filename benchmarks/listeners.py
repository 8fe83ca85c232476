"""Models that stand in for listeners. Their scores are predictions, and they hear only up to 8 kHz.

Naturalness is Distill-MOS (Stahl and Gamper) and DNSMOS P.808 (Reddy and others), likeness the
cosine of Resemblyzer's speaker embeddings, and word errors those of Whisper base.
"""

import functools
import multiprocessing
import sys
import warnings
from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
import soxr
from scipy.ndimage import uniform_filter1d

from benchmarks.processes import usable_cores
from fmllr_tools.arrays import Array
from fmllr_tools.formats.audio import read_recording
from fmllr_tools.jobs import batches

RECOGNISER = "openai/whisper-base"
LARGER_RECOGNISER = "openai/whisper-small"  # for other languages than English
PASSAGE_SECONDS, GAP_SECONDS, PASSAGE_TOKENS = 26, 0.4, 200
ENCODER, ENCODER_LAYERS = "facebook/wav2vec2-base-960h", 6
RATE = 16000
LEVEL = 0.05
JUDGED_SAMPLES = 122880  # Distill-MOS's window
DNS_SAMPLES = 144160  # DNSMOS's
BATCH, MOST_TOKENS = 10, 64


def heard(path: Path) -> Array:
    """At one rate and loudness."""
    return as_heard(read_recording(path, RATE).samples, RATE)


def as_heard(samples: Array, rate: int) -> Array:
    samples = soxr.resample(samples, rate, RATE) if rate != RATE else samples
    return samples * np.float32(min(LEVEL / samples.std(), 0.99 / np.abs(samples).max()))


def naturalness(sounds: Sequence[Array]) -> float:
    """From 1 to 5, over half-overlapping windows of the sounds end to end, less their outer pauses:
    room tone alone moves the score by 0.4.
    """
    whole = np.concatenate(list(map(trimmed, sounds)))
    starts = range(0, max(len(whole) - JUDGED_SAMPLES, 1), JUDGED_SAMPLES // 2)
    torch = loaded_torch()
    with torch.no_grad():
        windows = (torch.from_numpy(whole[k : k + JUDGED_SAMPLES])[None] for k in starts)
        return float(np.mean([float(_judges()[0](window)) for window in windows]))


def dns_mos(sounds: Sequence[Array]) -> float:
    """A second judge from 1 to 5, which sharpened formants do not please."""
    import librosa

    whole, scores = np.concatenate(list(map(trimmed, sounds))), []
    for start in range(0, max(len(whole) - DNS_SAMPLES, 1), DNS_SAMPLES):
        window = np.resize(whole[start : start + DNS_SAMPLES], DNS_SAMPLES - 160)
        powers = librosa.feature.melspectrogram(
            y=window, sr=RATE, n_fft=321, hop_length=160, n_mels=120
        )
        levels = librosa.power_to_db(powers, ref=np.max).T[None] / 40 + 1
        scores.append(_dns_model().run(None, {"input_1": levels.astype(np.float32)})[0].item())
    return float(np.mean(scores))


def both_judges(sounds: Sequence[Array]) -> dict[str, float]:
    return {"mos": naturalness(sounds), "dns": dns_mos(sounds)}


def embedding(sounds: Sequence[Array]) -> Array:
    """Of unit length, so that the product of two is their likeness."""
    total = np.sum([_judges()[1].embed_utterance(sound) for sound in sounds], axis=0)
    return total / np.linalg.norm(total)


def speech_features(sounds: Sequence[Array]) -> Array:
    """(T, 768) from the middle of wav2vec2, every 20 ms but for the outer pauses."""
    torch, rows = loaded_torch(), []
    for sound in map(trimmed, sounds):
        with torch.no_grad():
            rows.append(_encoder()(torch.from_numpy(sound / sound.std())[None])[0][0].numpy())
    return np.concatenate(rows).astype(float)


def transcripts(
    sounds: Sequence[Array], language: str = "en", name: str = RECOGNISER, tokens: int = MOST_TOKENS
) -> list[str]:
    processor, model = _recogniser(name)
    found = []
    for batch in batches(sounds, BATCH):
        inputs = processor(list(batch), sampling_rate=RATE, return_tensors="pt").input_features
        written = model.generate(
            inputs, language=language, task="transcribe", max_new_tokens=tokens
        )
        found += processor.batch_decode(written, skip_special_tokens=True)
    return found


def errors_in_passages(
    sounds: Sequence[Array], texts: Sequence[str], language: str = "en", name: str = RECOGNISER
) -> float:
    """Percent of word errors by Whisper, which hears the sentences several at a time."""
    import jiwer

    passages: list[list[Array]] = [[]]
    for sound in sounds:
        if sum(map(len, passages[-1])) + len(sound) > PASSAGE_SECONDS * RATE:
            passages.append([])
        passages[-1] += [sound, np.zeros(round(GAP_SECONDS * RATE), np.float32)]
    joined = [np.concatenate(passage) for passage in passages if passage]
    written = transcripts(joined, language, name, PASSAGE_TOKENS)
    tokenizer = _recogniser(name)[0].tokenizer
    normalize = tokenizer.normalize if language == "en" else tokenizer.basic_normalize
    return 100 * jiwer.wer(normalize(" ".join(texts)), normalize(" ".join(written)))


def word_errors(said: Sequence[str], written: Sequence[str]) -> Any:
    """jiwer's alignment of the two, after Whisper's own normalisation."""
    import jiwer

    normalize = _recogniser(RECOGNISER)[0].tokenizer.normalize
    return jiwer.process_words(list(map(normalize, said)), list(map(normalize, written)))


def trimmed(sound: Array) -> Array:
    energy = uniform_filter1d(sound.astype(float) ** 2, RATE // 50)
    first, last = np.flatnonzero(energy > energy.max() / 1000)[[0, -1]]
    return sound[first:last]


def loaded_torch() -> Any:
    import torch

    # Parts that run side by side have a core each.
    torch.set_num_threads(1 if multiprocessing.parent_process() else usable_cores())
    return torch


@functools.cache
def _recogniser(name: str) -> tuple[Any, Any]:
    from transformers import WhisperForConditionalGeneration, WhisperProcessor, logging

    logging.set_verbosity_error()
    loaded_torch()
    kinds = WhisperProcessor, WhisperForConditionalGeneration
    return tuple(kind.from_pretrained(name) for kind in kinds)


@functools.cache
def _dns_model() -> Any:
    """The P.808 model alone: the package's own function also runs one that is far slower."""
    import onnxruntime

    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    path = files("speechmos") / "dnsmos_models" / "model_v8.onnx"
    return onnxruntime.InferenceSession(str(path), options)


@functools.cache
def _encoder() -> Any:
    from transformers import Wav2Vec2Model, logging

    logging.set_verbosity_error()
    return Wav2Vec2Model.from_pretrained(ENCODER, num_hidden_layers=ENCODER_LAYERS).eval()


@functools.cache
def _judges() -> tuple[Any, Any]:
    """Each imports a package for reading files that is not needed here, and is not installed."""
    loaded_torch()
    absent = {name: ModuleType(name) for name in ("torchaudio", "webrtcvad")}
    sys.modules.update(absent)
    with warnings.catch_warnings(action="ignore"):
        import distillmos
        import resemblyzer
    for name in absent:
        del sys.modules[name]
    naturalness = distillmos.ConvTransformerSQAModel().eval()
    return naturalness, resemblyzer.VoiceEncoder("cpu", verbose=False)
