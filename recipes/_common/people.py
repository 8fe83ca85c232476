"""Write the corpus table of men, women and children: LibriSpeech's readers and speechocean762.

Every other speaker of each kind is in the set `test`, so that a judge of kinds can be trained on
people whom no bundled transform has heard.
"""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import corpus_table
import english
from corpus_table import Row
from download import github, provide
from script import read_rows, run

from fmllr_tools.formats.text import read_text

SPEECHOCEAN = github("jimbozhang/speechocean762", "613968e3b0b789fc33936fb5eba1973176ba7d11")
OLDEST_CHILD, YOUNGEST_ADULT = 9, 19  # years; the voices between are changing
SENTENCES = 10  # of each learner, which last about as long as three of a reader's
ADULTS = {"m": "man", "f": "woman"}


def main() -> None:
    options = corpus_table.parser(__doc__).parse_args()
    corpora, download = options.corpora, options.download
    rows = [
        *_readers(provide(english.LIBRISPEECH, corpora, download=download)),
        *learners(provide(SPEECHOCEAN, corpora, download=download)),
    ]
    counts, sets = Counter[object](), dict[object, str]()
    for row in rows:
        if row["speaker"] not in sets:
            counts[group := (row["corpus"], row["kind"])] += 1
            sets[row["speaker"]] = "train" if counts[group] % 2 else "test"
        row["set"] = sets[row["speaker"]]
    corpus_table.write(rows, ["corpus", "kind"], options)


def kinds_of_readers(folder: Path) -> dict[str, str]:
    lines = read_text(folder / "SPEAKERS.TXT").splitlines()
    cells = (line.split("|") for line in lines if line.strip() and not line.startswith(";"))
    return {reader.strip(): ADULTS[sex.strip().lower()] for reader, sex, *_ in cells}


def _readers(folder: Path) -> Iterator[Row]:
    kinds = kinds_of_readers(folder)
    found = {path.stem: path for path in folder.rglob("*.flac")}
    for row in read_rows(english.READERS):
        reader = row["id"].partition("-")[0]
        yield {
            "id": row["id"],
            "audio": found.get(row["id"], folder / f"{row['id']}.flac"),
            "text": row["text"],
            "speaker": f"reader{reader}",
            "corpus": "librispeech",
            "kind": kinds[reader],
        }


def learners(folder: Path, sentences: int = SENTENCES) -> Iterator[Row]:
    def listed(name: str) -> dict[str, str]:
        lines = read_text(folder / "train" / name).splitlines()
        return dict(line.split(maxsplit=1) for line in lines)

    ages, sexes, texts, files = map(listed, ("spk2age", "spk2gender", "text", "wav.scp"))
    for speaker, names in listed("spk2utt").items():
        age = int(ages[speaker])
        if OLDEST_CHILD < age < YOUNGEST_ADULT:
            continue
        for name in names.split()[-sentences:]:
            yield {
                "id": name,
                "audio": folder / files[name],
                "text": texts[name].capitalize() + ".",
                "speaker": f"learner{speaker}",
                "corpus": "speechocean",
                "kind": "child" if age <= OLDEST_CHILD else ADULTS[sexes[speaker]],
            }


if __name__ == "__main__":
    run(main)
