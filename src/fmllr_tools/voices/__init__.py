"""The bundled voices. Wherever a model is read, `builtin:NAME` stands for one of them."""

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
    """Return the path, `builtin:NAME`, by which commands and `read_model` know a bundled voice."""
    return Path(PREFIX + name)


def located(path: Path) -> Path:
    """Resolve `builtin:NAME` to the bundled voice's file, and return any other path unchanged.

    If a file really has such a name, that file is used.
    """
    text = str(path)
    if not text.lower().startswith(PREFIX) or Path(path).exists():
        return path
    name = text[len(PREFIX) :].lower()
    if name not in PURPOSES:
        raise FmllrError(
            f"{path}: no such bundled voice. {suggest(text, (PREFIX + n for n in PURPOSES))}"
        )
    return FOLDER / f"{name}.model"
