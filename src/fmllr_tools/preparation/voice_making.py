"""From recordings to a voice: prepare, extract-features, check and adapt, one after another."""

import logging
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from fmllr_tools.adaptation.bases import base_for
from fmllr_tools.adaptation.em import Adaptation
from fmllr_tools.alignment.forced_alignment import with_found_times
from fmllr_tools.checking.findings import REMEDIES, Finding, check
from fmllr_tools.controls.parsing import voice_of
from fmllr_tools.corpus.columns import condition
from fmllr_tools.corpus.data import Data, Utterance
from fmllr_tools.corpus.extraction import extract_features
from fmllr_tools.corpus.like import settings_like
from fmllr_tools.corpus.sound_quality import bandwidth_of
from fmllr_tools.corpus.table import CorpusRow, read_corpus_table
from fmllr_tools.corpus.transcripts import read_transcript
from fmllr_tools.dsp.settings import Analysis
from fmllr_tools.errors import FmllrError, listing
from fmllr_tools.evaluation.measures import evaluate
from fmllr_tools.frontend.front_end import FrontEnd
from fmllr_tools.model.bandwidth import at_analysis, in_common_band
from fmllr_tools.model.storage import compacted
from fmllr_tools.model.voice import Model
from fmllr_tools.preparation.left_out import LeftOut
from fmllr_tools.preparation.prepare import Preparation
from fmllr_tools.preparation.songs import timed_lyrics
from fmllr_tools.preparation.work_folder import WorkFolder
from fmllr_tools.progress import quietly
from fmllr_tools.synthesis.standard_level import at_standard_level

log = logging.getLogger(__name__)

# The widest sound that each analysis takes, in Hz; its rate; and its mel-cepstra. Those are more
# than the presets have, since the fine detail of the spectrum is much of what marks a speaker.
ANALYSES = (
    (4600, 8000, 28),
    (6000, 12000, 34),
    (9000, 16000, 40),
    (12500, 24000, 48),
    (16500, 32000, 54),
    (float("inf"), 48000, 60),
)
ALWAYS_HARMFUL = ("text", "speaker")
MOST_SPOILT_SHARE = 1 / 3  # with more, a flaw is the corpus's own sound, and there is no other
HELD_OUT_EVERY, MOST_HELD_OUT = 10, 12
MOST_SPEAKERS = 12


@dataclass(frozen=True, eq=False)
class Trial:
    """A voice of few controls, adapted without some utterances, and how far from them it lies."""

    base: Model  # under the voice's analysis
    voice: Model
    held_out: Data  # with phone times
    mcd_db: tuple[float, float]  # of the base and of the voice, in the base's band


@dataclass(frozen=True, eq=False)
class MadeVoice:
    voice: Model
    used: Data
    left_out: Sequence[LeftOut]
    trial: Trial | None  # None with only one sentence


def make_voice(
    sources: Sequence[Path], work: WorkFolder, options: Preparation, where: Sequence[str] = ()
) -> MadeVoice:
    """The stages' files go into `work`, from which a run that was cut off goes on."""
    if not (options.language or options.lexicon or options.base):
        raise FmllrError(
            "the recordings' language is not known. Give --language, like --language en."
        )
    if options.base:
        front_end = settings_like(options.base, options.language, options.lexicon)[1]
    else:
        front_end = FrontEnd.create(options.language, options.lexicon)
    base = base_for(front_end, options.base)
    log.info("Step 1 of 4: preparing the recordings")
    left_out = work.prepared(sources, replace(options, language=front_end.language))
    rows = _chosen(read_corpus_table(work.table), where)
    _check_readable(rows, front_end)
    analysis = analysis_for(rows, base.analysis)
    log.info("Step 2 of 4: analysing at %d Hz", analysis.sample_rate)
    data = extract_features(
        work.table,
        work.data,
        analysis=analysis,
        front_end=front_end,
        skip_bad=True,
        time_lyrics=partial(timed_lyrics, options.base),
        on_fault=lambda row, fault: left_out.append(LeftOut(row.id, fault)),
        only={row.id for row in rows},
    )
    log.info("Step 3 of 4: checking")
    used = _of_one_kind(data, left_out)
    used = _unharmed(used, check(base, used), left_out)
    log.info("Step 4 of 4: adapting to %d utterances", len(used.utterances))
    with quietly():
        voice, trial = _adapted(base, used)
    return MadeVoice(voice, used, left_out, trial)


def analysis_for(rows: Sequence[CorpusRow], base: Analysis) -> Analysis:
    """The base's, at the lowest rate that holds all the sound that the recordings really have."""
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


def _chosen(rows: Sequence[CorpusRow], where: Sequence[str]) -> list[CorpusRow]:
    tests = [condition(text, [row.columns for row in rows]) for text in where]
    rows = [row for row in rows if all(test(row.columns) for test in tests)]
    if not rows:
        raise FmllrError(f"no recording meets --where {' and '.join(where)}. Loosen one.")
    speakers = sorted({row.columns.get("speaker", "") for row in rows})
    if len(speakers) > MOST_SPEAKERS:
        raise FmllrError(
            f"the recordings have {len(speakers)} speakers ({listing(speakers, 3)}). "
            "Pick one with --where speaker=NAME."
        )
    return rows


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


def _of_one_kind(data: Data, left_out: list[LeftOut]) -> Data:
    """A voice learns to sing only from data in which every utterance has notes."""
    songs = data.only(u for u in data.utterances if u.script().notes)
    speech = data.only(u for u in data.utterances if not u.script().notes)
    kept, other = (songs, speech) if songs.seconds >= speech.seconds else (speech, songs)
    cause = "is spoken among songs" if kept is songs else "is sung among speech"
    left_out += [LeftOut(u.id, f"{cause}. Make its voice apart.") for u in other.utterances]
    return kept


def _unharmed(data: Data, findings: Sequence[Finding], left_out: list[LeftOut]) -> Data:
    harmful = [finding for finding in findings if finding.problem in ALWAYS_HARMFUL]
    for problem in (problem for problem in REMEDIES if problem not in ALWAYS_HARMFUL):
        found = [finding for finding in findings if finding.problem == problem]
        if len(found) <= MOST_SPOILT_SHARE * len(data.utterances):
            harmful += found
        else:
            log.warning(
                "%s in %d of %d utterances, too many to leave out, so the voice will learn it. "
                "%s: %s",
                *(problem, len(found), len(data.utterances), found[0].id, found[0].detail),
            )
    causes = {finding.id: f"{finding.problem}: {finding.detail}" for finding in reversed(harmful)}
    if len(causes) == len(data.utterances):
        raise FmllrError(
            f"no utterance can be used. {harmful[0].id}: {harmful[0].detail} "
            "Check that the texts and --language are those of the recordings."
        )
    spoilt = (u for u in data.utterances if u.id in causes)
    left_out += [LeftOut(u.id, causes[u.id], u.columns.get("text", "")) for u in spoilt]
    return data.only(u for u in data.utterances if u.id not in causes)


def _adapted(base: Model, data: Data) -> tuple[Model, Trial | None]:
    """The passes that only realign do without the held-out utterances, and give the trial voice.

    The last pass has them all, so no audio is lost.
    """
    training, held_out = _split(data)
    run = Adaptation.of(base, data)
    early = replace(run, controls=run.quick_controls, iterations=run.iterations - 1)
    trial = early.voice(early.last_statistics(early.aligner(training), training))
    voice = compacted(at_standard_level(run.voice(run.last_statistics(trial, data))))
    if not held_out.utterances:
        return voice, None
    timed = with_found_times(trial, held_out)
    narrow_base, heard = in_common_band(base, timed)
    pair = narrow_base, at_analysis(trial, heard.analysis)
    before, after = (evaluate(model, heard)["mcd_db"] or 0.0 for model in pair)
    return voice, Trial(at_analysis(base, data.analysis), trial, timed, (before, after))


def _split(data: Data) -> tuple[Data, Data]:
    """All takes of a sentence go one way, and every style, emotion and speaker is trained on."""

    def sentence(u: Utterance) -> str:
        return re.sub(r"\W", "", u.columns.get("text", "").casefold()) or u.id

    sentences = list(dict.fromkeys(map(sentence, data.utterances)))
    step = max(HELD_OUT_EVERY, len(sentences) // MOST_HELD_OUT)
    held = set(sentences[:0:-step][:MOST_HELD_OUT])
    trained = {voice_of(u) for u in data.utterances if sentence(u) not in held}
    held -= {sentence(u) for u in data.utterances if voice_of(u) not in trained}
    return (
        data.only(u for u in data.utterances if sentence(u) not in held),
        data.only(u for u in data.utterances if sentence(u) in held),
    )
