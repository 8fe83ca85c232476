"""Write the corpus table of nEMO: nine Polish actors say 90 sentences in several emotions."""

import re

import corpus_table
from download import github, provide
from script import run

from fmllr_tools.errors import FmllrError, suggest
from fmllr_tools.formats.tables import read_table

SOURCE = github("amu-cai/nEMO", "66de9999a8f2f605eb5f64841790aa5cb0877782")


def main() -> None:
    parser = corpus_table.parser(__doc__)
    parser.add_argument("--targets", nargs="*", metavar="ACTOR", help="of the other actors, keep only neutral speech")
    parser.add_argument("--emotions", nargs="*", metavar="EMOTION", help="keep only these, and neutral speech")
    options = parser.parse_args()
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
    rows = _wanted(rows, options.targets, options.emotions)
    rows.sort(key=lambda row: (row["speaker"], row["emotion"], row["number"]))
    corpus_table.write(rows, ["speaker", "emotion"], options)


def _wanted(
    rows: list[corpus_table.Row], targets: list[str] | None, emotions: list[str] | None
) -> list[corpus_table.Row]:
    """Neutral speech and the targets' emotions, each of which must have recordings."""
    recorded: dict[str, set[str]] = {}
    for row in rows:
        if row["audio"].is_file():
            recorded.setdefault(row["speaker"], set()).add(row["emotion"])
    for actor in targets or ():
        if actor not in recorded:
            raise FmllrError(f"nEMO has no recordings of the actor '{actor}'. {suggest(actor, recorded)}")
        for emotion in sorted({"neutral", *(emotions or ())} - recorded[actor]):
            raise FmllrError(f"nEMO has no recordings of {actor} in '{emotion}'. {suggest(emotion, recorded[actor])}")
    return [
        row
        for row in rows
        if row["emotion"] == "neutral"
        or ((targets is None or row["speaker"] in targets) and (emotions is None or row["emotion"] in emotions))
    ]


if __name__ == "__main__":
    run(main)
