"""Builds the folder that listeners get, and the key outside it."""

import logging
import re
from collections import defaultdict
from contextlib import suppress
from pathlib import Path

from fmllr_tools import limits
from fmllr_tools.errors import FmllrError, listing
from fmllr_tools.formats.files import filling, read_bytes, write_text
from fmllr_tools.reporting.listening.clips import Sound, common_rate, measure, write_clips
from fmllr_tools.reporting.listening.documents import ANSWERS, DESKTOP_FILES, VERSION
from fmllr_tools.reporting.listening.key import Clip, Key, read_key, write_key
from fmllr_tools.reporting.listening.kinds import KINDS
from fmllr_tools.reporting.listening.plan import Design, draw_sentences, make_key
from fmllr_tools.reporting.listening.sources import Sources, check_text, find_clips
from fmllr_tools.reporting.pages import render_page

log = logging.getLogger(__name__)

PAGE = "index.html"
AUDIO = "audio"
SECONDS_TO_ANSWER = 3  # allowed for each trial, in the page's estimate of how long the test takes
_CLIP_FILE = re.compile(r"[0-9a-f]{16}\.wav")


def make_test(sources: Sources, design: Design, folder: Path, key_path: Path) -> Key:
    """Write a blind test's page and audio to `folder`, and its key to `key_path`.

    Clips that an earlier test left in the folder are removed. Returns the key.
    """
    _check_design(sources, design)
    _check_outputs(folder, key_path)
    found = find_clips(sources)
    check_text("style", [clip.style for clip in found if clip.style is not None])
    paths = {clip: found[clip] for clip in draw_sentences(list(found), design)}
    _check_size(paths, sources, design)
    rate = common_rate(list(paths.values()))
    sounds = measure(paths, rate)
    key = make_key({clip: sound.content for clip, sound in sounds.items()}, design)
    _warn_of_copies(sounds)
    _warn_of_names(
        key,
        {
            "the folder's name": folder.resolve().name,
            "--title": design.title,
            "--question": design.question,
        },
    )
    with suppress(FmllrError):
        if key_path.is_file() and read_key(key_path).test != key.test:
            log.warning(
                "%s: replacing the key of another test, whose answers this one cannot score.",
                key_path,
            )
    with filling(folder) as temporary:
        write_clips(temporary / AUDIO, key.clips, sounds, rate, design.keep_level)
        write_text(temporary / PAGE, _page(key, design.title, _minutes(key, sounds, rate)))
        write_key(key_path, key)
    for path in (folder / AUDIO).iterdir():
        if _CLIP_FILE.fullmatch(path.name) and path.stem not in key.clips:
            path.unlink()
    return key


def _page(key: Key, title: str, minutes: int) -> str:
    kind = KINDS[key.test_kind]
    plan = {
        "header": {"kind": ANSWERS, "version": VERSION, "test": key.test},
        "paired": kind.paired,
        "values": list(key.options),
        "trials": key.trials,
        "playlists": key.playlists,
    }
    return render_page(
        "listening/templates/page.html",
        title=title,
        test_kind=key.test_kind,
        question=key.question,
        task=kind.task,
        players=kind.players,
        options=key.options,
        minutes=minutes,
        plan=plan,
    )


def _minutes(key: Key, sounds: dict[Clip, Sound], rate: int) -> int:
    """Estimate how many minutes the test takes one listener."""
    trials = [key.trials[index] for index in key.playlists[0]]
    seconds = sum(sounds[key.clips[name]].length / rate for trial in trials for name in trial)
    return max(1, round((seconds + SECONDS_TO_ANSWER * len(trials)) / 60))


def _check_design(sources: Sources, design: Design) -> None:
    check_text("system name", list(sources.systems))
    check_text("choice", design.choices)
    check_text(
        "wording", [design.title] if design.question is None else [design.title, design.question]
    )
    if KINDS[design.kind].paired and len(sources.systems) < 2:
        raise FmllrError(
            f"a {design.kind} test needs two or more systems. Add another NAME=FOLDER."
        )
    if design.kind == "dmos" and sources.reference is None:
        raise FmllrError(
            "a DMOS test plays a reference before each sample. Add --reference FOLDER."
        )
    if design.kind != "dmos" and sources.reference is not None:
        raise FmllrError(
            "only a DMOS test plays a --reference. "
            "To have recordings judged, give them as NAME=FOLDER."
        )
    if design.kind == "classification" and not (sources.styles or sources.table):
        raise FmllrError(
            "a classification needs each sample's style. Add --styles A,B or --table FILE."
        )
    if design.kind != "classification" and design.choices:
        raise FmllrError(f"a {design.kind} test has its own scale. Leave out --choices.")


def _check_size(paths: dict[Clip, Path], sources: Sources, design: Design) -> None:
    systems = len(sources.systems)
    trials_per_sentence = systems * (systems - 1) // 2 if KINDS[design.kind].paired else systems
    trials = trials_per_sentence * len({(clip.style, clip.sentence) for clip in paths})
    if trials > limits.LISTENING_TRIALS:
        raise FmllrError(
            f"{trials} trials, over the limit of {limits.LISTENING_TRIALS}. Take fewer --sentences."
        )


def _check_outputs(folder: Path, key_path: Path) -> None:
    if key_path.resolve().is_relative_to(folder.resolve()):
        raise FmllrError(
            f"{key_path}: is inside {folder}, which listeners get. Give a --key outside it."
        )
    if not folder.is_dir():
        return
    page = folder / PAGE
    ours = {
        folder / AUDIO,
        *(path for path in (folder / AUDIO).glob("*") if _CLIP_FILE.fullmatch(path.name)),
    }
    if page.is_file() and ANSWERS.encode() in read_bytes(page, limits.LISTENING_FILE_BYTES):
        ours.add(page)
    held = sorted([*folder.iterdir(), *(folder / AUDIO).glob("*")])
    if others := [
        str(path.relative_to(folder))
        for path in held
        if path not in ours and path.name not in DESKTOP_FILES
    ]:
        raise FmllrError(
            f"{folder}: holds {listing(others, 3)}, which listeners would get too. "
            "Name a new folder."
        )


def _warn_of_copies(sounds: dict[Clip, Sound]) -> None:
    alike = defaultdict(list)
    for clip, sound in sounds.items():
        if clip.system is not None:
            alike[sound.content, clip.style].append(str(sound.path))
    if copies := [paths for paths in alike.values() if len(paths) > 1]:
        log.warning(
            "%s are the same audio (%d such sets). Check the folders.",
            " and ".join(copies[0]),
            len(copies),
        )


def _warn_of_names(key: Key, shown: dict[str, str | None]) -> None:
    for where, text in shown.items():
        for system in key.systems:
            if len(system) > 1 and re.search(
                rf"(?<![^\W_]){re.escape(system)}(?![^\W_])", text or "", re.IGNORECASE
            ):
                log.warning("Listeners will see the name of the system %r in %s.", system, where)
