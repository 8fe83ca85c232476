"""Recordings in any layout become a corpus table."""

import logging
import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

from fmllr_tools.adaptation.bases import base_for
from fmllr_tools.choices import DEFAULT_RECOGNISER
from fmllr_tools.corpus import store
from fmllr_tools.corpus.layouts.sources import Entry, read_sources
from fmllr_tools.corpus.recordings import content_hash
from fmllr_tools.corpus.table import AUTO_SCORE, TRANSCRIBER, is_file_column
from fmllr_tools.errors import FmllrError
from fmllr_tools.extras import installing
from fmllr_tools.formats.audio import OVERRUN_SECONDS, audio_seconds
from fmllr_tools.formats.file_guard import FileGuard, Kind
from fmllr_tools.formats.files import write_text
from fmllr_tools.formats.subtitles import Cue
from fmllr_tools.formats.tables import read_table, write_table
from fmllr_tools.frontend.front_end import FrontEnd
from fmllr_tools.jobs import batches, map_in_batches
from fmllr_tools.model.voice import Model
from fmllr_tools.preparation.input_files import files_of_source
from fmllr_tools.preparation.left_out import SHOWN, LeftOut, clock, left_out_path, write_left_out
from fmllr_tools.preparation.long_recordings import Omission, cut_by_text
from fmllr_tools.preparation.pauses import LONGEST_PIECE, Pauses
from fmllr_tools.preparation.recognition import (
    LONGEST_SECONDS,
    Recogniser,
    check_installed,
    is_installed,
)
from fmllr_tools.progress import track

log = logging.getLogger(__name__)

Cells = dict[str, str]

FIRST_COLUMNS = ("id", "audio", "start", "end", "text")
FAULTS_SHOWN = 20  # lines of an error, which then fits a terminal
BATCH = 16  # recordings whose lengths a worker reads in one task


@dataclass(frozen=True, kw_only=True)
class Preparation:
    """The options of `fmllr prepare`, under the same names."""

    language: str | None = None
    lexicon: Path | None = None
    transcribe: bool = False
    whisper: str = DEFAULT_RECOGNISER
    sung: bool = False
    base: Path | None = None  # the voice that finds the sentences of a long recording
    skip_bad: bool = False


@dataclass
class Prepared:
    """The rows of a corpus table, and what was left out of it."""

    rows: list[Cells] = field(default_factory=list)
    left_out: list[LeftOut] = field(default_factory=list)


_DEFAULT = Preparation()


def prepare(
    sources: Sequence[Path],
    table: Path,
    options: Preparation = _DEFAULT,
    *,
    warn: bool = True,
) -> Prepared:
    """Write the table and, beside it, a list of what was left out.

    Machine-made text in an earlier `table` is kept as it stands there, corrections included.
    With `warn`, what was left out is logged too.
    """
    declare_files(FileGuard(), sources, table, options)
    maker = _TableMaker(table, options, FrontEnd.create(options.language, options.lexicon))
    entries = read_sources(sources, maker.front_end.language, [table, left_out_path(table)])
    measured = maker.readable(entries)
    maker.check_needs(measured)
    for entry, seconds in track(measured, len(measured), "Preparing"):
        maker.add(entry, seconds)
    done = maker.done
    if not done.rows:
        causes = "".join(f"\n{item}" for item in done.left_out[:SHOWN])
        raise FmllrError(
            f"{sources[0]}: nothing could be used. "
            f"Check that the texts and --language are those of the recordings.{causes}"
        )
    _write(table, done.rows)
    maker.tidy()
    write_left_out(left_out_path(table), done.left_out)
    if warn:
        for item in done.left_out[:SHOWN]:
            log.warning("left out %s", item)
        if len(done.left_out) > SHOWN:
            listed = left_out_path(table)
            log.warning("all %d that were left out are in %s", len(done.left_out), listed)
    log.info("%s: %d utterances from %d recordings", table, len(done.rows), len(measured))
    return done


def declare_files(
    guard: FileGuard, sources: Sequence[Path], table: Path, options: Preparation
) -> None:
    """Tell the guard what `prepare` reads and writes."""
    if not sources:
        raise FmllrError("no recordings are given. Name audio files, a folder or a corpus's list.")
    guard.reads(Kind.SOURCE, *sources)
    guard.reads(Kind.LEXICON, options.lexicon)
    guard.reads(Kind.MODEL, options.base)
    for source in sources:
        guard.reads_all(files_of_source(source))
    guard.writes(Kind.TABLE, table)
    guard.writes_beside(Kind.LEFT_OUT, left_out_path(table))


@dataclass(frozen=True)
class _TableMaker:
    """Turns the sources' entries into rows, one entry at a time, and collects them in `done`."""

    table: Path
    options: Preparation
    front_end: FrontEnd
    done: Prepared = field(default_factory=Prepared)

    @property
    def cache(self) -> Path:
        return self.table.absolute().with_name(f".{self.table.name}.cache")

    @cached_property
    def base(self) -> Model:
        return base_for(self.front_end, self.options.base)

    @cached_property
    def recogniser(self) -> Recogniser:
        return Recogniser(self.cache, self.front_end.language, self.options.whisper)

    @cached_property
    def earlier_rows(self) -> dict[Path, list[Cells]]:
        """The rows of the table that an earlier run wrote, by recording."""
        rows: dict[Path, list[Cells]] = {}
        if self.table.is_file() and self.cache.is_dir():
            for row in read_table(self.table, "id", self.front_end.language).rows:
                if row.fault:
                    raise FmllrError(f"{self.table}:{row.line}: {row.fault}")
                audio = (self.table.resolve().parent / row.cells.get("audio", "")).resolve()
                rows.setdefault(audio, []).append(row.cells | {"audio": str(audio)})
        return rows

    def readable(self, entries: Sequence[Entry]) -> list[tuple[Entry, float]]:
        """Return the entries that have no fault, each with its recording's length in seconds.

        The faults of the others are all named in one error, unless they may be left out.
        """
        files = list(dict.fromkeys(e.audio for e in entries if not e.fault and "audio" in e.cells))
        lengths = dict(
            zip(files, map_in_batches(_length, batches(files, BATCH), "Reading"), strict=True)
        )
        good, faults = [], []
        for entry in entries:
            length = entry.fault or (lengths[entry.audio] if "audio" in entry.cells else 0.0)
            if isinstance(length, str):
                faults.append((entry, length))
            else:
                good.append((entry, length))
        grave = [fault for entry, fault in faults if not (entry.is_absent and good)]
        if grave and not (good and self.options.skip_bad):
            lines = grave[:FAULTS_SHOWN]
            if len(grave) > FAULTS_SHOWN:
                lines.append(f"… and {len(grave) - FAULTS_SHOWN} more.")
            if good:
                lines.append("Correct them, or leave them out with --skip-bad.")
            raise FmllrError("\n".join(lines))
        self.done.left_out.extend(LeftOut(entry.cells["id"], fault) for entry, fault in faults)
        return good

    def check_needs(self, measured: Sequence[tuple[Entry, float]]) -> None:
        """Refuse now what would otherwise fail after long work."""
        wordless = [e for e, _ in measured if not e.has_words and not self._earlier_transcripts(e)]
        if wordless and self.options.transcribe:
            check_installed()
        elif len(wordless) == len(measured):
            advice = "" if is_installed() else f" {installing('transcribe')}"
            raise FmllrError(
                f"{wordless[0].audio}: has no text. Put it in a .txt file of the same name or in "
                f"a list, or have Whisper write it, with `prepare` --transcribe.{advice}"
            )
        for entry, seconds in measured:
            is_cut = self._is_long(entry, seconds) and (entry.has_words or self.options.transcribe)
            if is_cut and not self.front_end.language and not self.options.base:
                raise FmllrError(
                    f"{entry.audio}: lasts {clock(seconds)}, and is cut by finding its sentences. "
                    "Give --language."
                )

    def add(self, entry: Entry, seconds: float) -> None:
        """Add an entry's rows, from its subtitles, its text, an earlier run or Whisper."""
        if entry.cues:
            self._add_cues(
                entry, self._within(entry, seconds), Pauses.measure(entry.audio, seconds)
            )
        elif entry.has_words:
            self._add_text(entry, seconds)
        elif rows := self._earlier_transcripts(entry):
            self.done.rows.extend(rows)
        elif self.options.transcribe:
            self._add_transcribed(entry, seconds)
        else:
            self._leave_out(entry, [Omission("it has no text, and Whisper was not used")])

    def tidy(self) -> None:
        """Delete the cached features, which are large. Transcripts stay for the next run."""
        if self.cache.is_dir():
            store.prune(self.cache, ())
            if not any(self.cache.iterdir()):
                self.cache.rmdir()

    def _is_long(self, entry: Entry, seconds: float) -> bool:
        """Whether the recording must be cut. A song is not, nor anything with given times."""
        given = any(entry.cells.get(name) for name in ("start", "end", "phones", "labels", "score"))
        return seconds > LONGEST_PIECE and not (given or entry.cues or self.options.sung)

    def _add_row(self, cells: Cells) -> None:
        score = {"score": AUTO_SCORE} if self.options.sung and not cells.get("score") else {}
        score = {} if cells.get("score:notes") else score
        text = {"text": " ".join(cells["text"].split())} if "text" in cells else {}
        self.done.rows.append(cells | score | text)

    def _add_text(self, entry: Entry, seconds: float) -> None:
        if not self._is_long(entry, seconds):
            self._add_row(entry.cells)
            return
        log.info("%s: finding the sentences in %s", entry.audio.name, clock(seconds))
        pauses, text = Pauses.measure(entry.audio, seconds), entry.cells["text"]
        cues, omissions = cut_by_text(entry.audio, text, pauses, self.base, self.cache)
        self._add_cues(entry, cues)
        self._leave_out(entry, omissions)

    def _add_cues(self, entry: Entry, cues: Sequence[Cue], pauses: Pauses | None = None) -> None:
        for number, cue in enumerate(pauses.cut(cues) if pauses else cues, 1):
            cells = {"id": f"{entry.cells['id']}-{number:04d}", "text": cue.text}
            cells |= {"start": f"{cue.start:.3f}", "end": f"{cue.end:.3f}"}
            self._add_row(entry.cells | cells | ({"speaker": cue.speaker} if cue.speaker else {}))

    def _within(self, entry: Entry, seconds: float) -> list[Cue]:
        """Return the cues that lie within the recording, and leave out the others."""
        held = [cue for cue in entry.cues if cue.start < min(cue.end, seconds)]
        held = [cue for cue in held if cue.end <= seconds + OVERRUN_SECONDS]
        cause = "its times are empty or pass the end of the recording"
        others = sorted(set(entry.cues) - set(held))
        self._leave_out(entry, [Omission(cause, c.text, (c.start, c.end)) for c in others])
        return held

    def _add_transcribed(self, entry: Entry, seconds: float) -> None:
        marked = replace(entry, cells=entry.cells | {TRANSCRIBER: self.options.whisper})
        if entry.span or seconds <= LONGEST_PIECE:
            text = self.recogniser.transcribe(entry.audio, entry.span)
            if any(map(str.isalnum, text)):
                self._add_row(marked.cells | {"text": text})
            else:
                self._leave_out(entry, [Omission("no words were heard")])
        else:
            pieces = Pauses.measure(entry.audio, seconds).pieces(LONGEST_SECONDS)
            cues = [
                Cue(*span, self.recogniser.transcribe(entry.audio, span))
                for span in track(pieces, len(pieces), "Transcribing")
            ]
            if self.options.sung:
                self._add_cues(marked, [cue for cue in cues if cue.text])
            else:  # Whisper also invents text, so only what is then found in the sound is kept
                text = " ".join(cue.text for cue in cues)
                self._add_text(replace(marked, cells=marked.cells | {"text": text}), seconds)
        write_text(self._receipt(entry), "")

    def _receipt(self, entry: Entry) -> Path:
        """Name the file that marks this very recording as transcribed with these options."""
        way = repr((entry.span, self.options.whisper, self.front_end.language, self.options.sung))
        return self.cache / f"{store.digest(content_hash(entry.audio), way.encode())}.transcribed"

    def _earlier_transcripts(self, entry: Entry) -> list[Cells]:
        """Return an earlier run's transcribed rows, which the user may have corrected."""
        rows = self.earlier_rows.get(entry.audio.resolve(), [])
        rows = [row for row in rows if row["id"] == entry.cells["id"]] if entry.span else rows
        return rows if rows and self._receipt(entry).exists() else []

    def _leave_out(self, entry: Entry, omissions: Sequence[Omission]) -> None:
        self.done.left_out.extend(LeftOut(entry.audio.name, *omission) for omission in omissions)


def _length(audio: Path) -> float | str:
    """Return a recording's length in seconds, or a message on what is wrong with the file."""
    try:
        return audio_seconds(audio)
    except FmllrError as error:
        return str(error)


def _write(table: Path, rows: Sequence[Cells]) -> None:
    """Write the columns that any row fills, with paths relative to the table."""
    filled = dict.fromkeys(name for row in rows for name, cell in row.items() if cell)
    header = [name for name in dict.fromkeys([*FIRST_COLUMNS, *filled]) if name in filled]

    def cell(name: str, text: str) -> str:
        if not is_file_column(name) or text in ("", AUTO_SCORE):
            return text
        path = Path(text).parent.resolve() / Path(text).name
        try:
            return Path(os.path.relpath(path, table.resolve().parent)).as_posix()
        except ValueError:  # on another drive
            return str(path)

    write_table(table, header, ([cell(n, row.get(n, "")) for n in header] for row in rows))
