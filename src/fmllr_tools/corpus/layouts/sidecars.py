"""What files of a recording's own name say about it: text, labels, subtitles or a score."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from fmllr_tools.corpus.layouts.tree import FileTree
from fmllr_tools.errors import FmllrError, listing
from fmllr_tools.formats.labels import parse_labels
from fmllr_tools.formats.praat import is_praat_object, read_annotation
from fmllr_tools.formats.scores import SCORE_SUFFIXES
from fmllr_tools.formats.subtitles import Cue, parse_label_track, parse_subtitles
from fmllr_tools.formats.textgrid import worded_intervals

SUBTITLE_SUFFIXES = (".srt", ".vtt")
_TAKE = re.compile(r"(?i)_(mic[12]|song)$")  # VCTK's microphones; a song whose score lacks the word
_PHONE_FOLDER = re.compile(r"(?i)mono|^labs?$|^labels?$")


@dataclass(frozen=True)
class Sidecars:
    cells: dict[str, str] = field(default_factory=dict)  # text, labels and score
    cues: list[Cue] = field(default_factory=list)


def read_sidecars(audio: Path, tree: FileTree, language: str | None) -> Sidecars:
    """Each kind of file is taken from the folder nearest to the recording's that has one."""
    cells: dict[str, str] = {}
    cues: list[Cue] = []
    if score := _find(audio, SCORE_SUFFIXES, tree):
        cells["score"] = str(score)
    for suffixes in ((".txt",), (".lab",), (".textgrid",), SUBTITLE_SUFFIXES):
        if path := _find(audio, suffixes, tree, language):
            found = _read(path, language)
            cells, cues = found.cells | cells, cues or found.cues
    if "score" in cells:  # it has the words, and a text beside it may be any note about the song
        return Sidecars({name: cell for name, cell in cells.items() if name != "text"})
    return Sidecars(cells) if "labels" in cells or not cues else Sidecars({}, cues)


def _find(
    audio: Path, suffixes: tuple[str, ...], tree: FileTree, language: str | None = None
) -> Path | None:
    stems = [audio.stem, audio.name, _TAKE.sub("", audio.stem), f"{audio.stem}.normalized"]
    for stem in dict.fromkeys([*stems, f"{audio.stem}.{language}"]):
        found = [p for p in tree.nearest(stem, suffixes, audio) if _is_its_own(p, audio, tree)]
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


def _is_its_own(sidecar: Path, audio: Path, tree: FileTree) -> bool:
    """Not if it lies beside another speaker's recording of the same name."""
    twins = tree.nearest(audio.stem, (audio.suffix.lower(),), sidecar)
    return not twins or audio.absolute() in twins


def _read(path: Path, language: str | None) -> Sidecars:
    text, source, suffix = read_annotation(path, language), str(path), path.suffix.lower()
    if suffix in SUBTITLE_SUFFIXES:
        return Sidecars(cues=parse_subtitles(text, source))
    if is_praat_object(text):
        worded = worded_intervals(text, source)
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
    """The Montreal Forced Aligner's `.lab` files hold plain text, and HTK's a phone a line."""
    try:
        return len(parse_labels(text, source)) > 1
    except FmllrError:
        return bool(re.match(r"\s*[0-9.]+\s+[0-9.]+\s+\S+\s*\n", text))  # faulty labels
