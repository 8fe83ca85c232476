"""Text for recordings that have none, from a Whisper model."""

import importlib.util
import logging
import os
import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.choices import DEFAULT_RECOGNISER
from fmllr_tools.corpus.recordings import content_hash
from fmllr_tools.corpus.store import digest
from fmllr_tools.errors import FmllrError
from fmllr_tools.extras import installing
from fmllr_tools.formats.audio import Span, read_recording
from fmllr_tools.formats.files import write_text
from fmllr_tools.formats.text import read_text
from fmllr_tools.jobs import core_count

log = logging.getLogger(__name__)

RATE = 16000  # Hz, which Whisper was trained at
LONGEST_SECONDS = 28.0  # Whisper hears 30 s at a time
# More than anyone says, which bounds the loops that Whisper falls into. The bound is not on tokens,
# since a token is a word in English and a third of a letter in Burmese.
CHARACTERS_A_SECOND = 35
SPARE_CHARACTERS = 40  # for a short recording
PROMPT_TOKENS = 4  # the start, language, task and time marks, which share the decoder's positions
SHORTEST_CUT_SECONDS = 8.0  # no speech fills the decoder in less, so a loop must have
QUIET_SECONDS = 0.2  # the length of the quietest stretch, at which too full a piece is cut in two
SILENT_PEAK = 1e-4  # of full scale: -80 dB, about three steps of 16-bit audio
# Whisper's codes for languages that we call otherwise. Cantonese has its own only in large models.
WHISPER_CODES = {"nb": "no", "jv": "jw", "yue": "zh"}
DOWNLOAD_SIZES = {  # of OpenAI's models, by the word that follows `whisper-`
    "tiny": "150 MB",
    "base": "300 MB",
    "small": "1 GB",
    "medium": "3 GB",
    "large": "2 to 6 GB",
}
_WEIGHT_FILES = ("model.safetensors", "model.safetensors.index.json")
_JOINERS = "\u200c\u200d"  # are not printable, but Persian and Indic spelling needs them


@dataclass(frozen=True)
class Recogniser:
    """Transcribes with a Whisper model, which is loaded when it is first needed.

    Transcripts are kept in `cache`, so a run that was stopped goes on from there.
    """

    cache: Path
    language: str | None
    name: str = DEFAULT_RECOGNISER  # on the Hugging Face hub, or a folder

    def transcribe(self, audio: Path, span: Span | None) -> str:
        """Return the words of a recording or a span of it, of at most LONGEST_SECONDS."""
        key = digest(content_hash(audio), repr((span, self.language, self.name)).encode())
        kept = self.cache / f"{key}.transcript"
        if not kept.is_file():
            write_text(kept, self._recognise(audio, span))
        return read_text(kept)

    def _recognise(self, audio: Path, span: Span | None) -> str:
        samples = read_recording(audio, RATE, span).samples
        if (peak := abs(samples).max()) < SILENT_PEAK:  # Whisper invents text over silence
            return ""
        text = self._decode(0.5 * samples / peak)
        return " ".join("".join(c for c in text if c.isprintable() or c in _JOINERS).split())

    def _decode(self, samples: Array) -> str:
        """Return Whisper's text for the samples, or for their halves if it has too many tokens."""
        import torch
        import transformers

        processor, model, options = self._loaded
        longest = SPARE_CHARACTERS + CHARACTERS_A_SECOND * len(samples) / RATE
        room, steps = model.config.max_target_positions - PROMPT_TOKENS, 0

        def is_too_long(tokens: Any, scores: Any, **_: Any) -> Any:
            nonlocal steps
            steps += 1
            texts = processor.batch_decode(tokens, skip_special_tokens=True)
            return torch.tensor([len(text) > longest for text in texts])

        heard = processor(samples, sampling_rate=RATE, return_tensors="pt")
        tokens = model.generate(
            heard.input_features,
            max_new_tokens=room,
            stopping_criteria=transformers.StoppingCriteriaList([is_too_long]),
            **options,
        )
        if steps >= room and len(samples) > SHORTEST_CUT_SECONDS * RATE:
            return " ".join(map(self._decode, _halves(samples)))
        return processor.batch_decode(tokens, skip_special_tokens=True)[0].replace("\ufffd", "")

    @cached_property
    def _loaded(self) -> tuple[Any, Any, dict[str, str]]:
        """The processor, the model and the options for generating.

        Only safetensors files are read, and no code that comes with a model is run.
        """
        check_installed()
        os.environ.setdefault("HF_HUB_DISABLE_PROGRESS_BARS", "1")
        announce_download(self.name)
        import torch
        import transformers

        transformers.logging.set_verbosity_error()
        transformers.logging.disable_progress_bar()
        torch.set_num_threads(core_count())
        log.info("Loading %s", self.name)
        try:
            processor = transformers.WhisperProcessor.from_pretrained(self.name)
            model = transformers.WhisperForConditionalGeneration.from_pretrained(
                self.name, use_safetensors=True
            ).float()
        except Exception as error:  # the hub's client raises many kinds
            cause = str(error).strip().partition("\n")[0][:200].rstrip(".")
            raise FmllrError(
                f"--whisper {self.name}: cannot be loaded ({cause}). "
                "Name a Whisper model on the Hugging Face hub, or a folder that holds one."
            ) from None
        return processor, model, self._options(model.generation_config)

    def _options(self, config: Any) -> dict[str, str]:
        if not getattr(config, "is_multilingual", False):
            return {}
        ours = (self.language or "").partition("-")[0]
        for code in (ours, WHISPER_CODES.get(ours)):
            if f"<|{code}|>" in config.lang_to_id:
                return {"task": "transcribe", "language": code or ours}
        log.warning("Whisper is not told the language, so it guesses it for each recording.")
        return {"task": "transcribe"}


def readiness() -> Literal["ready", "download", "absent"]:
    """Tell whether the default model can transcribe now, after a download, or not at all."""
    if not is_installed():
        return "absent"
    return "download" if _needs_download(DEFAULT_RECOGNISER) else "ready"


def _needs_download(name: str) -> bool:
    from huggingface_hub import constants, try_to_load_from_cache

    if os.path.isdir(name) or constants.HF_HUB_OFFLINE:  # noqa: PTH112 (pathlib's may raise)
        return False
    try:
        return not any(isinstance(try_to_load_from_cache(name, f), str) for f in _WEIGHT_FILES)
    except (ValueError, OSError):  # no name of a model, which loading it will report
        return False


def announce_download(name: str) -> None:
    """Warn that a model is about to be downloaded, unless it is a folder or is here already."""
    from huggingface_hub import constants

    if not _needs_download(name):
        return
    named = re.match(r"openai/whisper-([a-z]+)", name)
    size = DOWNLOAD_SIZES.get(named[1]) if named else None
    log.warning(
        "Some recordings have no text, so %s (%s) is now downloaded from the Hugging Face hub into "
        "%s, once. To do without it, press Ctrl-C and give each recording its text.",
        *(name, f"about {size}" if size else "perhaps several GB", constants.HF_HUB_CACHE),
    )


def _halves(samples: Array) -> list[Array]:
    """Cut the samples in two at the quietest place of their middle third."""
    third, length = len(samples) // 3, round(QUIET_SECONDS * RATE)
    energy = np.cumsum(np.square(samples[third : 2 * third], dtype=float))
    return np.split(samples, [third + (energy[length:] - energy[:-length]).argmin() + length // 2])


def is_installed() -> bool:
    """Whether the packages that Whisper needs are installed."""
    return all(map(importlib.util.find_spec, ("torch", "transformers")))


def check_installed() -> None:
    """Raise an error that says how to install Whisper, if it is missing."""
    if not is_installed():
        raise FmllrError(f"transcribing needs Whisper. {installing('transcribe')}")
