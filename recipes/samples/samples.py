"""Write the README's audio samples, with the bundled voices."""

import argparse
import tempfile
from itertools import islice
from pathlib import Path

import numpy as np
import soundfile

from fmllr_tools import api, demo
from fmllr_tools.formats.scores import write_musicxml
from fmllr_tools.synthesis.ensemble.rehearsal import Rehearsal
from fmllr_tools.synthesis.ensemble.soundfonts import BUILT_IN
from fmllr_tools.synthesis.sound import joined_sound

SENTENCE = "Good morning. This voice runs on a laptop, and it can learn to sound like you."
WORDS = "The sun comes up, the birds all sing, a new day starts for me."
PITCHES = 60, 64, 65, 67, 67, 69, 67, 64, 64, 65, 64, 62, 62, 60
BEATS = 1, 1, 1, 2, 1, 1, 1, 2, 1, 1, 1, 1, 1, 3
# Each file's lines, with the settings that they are said with.
CASTS = {
    "emotions": [
        ("This is my everyday voice.", {}),
        ("I told you never to touch that!", {"emotion": "anger"}),
        ("What a wonderful surprise to see you here!", {"emotion": "happiness"}),
        ("Nobody came, and so I went home alone.", {"emotion": "sadness"}),
        (
            "I was calm at first, but the more I heard, the less I liked it.",
            {"emotion": "neutral~anger"},
        ),
    ],
    "characters": [
        ("One voice can play the whole cast.", {}),
        ("I am the captain of this ship.", {"gender": 1}),
        ("And I am the one who steers it.", {"gender": -0.6}),
        ("May I climb up the mast, please?", {"youth": 1}),
        ("All hands on deck!", {"gender": 0.7, "effort": 1}),
        ("You will never guess what I have found!", {"liveliness": 1}),
        ("Be quiet, or they will hear us.", {"whisper": 1}),
    ],
}
GAP_SECONDS = 0.4
ANTHEM = Path(__file__).parents[2] / "docs" / "samples" / "anthem.musicxml"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as temporary:
        tune = Path(temporary, "tune.musicxml")
        write_musicxml(tune, list(zip(PITCHES, BEATS, WORDS.split(), strict=True)), 132)
        for name, voice, source in (
            ("speech", "woman", SENTENCE),
            ("english-song", "woman", tune),
            ("japanese-song", "singer", demo.SCORES / "morning.musicxml"),
        ):
            sound = api.synthesize(api.read_model(Path(f"builtin:{voice}")), source)
            path = folder / f"{name}.mp3"
            soundfile.write(path, sound.samples, sound.sample_rate, compression_level=0.5)
    voice = api.read_model(Path("builtin:woman"))
    rate = voice.analysis.sample_rate
    gap = np.zeros(round(GAP_SECONDS * rate), np.float32)
    for name, lines in CASTS.items():
        sounds = (api.synthesize(voice, text, api.Synthesis(settings=s)) for text, s in lines)
        samples = np.concatenate([part for sound in sounds for part in (sound.samples, gap)])
        soundfile.write(folder / f"{name}.mp3", samples, rate, compression_level=0.5)
    write_practice_track(voice, folder)


def write_practice_track(voice: api.Model, folder: Path) -> None:
    """The alto's, with the keyboard tone, so that it holds nothing of a SoundFont."""
    options = api.Synthesis(soundfont=BUILT_IN, pan={"Soprano": -0.6, "Tenor": 0.4, "Bass": 0.7})
    score = api.ScoreOptions("all", accompaniment=True, count_in=True)
    tracks = Rehearsal.of(voice, ANTHEM, options, score).practice_tracks()
    sound = joined_sound(list(next(islice(tracks, 1, None))))
    soundfile.write(
        folder / "practice.mp3", sound.samples, sound.sample_rate, compression_level=0.5
    )


if __name__ == "__main__":
    main()
