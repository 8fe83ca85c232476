"""Reads a recording's sidecars: the text, label, subtitle and score files named after it."""

import logging
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from fmllr_tools.corpus.layouts.tree import FileTree
from fmllr_tools.errors import FmllrError, listing
from fmllr_tools.formats.labels import parse_labels
from fmllr_tools.formats.praat import is_praat_object, read_annotation
from fmllr_tools.formats.scores import SCORE_SUFFIXES
from fmllr_tools.formats.subtitles import Cue, parse_label_track, parse_subtitles
from fmllr_tools.formats.textgrid import word_intervals
from fmllr_tools.frontend.front_end import language_of

log = logging.getLogger(__name__)

SUBTITLE_SUFFIXES = (".srt", ".vtt")
# Endings that a recording's name may have and its sidecar's may lack, such as VCTK's microphones.
_TAKE = re.compile(r"(?i)_(mic[12]|song)$")
# A language, perhaps marked as captions. Those marked "forced" have only the foreign lines.
_LANGUAGE_TAG = re.compile(r"([a-z]{2,}(?:[-_]\w+)*)(?:\.(?:sdh|cc|hi|default))*")
_PHONE_FOLDER = re.compile(r"(?i)mono|^labs?$|^labels?$")


@dataclass(frozen=True)
class Sidecars:
    """What a recording's sidecar files give: cells for the corpus table, or timed text."""

    cells: dict[str, str] = field(default_factory=dict)  # text, labels and score
    cues: list[Cue] = field(default_factory=list)


def read_sidecars(audio: Path, tree: FileTree, language: str | None) -> Sidecars:
    """Find and read a recording's sidecar files.

    Each kind of file is taken from the nearest folder that has one.
    """
    cells: dict[str, str] = {}
    cues: list[Cue] = []
    if score := _find(audio, SCORE_SUFFIXES, tree):
        cells["score"] = str(score)
    subtitle_tags = _subtitle_tags(audio, tree, language)
    for suffixes in ((".txt",), (".lab",), (".textgrid",), SUBTITLE_SUFFIXES):
        tags = subtitle_tags if suffixes == SUBTITLE_SUFFIXES else ["normalized", language or ""]
        if path := _find(audio, suffixes, tree, tags):
            found = _read(path, language)
            cells, cues = found.cells | cells, cues or found.cues
    if not cells and not cues and (others := tree.tagged(audio.stem, SUBTITLE_SUFFIXES)):
        log.warning(
            "%s: its subtitles are marked %s, so they are not used. Give that --language, or take "
            "the mark out of the right file's name.",
            *(audio, listing(sorted(others), 4)),
        )
    if "score" in cells:  # the score has the words; a text file may be just remarks on the song
        return Sidecars({name: cell for name, cell in cells.items() if name != "text"})
    return Sidecars(cells) if "labels" in cells or not cues else Sidecars({}, cues)


def _subtitle_tags(audio: Path, tree: FileTree, language: str | None) -> list[str]:
    """Return the tags of a recording's subtitles that name the language, the plainest first.

    Downloaders and players write them like `talk.en-US.vtt`, `talk.eng.srt` or `talk.en.sdh.srt`.
    Without a language, subtitles are taken only if all are in the same one.
    """
    tags = tree.tagged(audio.stem, SUBTITLE_SUFFIXES)
    languages = {
        tag: language_of(marked[1])
        for tag in tags
        if (marked := _LANGUAGE_TAG.fullmatch(tag.removeprefix(f"{audio.suffix[1:].lower()}.")))
        and not tree.has_recording(f"{audio.stem}.{tag}")
    }
    wanted = {language_of(language)} if language else set(languages.values())
    fitting = (tag for tag, code in languages.items() if {code} == wanted)
    return sorted(fitting, key=lambda tag: (tag != (language or "").lower(), len(tag), tag))


def _find(
    audio: Path, suffixes: tuple[str, ...], tree: FileTree, tags: Sequence[str] = ()
) -> Path | None:
    """Return the recording's sidecar with one of these suffixes, if any. Raise if ambiguous.

    A file named STEM.TAG is taken if none has the recording's name alone.
    """
    stems = [audio.stem, audio.name, _TAKE.sub("", audio.stem)]
    for stem in dict.fromkeys([*stems, *(f"{audio.stem}.{tag}" for tag in tags if tag)]):
        found = [p for p in tree.nearest(stem, suffixes, audio) if _belongs_to(p, audio, tree)]
        found = [path for path in found if _PHONE_FOLDER.search(path.parent.name)] or found
        first = min((suffixes.index(path.suffix.lower()) for path in found), default=0)
        found = [path for path in found if path.suffix.lower() == suffixes[first]]
        if len(found) > 1:
            raise FmllrError(
                f"{audio}: which of these is its own: {listing(map(str, found), 3)}? "
                "Put that one beside it."
            )
        if found:
            return found[0]
    return None


def _belongs_to(sidecar: Path, audio: Path, tree: FileTree) -> bool:
    """Whether a sidecar is this recording's, and not nearer to another of the same name."""
    twins = tree.nearest(audio.stem, (audio.suffix.lower(),), sidecar)
    return not twins or audio.absolute() in twins


def _read(path: Path, language: str | None) -> Sidecars:
    text, source, suffix = read_annotation(path, language), str(path), path.suffix.lower()
    if suffix in SUBTITLE_SUFFIXES:
        return Sidecars(cues=parse_subtitles(text, source))
    if is_praat_object(text):
        worded = word_intervals(text, source)
        return (
            Sidecars({"labels": source})
            if worded is None
            else Sidecars({}, [Cue(*w) for w in worded])
        )
    if suffix == ".lab" and _holds_phones(text, source):
        return Sidecars({"labels": source})
    if cues := parse_label_track(text, source):
        return Sidecars(cues=cues)
    return Sidecars({"text": text.strip()} if text.strip() else {})


def _holds_phones(text: str, source: str) -> bool:
    """Whether a `.lab` file holds phone labels, as HTK's do.

    The Montreal Forced Aligner's `.lab` files hold plain text.
    """
    try:
        return len(parse_labels(text, source)) > 1
    except FmllrError:
        return bool(re.match(r"\s*[0-9.]+\s+[0-9.]+\s+\S+\s*\n", text))  # faulty labels
