"""Reads the files that listeners send back, and names those that cannot be counted."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fmllr_tools.errors import FmllrError
from fmllr_tools.reporting.listening.documents import (
    ANSWERS,
    DESKTOP_FILES,
    damaged,
    is_plain,
    read_document,
)
from fmllr_tools.reporting.listening.key import Clip, Key
from fmllr_tools.reporting.listening.kinds import KINDS, Value

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Answer:
    """A listener's answer to one trial."""

    clips: tuple[Clip, ...]  # as they were played
    value: Value


@dataclass(frozen=True)
class Sheet:
    """One listener's answers."""

    path: Path
    listener: str
    run: str  # a random code for the sitting, made by the page when the listener began
    answers: list[Answer]
    trials: int


def read_sheets(
    places: Sequence[Path], key: Key, *, skip_bad: bool = False, keep_partial: bool = False
) -> tuple[list[Sheet], list[str]]:
    """Read answer files, and return the sheets that count and a message for each that does not.

    A folder stands for the files in it. A file that cannot be counted is an error, unless
    `skip_bad` is set and another file can. With `keep_partial`, unfinished sheets count too.
    """
    sheets, faults = [], []
    for path in _files(places):
        try:
            sheets.append(read_sheet(path, key))
        except FmllrError as error:
            faults.append(str(error))
    kept: list[Sheet] = []
    # The fullest sheets come first, so that of two duplicates the fuller one counts.
    for sheet in sorted(sheets, key=lambda sheet: (-len(sheet.answers), sheet.path)):
        if fault := _reason_to_reject(sheet, kept, keep_partial):
            faults.append(f"{sheet.path}: {fault}")
        else:
            kept.append(sheet)
    faults.sort()
    if faults and not (skip_bad and kept):
        remedy = (
            "Put them right, or leave them out with --skip-bad."
            if kept
            else "None is left to score."
        )
        summary = (
            f"{len(faults)} of {len(faults) + len(kept)} answer files cannot be counted. {remedy}"
        )
        raise FmllrError("\n  ".join([summary, *faults]) if kept or len(faults) > 1 else faults[0])
    for fault in faults:
        log.warning("Leaving out %s", fault)
    for sheet in kept:
        if len(sheet.answers) < sheet.trials:
            log.warning(
                "%s: partial; counting its %d of %d trials.",
                sheet.path,
                len(sheet.answers),
                sheet.trials,
            )
    return sorted(kept, key=lambda sheet: sheet.run), faults


def read_sheet(path: Path, key: Key) -> Sheet:
    """Read one listener's answer file, and check every answer against the key."""
    document = read_document(path, ANSWERS)
    test, listener, run, playlist, entries = map(
        document.get, ("test", "listener", "run", "playlist", "answers")
    )
    if not (
        isinstance(test, str)
        and isinstance(listener, str)
        and isinstance(run, str)
        and is_plain(test)
    ):
        raise damaged(path, ANSWERS, "no test, listener or run")
    if test != key.test:
        raise FmllrError(
            f"{path}: foreign (it answers test {test[:16]}, not {key.test}). "
            "Score it with its own key."
        )
    if (
        type(playlist) is not int
        or not 0 <= playlist < len(key.playlists)
        or not isinstance(entries, list)
    ):
        raise damaged(path, ANSWERS, "no playlist or answers")
    waiting = {tuple(key.trials[index]) for index in key.playlists[playlist]}
    answers, options = [], key.options
    for number, entry in enumerate(entries, 1):
        trial = _trial_of(entry, KINDS[key.test_kind].paired)
        if trial not in waiting:
            raise damaged(
                path, ANSWERS, f"answer {number} repeats a trial, or is to none of this listener's"
            )
        waiting.remove(trial)
        value = entry.get("answer")
        if type(value) not in (int, str) or value not in options:
            raise damaged(path, ANSWERS, f"answer {number} is not on the test's scale")
        answers.append(Answer(tuple(key.clips[name] for name in entry["clips"]), value))
    return Sheet(path, listener, run, answers, len(key.playlists[playlist]))


def _trial_of(entry: Any, paired: bool) -> tuple[str, ...]:
    """Return an entry's clips in the order that the key lists them, or () if it is malformed."""
    clips = entry.get("clips") if isinstance(entry, dict) else None
    if not isinstance(clips, list) or not all(isinstance(name, str) for name in clips):
        return ()
    return tuple(sorted(clips) if paired else clips)


def _reason_to_reject(sheet: Sheet, kept: list[Sheet], keep_partial: bool) -> str | None:
    for other in kept:
        if other.run == sheet.run:
            return f"duplicate (the same sitting as {other.path}). Remove it."
        if other.listener.casefold().split() == sheet.listener.casefold().split():
            return (
                f"duplicate (listener {sheet.listener!r} also sent {other.path}). "
                'Remove one or, if they are two people, change "listener" in one.'
            )
    if not sheet.answers:
        return "partial (no trial is answered). Ask the listener to finish."
    if len(sheet.answers) < sheet.trials and not keep_partial:
        done = f"{len(sheet.answers)} of {sheet.trials} trials"
        return f"partial ({done}). Ask the listener to finish, or count it with --keep-partial."
    return None


def _files(places: Sequence[Path]) -> list[Path]:
    files = []
    for place in places:
        found = [place]
        if place.is_dir():
            found = sorted(
                path
                for path in place.rglob("[!.]*")
                if path.is_file() and path.name not in DESKTOP_FILES
            )
        if not found:
            raise FmllrError(
                f"{place}: holds no answer file. Put the files that listeners saved there."
            )
        files += found
    return files
