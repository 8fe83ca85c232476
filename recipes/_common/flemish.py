"""Write the corpus table of a Flemish man, at 24 kHz. No base is trained on him."""

import corpus_table
from download import github, provide
from kerstin import listed_takes, rows_of
from script import run

SOURCE = github("rhasspy/dataset-voice-flemishguy", "2576e9c8e5b6eec92e45010b5ede87c4f836f21e")


def main() -> None:
    options = corpus_table.parser(__doc__).parse_args()
    folder = provide(SOURCE, options.corpora, download=options.download)
    lasts = {text: (name, text) for name, text in listed_takes(folder)}  # one take of a sentence
    corpus_table.write(rows_of("flemish", list(lasts.values()), folder / "wavs"), [], options)


if __name__ == "__main__":
    run(main)
