"""Write the README's audio samples, with the bundled voices."""

import argparse
import tempfile
from pathlib import Path

import soundfile

from fmllr_tools import api, demo
from fmllr_tools.formats.scores import write_musicxml

SENTENCE = "Good morning. This voice runs on a laptop, and it can learn to sound like you."
WORDS = "The sun comes up, the birds all sing, a new day starts for me."
PITCHES = 60, 64, 65, 67, 67, 69, 67, 64, 64, 65, 64, 62, 62, 60
BEATS = 1, 1, 1, 2, 1, 1, 1, 2, 1, 1, 1, 1, 1, 3


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as temporary:
        tune = Path(temporary, "tune.musicxml")
        write_musicxml(tune, list(zip(PITCHES, BEATS, WORDS.split(), strict=True)), 132)
        for name, voice, source in (
            ("speech", "en", SENTENCE),
            ("english-song", "en", tune),
            ("japanese-song", "singer", demo.SCORES / "morning.musicxml"),
        ):
            sound = api.synthesize(api.read_model(Path(f"builtin:{voice}")), source)
            path = folder / f"{name}.mp3"
            soundfile.write(path, sound.samples, sound.sample_rate, compression_level=0.5)


if __name__ == "__main__":
    main()
