"""Write the corpus table of English speakers with a few minutes each: learners and readers.

The learners are speechocean762's children and adults, and the readers are LibriSpeech's.
"""

from collections.abc import Iterator
from pathlib import Path

import corpus_table
import english
import people
from corpus_table import Row
from download import provide
from script import run

from fmllr_tools.formats.text import read_text

READERS = ("19", "26", "27")
READ_SENTENCES, FEWEST_WORDS = 30, 6  # of each reader, the shortest that have so many words


def main() -> None:
    options = corpus_table.parser(__doc__).parse_args()
    corpora, download = options.corpora, options.download
    rows = [
        *_readers(provide(english.LIBRISPEECH, corpora, download=download)),
        *people.learners(provide(people.SPEECHOCEAN, corpora, download=download), sentences=20),
    ]
    corpus_table.write([row | {"set": "train"} for row in rows], ["speaker"], options)


def _readers(folder: Path) -> Iterator[Row]:
    kinds = people.kinds_of_readers(folder)
    for reader in READERS:
        takes = [
            (len(words), listed.with_name(f"{name}.flac"), " ".join(words))
            for listed in folder.rglob(f"{reader}-*.trans.txt")
            for name, *words in map(str.split, read_text(listed).splitlines())
            if len(words) >= FEWEST_WORDS
        ]
        for _, audio, text in sorted(sorted(takes)[:READ_SENTENCES], key=lambda take: take[1]):
            yield {
                "id": audio.stem,
                "audio": audio,
                "text": text.capitalize() + ".",
                "speaker": f"reader{reader}",
                "corpus": "librispeech",
                "kind": kinds[reader],
            }


if __name__ == "__main__":
    run(main)
