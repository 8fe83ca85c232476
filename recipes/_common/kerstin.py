"""Write the corpus table of Kerstin: one German woman, at 48 kHz."""

from pathlib import Path

import corpus_table
from download import github, provide
from script import run

from fmllr_tools.formats.text import read_text

SOURCE = github("rhasspy/dataset-voice-kerstin", "f73127135cf80d6ef52aef6af58c49774f4fd625")
TEST_SENTENCES = 50  # the last ones


def main() -> None:
    options = corpus_table.parser(__doc__).parse_args()
    folder = provide(SOURCE, options.corpora, download=options.download)
    corpus_table.write(rows_of("kerstin", listed_takes(folder), folder / "verified"), [], options)


def listed_takes(folder: Path) -> list[tuple[str, str]]:
    """The name and text of each take in one of Rhasspy's datasets."""
    lines = (line.partition("|") for line in read_text(folder / "metadata.csv").splitlines())
    return [(name, text) for name, _, text in lines]


def rows_of(speaker: str, takes: list[tuple[str, str]], sounds: Path) -> list[corpus_table.Row]:
    return [
        {
            "id": name,
            "audio": corpus_table.recording(sounds / name),
            "text": text,
            "speaker": speaker,
            "set": "train" if number < len(takes) - TEST_SENTENCES else "test",
        }
        for number, (name, text) in enumerate(takes)
    ]


if __name__ == "__main__":
    run(main)
