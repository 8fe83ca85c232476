"""The bundled voices and transforms. Wherever one is read, `builtin:NAME` stands for it."""

from pathlib import Path

from fmllr_tools.errors import FmllrError, suggest

PREFIX = "builtin:"
FOLDER = Path(__file__).parent
REFINER = FOLDER / "refiner.weights"
POST_FILTER = FOLDER / "post-filter.weights"
PAUSES = FOLDER / "pauses.weights"
PURPOSES = {
    "woman": "An English-speaking woman",
    "man": "An English-speaking man",
    "en": "An average English voice, to adapt",
    "multilingual": "An average voice of seven languages, to adapt to any other",
    "ja": "A Japanese man's speech, to adapt",
    "singer": "The same man singing",
}
BASES = ("en", "ja")  # the languages that have a base of their own
FOR_ANY_LANGUAGE = "multilingual"
SINGERS = {"ja": "singer"}  # by language
# The controls that any voice can borrow, and the bundled transform file that holds each.
CONTROLS = {
    "emotion": "emotions",
    **dict.fromkeys(("gender", "youth", "effort", "whisper", "liveliness"), "characters"),
}
TRANSFORMS = ("emotions", "characters", "singing")


def builtin(name: str) -> Path:
    """Return the path, `builtin:NAME`, by which commands and readers know a bundled file."""
    return Path(PREFIX + name)


def located(path: Path) -> Path:
    """Resolve `builtin:NAME` to the bundled file, and return any other path unchanged.

    If a file really has such a name, that file is used.
    """
    text = str(path)
    if not text.lower().startswith(PREFIX) or Path(path).exists():
        return path
    name = text[len(PREFIX) :].lower()
    if name not in (*PURPOSES, *TRANSFORMS):
        known = (PREFIX + each for each in (*PURPOSES, *TRANSFORMS))
        raise FmllrError(f"{path}: no such bundled voice or transform. {suggest(text, known)}")
    return FOLDER / f"{name}.{'model' if name in PURPOSES else 'xform'}"
