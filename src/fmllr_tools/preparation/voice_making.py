"""From recordings to a voice, by the stages that a user could run one after another.

They are prepare, extract-features, check, adapt and apply. What this module adds is
the choice of the analysis and of the utterances; `stage_commands` writes those choices down.
"""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from fmllr_tools.adaptation.bases import base_for, bundled_base
from fmllr_tools.adaptation.em import Adaptation
from fmllr_tools.adaptation.exemplars import with_exemplars
from fmllr_tools.checking.findings import review
from fmllr_tools.checking.verdicts import Finding
from fmllr_tools.corpus.data import Data
from fmllr_tools.corpus.extraction import extract_features
from fmllr_tools.corpus.like import settings_like
from fmllr_tools.corpus.sound_quality import bandwidth_of
from fmllr_tools.corpus.table import CorpusRow, read_corpus_table
from fmllr_tools.corpus.transcripts import read_transcript
from fmllr_tools.dsp.settings import Analysis
from fmllr_tools.errors import FmllrError, listing
from fmllr_tools.formats.file_guard import FileGuard
from fmllr_tools.frontend.front_end import FrontEnd
from fmllr_tools.jobs import meanwhile
from fmllr_tools.model.storage import compacted, pack_model, unpack_model
from fmllr_tools.model.voice import Model
from fmllr_tools.preparation.left_out import LeftOut
from fmllr_tools.preparation.prepare import Preparation
from fmllr_tools.preparation.rows import rows_meeting
from fmllr_tools.preparation.selection import check_enough, songs_or_speech, without_harmful_takes
from fmllr_tools.preparation.songs import timed_lyrics
from fmllr_tools.preparation.trial import Trial, run_trial
from fmllr_tools.preparation.work_folder import WorkFolder
from fmllr_tools.progress import Progress, Steps, quietly
from fmllr_tools.synthesis.standard_level import at_standard_level

log = logging.getLogger(__name__)

STEPS = 4
# Each analysis as (the widest bandwidth that it is chosen for, in Hz; sample rate; mel-cepstra).
# It has more mel-cepstra than the presets, since fine spectral detail is much of what marks a
# speaker.
ANALYSES = (
    (4600, 8000, 28),
    (6000, 12000, 34),
    (9000, 16000, 40),
    (12500, 24000, 48),
    (16500, 32000, 54),
    (float("inf"), 48000, 60),
)
MOST_SPEAKERS = 12  # each is a level of a control; more suggest a whole corpus given by mistake


@dataclass(frozen=True, eq=False)
class MadeVoice:
    """The voice that `make_voice` made, what it was made from, and what was left out."""

    voice: Model
    left_out: Sequence[LeftOut]
    used: Data
    base: Model  # reading text as the data does
    base_path: Path
    trial: Trial | None  # None with only one sentence
    doubts: Sequence[Finding] = ()  # what `check` found in the takes that were kept


def make_voice(
    sources: Sequence[Path],
    work: WorkFolder,
    options: Preparation,
    where: Sequence[str] = (),
    *,
    keep_all: bool = False,
    exemplars: bool = True,
    progress: Callable[[Progress], object] | None = None,
    guard: FileGuard | None = None,
) -> MadeVoice:
    """Make a voice from recordings, telling `progress` of each step.

    The stages' files go into `work`, from which a run that was cut off goes on. A caller that will
    write files of its own declares them to `guard` first. With `keep_all`, `check` only warns.
    Without `exemplars`, the voice keeps no frames of the recordings.
    """
    work.declare_files(guard or FileGuard(), sources, options)
    front_end = _front_end(options)
    base_path = options.base or bundled_base(front_end)
    base = base_for(front_end, base_path)
    try:
        with Steps(STEPS, progress) as steps:
            steps.begin("preparing the recordings")
            left_out = work.prepare_table(sources, replace(options, language=front_end.language))
            rows = rows_meeting(read_corpus_table(work.table), where)
            _check_speaker_count(rows)
            _check_readable(rows, front_end)
            analysis = analysis_for(rows, base.analysis)

            steps.begin(f"analysing at {analysis.sample_rate} Hz")
            lost: list[LeftOut] = []
            data = extract_features(
                work.table,
                work.data,
                analysis=analysis,
                front_end=front_end,
                skip_bad=True,
                time_lyrics=partial(timed_lyrics, options.base),
                on_fault=lambda row, fault: lost.append(LeftOut(row.id, fault)),
                only={row.id for row in rows},
                clean=True,
            )
            if not options.skip_bad:
                check_enough(len(data.utterances), lost)
            left_out += lost

            steps.begin("checking")
            used = songs_or_speech(data, left_out)
            used, doubts = without_harmful_takes(used, review(base, used), keep_all, left_out)

            steps.begin(f"adapting to {len(used.utterances)} utterances")
            with quietly():
                adaptation = Adaptation.of(base, used)
                statistics = adaptation.last_statistics(adaptation.aligner(used), used)
                # The last estimate takes one core, which leaves another for the trial.
                finished_trial = meanwhile(partial(run_trial, base, used))
                adapted, warning = adaptation.finish(statistics, used)
                voice, trial = _finished(adapted, used if exemplars else None), finished_trial()
            if warning:
                log.warning("%s", warning)
    finally:
        work.discard_if_empty()
    return MadeVoice(voice, left_out, used, base, base_path, trial, doubts)


def _finished(adapted: Model, exemplars: Data | None) -> Model:
    """Return the voice that `fmllr adapt` and then `fmllr apply --compact` write."""
    voice = _as_stored(adapted)
    voice = at_standard_level(with_exemplars(voice, exemplars) if exemplars else voice)
    return _as_stored(compacted(voice))


def _as_stored(voice: Model) -> Model:
    """Round the voice's arrays as writing it to a file does."""
    return unpack_model(*pack_model(voice))


def _front_end(options: Preparation) -> FrontEnd:
    """Return the front end that reads the texts: the base's, if one is named, or a new one."""
    if not (options.language or options.lexicon or options.base):
        raise FmllrError(
            "the recordings' language is not known. Give --language, like --language en."
        )
    if options.base:
        return settings_like(options.base, options.language, options.lexicon)[1]
    return FrontEnd.create(options.language, options.lexicon)


def analysis_for(rows: Sequence[CorpusRow], base: Analysis) -> Analysis:
    """Return the base's analysis at the lowest rate that holds the recordings' real bandwidth."""
    recordings = [(row.files["audio"], row.span) for row in rows if "audio" in row.files]
    if not recordings or any("mgc" in row.files for row in rows):
        return base
    hertz = bandwidth_of(recordings)
    rate, coefficients = next(chosen for widest, *chosen in ANALYSES if hertz <= widest)
    if rate == base.sample_rate:
        return replace(base, coefficients=max(base.coefficients, coefficients))
    settings = base.to_dict() | {"sample_rate": rate, "coefficients": coefficients}
    del settings["alpha"]
    return Analysis.from_dict(settings)


def _check_speaker_count(rows: Sequence[CorpusRow]) -> None:
    speakers = sorted({row.columns.get("speaker", "") for row in rows})
    if len(speakers) > MOST_SPEAKERS:
        raise FmllrError(
            f"the recordings have {len(speakers)} speakers ({listing(speakers, 3)}). "
            "Pick one with --where speaker=NAME."
        )


def _check_readable(rows: Sequence[CorpusRow], front_end: FrontEnd) -> None:
    """If no text can be pronounced, as under the wrong language, say so before any analysis."""
    faults = []
    for row in rows:
        try:
            with quietly():
                read_transcript(row, front_end)
            return
        except FmllrError as error:
            faults.append(f"{row.id}: {error}")
    raise FmllrError(f"no text or score can be read; check --language. {faults[0]}")
