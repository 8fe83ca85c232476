"""A bundled voice, a few scores, and a tour of the commands on a corpus that the voice renders."""

from pathlib import Path

FOLDER = Path(__file__).parent
VOICE = FOLDER / "singer.model"
SCORES = FOLDER / "scores"
