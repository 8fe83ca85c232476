"""Write the corpus table of nEMO: nine Polish actors say 90 sentences in several emotions."""

import re

import corpus_table
from download import github, provide
from script import run

from fmllr_tools.formats.tables import read_table

SOURCE = github("amu-cai/nEMO", "66de9999a8f2f605eb5f64841790aa5cb0877782")


def main() -> None:
    options = corpus_table.parser(__doc__).parse_args()
    nemo = provide(SOURCE, options.corpora, download=options.download)
    rows: list[corpus_table.Row] = []
    for listed in (row.cells for row in read_table(nemo / "data.tsv", key="file_id").rows):
        if name := re.fullmatch(r"(\w+_(\d+))\.\w+", listed["file_id"]):
            rows.append(
                {
                    "id": name[1],
                    "audio": corpus_table.recording(nemo / "samples" / name[1]),
                    "text": listed["raw_text"],
                    "speaker": listed["speaker_id"],
                    "gender": listed["gender"],
                    "emotion": listed["emotion"],
                    "number": int(name[2]),
                    "set": "test" if int(name[2]) % 9 in (0, 4) else "train",
                }
            )
    rows.sort(key=lambda row: (row["speaker"], row["emotion"], row["number"]))
    corpus_table.write(rows, ["speaker", "emotion"], options)


if __name__ == "__main__":
    run(main)
