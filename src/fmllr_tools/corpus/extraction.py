"""Turns a corpus table into a data folder, by analysing each row's recording and transcript."""

import logging
import os
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from fmllr_tools.corpus import store
from fmllr_tools.corpus.cleaning import planned_rows
from fmllr_tools.corpus.curves import read_curve
from fmllr_tools.corpus.data import INDEX, TABLE, Data, read_data, utterances_of, write_index
from fmllr_tools.corpus.recordings import features_name, make_features
from fmllr_tools.corpus.score_matching.note_finding import seems_sung, with_found_notes
from fmllr_tools.corpus.sound_quality import bandwidth_of, fills
from fmllr_tools.corpus.table import CURVE, CorpusRow, read_corpus_table
from fmllr_tools.corpus.transcripts import find_tags, finished_script, read_transcript
from fmllr_tools.corpus.utterance import pack_features, unpack_features
from fmllr_tools.dsp.features import Features, recorded_scale
from fmllr_tools.dsp.settings import Analysis
from fmllr_tools.errors import FmllrError, listing
from fmllr_tools.formats.tables import write_table
from fmllr_tools.frontend.front_end import FrontEnd
from fmllr_tools.frontend.script import Script
from fmllr_tools.jobs import batches, map_in_batches

T = TypeVar("T")
LyricTimer = Callable[[Data], Iterable[Script | str]]  # gives each song a timed script, or a fault
log = logging.getLogger(__name__)

MOST_ROWS_A_TASK = 8  # rows are batched, since each task carries the lexicon to its worker
FEWEST_TASKS = 64  # a small corpus gets smaller batches, so that all workers have work
LONG_RUN_ROWS = 200  # with this many good rows, the run is slow enough to warn early of a fault


@dataclass
class _Outcome:
    """The result of processing one row: its entry for the index, or else its faults."""

    row: CorpusRow
    faults: list[str]
    entry: dict[str, Any] = field(default_factory=dict)
    analysed: bool = False
    full_scale: float = 1.0
    guessed: tuple[str, ...] = ()
    text_unused: bool = False
    lacks_notes: bool = False
    seems_sung: bool = False  # and has no score
    tags: tuple[str, ...] = ()
    unknown_phones: frozenset[str] = frozenset()

    def attempt(self, step: Callable[..., T], *arguments: Any) -> T | None:
        """Run a step and return its result. If it fails, record the fault and return None."""
        try:
            return step(*arguments)
        except FmllrError as error:
            self.faults.append(str(error).removeprefix(f"{self.row.place}: "))
        except OSError as error:
            self.faults.append(
                f"{error.filename}: cannot be read ({error.strerror}). Check its permissions."
            )
        return None

    @property
    def message(self) -> str:
        """The row's place and all its faults, on one line."""
        return " ".join(f"{self.row.place}: {' Also, '.join(self.faults)}".splitlines())


def extract_features(
    table: Path,
    output: Path,
    *,
    analysis: Analysis,
    front_end: FrontEnd,
    skip_bad: bool = False,
    encoding: str | None = None,
    command: str = "",
    time_lyrics: LyricTimer | None = None,
    on_fault: Callable[[CorpusRow, str], None] | None = None,
    only: Collection[str] | None = None,
    clean: bool = False,
) -> Data:
    """Write or update the data folder `output`, reusing the analyses of earlier runs.

    time_lyrics: times the phones of songs whose score is `auto` and whose phones have no times.
    on_fault: with `skip_bad`, is called for each faulty row in place of the warning.
    only: the ids of the rows to take, if not all.
    clean: trim the takes, even out their levels, and take hum and steady noise out of them.
    """
    rows = read_corpus_table(table, front_end.language, encoding)
    rows = [row for row in rows if only is None or row.id in only]
    folder = _working_folder(output, table)
    front_end = _in_stored_edition(front_end, folder)
    _check_early(rows, front_end, skip_bad)
    rows = planned_rows(rows) if clean else rows
    work = partial(_extract_row, folder / store.STORE, analysis, front_end)
    tasks = batches(rows, max(1, min(MOST_ROWS_A_TASK, len(rows) // FEWEST_TASKS)))
    outcomes = list(map_in_batches(work, tasks, "Analysing"))
    if songs := [outcome for outcome in outcomes if outcome.lacks_notes and not outcome.faults]:
        utterances = utterances_of(folder, [outcome.entry for outcome in songs], analysis)
        _find_notes(songs, Data(folder, analysis, front_end, utterances), time_lyrics)
    good = [outcome for outcome in outcomes if not outcome.faults]
    faulty = [outcome for outcome in outcomes if outcome.faults]
    if on_fault and skip_bad and good:
        for outcome in faulty:
            on_fault(outcome.row, " Also, ".join(outcome.faults))
    else:
        _report_faults([outcome.message for outcome in faulty], len(good), skip_bad, table)
    _report_texts(good, table)
    _report_scales(good)
    _report_bandwidth(good, analysis, table)

    entries = [outcome.entry for outcome in good]
    write_index(folder, analysis, front_end, entries, command)
    kept = {entry.get(kind, "") for entry in entries for kind in ("features", "script", "curves")}
    # A skipped row's analysis stays, for when its transcript has been corrected.
    store.prune(
        folder / store.STORE, kept | {outcome.entry.get("features", "") for outcome in outcomes}
    )
    header = list(entries[0]["columns"])
    write_table(folder / TABLE, header, (entry["columns"].values() for entry in entries))
    if folder != output.resolve():
        folder.rename(output.resolve())

    analysed = sum(outcome.analysed for outcome in good)
    minutes = sum(entry["frames"] for entry in entries) * analysis.frame_shift / 60
    log.info(
        "%s: %d utterances, %.1f minutes (%d analysed, %d reused, %d left out)",
        *(output, len(good), minutes, analysed, len(good) - analysed, len(rows) - len(good)),
    )
    return read_data(output)


def _in_stored_edition(front_end: FrontEnd, folder: Path) -> FrontEnd:
    """Return the front end in the folder's edition of the language, if that is older.

    Updating a folder must not change the phones that its alignments name.
    """
    try:
        stored = read_data(folder).front_end
    except FmllrError:
        return front_end
    is_older = stored.language == front_end.language and stored.edition < front_end.edition
    return replace(front_end, edition=stored.edition) if is_older else front_end


def _working_folder(output: Path, table: Path) -> Path:
    """Return the folder to write in: the output if it exists, or else a hidden one beside it."""
    target = output.resolve()
    if not target.exists():
        return target.with_name(
            f".{target.name[:40]}.{store.digest(os.fsencode(target.name))[:8]}.unfinished"
        )
    if not target.is_dir():
        raise FmllrError(f"{output}: is a file, but the output is a folder. Name a folder.")
    if (target / TABLE).exists() and (
        not (target / INDEX).exists() or (target / TABLE).samefile(table)
    ):
        raise FmllrError(f"{output}: writing here would replace your {TABLE}. Name another folder.")
    if (target / INDEX).exists() and not (target / store.STORE).is_dir():
        read_data(output)  # another program's file of this name is refused
    return target


def _check_early(rows: Sequence[CorpusRow], front_end: FrontEnd, skip_bad: bool) -> None:
    """Report the faults that show without any analysis, to spare the user a long wait."""
    if not (front_end.language or front_end.lexicon):
        worded = (
            row
            for row in rows
            if "score" in row.files or not (row.columns.get("phones") or "labels" in row.files)
        )
        if row := next((row for row in worded if not row.faults), None):
            outcome = _Outcome(row, [])
            if outcome.attempt(read_transcript, row, front_end) is None:
                raise FmllrError(outcome.message)
    faulty = [row for row in rows if row.faults]
    if faulty and not skip_bad and len(rows) - len(faulty) >= LONG_RUN_ROWS:
        log.warning(
            "this run will fail, but goes on to find every fault; a rerun reuses its analyses. "
            "The first: %s",
            _Outcome(faulty[0], list(faulty[0].faults)).message,
        )


def _extract_row(folder: Path, analysis: Analysis, front_end: FrontEnd, row: CorpusRow) -> _Outcome:
    """Analyse one row and store its files in `folder`.

    A failure to read is recorded as the row's fault. A failure to write ends the run.
    """
    outcome = _Outcome(row, list(row.faults))
    if row.faults:
        return outcome
    transcript = outcome.attempt(read_transcript, row, front_end)
    features = _features(outcome, folder, analysis)
    if features is None:
        return outcome
    outcome.full_scale = recorded_scale(features) if "mgc" in row.files else 1.0
    frames, shift = len(features.f0), analysis.frame_shift
    files = {
        name.removeprefix(CURVE): path for name, path in row.files.items() if name.startswith(CURVE)
    }
    curves = [outcome.attempt(read_curve, path, frames, shift) for path in files.values()]
    script = (
        outcome.attempt(finished_script, transcript, row, features.f0, shift, front_end)
        if transcript
        else None
    )
    if transcript is None or script is None or outcome.faults:
        return outcome
    outcome.guessed, outcome.text_unused = transcript.guessed, transcript.text_unused
    outcome.lacks_notes = row.finds_notes and not script.notes
    outcome.seems_sung = not (script.notes or row.finds_notes) and seems_sung(features.f0, shift)
    outcome.tags = tuple(find_tags(row.columns.get("text", "")))
    named = {phone.name for phone in script.phones if phone.label is None and not phone.is_pause}
    outcome.unknown_phones = frozenset(name for name in named if not front_end.phone_features(name))
    outcome.entry |= {
        "script": store.write_script(folder, script),
        "frames": frames,
        "columns": dict(row.columns),
    }
    if "audio" in row.files:
        outcome.entry["audio"] = str(row.files["audio"].resolve())
    if row.span:
        start, end = row.span
        outcome.entry["span"] = [start, min(end, start + frames * shift)]
    if curves:
        values = np.array(curves).T
        name = f"{store.digest(str(values.shape).encode(), values.tobytes())}.curves.npy"
        store.write_matrix(folder / name, values)
        outcome.entry |= {"curves": name, "curve_names": list(files)}
    return outcome


def _find_notes(outcomes: Sequence[_Outcome], songs: Data, time_lyrics: LyricTimer | None) -> None:
    """Time the lyrics of the songs whose score is `auto`, find their notes and store them."""
    if time_lyrics is None:
        raise FmllrError(f"{outcomes[0].row.place}: its score is `auto`, so it needs timed labels.")
    for outcome, song, timed in zip(outcomes, songs.utterances, time_lyrics(songs), strict=True):
        heard = song.features().f0, songs.analysis.frame_shift, songs.front_end, outcome.row.place
        if isinstance(timed, str):
            outcome.faults.append(timed)
        elif script := outcome.attempt(with_found_notes, timed, *heard):
            outcome.entry["script"] = store.write_script(songs.folder / store.STORE, script)


def _features(outcome: _Outcome, folder: Path, analysis: Analysis) -> Features | None:
    """Return a row's features from the store, or else make and store them. None on a fault."""
    name = outcome.attempt(features_name, outcome.row, analysis)
    if name is None:
        return None
    outcome.entry["features"] = name
    try:
        values = store.read_matrix(folder / name)
    except FmllrError:  # not made yet, or damaged
        features = outcome.attempt(make_features, outcome.row, analysis)
        if features is None:
            return None
        values = pack_features(features).astype(np.float32)
        outcome.analysed = True
        store.write_matrix(folder / name, values)
    return unpack_features(values, analysis)


def _report_faults(faults: list[str], good: int, skip_bad: bool, table: Path) -> None:
    if good and skip_bad:
        for fault in faults:
            log.warning("left out %s", fault)
    elif len(faults) == 1:
        hint = " Or leave the row out with --skip-bad." if good else ""
        raise FmllrError(faults[0] + hint)
    elif faults:
        remedy = "Correct them, or leave them out with --skip-bad" if good else "Correct them"
        raise FmllrError(
            "\n".join(
                [
                    f"{table}: {len(faults)} of {len(faults) + good} rows are faulty. {remedy}:",
                    *faults,
                ]
            )
        )


def _report_scales(outcomes: list[_Outcome]) -> None:
    """Warn if the rows' features were made from samples on different scales.

    A voice has one scale, so mixing 16-bit integers with ±1 would put it 90 dB out in places.
    """
    examples = {outcome.full_scale: outcome.row for outcome in reversed(outcomes)}
    if len(examples) > 1:
        log.warning(
            "%s: its mel-cepstra are of 16-bit integers, but those of %s are of samples within ±1. "
            "Analyse all the recordings in one way.",
            *(examples[max(examples)].place, examples[1.0].id),
        )


def _report_bandwidth(outcomes: list[_Outcome], analysis: Analysis, table: Path) -> None:
    """Warn if the recordings leave the top of a wide-band analysis empty.

    The sound is measured, since a file's rate does not tell whether the sound once went through a
    narrower band.
    """
    rows = [
        outcome.row for outcome in outcomes if outcome.analysed and "mgc" not in outcome.row.files
    ]
    if rows and analysis.sample_rate > Analysis().sample_rate:
        hertz = bandwidth_of([(row.files["audio"], row.span) for row in rows])
        if not fills(hertz, analysis.sample_rate):
            log.warning(
                "%s: the recordings have no sound above %.1f kHz, so the top of a %d Hz analysis "
                "stays empty. See --config.",
                *(table, hertz / 1000, analysis.sample_rate),
            )


def _report_texts(outcomes: list[_Outcome], table: Path) -> None:
    if guessed := sorted({word for outcome in outcomes for word in outcome.guessed}):
        log.warning(
            "%s: guessed how to pronounce %s. Give any that matter in --lexicon.",
            table,
            listing(guessed),
        )
    if tags := sorted({tag for outcome in outcomes for tag in outcome.tags}):
        first = next(outcome.row.place for outcome in outcomes if outcome.tags)
        log.warning("%s: tags give no phones, here or later: %s.", first, listing(tags))
    if unknown := sorted({name for outcome in outcomes for name in outcome.unknown_phones}):
        first = next(outcome.row.place for outcome in outcomes if outcome.unknown_phones)
        log.warning(
            "%s: phones of no known sound, here or later: %s. Check for slips.",
            first,
            listing(unknown),
        )
    sung = [outcome.row.id for outcome in outcomes if outcome.seems_sung]
    if len(sung) > len(outcomes) / 4:
        log.warning(
            "%s: %s seem to be sung, but without notes a voice learns no pitch control. "
            "Give scores, or have the notes found: --sung, or `auto` in the column score.",
            *(table, listing(sung, 3)),
        )
    if unused := [outcome.row.id for outcome in outcomes if outcome.text_unused]:
        log.warning(
            "%s: the text of %s is not pronounced as labelled, so the labels alone are used; "
            "--verbose shows where.",
            *(table, listing(unused, 5)),
        )
