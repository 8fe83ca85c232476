"""Text for recordings that have none, from a Whisper model."""

import importlib.util
import logging
import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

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
TOKENS_A_SECOND = 10  # more than anyone says; it bounds the loops that Whisper falls into
SILENT_PEAK = 1e-4  # of full scale: -80 dB, about three steps of 16-bit audio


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
        processor, model, options = self._loaded
        heard = processor(0.5 * samples / peak, sampling_rate=RATE, return_tensors="pt")
        most = 10 + round(TOKENS_A_SECOND * len(samples) / RATE)
        tokens = model.generate(heard.input_features, max_new_tokens=most, **options)
        text = processor.batch_decode(tokens, skip_special_tokens=True)[0]
        return " ".join("".join(c for c in text if c.isprintable()).split())

    @cached_property
    def _loaded(self) -> tuple[Any, Any, dict[str, str]]:
        """The processor, the model and the options for generating.

        Only safetensors files are read, and no code that comes with a model is run.
        """
        check_installed()
        os.environ.setdefault("HF_HUB_DISABLE_PROGRESS_BARS", "1")
        import torch
        import transformers

        transformers.logging.set_verbosity_error()
        transformers.logging.disable_progress_bar()
        torch.set_num_threads(core_count())
        log.info("Loading %s; the first time, a named model is downloaded.", self.name)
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
        code = (self.language or "").partition("-")[0]
        if f"<|{code}|>" in config.lang_to_id:
            return {"task": "transcribe", "language": code}
        log.warning("Whisper is not told the language, so it guesses it for each recording.")
        return {"task": "transcribe"}


def is_installed() -> bool:
    """Whether the packages that Whisper needs are installed."""
    return all(map(importlib.util.find_spec, ("torch", "transformers")))


def check_installed() -> None:
    """Raise an error that says how to install Whisper, if it is missing."""
    if not is_installed():
        raise FmllrError(f"transcribing needs Whisper. {installing('transcribe')}")
