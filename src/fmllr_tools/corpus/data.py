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
KIND = "data"
VERSION = 3  # the newest format; a folder is written in the earliest one that can hold its data
LEVELS_DESCRIBED = 20  # the most distinct values of a column that `inspect` lists one by one


@dataclass(frozen=True)
class Data:
    """The utterances of a data folder, or a selection of them, with the folder's settings."""

    folder: Path
    analysis: Analysis
    front_end: FrontEnd
    utterances: Sequence[Utterance]
    command: str = ""

    def narrowed(self, analysis: Analysis) -> "Data":
        """Return the data with its features converted to another analysis as they are read.

        That analysis must have the same frame shift, and a sample rate that is no higher.
        """
        utterances = tuple(utterance.narrowed(analysis) for utterance in self.utterances)
        return replace(self, analysis=analysis, utterances=utterances)

    def read_by(self, front_end: FrontEnd, phones: Iterable[str]) -> "Data":
        """Return the data as a voice with this front end and these phones should read it.

        If the voice uses another edition of the same language, each phone is renamed to the nearest
        of `phones`. Otherwise the data is unchanged.
        """
        ours = self.front_end
        if ours.language != front_end.language or ours.phone_set is not front_end.phone_set:
            return self
        if ours.inventory() == front_end.inventory() or ours.edition == front_end.edition:
            return self
        names = nearest_phones(ours.inventory(), ours, phones, front_end)
        renamed = (replace(utterance, phone_names=names) for utterance in self.utterances)
        return replace(self.only(renamed), front_end=front_end)

    def only(self, utterances: Iterable[Utterance]) -> "Data":
        """Return the data with just these utterances."""
        return replace(self, utterances=tuple(utterances))

    def sample(self, seconds: float) -> "Data":
        """Return evenly spread utterances that total about `seconds`, or all if that is less."""
        total = len(self.utterances)
        count = min(total, math.ceil(total * seconds / self.seconds))
        return self.only(self.utterances[k * total // count] for k in range(count))

    @property
    def seconds(self) -> float:
        """The total length of the utterances."""
        return sum(utterance.seconds for utterance in self.utterances)

    def select(self, where: Sequence[str] = (), ids: Path | None = None) -> "Data":
        """Keep the utterances that meet every condition and are listed in the file `ids`.

        They stay in the table's order.
        """
        rows = [utterance.columns for utterance in self.utterances]
        tests = [condition(text, rows) for text in where]
        listed = self._read_known_ids(ids) if ids else None
        chosen = [u for u in self.utterances if all(test(u.columns) for test in tests)]
        chosen = [u for u in chosen if listed is None or u.id in listed]
        if not chosen:
            asked = [f"--where {text}" for text in where]
            if ids:
                asked.append(f"-S {ids}")
            raise FmllrError(
                f"{self.folder}: no utterance meets {' '.join(asked)}. "
                "Conditions combine by AND; for OR write COLUMN=A,B."
            )
        return self.only(chosen)

    def with_alignments(self, path: Path | None) -> "Data":
        """Return the data with phone times from the labels at `path`, if a path is given.

        Utterances that have no labels there keep their own times, with a warning.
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
        """Return the data with phone times from `found`, for the utterance ids that it has."""
        return self.only(
            replace(u, alignment=_pack_alignment(found[u.id], source, u.id)) if u.id in found else u
            for u in self.utterances
        )

    def describe(self) -> dict[str, Any]:
        """Summarise the data for `inspect`.

        The utterances with each value of a column are counted, unless it has many values.
        """
        frames = sum(utterance.frames for utterance in self.utterances)
        columns: dict[str, Any] = {}
        for name in self.utterances[0].columns:
            if name not in VERBATIM:
                levels = Counter(utterance.columns[name] for utterance in self.utterances)
                few = len(levels) <= LEVELS_DESCRIBED
                columns[name] = dict(sorted(levels.items())) if few else f"{len(levels)} values"
        return {
            "kind": KIND,
            "version": _format_version(any(u.span for u in self.utterances), self.front_end),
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

    def _read_known_ids(self, path: Path) -> set[str]:
        known = frozenset(utterance.id for utterance in self.utterances)
        listed = read_ids(path, known)
        if unknown := [name for name in listed if name not in known]:
            raise FmllrError(
                f"{path}: {self.folder} has no utterance {listing(unknown, 3)}. "
                f"{suggest(unknown[0], known)}"
            )
        return set(listed)


def _format_version(has_spans: bool, front_end: FrontEnd) -> int:
    """Return the earliest version of the format that can hold the data."""
    return max(2 if has_spans else 1, front_end.format_version)


def _pack_alignment(segments: Sequence[Segment], source: str, identifier: str) -> Alignment:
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
    """Write a data folder's index.

    Replacing the index is the one step that switches the folder from the old data to the new.
    """
    index = {
        "kind": KIND,
        "version": _format_version(any("span" in entry for entry in entries), front_end),
        "command": command,
        "analysis": analysis.to_dict(),
        "front_end": front_end.to_dict(),
        "utterances": entries,
    }
    text = json.dumps(index, ensure_ascii=False, indent=1) + "\n"
    # A path that is not UTF-8 holds surrogates, which only JSON's escapes can carry.
    write_text(folder / INDEX, text.encode(errors="backslashreplace").decode())


def read_data(folder: Path) -> Data:
    """Read a data folder's index. Features and scripts are read later, when they are used."""
    index = _read_index(folder)
    try:
        analysis = Analysis.from_dict(index["analysis"])
        front_end = FrontEnd.from_dict(index["front_end"])
        utterances = utterances_of(folder, index["utterances"], analysis)
        if len({tuple(utterance.columns) for utterance in utterances}) == 1:
            return Data(folder, analysis, front_end, utterances, str(index["command"]))
    except (FmllrError, LookupError, TypeError, ValueError, AttributeError):
        pass
    raise _damaged_index(folder)


def utterances_of(
    folder: Path, entries: Sequence[Mapping[str, Any]], analysis: Analysis
) -> tuple[Utterance, ...]:
    """Make an `Utterance` of each entry of a folder's index."""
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
