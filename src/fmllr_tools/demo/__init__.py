"""A few scores, and a tour of the commands on a corpus that the bundled singer renders."""

from pathlib import Path

from fmllr_tools import voices

FOLDER = Path(__file__).parent
VOICE = voices.located(voices.builtin("singer"))
SCORES = FOLDER / "scores"
