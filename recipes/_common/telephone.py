"""Write the corpus table of one language of Asterisk's telephone prompts, and decode its sounds."""

import re
from pathlib import Path

import av
import corpus_table
import numpy as np
import soundfile
from download import Source, provide
from script import run

from fmllr_tools.formats.text import read_text

LANGUAGES = ("es", "fr", "it", "ru")
RATE, BYTES_A_SECOND = 16000, 8000
PACES = (8, 24)  # characters a second; a line outside them describes a tone, or was not read so
FEWEST_WORDS, MOST_WORDS = 3, 40  # shorter prompts are letters and digits; longer ones, menus
# Words and plain punctuation. Other lines hold remarks, or digits that are read in many ways.
PLAIN = re.compile(r"(?:[^\W\d_]|[ ,.;!?'’¿¡–-])+")


def main() -> None:
    parser = corpus_table.parser(__doc__)
    parser.add_argument("--language", choices=LANGUAGES, required=True)
    options = parser.parse_args()
    name = f"asterisk-core-sounds-{options.language}"
    archive = f"{name}-g722-1.6.1.tar.gz"
    url = f"https://downloads.asterisk.org/pub/telephony/sounds/releases/{archive}"
    source = Source(name, url, archive, has_top_folder=False)
    folder = provide(source, options.corpora, download=options.download)
    (decoded := options.table.absolute().with_suffix(".wav.d")).mkdir(parents=True, exist_ok=True)
    rows: dict[str, corpus_table.Row] = {}
    for line in read_text(folder / f"core-sounds-{options.language}.txt").splitlines():
        prompt, _, text = (part.strip() for part in line.partition(":"))
        text, coded = text.replace("...", "").strip(), folder / f"{prompt}.g722"
        is_sentence = PLAIN.fullmatch(text) and FEWEST_WORDS <= len(text.split()) <= MOST_WORDS
        if not (is_sentence and re.fullmatch(r"[\w/-]+", prompt) and coded.is_file()):
            continue
        if PACES[0] < len(text) * BYTES_A_SECOND / coded.stat().st_size < PACES[1]:
            identifier = f"{options.language}_{prompt.replace('/', '_')}"
            rows[identifier] = {
                "id": identifier,
                "audio": _decode(coded, decoded / f"{identifier}.wav"),
                "text": text,
                "speaker": name,
                "set": "train",
            }
    corpus_table.write(list(rows.values()), [], options)


def _decode(coded: Path, path: Path) -> Path:
    with av.open(str(coded), format="g722") as container:
        samples = np.concatenate([frame.to_ndarray()[0] for frame in container.decode(audio=0)])
    soundfile.write(path, samples, RATE)
    return path


if __name__ == "__main__":
    run(main)
