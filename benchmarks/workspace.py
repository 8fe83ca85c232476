"""The folder that the benchmarks share: corpus tables, data folders and base voices, made when
first needed.
"""

import fcntl
import functools
import hashlib
import json
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import fmllr_tools
from benchmarks.processes import fmllr, run
from fmllr_tools import api
from fmllr_tools.corpus.data import Data, read_data
from fmllr_tools.formats.files import write_text
from fmllr_tools.formats.labels import write_alignments
from fmllr_tools.formats.tables import read_table, write_table
from fmllr_tools.model.storage import read_model
from fmllr_tools.model.voice import Model

ROOT = Path(__file__).parents[1]
FILE_COLUMNS = ("audio", "labels", "score")
QUICK_QUESTION_STEP = 12
SLT_TRAIN = ("speaker=slt", "set=train")


@dataclass(frozen=True)
class Corpus:
    recipe: tuple[str, ...]
    language: str
    quick_rows: tuple[int, int]  # for training and testing, of each speaker, style and emotion
    config: str = "default"


CORPORA = {
    "pjs": Corpus(("pjs.py",), "ja", (6, 2)),
    "pjs-48k": Corpus(("pjs.py",), "ja", (6, 2), "48k"),
    "pjs-speech": Corpus(("pjs.py", "--speech"), "ja", (6, 2)),
    "nemo": Corpus(("nemo.py",), "pl", (2, 1)),
    "emodb": Corpus(("emodb.py",), "de", (1, 1)),
    "people": Corpus(("people.py",), "en", (6, 6)),
    "arctic": Corpus(("arctic.py", "--labels"), "en", (24, 3)),
    "english": Corpus(("english.py",), "en", (24, 3)),
    "kerstin": Corpus(("kerstin.py",), "de", (24, 3)),
    "flemish": Corpus(("flemish.py",), "nl", (24, 3)),
    "strangers": Corpus(("strangers.py",), "en", (20, 1)),
    "english-few": Corpus(("english.py", "--train", "200"), "en", (6, 1)),
    "russian": Corpus(("russian.py", "--train", "150"), "ru", (6, 1)),
    **{
        language: Corpus(("telephone.py", "--language", language), language, (6, 1))
        for language in ("es", "fr", "it", "ru")
    },
    "slt-text": Corpus(("arctic.py", "--speakers", "slt"), "en", (24, 3)),
}


class Skipped(Exception):
    """A peer or a core is absent. The message says which."""


def digest(paths: Iterable[Path]) -> str:
    return hashlib.sha256(
        b"".join(hashlib.sha256(path.read_bytes()).digest() for path in paths)
    ).hexdigest()[:16]


@functools.cache
def toolkit_key() -> str:
    """Of the toolkit's code as it was when the benchmark started."""
    return digest(sorted(Path(fmllr_tools.__file__).parent.rglob("*.py")))


def where(conditions: Iterable[str]) -> list[str]:
    return [word for condition in conditions for word in ("--where", condition)]


def some(data: Data, count: int, start: int = 0) -> Data:
    return data.only(data.utterances[start : start + count])


def write_rows(path: Path, rows: Sequence[Mapping[str, object]]) -> Path:
    write_table(path, list(rows[0]), (list(row.values()) for row in rows))
    return path


@dataclass(frozen=True)
class Workspace:
    folder: Path
    corpora: Path
    hts_bin: Path | None = None
    quick: bool = False

    def size(self, full: Any, quick: Any) -> Any:
        return quick if self.quick else full

    def scratch(self, name: str) -> Path:
        (folder := self.folder / "work" / name).mkdir(parents=True, exist_ok=True)
        return folder

    def made(
        self, name: str, make: Callable[[Path], Any], key: str | None = None
    ) -> tuple[Path, Any]:
        """The path that `make` wrote and the JSON value that it returned, kept while `key` or else
        the code stands.
        """
        path, key = self.scratch("shared") / name, key or toolkit_key()
        stamp = path.with_name(f"{name}.json")
        with path.with_name(f"{name}.lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)  # parts run side by side
            if not (
                stamp.exists() and path.exists() and json.loads(stamp.read_text())["key"] == key
            ):
                stamp.unlink(missing_ok=True)
                write_text(stamp, json.dumps({"key": key, "value": make(path)}))
            return path, json.loads(stamp.read_text())["value"]

    def table(self, corpus: str) -> Path:
        (script, *options), (train, test) = CORPORA[corpus].recipe, CORPORA[corpus].quick_rows
        few = self.size((), ("--train", train, "--test", test))

        def write(table: Path) -> None:
            run(
                sys.executable,
                ROOT / "recipes" / "_common" / script,
                self.corpora,
                table,
                *options,
                *few,
            )

        return self.made(f"{corpus}.tsv", write, f"{toolkit_key()} {self.corpora}")[0]

    @functools.cache  # noqa: B019 (there is one workspace)
    def rows(self, corpus: str) -> list[dict[str, str]]:
        """With absolute paths."""
        table = self.table(corpus)
        return [
            {
                name: str(table.parent / cell) if cell and name in FILE_COLUMNS else cell
                for name, cell in row.cells.items()
            }
            for row in read_table(table).rows
        ]

    def slt_rows(self) -> list[dict[str, str]]:
        return [
            row for row in self.rows("arctic") if (row["speaker"], row["set"]) == ("slt", "train")
        ]

    def data(self, corpus: str, *conditions: str) -> Data:
        def extract(folder: Path) -> None:
            fmllr(
                "extract-features",
                self.table(corpus),
                "--language",
                CORPORA[corpus].language,
                "--skip-bad",
                f"--config={CORPORA[corpus].config}",
                "-o",
                folder,
            )

        return read_data(self.made(corpus, extract)[0]).select(conditions)

    def questions(self) -> Path:
        """The HTS demo's, or for a quick run every twelfth."""
        whole = self.corpora / "arctic_hts" / "questions_qst001.hed"
        if not self.quick:
            return whole
        lines = [
            line for line in whole.read_text().splitlines(keepends=True) if line.startswith("QS")
        ]
        write_text(
            few := self.scratch("shared") / "questions.hed", "".join(lines[::QUICK_QUESTION_STEP])
        )
        return few

    def base_file(
        self, name: str, corpus: str, conditions: Sequence[str], *options: object
    ) -> Path:
        def train(path: Path) -> None:
            fmllr("train-base", self.data(corpus).folder, *where(conditions), *options, "-o", path)

        return self.made(f"{name}.model", train)[0]

    def timed(self, name: str, base: Model, train: Data, held_out: Data) -> Data:
        """With the phone times that an MLLR voice of `train` finds, for all methods to share."""

        def align(path: Path) -> None:
            mllr = api.Estimation(method="mllr", prior="none", structure="block")
            aligner = api.adapt(base, train, (), mllr, iterations=2)
            write_alignments(
                path, {found.id: found.phones for found in api.align(aligner, held_out)}, "mlf"
            )

        return held_out.with_alignments(self.made(f"{name}.mlf", align)[0])

    def slt_file(self) -> Path:
        return self.base_file("slt", "arctic", SLT_TRAIN, "--questions", self.questions())

    def pjs_file(self) -> Path:
        return self.base_file("pjs", "pjs", ("style=speech", "set=train"))

    def pjs_songs(self) -> tuple[Model, Data, Data]:
        """The voice of the read speech, the training songs and the test songs."""
        songs = self.data("pjs", "style=song")
        return read_model(self.pjs_file()), songs.select(["set=train"]), songs.select(["set=test"])
