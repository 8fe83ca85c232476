"""The data folder that `extract-features` writes and every later stage reads."""

import json
import logging
import math
import os
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from fmllr_tools import limits
from fmllr_tools.corpus.columns import VERBATIM, condition
from fmllr_tools.corpus.store import STORE, STORED_NAME
from fmllr_tools.corpus.utterance import Alignment, Utterance
from fmllr_tools.dsp.settings import Analysis
from fmllr_tools.errors import FmllrError, listing, suggest
from fmllr_tools.formats.files import read_bytes, write_text
from fmllr_tools.formats.labels import Segment, read_alignments, read_ids
from fmllr_tools.frontend.front_end import FrontEnd
from fmllr_tools.frontend.labelled import merge_states, phone_name
from fmllr_tools.frontend.phone_map import nearest_phones

__all__ = ["Data", "Utterance", "read_data"]

log = logging.getLogger(__name__)

INDEX = "fmllr.json"
TABLE = "corpus.tsv"
KIND, VERSION = "data", 3  # a folder is written in the earliest version that holds it
LEVELS_DESCRIBED = 20


@dataclass(frozen=True)
class Data:
    folder: Path
    analysis: Analysis
    front_end: FrontEnd
    utterances: Sequence[Utterance]
    command: str = ""

    def narrowed(self, analysis: Analysis) -> "Data":
        """The data as an analysis of the same shift, and of no higher a rate, would give it."""
        utterances = tuple(utterance.narrowed(analysis) for utterance in self.utterances)
        return replace(self, analysis=analysis, utterances=utterances)

    def read_by(self, front_end: FrontEnd, phones: Iterable[str]) -> "Data":
        """For a voice of another edition of its language, with the nearest of these phones."""
        ours = self.front_end
        if ours.language != front_end.language or ours.phone_set is not front_end.phone_set:
            return self
        if ours.inventory() == front_end.inventory() or ours.edition == front_end.edition:
            return self
        names = nearest_phones(ours.inventory(), ours, phones, front_end)
        renamed = (replace(utterance, phone_names=names) for utterance in self.utterances)
        return replace(self.only(renamed), front_end=front_end)

    def only(self, utterances: Iterable[Utterance]) -> "Data":
        return replace(self, utterances=tuple(utterances))

    def sample(self, seconds: float) -> "Data":
        """Evenly spread utterances that last about so long, or all if they are no longer."""
        total = len(self.utterances)
        count = min(total, math.ceil(total * seconds / self.seconds))
        return self.only(self.utterances[k * total // count] for k in range(count))

    @property
    def seconds(self) -> float:
        return sum(utterance.seconds for utterance in self.utterances)

    def select(self, where: Sequence[str] = (), ids: Path | None = None) -> "Data":
        """The utterances that meet every condition and that the file `ids` lists, in the table's
        order.
        """
        rows = [utterance.columns for utterance in self.utterances]
        tests = [condition(text, rows) for text in where]
        listed = self._listed(ids) if ids else None
        chosen = [u for u in self.utterances if all(test(u.columns) for test in tests)]
        chosen = [u for u in chosen if listed is None or u.id in listed]
        if not chosen:
            asked = " ".join([f"--where {text}" for text in where] + [f"-S {ids}"] * bool(ids))
            raise FmllrError(
                f"{self.folder}: no utterance meets {asked}. "
                "Conditions combine by AND; for OR write COLUMN=A,B."
            )
        return self.only(chosen)

    def with_alignments(self, path: Path | None) -> "Data":
        """Scripts take their times from `path`.

        Utterances that it lacks keep their own, with a warning.
        """
        if path is None:
            return self
        found = read_alignments(path, self.front_end.language)
        utterances = self.with_times(found, str(path)).utterances
        lacking = [utterance.id for utterance in utterances if utterance.alignment is None]
        if len(lacking) == len(utterances):
            raise FmllrError(
                f"{path}: has none of these utterances ({listing(lacking, 3)}), "
                f"but {listing(found, 3)}. "
                "Align the same selection."
            )
        if lacking:
            log.warning(
                "%s: no alignment of %s; any times of their own are used.", path, listing(lacking)
            )
        return self.only(utterances)

    def with_times(self, found: Mapping[str, Sequence[Segment]], source: str) -> "Data":
        """Those utterances that `found` has by id take its times."""
        return self.only(
            replace(u, alignment=_packed(found[u.id], source, u.id)) if u.id in found else u
            for u in self.utterances
        )

    def describe(self) -> dict[str, Any]:
        """For `inspect`. A column's levels are counted unless there are many."""
        frames = sum(utterance.frames for utterance in self.utterances)
        columns: dict[str, Any] = {}
        for name in self.utterances[0].columns:
            if name not in VERBATIM:
                levels = Counter(utterance.columns[name] for utterance in self.utterances)
                few = len(levels) <= LEVELS_DESCRIBED
                columns[name] = dict(sorted(levels.items())) if few else f"{len(levels)} values"
        return {
            "kind": KIND,
            "version": max(1 + any(u.span for u in self.utterances), self.front_end.format_version),
            "command": self.command,
            "utterances": len(self.utterances),
            "frames": frames,
            "seconds": round(frames * self.analysis.frame_shift, 3),
            "language": self.front_end.language,
            "lexicon_words": len(self.front_end.lexicon),
            "analysis": self.analysis.to_dict(),
            "columns": columns,
            "curves": sorted(
                {name for utterance in self.utterances for name in utterance.curve_names}
            ),
        }

    def _listed(self, path: Path) -> set[str]:
        known = frozenset(utterance.id for utterance in self.utterances)
        listed = read_ids(path, known)
        if unknown := [name for name in listed if name not in known]:
            raise FmllrError(
                f"{path}: {self.folder} has no utterance {listing(unknown, 3)}. "
                f"{suggest(unknown[0], known)}"
            )
        return set(listed)


def _packed(segments: Sequence[Segment], source: str, identifier: str) -> Alignment:
    if segments[0].start is None:
        raise FmllrError(
            f"{source}: the labels of {identifier} have no times. "
            "Give labels that `fmllr align` wrote."
        )
    phones = merge_states(segments)
    times = np.array([(phone.start, phone.end) for phone in phones], float)
    return Alignment(source, tuple(phone_name(phone.name) for phone in phones), times.tobytes())


def write_index(
    folder: Path,
    analysis: Analysis,
    front_end: FrontEnd,
    entries: Sequence[Mapping[str, Any]],
    command: str,
) -> None:
    """Replacing the index is the moment at which a folder changes from the old data to the new."""
    index = {
        "kind": KIND,
        "version": max(1 + any("span" in entry for entry in entries), front_end.format_version),
        "command": command,
        "analysis": analysis.to_dict(),
        "front_end": front_end.to_dict(),
        "utterances": entries,
    }
    text = json.dumps(index, ensure_ascii=False, indent=1) + "\n"
    # A path that is not UTF-8 holds surrogates, which only JSON's escapes can carry.
    write_text(folder / INDEX, text.encode(errors="backslashreplace").decode())


def read_data(folder: Path) -> Data:
    index = _read_index(folder)
    try:
        analysis, front_end = (
            Analysis.from_dict(index["analysis"]),
            FrontEnd.from_dict(index["front_end"]),
        )
        utterances = utterances_of(folder, index["utterances"], analysis)
        if len({tuple(utterance.columns) for utterance in utterances}) == 1:
            return Data(folder, analysis, front_end, utterances, str(index["command"]))
    except (FmllrError, LookupError, TypeError, ValueError, AttributeError):
        pass
    raise _damaged_index(folder)


def utterances_of(
    folder: Path, entries: Sequence[Mapping[str, Any]], analysis: Analysis
) -> tuple[Utterance, ...]:
    store = f"{folder.resolve() / STORE}{os.sep}"
    return tuple(_utterance(entry, store, analysis) for entry in entries)


def _read_index(folder: Path) -> dict[str, Any]:
    if not (folder / INDEX).is_file():
        cause = (
            "a file, not a data folder"
            if folder.is_file()
            else f"not a data folder (it has no {INDEX})"
        )
        raise FmllrError(
            f"{folder}: {cause if folder.exists() else 'no such data folder'}. "
            "Name the folder that `fmllr extract-features TABLE -o FOLDER` wrote."
        )
    try:
        index = json.loads(read_bytes(folder / INDEX, limits.ARCHIVE_BYTES))
    except (ValueError, RecursionError):
        raise _damaged_index(folder) from None
    if not isinstance(index, dict) or index.get("kind") != KIND:
        raise FmllrError(
            f"{folder}: its {INDEX} is another program's. "
            "Name a folder that extract-features wrote."
        )
    if isinstance(index.get("version"), int) and index["version"] > VERSION:
        raise FmllrError(
            f"{folder}: written by a newer fmllr (format {index['version']}; "
            f"this one reads {VERSION}). Upgrade fmllr."
        )
    if index.get("version") not in range(1, VERSION + 1):
        raise _damaged_index(folder)
    return index


def _damaged_index(folder: Path) -> FmllrError:
    return FmllrError(
        f"{folder / INDEX}: damaged. "
        "Run extract-features again; it reuses the analyses that are whole."
    )


def _utterance(entry: Mapping[str, Any], store: str, analysis: Analysis) -> Utterance:
    def stored(name: str) -> str:
        if not STORED_NAME.fullmatch(name):
            raise ValueError(name)
        return store + name

    columns, frames, audio = entry["columns"], entry["frames"], entry.get("audio")
    curves = tuple(entry.get("curve_names", ()))
    texts = [*columns.values(), *curves, audio or ""]
    if (
        type(frames) is not int
        or not 0 < frames < 2**31
        or not all(isinstance(text, str) for text in texts)
    ):
        raise TypeError(entry)
    files = (
        stored(entry["features"]),
        stored(entry["script"]),
        audio,
        stored(entry["curves"]) if curves else None,
    )
    span = None
    if "span" in entry:
        start, end = map(float, entry["span"])
        if not 0 <= start < end <= limits.RECORDING_SECONDS:
            raise ValueError(entry)
        span = start, end
    return Utterance(columns["id"], columns, frames, analysis, *files, curves, span=span)
