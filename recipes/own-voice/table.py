"""Write a corpus table from a folder of recordings and a table of their texts, and hold some out
for testing.
"""

import argparse
import unicodedata
from pathlib import Path

from corpus_table import log
from script import run, write_rows

from fmllr_tools.errors import FmllrError, listing
from fmllr_tools.formats.tables import read_table
from fmllr_tools.frontend.spelling import word_key

SUFFIXES = (".wav", ".flac", ".ogg", ".mp3")  # of one name, the earliest kind is taken
HELD_OUT_EVERY = 10
MOST_HELD_OUT = 50


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "audio", type=Path, help="folder of recordings, searched with its subfolders"
    )
    parser.add_argument(
        "texts", type=Path, help="TSV or CSV with the columns id and text; other columns are kept"
    )
    parser.add_argument("table", type=Path, help="corpus table to write")
    parser.add_argument("--language", help="tells legacy encodings apart")
    options = parser.parse_args()
    recordings, rows, absent = _recordings(options.audio), [], []
    for cells in _texts(options.texts, options.language):
        name = Path(cells["id"])
        name = name.stem if name.suffix.lower() in SUFFIXES else cells["id"]
        found = recordings.get(_key(name), [])
        if len({path.parent for path in found}) > 1:
            raise FmllrError(
                f"{options.audio}: '{name}' is in several folders: {listing(map(str, found))}. "
                "Keep one."
            )
        if found:
            rows.append(cells | {"id": name, "audio": found[0]})
        else:
            absent.append(name)
    if len(rows) < 2:
        raise FmllrError(
            f"{options.audio}: has {len(rows)} of the recordings in {options.texts}. "
            "Name each by its id."
        )
    if absent:
        log.warning(
            "Warning: %d texts left out, as they have no recording: %s",
            len(absent),
            listing(absent, 4),
        )
    if unused := sorted(recordings.keys() - {_key(row["id"]) for row in rows}):
        log.warning(
            "Warning: %d recordings left out, as they have no text: %s",
            len(unused),
            listing(unused, 4),
        )
    sets = _sets(rows, options.texts)
    write_rows(options.table, [row | {"set": name} for row, name in zip(rows, sets, strict=True)])


def _sets(rows: list[dict[str, str]], source: Path) -> list[str]:
    """Train or test for each row. All takes of a sentence go one way, or the test would leak."""
    sentences = [_sentence(row["text"]) for row in rows]
    given: dict[str, set[str]] = {}
    for sentence, row in zip(sentences, rows, strict=True):
        given.setdefault(sentence, set()).update(filter(None, [row.get("set", "").strip().lower()]))
    if leaks := [
        row["id"] for row, s in zip(rows, sentences, strict=True) if given[s] >= {"train", "test"}
    ]:
        log.warning(
            "Warning: %s puts takes of one sentence in both sets, which flatters the test: %s",
            source,
            listing(leaks, 4),
        )
    step = max(HELD_OUT_EVERY, len(given) // MOST_HELD_OUT)
    held_out = set(list(given)[:0:-step][:MOST_HELD_OUT])
    by_sentence = {
        sentence: "test" if "test" in named or (sentence in held_out and not named) else "train"
        for sentence, named in given.items()
    }
    if set(by_sentence.values()) == {"train"} and not any(given.values()):
        raise FmllrError(
            f"{source}: all the recordings say one sentence, so none can be held out. "
            "Record another."
        )
    return [row.get("set") or by_sentence[s] for row, s in zip(rows, sentences, strict=True)]


def _sentence(text: str) -> str:
    """Takes are often typed with other capitals, spaces or punctuation."""
    return "".join(c for c in word_key(text) if unicodedata.category(c)[0] in "LMN")


def _texts(path: Path, language: str | None) -> list[dict[str, str]]:
    table = read_table(path, language=language)
    if "text" not in table.header:
        raise FmllrError(
            f"{path}: has no column 'text'. Its first line should name the columns id and text."
        )
    for row in table.rows:
        if row.fault:
            raise FmllrError(f"{path}:{row.line}: {row.fault}")
    return [row.cells for row in table.rows]


def _recordings(folder: Path) -> dict[str, list[Path]]:
    if not folder.is_dir():
        raise FmllrError(f"{folder}: no such folder. Give AUDIO the folder of your recordings.")
    files = [
        path
        for path in folder.absolute().rglob("*")
        if path.suffix.lower() in SUFFIXES and path.name[0] != "."
    ]
    found: dict[str, list[Path]] = {}
    for path in sorted(files, key=lambda path: (SUFFIXES.index(path.suffix.lower()), path)):
        found.setdefault(_key(path.stem), []).append(path)
    return found


def _key(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


if __name__ == "__main__":
    run(main)
