"""Turns the text, phones, labels or score of a corpus row into a script."""

import logging
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from fmllr_tools.arrays import Array
from fmllr_tools.corpus.score_matching.note_finding import with_found_notes, with_notes
from fmllr_tools.corpus.score_matching.pairing import check_pitch, pair_with_labels
from fmllr_tools.corpus.table import CorpusRow
from fmllr_tools.corpus.timed_lists import listed_notes, listed_phones
from fmllr_tools.errors import FmllrError, listing
from fmllr_tools.formats.labels import Segment, read_alignments
from fmllr_tools.formats.scores import ScoreOptions, read_score
from fmllr_tools.formats.tables import parse_number
from fmllr_tools.frontend.front_end import FrontEnd
from fmllr_tools.frontend.labelled import (
    fit_to_audio,
    labelled_script,
    with_times,
    without_language,
)
from fmllr_tools.frontend.score.song import song_script
from fmllr_tools.frontend.script import Script
from fmllr_tools.frontend.text.scripts import guessed_words, phones_script, text_script, with_rests

log = logging.getLogger(__name__)

UNLABELLED_SECONDS = 2.0  # more audio than this, or than half, after the last label earns a warning
_TAG = re.compile(r"\[[^\[\]]{1,40}\]|<[^<>\s][^<>]{0,39}>")


@dataclass(frozen=True)
class Transcript:
    """What a row says was spoken or sung, as read before its recording is analysed.

    `song` comes from a score, and `speech` from labels, phones or text. At least one is given.
    """

    song: Script | None
    speech: Script | None
    guessed: tuple[str, ...] = ()  # words pronounced by rule, for want of a dictionary entry
    text_unused: bool = False  # the text disagreed with the labels, so only the labels are used


def find_tags(text: str) -> list[str]:
    """Find the tags that transcribers write for non-speech sounds, such as [laugh] and <unk>."""
    return _TAG.findall(text)


def without_tags(text: str) -> str:
    """Replace each tag that `find_tags` would find with a space."""
    return _TAG.sub(" ", text)


def read_transcript(row: CorpusRow, front_end: FrontEnd) -> Transcript:
    """Read a row's score, if any, and the first that it has of labels, phones and text."""
    song = None
    if "score" in row.files:
        song = song_script(
            read_score(row.files["score"], _score_options(row.columns), front_end.language),
            front_end,
        )
    text, phones = without_tags(row.columns.get("text", "")), row.columns.get("phones")
    if "labels" in row.files:
        segments = _segments(row, front_end.language)
        labelled = labelled_script(segments, front_end, str(row.files["labels"]))
        plain = labelled.is_timed and labelled.phones[0].label is None
        if song or not text or not plain or not (front_end.language or front_end.lexicon):
            return Transcript(song, labelled)
        try:  # the text knows the words and stresses, which plain labels do not
            return Transcript(None, with_times(text_script(text, front_end), segments, row.place))
        except FmllrError as error:
            log.debug("%s", error)
            return Transcript(None, labelled, text_unused=True)
    if listed := listed_phones(row.columns):
        return Transcript(song, labelled_script(listed, front_end, row.place))
    if song and not phones:
        return Transcript(song, None)
    if phones:
        return Transcript(song, phones_script([*map(without_language, phones.split())], front_end))
    script = text_script(text, front_end, sung=row.finds_notes)
    return Transcript(None, script, tuple(guessed_words(text, front_end)))


def finished_script(
    transcript: Transcript, row: CorpusRow, f0: Array, shift: float, front_end: FrontEnd
) -> Script:
    """Check a transcript against its recording, and return a script on the recording's timeline.

    A song whose notes are to be found gets them only once its phones have times.

    f0: (T,) Hz, 0 where unvoiced, a frame every `shift` seconds.
    """
    song, speech, seconds = transcript.song, transcript.speech, len(f0) * shift
    if speech is None:
        assert song is not None
        return fit_to_audio(check_pitch(song, f0, shift, row.place), seconds, row.place)
    labelled = speech.phones[-1].end or seconds
    if seconds - labelled > min(UNLABELLED_SECONDS, labelled):
        log.warning(
            "%s: the labels end at %.2f s and the audio at %.2f s; the rest counts as a pause.",
            *(row.place, labelled, seconds),
        )
    certain_phones = sum(phone.presence == "certain" for phone in speech.phones)
    if not speech.is_timed and certain_phones > len(f0):
        raise FmllrError(
            f"{len(f0)} frames of audio are too few for its phones. "
            "Check that the recording is whole."
        )
    speech = fit_to_audio(speech, seconds, row.place)
    if song:
        return pair_with_labels(song, speech, front_end, f0, shift, row.place)
    if row.finds_notes:
        if speech.is_timed:
            return with_found_notes(speech, f0, shift, front_end, row.place)
        return with_rests(speech)
    if notes := listed_notes(row.columns):
        if not speech.is_timed:
            raise FmllrError("its notes need phone times. Fill in phones:seconds, or give labels.")
        return with_notes(speech, notes, front_end, row.place)
    return speech


def _segments(row: CorpusRow, language: str | None) -> list[Segment]:
    """Return a row's labels, looked up by its id or by the name of its recording."""
    path = row.files["labels"]
    status = path.stat()
    found = _label_source(path, language, (status.st_mtime_ns, status.st_size))
    names = [
        row.id,
        *(row.files[column].stem for column in ("audio", "mgc") if column in row.files),
    ]
    if path.is_file() and list(found) == [path.stem]:  # a single label file may have any name
        return found[path.stem]
    name = next((name for name in names if name in found), None)
    if name is None:
        raise FmllrError(
            f"{path}: has no labels for '{row.id}', but for {listing(found, 3)}. Name them by id."
        )
    return found[name]


@lru_cache(maxsize=4)
def _label_source(
    path: Path, language: str | None, version: tuple[int, int]
) -> Mapping[str, list[Segment]]:
    """Read labels through a cache, since many rows may name one MLF.

    `version` is only part of the cache's key, so that a file that has changed is read again.
    """
    return read_alignments(path, language)


def _score_options(columns: Mapping[str, str]) -> ScoreOptions:
    def number(name: str, whole: bool) -> float | None:
        cell = columns.get(f"score:{name}")
        value = parse_number(cell) if cell else None
        if cell and (value is None or (whole and value != int(value))):
            kind = "whole number" if whole else "number"
            raise FmllrError(f"score:{name} cannot be '{cell}'. Write a {kind}.")
        return value

    verse = number("verse", whole=True)
    transpose, tempo = (number(name, whole=False) for name in ("transpose", "tempo"))
    part, voice = (columns.get(f"score:{name}") or None for name in ("part", "voice"))
    try:
        return ScoreOptions(
            part, voice, None if verse is None else int(verse), transpose or 0, tempo, marks=False
        )
    except FmllrError as error:  # it names the flag, which here is a column
        raise FmllrError(f"score:{str(error).removeprefix('--')}") from None
