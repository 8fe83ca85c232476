"""What a row of the corpus table says was said or sung, as a script."""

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
from fmllr_tools.frontend.labelled import fit_to_audio, labelled_script, with_times
from fmllr_tools.frontend.score.song import song_script
from fmllr_tools.frontend.script import Script
from fmllr_tools.frontend.text.scripts import guessed_words, phones_script, text_script, with_rests

log = logging.getLogger(__name__)

UNLABELLED_SECONDS = 2.0  # more audio than this, or than half, after the last label earns a warning
_TAG = re.compile(r"\[[^\[\]]{1,40}\]|<[^<>\s][^<>]{0,39}>")


@dataclass(frozen=True)
class Transcript:
    """All that can be read before the recording is analysed. It has a song, speech or both."""

    song: Script | None
    speech: Script | None
    guessed: tuple[str, ...] = ()  # words pronounced by rule, for want of a dictionary entry
    text_unused: bool = False


def find_tags(text: str) -> list[str]:
    """What transcribers write for sounds that are no words, such as [laugh] and <unk>."""
    return _TAG.findall(text)


def without_tags(text: str) -> str:
    return _TAG.sub(" ", text)


def read_transcript(row: CorpusRow, front_end: FrontEnd) -> Transcript:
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
        return Transcript(song, phones_script(phones.split(), front_end))
    script = text_script(text, front_end, sung=row.finds_notes)
    return Transcript(None, script, tuple(guessed_words(text, front_end)))


def finished_script(
    transcript: Transcript, row: CorpusRow, f0: Array, shift: float, front_end: FrontEnd
) -> Script:
    """The transcript checked against the recording, and put on its timeline.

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
    if not speech.is_timed and sum(phone.presence == "certain" for phone in speech.phones) > len(
        f0
    ):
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
    path = row.files["labels"]
    status = path.stat()
    found = _label_source(path, language, (status.st_mtime_ns, status.st_size))
    names = [
        row.id,
        *(row.files[column].stem for column in ("audio", "mgc") if column in row.files),
    ]
    if path.is_file() and list(found) == [
        path.stem
    ]:  # a label file, which needs no particular name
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
    """Many rows may name one MLF, which each process then reads once."""
    return read_alignments(path, language)


def _score_options(columns: Mapping[str, str]) -> ScoreOptions:
    def number(name: str, whole: bool) -> float | None:
        cell = columns.get(f"score:{name}")
        value = parse_number(cell) if cell else None
        if cell and (value is None or (whole and value != int(value))):
            raise FmllrError(f"score:{name} cannot be '{cell}'. Write a {'whole ' * whole}number.")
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
