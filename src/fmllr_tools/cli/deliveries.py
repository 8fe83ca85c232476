"""What `fmllr synthesize` writes for each kind of source, with every file told to the guard."""

import hashlib
import logging
import sys
from contextlib import AbstractContextManager, ExitStack, nullcontext
from dataclasses import dataclass, replace
from pathlib import Path

from fmllr_tools import __version__, voices
from fmllr_tools.cli.options import Selection
from fmllr_tools.cli.paths import STANDARD_STREAM, declare_features, guard
from fmllr_tools.controls.values import curve_paths
from fmllr_tools.errors import FmllrError, listing
from fmllr_tools.formats.audio.encoding import FORMAT_OF_SUFFIX, AudioFormat, format_named_by
from fmllr_tools.formats.documents import BOOK_SUFFIXES, read_document
from fmllr_tools.formats.documents.document import Document
from fmllr_tools.formats.file_guard import Kind
from fmllr_tools.formats.files import file_name, filling
from fmllr_tools.formats.scores import ScoreOptions, is_score
from fmllr_tools.formats.timings import timings_suffix
from fmllr_tools.model.voice import Model
from fmllr_tools.synthesis import outputs
from fmllr_tools.synthesis.ensemble.rehearsal import Rehearsal
from fmllr_tools.synthesis.options import Synthesis
from fmllr_tools.synthesis.rendering import refuse_score_options, synthesize_pieces
from fmllr_tools.synthesis.request import Request

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Delivery:
    """The voice, the choices and the outputs of one run."""

    voice: Model
    synthesis: Synthesis
    score: ScoreOptions
    voice_files: dict[str, Path]  # by name in the cast; the main voice's is under ""
    output: Path
    file_format: str | None
    timings: Path | None
    parameters: Path | None
    labels: Path | None

    def of_data(self, folder: Path, selection: Selection) -> None:
        """Write a file for each utterance of a data folder."""
        given = {"--labels": self.labels, "--timings": self.timings, "--format": self.file_format}
        self._refuse(given | {"--cast": self.synthesis.cast}, "a data folder")
        if self.output == STANDARD_STREAM:
            raise FmllrError("-o -: a data folder gives a file for each utterance. Name a folder.")
        data = selection.read(folder)
        ids = [utterance.id for utterance in data.utterances]
        guard().writes_into(Kind.SOUND, self.output, (f"{file_name(name)}.wav" for name in ids))
        if self.parameters:
            declare_features(Kind.FEATURES, self.parameters, ids)
        with (
            filling(self.parameters) if self.parameters else nullcontext() as features,
            filling(self.output) as sounds,
        ):
            outputs.synthesize_data(self.voice, data, self.synthesis, sounds, features, self.score)

    def of_table(self, path: Path) -> None:
        """Write a file for each row of a table of lines."""
        from fmllr_tools.synthesis import line_tables

        self._require_folder("a table gives a file for each row")
        self._refuse({"--labels": self.labels, "--parameters": self.parameters}, "a table")
        refuse_score_options(self.score, self.synthesis)
        suffixes = self._suffixes()
        synthesis = self._suited_to(FORMAT_OF_SUFFIX[suffixes[0]], suffixes[0])
        lines, cast = line_tables.read_line_table(self.voice, path, synthesis)
        self._declare_in_folder([line.stem for line in lines])
        request = Request(cast[None], options=synthesis, semitones=self.score.transpose)
        with filling(self.output) as folder:
            line_tables.write_lines(lines, cast, request, folder, *suffixes)

    def of_practice(self, path: Path | None) -> None:
        """Write a practice track for each line of a score, and the full mix."""
        if path is None or not is_score(path):
            raise FmllrError("--practice is for a score file. Give one, or leave it out.")
        self._require_folder("--practice gives a file for each line")
        self._refuse({"--labels": self.labels, "--parameters": self.parameters}, "--practice")
        suffixes = self._suffixes()
        synthesis = self._suited_to(FORMAT_OF_SUFFIX[suffixes[0]], suffixes[0])
        rehearsal = Rehearsal.of(self.voice, path, synthesis, self.score)
        self._declare_in_folder(outputs.practice_stems(rehearsal, path.stem))
        with filling(self.output) as folder:
            outputs.write_practice(rehearsal, path.stem, folder, *suffixes)

    def of_file(self, path: Path) -> None:
        """Write the sound of a file. A book is made by chapters, where the outputs allow."""
        is_streamed = self.output == STANDARD_STREAM or self.labels or self.parameters
        is_device = self.output.exists() and not (self.output.is_file() or self.output.is_dir())
        if path.suffix.lower() in BOOK_SUFFIXES and not (is_streamed or is_device):
            language = self.synthesis.language or self.voice.front_end.language
            self._of_book(read_document(path, language))
        else:
            self.of_one(path)

    def of_one(self, source: Path | str) -> None:
        """Write one sound as it comes, with whatever else was asked for."""
        if self.file_format and not self._writes_parts:
            raise FmllrError(
                "--format is for a folder of chapters, lines or parts. Name the suffix in -o."
            )
        synthesis, sound_writer = self._sound_writer()
        timings = self._timings_file()
        pieces = synthesize_pieces(self.voice, source, synthesis, self.score)
        with ExitStack() as files:
            writers = []
            if self.parameters:
                name = (source if isinstance(source, Path) else self.output).stem
                declare_features(Kind.FEATURES, self.parameters, [name])
                writers.append(
                    files.enter_context(outputs.parameters_writer(self.parameters, name))
                )
            if self.labels:
                writers.append(files.enter_context(outputs.labels_writer(self.labels)))
            if timings:
                writers.append(files.enter_context(outputs.timings_writer(timings)))
            writers.append(files.enter_context(sound_writer))
            for piece in pieces:
                for write in writers:
                    write(piece)

    def _of_book(self, document: Document) -> None:
        from fmllr_tools.synthesis import books

        refuse_score_options(self.score, self.synthesis)
        work, timings = books.unfinished_folder(self.output), None
        if self._is_folder:
            guard().writes_into(Kind.SOUND, self.output)
            suffix = self._suffixes()[0]
            kind = FORMAT_OF_SUFFIX[suffix]
        else:
            self._refuse({"--format": self.file_format}, "one file")
            guard().writes(Kind.SOUND, self.output)
            kind, suffix, timings = (
                format_named_by(self.output),
                self.output.suffix,
                self._timings_file(),
            )
        guard().writes_into(Kind.WORK, work)
        synthesis = self._suited_to(kind, suffix)
        chapters = books.made_chapters(
            self.voice, document, synthesis, self.score.transpose, work, self._digest(synthesis)
        )
        if self._is_folder:
            self._declare_in_folder(books.chapter_stems(chapters))
            books.write_chapters(chapters, document, self.output, *self._suffixes())
        else:
            books.write_book(chapters, document, self.output, kind, timings)
        books.remove_unfinished(work)

    @property
    def _is_folder(self) -> bool:
        return self.output.is_dir() or not self.output.suffix

    @property
    def _writes_parts(self) -> bool:
        parts, is_file = self.score.parts, self.output == STANDARD_STREAM or not self._is_folder
        are_several = len(parts) > 1 or "all" in map(str.lower, parts) or self.score.accompaniment
        return are_several and not is_file

    def _require_folder(self, cause: str) -> None:
        if self.output == STANDARD_STREAM or self.output.suffix.lower() in FORMAT_OF_SUFFIX:
            raise FmllrError(
                f"-o {self.output}: {cause}. Name a folder, and choose their kind with --format."
            )

    def _refuse(self, given: dict[str, object], source: str) -> None:
        for flag in (flag for flag, value in given.items() if value):
            raise FmllrError(f"{flag} is not for {source}. Leave it out.")

    def _suffixes(self) -> tuple[str, str | None]:
        """Tell the suffixes of the sounds and the timings that go into a folder."""
        timings = timings_suffix(self.timings.name) if self.timings else None
        return f".{self.file_format or 'wav'}", timings

    def _declare_in_folder(self, stems: list[str]) -> None:
        names = (f"{stem}{suffix}" for stem in stems for suffix in self._suffixes() if suffix)
        guard().writes_into(Kind.SOUND, self.output, names)

    def _timings_file(self) -> Path | None:
        """Check the file for one sound's timings. A format alone puts it beside the sound."""
        if self.timings is None:
            return None
        suffix, path = timings_suffix(self.timings.name), self.timings
        if not path.suffix:
            if self.output == STANDARD_STREAM:
                raise FmllrError(
                    f"--timings {path}: with -o -, name a file, such as times{suffix}."
                )
            path = self.output.resolve().with_suffix(suffix)
        guard().writes(Kind.TIMINGS, path)
        return path

    def _digest(self, synthesis: Synthesis) -> str:
        """Sum up all but the text that decides the sound."""
        curves = (
            path for value in synthesis.written_settings.values() for path in curve_paths(value)
        )
        files = [*map(voices.located, self.voice_files.values()), synthesis.lexicon, *curves]
        choices = __version__, list(self.voice_files), replace(synthesis, cast={}), self.score
        digest = hashlib.sha256(ascii(choices).encode())
        for path in (path for path in files if path and path.is_file()):
            digest.update(path.read_bytes())
        return digest.hexdigest()

    def _sound_writer(self) -> tuple[Synthesis, AbstractContextManager[outputs.Writer]]:
        """Choose the writer that the output's name asks for, and a rate and peak that suit it."""
        output, synthesis = self.output, self.synthesis
        if output == STANDARD_STREAM:
            if sys.stdout.isatty():
                raise FmllrError(
                    "-o -: a terminal cannot show sound. Pipe it to a player or a file."
                )
            return synthesis, outputs.stream_writer(
                sys.stdout.buffer, synthesis.rate_for(self.voice), synthesis.channels
            )
        if self._writes_parts:
            suffix = self._suffixes()[0]
            # The parts' names are not known yet, so any such file there may be replaced.
            guard().writes_into(Kind.SOUND, output, (p.name for p in output.glob(f"*{suffix}")))
            synthesis = self._suited_to(FORMAT_OF_SUFFIX[suffix], suffix)
            return synthesis, outputs.parts_writer(output, suffix)
        guard().writes(Kind.SOUND, output)
        kind = format_named_by(output)
        synthesis = self._suited_to(kind, output.suffix)
        return synthesis, outputs.file_writer(
            output, kind, synthesis.rate_for(self.voice), synthesis.channels
        )

    def _suited_to(self, kind: AudioFormat, suffix: str) -> Synthesis:
        """Choose a rate and a peak that the format can take."""
        synthesis = self.synthesis
        rate = kind.nearest_rate(synthesis.rate_for(self.voice))
        if synthesis.rate not in (None, rate):
            raise FmllrError(
                f"--rate {synthesis.rate}: {suffix} cannot hold it. "
                f"Choose from: {listing(map(str, kind.rates))}."
            )
        return replace(
            synthesis, rate=rate, peak=synthesis.peak or min(synthesis.peak_db, kind.peak_db)
        )
