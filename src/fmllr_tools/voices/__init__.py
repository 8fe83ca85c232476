"""The bundled voices, which `builtin:NAME` names wherever a model is read."""

from pathlib import Path

from fmllr_tools.errors import FmllrError, suggest

PREFIX = "builtin:"
FOLDER = Path(__file__).parent
REFINER = FOLDER / "refiner.weights"
SINGING = FOLDER / "singing.transform"
PURPOSES = {
    "en": "An average English voice, to adapt",
    "ja": "A Japanese man's speech, to adapt",
    "singer": "The same man singing",
}
BASES = ("en", "ja")
SINGERS = {"ja": "singer"}  # by language


def builtin(name: str) -> Path:
    """How commands and `read_model` name a bundled voice."""
    return Path(PREFIX + name)


def located(path: Path) -> Path:
    """The file that a path stands for. A file that really has such a name wins."""
    text = str(path)
    if not text.lower().startswith(PREFIX) or Path(path).exists():
        return path
    name = text[len(PREFIX) :].lower()
    if name not in PURPOSES:
        raise FmllrError(
            f"{path}: no such bundled voice. {suggest(text, (PREFIX + n for n in PURPOSES))}"
        )
    return FOLDER / f"{name}.model"
