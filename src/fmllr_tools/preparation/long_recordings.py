"""A long recording with one text becomes sentences with times. What does not agree is left out.

The features stay on disk and are searched a minute at a time, so memory does not grow with length.
"""

import logging
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fmllr_tools.adaptation.em import roughly_adapted
from fmllr_tools.alignment.spotting import Match, Pattern, Stretch, best_reading
from fmllr_tools.arrays import Array
from fmllr_tools.checking.summaries import align_for_checking
from fmllr_tools.checking.text import find_wrong_texts
from fmllr_tools.corpus import store
from fmllr_tools.corpus.data import Data, Utterance
from fmllr_tools.corpus.recordings import features_name
from fmllr_tools.corpus.table import CorpusRow
from fmllr_tools.corpus.transcripts import without_tags
from fmllr_tools.corpus.utterance import pack_features
from fmllr_tools.dsp.analysis.extraction import analyse
from fmllr_tools.dsp.settings import Analysis
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.audio import Span, read_recording
from fmllr_tools.formats.subtitles import Cue
from fmllr_tools.frontend.front_end import FrontEnd
from fmllr_tools.frontend.text.scripts import text_script
from fmllr_tools.frontend.text.sentences import split_sentences
from fmllr_tools.jobs import batches, map_in_batches, parallel_map
from fmllr_tools.model.channel import vowel_spectrum, with_vowel_spectrum
from fmllr_tools.model.voice import Model
from fmllr_tools.preparation.pauses import Pauses, spans

log = logging.getLogger(__name__)

BLOCK_SECONDS = 60.0  # analysed and searched at a time, which bounds the memory
OVERLAP_SECONDS = 30.0  # searched past a block's end, to finish a sentence; none is longer
NEARBY_SENTENCES = 60  # tried first, on each side of where an even pace would have come to
FIRST_BLOCKS = 2  # searched at a time with the base, until there is enough to adapt it on
ADAPTATION_SECONDS = 40.0  # of found sentences that are enough for a rough adaptation
LEAST_EVIDENCE = 10.0  # nats a second, for a sentence to count as said
CHANCE_SHARE = 0.25  # of the sound and of the text, which even another text may seem to match
ADDED_SECONDS = 0.6  # of sound between two sentences; less may be a breath or a cough
COVERED_SHARE = 0.8  # of a block's speech; once so much is found, far sentences are not tried
SENTENCES_A_TASK = 100  # each task carries the base to its worker


class Omission(NamedTuple):
    """Text that was not found, sound that has no text, or both where they disagree."""

    cause: str
    text: str = ""
    span: Span | None = None


@dataclass(frozen=True)
class _Recording:
    """A long recording's features, kept in a file for each block."""

    blocks: Sequence[tuple[Span, Path]]
    analysis: Analysis
    silences: Array

    def features(self, start: float, end: float) -> Array:
        """Return the (T, columns) features between two times, as `pack_features` lays them out."""
        parts = []
        for (first, last), path in self.blocks:
            if first < end and start < last:
                times = np.array([max(start, first), min(end, last)]) - first
                frames = np.rint(times / self.analysis.frame_shift).astype(int)
                parts.append(store.read_matrix(path)[frames[0] : frames[1]])
        return np.concatenate(parts)


def cut_by_text(
    audio: Path, text: str, pauses: Pauses, base: Model, cache: Path
) -> tuple[list[Cue], list[Omission]]:
    """Find a text's sentences in a recording.

    Return those that are said as written, in order, and all that is left out. `base` is a voice
    that reads the text's language, and `cache` a folder for the features.
    """
    sentences, omissions = _sentences(text, base.front_end), []
    patterns: dict[int, Pattern] = {}
    read = map_in_batches(
        partial(_pattern, base), batches(sentences, SENTENCES_A_TASK), "Reading the text"
    )
    for number, pattern in enumerate(read):
        if isinstance(pattern, str):
            omissions.append(Omission(pattern, sentences[number]))
        else:
            patterns[number] = pattern
    work = partial(_analysed, audio, base.analysis, cache)
    blocks = list(parallel_map(work, spans(pauses.seconds, BLOCK_SECONDS), "Analysing"))
    recording = _Recording(blocks, base.analysis, pauses.silences)

    def as_data(cues: Sequence[Cue]) -> Data:
        utterances = [_utterance(cue, recording, base.front_end, cache) for cue in cues]
        return Data(audio, base.analysis, base.front_end, utterances)

    def cues_of(reading: Sequence[Match]) -> list[Cue]:
        return pauses.cut([Cue(m.start, m.end, sentences[m.sentence]) for m in reading])

    voice, reading = base, _first_reading(base, recording, patterns)
    if reading:
        voice = roughly_adapted(base, as_data(cues_of(reading)))
        reading = _reading(voice, recording, patterns, [span for span, _ in blocks])
    cues, said = cues_of(reading), {match.sentence for match in reading}
    omissions += [Omission("not heard", sentences[k]) for k in patterns if k not in said]
    for before, after in pairwise([Cue(0, 0, ""), *cues, Cue(pauses.seconds, 0, "")]):
        if pauses.sound_seconds(before.end, after.start) > ADDED_SECONDS:
            omissions.append(
                Omission("sound that is not in the text", "", (before.end, after.start))
            )
    data = as_data(cues)
    wrong = find_wrong_texts(align_for_checking(base, data)) if cues else {}
    kept = []
    for cue, utterance in zip(cues, data.utterances, strict=True):
        if utterance.id in wrong:
            omissions.append(Omission("misread", cue.text, (cue.start, cue.end)))
        else:
            kept.append(cue)
    found = sum(pauses.sound_seconds(cue.start, cue.end) for cue in kept)
    is_little = found < CHANCE_SHARE * pauses.sound_seconds(0, pauses.seconds)
    if is_little and len(kept) < CHANCE_SHARE * len(patterns):
        return [], [Omission("too little of the text was heard for it to be this recording's")]
    return kept, omissions


def _sentences(text: str, front_end: FrontEnd) -> list[str]:
    """Split a text into sentences. In a text with hardly any stops, each line is one."""
    text = without_tags(text)
    if 5 * len(re.findall(r"[.!?。！？]", text)) < len(re.findall(r"(?m)^.*\S", text)):
        text = text.replace("\n", "\n\n")
    return split_sentences(text, front_end)


def _pattern(base: Model, sentence: str) -> Pattern | str:
    """Return the states to search for a sentence, or a message on why it cannot be said."""
    try:
        return Pattern.of(base, text_script(sentence, base.front_end))
    except FmllrError as error:
        return str(error)


def _analysed(audio: Path, analysis: Analysis, cache: Path, span: Span) -> tuple[Span, Path]:
    """Analyse one block into the cache, unless it is there already, and return its file."""
    path = cache / features_name(CorpusRow("", {}, {"audio": audio}, span=span), analysis)
    if not path.is_file():
        samples = read_recording(audio, analysis.sample_rate, span).samples
        store.write_matrix(path, pack_features(analyse(samples, analysis)))
    return span, path


def _utterance(cue: Cue, recording: _Recording, front_end: FrontEnd, cache: Path) -> Utterance:
    """Store a found sentence as an utterance, so that it can be adapted on and checked."""
    values = recording.features(cue.start, cue.end)
    features = cache / f"{store.digest(values.tobytes())}.features.npy"
    store.write_matrix(features, values)
    script = cache / store.write_script(cache, text_script(cue.text, front_end))
    name = f"{cue.start:.2f} s"
    return Utterance(
        name, {"id": name}, len(values), recording.analysis, str(features), str(script)
    )


def _first_reading(
    base: Model, recording: _Recording, patterns: Mapping[int, Pattern]
) -> list[Match]:
    """Find enough sentences to adapt on, using the base with only its channel matched."""
    blocks, found = [span for span, _ in recording.blocks], list[Match]()
    for some in batches(blocks, FIRST_BLOCKS):
        values = recording.features(some[0][0], some[-1][1])
        order = recording.analysis.coefficients
        vowels = vowel_spectrum(values[:, :order], values[:, order])
        found += _reading(with_vowel_spectrum(base, vowels), recording, patterns, some, 0)
        if sum(match.end - match.start for match in found) >= ADAPTATION_SECONDS:
            break
    return found


def _reading(
    voice: Model,
    recording: _Recording,
    patterns: Mapping[int, Pattern],
    blocks: Sequence[Span],
    least: float = LEAST_EVIDENCE,
) -> list[Match]:
    """Search the blocks, and return the best sequence of matches that keeps the text's order."""
    work = partial(_matches, voice, recording, patterns, least)
    found = parallel_map(work, blocks, "Finding the sentences")
    return best_reading([match for matches in found for match in matches])


def _matches(
    voice: Model, recording: _Recording, patterns: Mapping[int, Pattern], least: float, block: Span
) -> list[Match]:
    """Find the sentences that start in one block.

    The rest of the text is tried only if the sentences expected nearby do not cover the speech.
    """
    start, end = block
    values = recording.features(start, end + OVERLAP_SECONDS)
    stretch = Stretch(voice, values[:, : voice.analysis.coefficients], start, recording.silences)
    expected = len(patterns) * (start + end) / 2 / recording.blocks[-1][0][1]
    near = {k: p for k, p in patterns.items() if abs(k - expected) <= NEARBY_SENTENCES}
    found: list[Match] = []
    for some in (near, {k: p for k, p in patterns.items() if k not in near}):
        found += [m for m in stretch.matches(some) if m.evidence > least * (m.end - m.start)]
        if (
            sum(m.end - m.start for m in best_reading(found))
            > COVERED_SHARE * stretch.speech_seconds
        ):
            break
    return [match for match in found if match.start < end + 1]
