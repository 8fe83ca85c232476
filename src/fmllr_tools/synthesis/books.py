"""A book to one file with chapters, or to a file for each. A run that was stopped goes on."""

import hashlib
import json
import logging
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import accumulate, islice, pairwise
from pathlib import Path

import soundfile

from fmllr_tools.arrays import Array
from fmllr_tools.formats.audio.encoding import FORMAT_OF_SUFFIX, AudioFormat, Contents, audio_file
from fmllr_tools.formats.documents.document import Document
from fmllr_tools.formats.files import file_name, filling, remove_leftovers, write_text
from fmllr_tools.formats.timings import (
    Timings,
    delayed,
    joined_timings,
    timings_of_json,
    write_timings,
)
from fmllr_tools.model.voice import Model
from fmllr_tools.progress import track
from fmllr_tools.synthesis.options import Synthesis
from fmllr_tools.synthesis.rendering import speakers_of
from fmllr_tools.synthesis.sound import finished
from fmllr_tools.synthesis.speaking import Placed, Speakers

log = logging.getLogger(__name__)

TITLE_CHARACTERS = 50  # in a chapter's file name
_BLOCK = 2**18  # samples


@dataclass(frozen=True)
class MadeChapter:
    """A chapter's finished sound, kept without loss until the book is whole."""

    title: str
    path: Path

    @property
    def seconds(self) -> float:
        """The length of the sound."""
        return float(soundfile.info(self.path).duration)

    def timings(self) -> Timings:
        """Read the times of its sentences, words and phones."""
        return timings_of_json(self.path.with_suffix(".json").read_text(encoding="utf-8"))

    def blocks(self) -> Iterator[Array]:
        """Read the samples, some seconds at a time."""
        yield from soundfile.blocks(self.path, _BLOCK, dtype="float32")


def unfinished_folder(output: Path) -> Path:
    """Name the folder beside the output in which finished chapters wait."""
    return output.resolve().with_name(f"{output.resolve().name}.unfinished")


def made_chapters(
    model: Model, document: Document, options: Synthesis, semitones: float, work: Path, inputs: str
) -> list[MadeChapter]:
    """Say each chapter that the folder `work` does not hold yet. Each is mastered by itself.

    inputs: a digest of the voices and the options. A chapter is kept while that and its own text
    stay the same.
    """
    text, speakers = speakers_of(model, document, options, semitones)
    placed, chapters = iter(speakers.placed(text.sentences)), list[MadeChapter]()
    pairs = zip(document.chapters, text.chapters, strict=True)
    spoken = [pair for pair in pairs if pair[1]] or [(document.chapters[0], ())]
    for number, (chapter, sentences) in enumerate(spoken, 1):
        own = list(islice(placed, len(sentences)))
        places = [(s.before, s.after, v.span, v.first_frame, v.total_frames) for s, v in own]
        digest = hashlib.sha256(ascii((inputs, chapter.passages, places)).encode()).hexdigest()
        made = MadeChapter(chapter.title or str(number), work / f"{digest[:32]}.flac")
        if made.path.exists():
            log.info("Chapter %d of %d is kept from an earlier run.", number, len(spoken))
        else:
            _make(made, speakers, own, f"Chapter {number} of {len(spoken)}")
        chapters.append(made)
    return chapters


def _make(chapter: MadeChapter, speakers: Speakers, placed: Sequence[Placed], label: str) -> None:
    timings, rate, options = [], speakers.rate, speakers.request.options
    with audio_file(chapter.path, FORMAT_OF_SUFFIX[".flac"], rate) as encoder:
        for sound in finished(speakers.pieces(placed, label), rate, options.rate or rate, options):
            encoder.write(sound.samples)
            timings.append(sound.timings)
        write_text(chapter.path.with_suffix(".json"), json.dumps(joined_timings(timings)))


def write_book(
    chapters: Sequence[MadeChapter],
    document: Document,
    path: Path,
    kind: AudioFormat,
    timings: Path | None,
) -> None:
    """Join the chapters in one file, which names them and the book if its format can."""
    edges = [0.0, *accumulate(chapter.seconds for chapter in chapters)]
    marks = [(c.title, *span) for c, span in zip(chapters, pairwise(edges), strict=True)]
    contents = Contents(_tags(document, document.title or path.stem), marks)
    with audio_file(path, kind, _rate(chapters), contents) as encoder:
        for chapter in track(chapters, len(chapters), "Encoding"):
            for block in chapter.blocks():
                encoder.write(block)
        if timings:
            parts = map(delayed, (chapter.timings() for chapter in chapters), edges)
            write_timings(timings, joined_timings(parts), edges[-1])


def chapter_stems(chapters: Sequence[MadeChapter]) -> list[str]:
    """Name each chapter's file by its number and title, without a suffix."""
    width = max(len(str(len(chapters))), 2)
    titles = (re.sub(r'[\x00-\x1f/\\:*?"<>|%.]', " ", chapter.title) for chapter in chapters)
    return [
        file_name(" ".join(f"{number:0{width}} {title[:TITLE_CHARACTERS]}".split()))
        for number, title in enumerate(titles, 1)
    ]


def write_chapters(
    chapters: Sequence[MadeChapter],
    document: Document,
    folder: Path,
    suffix: str,
    timings_suffix: str | None,
) -> None:
    """Write a file for each chapter, and beside it one with its timings."""
    named = list(zip(chapters, chapter_stems(chapters), strict=True))
    with filling(folder) as temporary:
        for number, (chapter, stem) in enumerate(track(named, len(named), "Encoding"), 1):
            contents = Contents(_tags(document, chapter.title) | {"track": str(number)})
            path, kind = temporary / f"{stem}{suffix}", FORMAT_OF_SUFFIX[suffix]
            with audio_file(path, kind, _rate(chapters), contents) as encoder:
                for block in chapter.blocks():
                    encoder.write(block)
            if timings_suffix:
                path = temporary / f"{stem}{timings_suffix}"
                write_timings(path, chapter.timings(), chapter.seconds)


def remove_unfinished(work: Path) -> None:
    """Delete the kept chapters of a book that is whole, and their folder if it holds no more."""
    with suppress(OSError):
        for path in work.iterdir():
            if re.fullmatch(r"[0-9a-f]{32}\.(flac|json)", path.name):
                path.unlink()
        remove_leftovers(work)
        work.rmdir()


def _rate(chapters: Sequence[MadeChapter]) -> int:
    return int(soundfile.info(chapters[0].path).samplerate)


def _tags(document: Document, title: str) -> dict[str, str]:
    tags = {"title": title, "album": document.title, "artist": document.author}
    return {name: value for name, value in tags.items() if value}
