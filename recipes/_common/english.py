"""Write the corpus table of the bundled English base: ARCTIC, Kathleen and LibriSpeech."""

from collections.abc import Iterator
from pathlib import Path

import arctic
import corpus_table
from corpus_table import Row
from download import Source, github, provide
from script import read_rows, run, write_rows

from fmllr_tools.formats.text import read_text
from fmllr_tools.preparation.prepare import Preparation, prepare

KATHLEEN = github("rhasspy/dataset-voice-kathleen", "c51cb971036a127359b43c621f26ca5081eab13e")
LIBRISPEECH = Source(
    "LibriSpeech",
    "https://www.openslr.org/resources/12/train-clean-100.tar.gz",
    "train-clean-100.tar.gz",
)
READERS = Path(__file__).with_name("readers.tsv")  # model-labelled, by Whisper small
TEST = {f"arctic_a{number:04d}" for number in arctic.SPLITS["slt"]["test"]}


def main() -> None:
    parser = corpus_table.parser(__doc__)
    parser.add_argument("--without", nargs="+", default=[], help="speakers to leave out")
    parser.add_argument("--transcribe", action="store_true", help=f"write {READERS.name} anew")
    options = parser.parse_args()
    corpora, download = options.corpora, options.download
    rows = [
        row
        for speaker in arctic.SPLITS
        for row in _arctic(speaker, provide(arctic.source(speaker), corpora, download=download))
    ]
    rows += _kathleen(provide(KATHLEEN, corpora, download=download))
    librispeech = provide(LIBRISPEECH, corpora, download=download)
    if options.transcribe:
        _transcribe(librispeech, options.table)
    rows = [row for row in (*rows, *_readers(librispeech)) if row["speaker"] not in options.without]
    corpus_table.write(rows, ["speaker"], options)


def _row(speaker: str, name: str, audio: Path, text: str) -> Row:
    """The test sentences are kept out for every speaker, since all three read the same ones."""
    part = "test" if name in TEST else "train"
    return {
        "id": f"{speaker}_{name}",
        "audio": audio,
        "text": text,
        "speaker": speaker,
        "set": part,
    }


def _arctic(speaker: str, folder: Path) -> Iterator[Row]:
    for name, text in arctic.prompts(folder).items():
        yield _row(speaker, name, corpus_table.recording(folder / "wav" / name), text)


def _kathleen(folder: Path) -> Iterator[Row]:
    """Of several takes of a sentence, the last."""
    takes = {take.stem.rpartition("_")[0]: take for take in sorted(folder.glob("data/*.wav"))}
    for name, take in takes.items():
        yield _row("kathleen", name, take, read_text(take.with_suffix(".txt")).strip())


def _readers(folder: Path) -> Iterator[Row]:
    found = {path.stem: path for path in folder.rglob("*.flac")}
    for row in read_rows(READERS):
        audio = found.get(row["id"], folder / f"{row['id']}.flac")
        yield _row(f"reader{row['id'].partition('-')[0]}", "first", audio, row["text"])


def _transcribe(folder: Path, table: Path) -> None:
    """Each reader's first utterance. Whisper writes the punctuation that the corpus lacks."""
    found = sorted(folder.rglob("*.flac"), key=lambda path: path.name, reverse=True)
    firsts = {path.name.partition("-")[0]: path for path in found}
    untold, told = (table.absolute().with_name(f"readers{end}.tsv") for end in ("-audio", ""))
    write_rows(untold, [{"id": path.stem, "audio": path} for _, path in sorted(firsts.items())])
    prepare([untold], told, Preparation(language="en", transcribe=True))
    write_rows(READERS, [{"id": row["id"], "text": row["text"]} for row in read_rows(told)])


if __name__ == "__main__":
    run(main)
