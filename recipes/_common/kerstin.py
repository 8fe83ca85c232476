"""Write the corpus table of Kerstin: one German woman, at 48 kHz."""

import corpus_table
from download import github, provide
from script import run

from fmllr_tools.formats.text import read_text

SOURCE = github("rhasspy/dataset-voice-kerstin", "f73127135cf80d6ef52aef6af58c49774f4fd625")
TEST_SENTENCES = 50  # the last ones


def main() -> None:
    options = corpus_table.parser(__doc__).parse_args()
    folder = provide(SOURCE, options.corpora, download=options.download)
    lines = [line.split("|") for line in read_text(folder / "metadata.csv").splitlines()]
    rows: list[corpus_table.Row] = [
        {
            "id": name,
            "audio": corpus_table.recording(folder / "verified" / name),
            "text": text,
            "speaker": "kerstin",
            "set": "train" if number < len(lines) - TEST_SENTENCES else "test",
        }
        for number, (name, text) in enumerate(lines)
    ]
    corpus_table.write(rows, [], options)


if __name__ == "__main__":
    run(main)
