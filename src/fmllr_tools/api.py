"""The public Python API.

What is listed here keeps working in later releases; nothing else is promised.
"""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import partial, wraps
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import ParamSpec

from fmllr_tools.adaptation import em, transform
from fmllr_tools.adaptation import exemplars as kept_frames
from fmllr_tools.adaptation.accumulation import accumulate
from fmllr_tools.adaptation.bases import bundled_base
from fmllr_tools.adaptation.estimation import estimate
from fmllr_tools.adaptation.plain_arrays import estimate_means
from fmllr_tools.adaptation.settings import Estimation
from fmllr_tools.adaptation.statistics import Statistics, read_statistics, write_statistics
from fmllr_tools.adaptation.transform import Transform, read_transform, write_transform
from fmllr_tools.alignment.forced_alignment import Aligned, align_data
from fmllr_tools.checking import findings
from fmllr_tools.checking.verdicts import Finding
from fmllr_tools.choices import DEFAULT_RECOGNISER
from fmllr_tools.corpus import extraction
from fmllr_tools.corpus.data import Data, read_data
from fmllr_tools.dsp.settings import load_analysis
from fmllr_tools.errors import FmllrError
from fmllr_tools.evaluation.measures import evaluate
from fmllr_tools.formats.file_guard import FileGuard, Kind
from fmllr_tools.formats.scores import ScoreOptions
from fmllr_tools.formats.timings import Timed, Timings
from fmllr_tools.frontend.front_end import FrontEnd
from fmllr_tools.jobs import workers
from fmllr_tools.model.storage import read_model, write_model
from fmllr_tools.model.voice import Model
from fmllr_tools.preparation import prepare as preparing
from fmllr_tools.preparation import recognition, voice_making
from fmllr_tools.preparation.input_files import declare_data_folder, files_of_table
from fmllr_tools.preparation.left_out import LeftOut
from fmllr_tools.preparation.prepare import Preparation
from fmllr_tools.preparation.songs import timed_lyrics
from fmllr_tools.preparation.voice_making import MadeVoice
from fmllr_tools.preparation.work_folder import WorkFolder
from fmllr_tools.progress import Progress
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
    "Finding",
    "FmllrError",
    "LeftOut",
    "MadeVoice",
    "Model",
    "Progress",
    "ScoreOptions",
    "Sound",
    "Statistics",
    "Synthesis",
    "Timed",
    "Timings",
    "Training",
    "Transform",
    "accumulate",
    "adapt",
    "align",
    "apply",
    "check",
    "estimate",
    "estimate_means",
    "evaluate",
    "extract_features",
    "make_voice",
    "prepare",
    "read_data",
    "read_model",
    "read_statistics",
    "read_transform",
    "synthesize",
    "synthesize_pieces",
    "train_base",
    "with_exemplars",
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
adapt = _levelled(em.adapt)
with_exemplars = _levelled(kept_frames.with_exemplars)


def apply(base: Model, *transforms: Transform) -> Model:
    """Return the base with the transforms applied, as `fmllr apply` does.

    If several have a stream, the last one wins. Portable ones add up, and leave the level alone.
    """
    voice = transform.apply(base, *transforms)
    only_lends = transforms and not any(each.streams for each in transforms)
    return voice if only_lends else at_standard_level(voice)


def extract_features(
    table: Path,
    folder: Path,
    *,
    language: str | None = None,
    lexicon: Path | None = None,
    config: Path | None = None,
    skip_bad: bool = False,
    clean: bool = False,
) -> Data:
    """Analyse a corpus table into a data folder, or bring that up to date."""
    guard = FileGuard()
    guard.reads(Kind.TABLE, table)
    guard.reads(Kind.LEXICON, lexicon)
    guard.reads(Kind.CONFIG, config)
    guard.reads_all(files_of_table(table))
    declare_data_folder(guard, folder)
    analysis, front_end = load_analysis(config), FrontEnd.create(language, lexicon)
    return extraction.extract_features(
        table,
        folder,
        analysis=analysis,
        front_end=front_end,
        skip_bad=skip_bad,
        time_lyrics=partial(timed_lyrics, None),
        clean=clean,
    )


def prepare(
    sources: Path | Sequence[Path],
    table: Path,
    *,
    language: str | None = None,
    lexicon: Path | None = None,
    base: Path | None = None,
    sung: bool = False,
    transcribe: bool = False,
    whisper: str = DEFAULT_RECOGNISER,
    skip_bad: bool = False,
) -> list[LeftOut]:
    """Write the corpus table of recordings, as `fmllr prepare` does. Return what was left out."""
    options = Preparation(
        language=language,
        lexicon=lexicon,
        base=base,
        sung=sung,
        transcribe=transcribe,
        whisper=whisper,
        skip_bad=skip_bad,
    )
    return preparing.prepare(_paths(sources), Path(table), options).left_out


def check(data: Data, *, base: Path | None = None) -> list[Finding]:
    """Find the utterances that would harm a voice, as `fmllr check` does."""
    return findings.check(read_model(base or bundled_base(data.front_end)), data)


def make_voice(
    sources: Path | Sequence[Path],
    *,
    language: str | None = None,
    lexicon: Path | None = None,
    base: Path | None = None,
    sung: bool = False,
    whisper: str = DEFAULT_RECOGNISER,
    skip_bad: bool = False,
    keep_all: bool = False,
    exemplars: bool = True,
    where: Sequence[str] = (),
    work: Path | None = None,
    progress: Callable[[Progress], object] | None = None,
) -> MadeVoice:
    """Make a voice from recordings, as `fmllr make-voice` does.

    The stages' files go into a temporary folder, unless `work` names one to keep and resume from.
    `progress` is called as each step begins and advances.
    """
    if isinstance(where, str):
        raise FmllrError(f"--where {where}: the conditions are a list. Give ['{where}'].")
    options = Preparation(
        language=language,
        lexicon=lexicon,
        base=base,
        sung=sung,
        transcribe=recognition.is_installed(),
        whisper=whisper,
        skip_bad=skip_bad,
    )
    with ExitStack() as temporary:
        folder = Path(work or temporary.enter_context(TemporaryDirectory(prefix="fmllr-")))
        temporary.enter_context(WorkFolder(folder).locked())
        return voice_making.make_voice(
            _paths(sources),
            WorkFolder(folder),
            options,
            where,
            keep_all=keep_all,
            exemplars=exemplars,
            progress=progress,
        )


def _paths(sources: Path | Sequence[Path]) -> list[Path]:
    return [Path(sources)] if isinstance(sources, str | Path) else list(map(Path, sources))
