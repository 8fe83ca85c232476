"""Write the table of the Voice Conversion Challenge 2018's evaluation recordings: twelve speakers
at 22 kHz. They have no transcripts.
"""

import corpus_table
from download import Source, provide
from script import run

ARCHIVE = "vcc2018_database_evaluation.zip"
SOURCE = Source(
    "vcc2018_evaluation",
    f"https://datashare.ed.ac.uk/bitstream/handle/10283/3061/{ARCHIVE}",
    ARCHIVE,
)


def main() -> None:
    parser = corpus_table.parser(__doc__)
    parser.add_argument("--speaker", default="VCC2*", help="only this one, such as VCC2SM4")
    options = parser.parse_args()
    folder = provide(SOURCE, options.corpora, download=options.download)
    rows: list[corpus_table.Row] = [
        {
            "id": f"{path.parent.name}_{path.stem}",
            "audio": path,
            "speaker": path.parent.name,
            "set": "train",
        }
        for path in sorted(folder.glob(f"{options.speaker}/*.wav"))
    ]
    corpus_table.write(rows, ["speaker"], options)


if __name__ == "__main__":
    run(main)
