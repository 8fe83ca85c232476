"""Write the corpus table of CMU ARCTIC: US English read by slt (a woman) and bdl (a man)."""

import re
from pathlib import Path

import corpus_table
from download import Source, provide
from script import run

from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.files import write_text
from fmllr_tools.formats.text import read_text

CHECKSUMS = {
    "slt": "7c173297916acf3cc7fcab2713be4c60b27312316765a90934651d367226b4ea",
    "bdl": "26b91aaf48b2799b2956792b4632c2f926cd0542f402b5452d5adecb60942904",
}
SPLITS = {
    "slt": {"train": range(1, 501), "test": range(501, 594)},
    "bdl": {"train": range(1, 51), "test": range(544, 594)},
}


def main() -> None:
    parser = corpus_table.parser(__doc__)
    parser.add_argument("--speakers", nargs="+", choices=SPLITS, default=list(SPLITS))
    parser.add_argument(
        "--labels",
        action="store_true",
        help="use slt's HTS labels, untimed for bdl, in place of text",
    )
    options = parser.parse_args()
    labels = options.corpora / "arctic_hts" / "labels" / "slt"
    if options.labels and not labels.is_dir():
        raise FmllrError(
            f"{labels}: not found. "
            "Run `make labels` in the HTS demo for CMU ARCTIC and copy them there."
        )
    rows: list[corpus_table.Row] = []
    for speaker in options.speakers:
        folder = provide(source(speaker), options.corpora, download=options.download)
        texts = prompts(folder)
        for part, numbers in SPLITS[speaker].items():
            for number in numbers:
                name = f"arctic_a{number:04d}"
                if name not in texts:
                    continue
                row: corpus_table.Row = {
                    "id": f"{speaker}_a{number:04d}",
                    "audio": corpus_table.recording(folder / "wav" / name),
                }
                if not options.labels:
                    row["text"] = texts[name]
                else:
                    timed = next(labels.glob(f"*{name}.lab"), labels / f"{name}.lab")
                    row["labels"] = timed if speaker == "slt" else _untimed(timed, options.table)
                rows.append({**row, "speaker": speaker, "number": number, "set": part})
    corpus_table.write(rows, ["speaker"], options)


def prompts(folder: Path) -> dict[str, str]:
    listed = read_text(folder / "etc" / "txt.done.data")
    return dict(re.findall(r'\(\s*(\S+)\s+"(.*)"\s*\)', listed))


def source(speaker: str) -> Source:
    name = f"cmu_us_{speaker}_arctic"
    return Source(
        name,
        f"http://festvox.org/cmu_arctic/packed/{name}.tar.bz2",
        f"{name}.tar.bz2",
        CHECKSUMS[speaker],
    )


def _untimed(timed: Path, table: Path) -> Path:
    """A copy without times, in a folder beside the table."""
    copy = table.absolute().with_name(f"{table.stem}-untimed") / timed.name
    if timed.is_file():
        write_text(
            copy,
            "".join(
                f"{line.split()[-1]}\n" for line in read_text(timed).splitlines() if line.strip()
            ),
        )
    return copy


if __name__ == "__main__":
    run(main)
