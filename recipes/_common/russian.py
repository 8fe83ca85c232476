"""Write the corpus table of Festival's Russian voice: one man reads a novel."""

import re

import corpus_table
from download import Source, provide
from script import run

from fmllr_tools.formats.text import read_text

ARCHIVE = "msu_ru_nsh_clunits-0.5.tar.bz2"
SOURCE = Source(
    "msu_ru_nsh_clunits", f"https://downloads.sourceforge.net/festlang.berlios/{ARCHIVE}", ARCHIVE
)


def main() -> None:
    options = corpus_table.parser(__doc__).parse_args()
    folder = provide(SOURCE, options.corpora, download=options.download)
    rows: list[corpus_table.Row] = [
        {
            "id": name,
            "audio": corpus_table.recording(folder / "wav" / name),
            "text": text,
            "speaker": "nsh",
            "set": "train",
        }
        for name, text in re.findall(r'\( (\w+) "(.*)" \)', read_text(folder / "etc/txt.done.data"))
        if "+" not in text  # it marks a stress that the spelling does not tell
    ]
    corpus_table.write(rows, [], options)


if __name__ == "__main__":
    run(main)
