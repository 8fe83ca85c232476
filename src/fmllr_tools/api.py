"""The public Python API.

What is listed here keeps working in later releases; nothing else is promised.
"""

from collections.abc import Callable
from functools import partial, wraps
from pathlib import Path
from typing import ParamSpec

from fmllr_tools.adaptation import em, transform
from fmllr_tools.adaptation.accumulation import accumulate
from fmllr_tools.adaptation.estimation import estimate
from fmllr_tools.adaptation.plain_arrays import estimate_means
from fmllr_tools.adaptation.settings import Estimation
from fmllr_tools.adaptation.statistics import Statistics, read_statistics, write_statistics
from fmllr_tools.adaptation.transform import Transform, read_transform, write_transform
from fmllr_tools.alignment.forced_alignment import Aligned, align_data
from fmllr_tools.corpus import extraction
from fmllr_tools.corpus.data import Data, read_data
from fmllr_tools.dsp.settings import load_analysis
from fmllr_tools.errors import FmllrError
from fmllr_tools.evaluation.measures import evaluate
from fmllr_tools.formats.scores import ScoreOptions
from fmllr_tools.frontend.front_end import FrontEnd
from fmllr_tools.jobs import workers
from fmllr_tools.model.storage import read_model, write_model
from fmllr_tools.model.voice import Model
from fmllr_tools.preparation.songs import timed_lyrics
from fmllr_tools.synthesis.options import Synthesis
from fmllr_tools.synthesis.rendering import synthesize, synthesize_pieces
from fmllr_tools.synthesis.sound import Sound
from fmllr_tools.synthesis.standard_level import at_standard_level
from fmllr_tools.training import base as training
from fmllr_tools.training.base import Training

__all__ = [
    "Aligned",
    "Data",
    "Estimation",
    "FmllrError",
    "Model",
    "ScoreOptions",
    "Sound",
    "Statistics",
    "Synthesis",
    "Training",
    "Transform",
    "accumulate",
    "adapt",
    "align",
    "apply",
    "estimate",
    "estimate_means",
    "evaluate",
    "extract_features",
    "read_data",
    "read_model",
    "read_statistics",
    "read_transform",
    "synthesize",
    "synthesize_pieces",
    "train_base",
    "workers",
    "write_model",
    "write_statistics",
    "write_transform",
]

_P = ParamSpec("_P")


def _levelled(make: Callable[_P, Model]) -> Callable[_P, Model]:
    """Have a function that makes a voice also bring it to the standard level, as commands do."""

    @wraps(make)
    def levelled(*args: _P.args, **kwargs: _P.kwargs) -> Model:
        return at_standard_level(make(*args, **kwargs))

    return levelled


align = align_data
train_base = _levelled(training.train_base)
apply = _levelled(transform.apply)
adapt = _levelled(em.adapt)


def extract_features(
    table: Path,
    folder: Path,
    *,
    language: str | None = None,
    lexicon: Path | None = None,
    config: Path | None = None,
    skip_bad: bool = False,
) -> Data:
    """Analyse a corpus table into a data folder, or bring that up to date."""
    analysis, front_end = load_analysis(config), FrontEnd.create(language, lexicon)
    return extraction.extract_features(
        table,
        folder,
        analysis=analysis,
        front_end=front_end,
        skip_bad=skip_bad,
        time_lyrics=partial(timed_lyrics, None),
    )
