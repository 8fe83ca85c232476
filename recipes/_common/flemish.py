"""Write the corpus table of a Flemish man, at 24 kHz. No base is trained on him."""

import corpus_table
from download import github, provide
from script import run

from fmllr_tools.formats.text import read_text

SOURCE = github("rhasspy/dataset-voice-flemishguy", "2576e9c8e5b6eec92e45010b5ede87c4f836f21e")
TEST_SENTENCES = 50  # the last ones


def main() -> None:
    options = corpus_table.parser(__doc__).parse_args()
    folder = provide(SOURCE, options.corpora, download=options.download)
    lines = (line.split("|") for line in read_text(folder / "metadata.csv").splitlines())
    takes = {text: name for name, text in lines}  # of several takes of a sentence, the last
    rows: list[corpus_table.Row] = [
        {
            "id": name,
            "audio": corpus_table.recording(folder / "wavs" / name),
            "text": text,
            "speaker": "flemish",
            "set": "train" if number < len(takes) - TEST_SENTENCES else "test",
        }
        for number, (text, name) in enumerate(takes.items())
    ]
    corpus_table.write(rows, [], options)


if __name__ == "__main__":
    run(main)
