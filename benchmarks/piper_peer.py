"""A neural peer: Piper's medium voice `john`, on one thread."""

import json
from collections.abc import Callable
from pathlib import Path

import numpy as np

from benchmarks.workspace import Skipped
from fmllr_tools.arrays import Array

REPOSITORY, VOICE = "rhasspy/piper-voices", "en/en_US/john/medium/en_US-john-medium.onnx"


def loaded() -> tuple[Callable[[str], Array], int, Path]:
    """A function from text to samples, their rate, and the voice's file."""
    try:
        import onnxruntime
        from huggingface_hub import hf_hub_download
        from piper import PiperConfig, PiperVoice
    except ModuleNotFoundError as error:
        raise Skipped(f"{error.name} is absent. Run: pip install '.[bench-sound]'") from None
    path, settings = (Path(hf_hub_download(REPOSITORY, VOICE + end)) for end in ("", ".json"))
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    config = PiperConfig.from_dict(json.loads(settings.read_bytes()))
    voice = PiperVoice(onnxruntime.InferenceSession(str(path), options), config)

    def say(text: str) -> Array:
        return np.concatenate([chunk.audio_float_array for chunk in voice.synthesize(text)])

    return say, config.sample_rate, path
