"""The studio's own voices: saving a character as one, and renaming, removing or sharing them."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from fmllr_tools import api, voices
from fmllr_tools.errors import FmllrError
from fmllr_tools.frontend.front_end import language_of
from fmllr_tools.serving.library import LONGEST_NAME, Library, settings_of
from fmllr_tools.serving.prompting import language_name
from fmllr_tools.serving.refusals import Refusal
from fmllr_tools.serving.takes import Takes, voices_begun
from fmllr_tools.serving.trash import Trash
from fmllr_tools.singing.transform import SINGING


def name_for(library: Library, takes: Takes) -> str:
    """Name the voice that these takes make. If their name is another voice's, add the language."""
    with suppress(FmllrError, Refusal):
        spoken = library.voice(takes.name).front_end.language or ""
        if language_of(spoken) != language_of(takes.language) or not library.is_own(takes.name):
            ending = f" ({language_name(takes.language)})"
            return takes.name[: LONGEST_NAME - len(ending)].rstrip() + ending
    return takes.name


def save_character(
    library: Library, voice: str, controls: Mapping[str, str | float], name: str
) -> None:
    """Save a voice with these controls fixed, as `fmllr apply --set` does."""
    path, model = _free_path(library, name), library.voice(voice)
    settings = settings_of(controls)
    if SINGING.variable not in model.variables:
        settings.pop(SINGING.variable, None)
    api.write_model(path, model.fold(settings))


def rename_voice(library: Library, name: str, new_name: str) -> None:
    """Rename a voice, and the takes that it was made from."""
    path, language = _own_path(library, name), library.languages().get(name)
    path.rename(_free_path(library, new_name))
    for begun in voices_begun(library.folder):
        if begun["name"] == name and language_of(begun["language"]) == language:
            Takes(library.folder, begun["language"], name).rename(new_name)


def remove_voice(library: Library, name: str) -> str | None:
    """Move a voice into the trash, and return its entry there. Its takes stay."""
    return Trash(library.folder).discard([_own_path(library, name)])


def voice_file(library: Library, name: str, with_recordings: bool) -> bytes:
    """Return a voice's file, as it is or without the pieces of its recordings."""
    if with_recordings:
        return voices.located(library.path(name)).read_bytes()
    with TemporaryDirectory(prefix=".download-", dir=library.folder) as temporary:
        path = Path(temporary, "voice.model")
        api.write_model(path, replace(library.voice(name), exemplars=()))
        return path.read_bytes()


def _own_path(library: Library, name: str) -> Path:
    if not library.is_own(name):
        raise Refusal(400, f"'{name[:80]}' was not made in the studio, so it stays as it is.")
    return library.path(name)


def _free_path(library: Library, name: str) -> Path:
    if (path := library.new_path(name)).exists():
        raise Refusal(400, f"'{name}' names another voice. Choose a new name.")
    return path
