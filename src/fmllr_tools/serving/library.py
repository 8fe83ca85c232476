"""The voices on offer: those that were named, those made in the studio, and the bundled ones."""

import functools
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from fmllr_tools import api, voices
from fmllr_tools.controls.built_ins import BUILT_INS
from fmllr_tools.controls.values import CURVE_MARK
from fmllr_tools.errors import FmllrError, suggest
from fmllr_tools.formats.files import file_name
from fmllr_tools.frontend.front_end import FrontEnd, language_of
from fmllr_tools.reporting.listed_controls import borrowed_controls, own_controls
from fmllr_tools.serving.refusals import Refusal
from fmllr_tools.singing.transform import SINGING, borrows_singing

KEPT_IN_MEMORY = 8  # voices; spares reading one for each request, and bounds the memory
LONGEST_NAME = 40  # characters


def check_name(name: str) -> None:
    """Refuse a name that a voice or a folder cannot have. Any script and punctuation will do."""
    is_hidden = any(unicodedata.category(c) in ("Cc", "Cs", "Zl", "Zp") for c in name)
    has_letter = any(map(str.isalnum, name.replace("_", "a")))
    is_reserved = name.lower().startswith(voices.PREFIX)
    if (
        len(name) > LONGEST_NAME
        or name != name.strip()
        or is_hidden
        or is_reserved
        or not has_letter
    ):
        raise FmllrError(
            f"a voice's name has up to {LONGEST_NAME} characters, with a letter or digit."
        )


class Library:
    """The voices that the server offers, by name. A request can never give a path."""

    def __init__(self, named: Sequence[Path], folder: Path, lexicon: Path | None = None) -> None:
        self.folder, self.lexicon, self._named = folder, lexicon, dict[str, Path]()
        for path in named:
            name = str(path).removeprefix(voices.PREFIX) if _is_bundled(path) else path.stem
            if self._named.setdefault(name, path) != path:
                raise FmllrError(f"{path}: a second voice named '{name}'. Rename one.")
            _read(path)
        if lexicon:
            self.voice(self.default_name).front_end.with_lexicon(lexicon)

    @property
    def default_name(self) -> str:
        """The name of the voice for a request that names none."""
        return next(iter(self.paths()))

    def languages(self) -> dict[str, str]:
        """Return the language of each voice that can be read and has one, by the voice's name."""
        found = {}
        for name in self.paths():
            with suppress(FmllrError):
                found[name] = language_of(self.voice(name).with_language().front_end.language or "")
        return {
            name: language
            for name, language in found.items()
            if language not in ("", FrontEnd.common().language)
        }

    def lexicon_for(self, voice: api.Model, language: str | None = None) -> Path | None:
        """Return the lexicon if it suits: it holds words of the default voice's language."""
        listed = self.lexicon and self.voice(self.default_name).front_end.language
        spoken = language or voice.front_end.language
        return self.lexicon if language_of(spoken or "") == language_of(listed or "") else None

    def paths(self) -> dict[str, Path]:
        """Return the path of each voice by its name. The first is the default voice."""
        made = {unquote(path.stem): path for path in sorted(self.folder.glob("[!.]*.model"))}
        # A voice that was made before one of its name was bundled keeps that name.
        bundled = {name: voices.builtin(name) for name in voices.PURPOSES if name not in made}
        return {**self._named, **made, **bundled, **self._named}

    def path(self, name: str) -> Path:
        """Return the path of a voice, or refuse an unknown name."""
        paths = self.paths()
        if name.startswith(voices.PREFIX) and name.removeprefix(voices.PREFIX) in voices.PURPOSES:
            return Path(name)
        if name not in paths:
            message = f"no voice is named '{name[:80]}'. {suggest(name[:80], paths)}"
            raise Refusal(400, message, "voice")
        return paths[name]

    def voice(self, name: str) -> api.Model:
        """Read a voice by its name."""
        return _read(self.path(name))

    def new_path(self, name: str) -> Path:
        """Return where a voice made in the studio is saved. Refuse another voice's name."""
        check_name(name)
        path, known = self.folder / f"{file_name(name)}.model", self.paths()
        is_alike = path.exists() and name not in known  # some disks do not tell Bob from bob
        if is_alike or known.get(name, path).resolve() != path.resolve():
            raise Refusal(400, f"'{name}' names another voice. Choose a new name.")
        return path

    def is_own(self, name: str) -> bool:
        """Whether a voice was made in the studio, so that the page may rename or remove it."""
        return name not in self._named and not _is_bundled(self.path(name))

    def descriptions(self) -> Iterator[dict[str, Any]]:
        """Yield what the page shows of each voice, or the error in reading it."""
        for name in self.paths():
            try:
                voice = self.voice(name)
            except FmllrError as error:
                yield {"name": name, "error": str(error), "is_own": self.is_own(name)}
                continue
            yield {
                "name": name,
                "language": voice.front_end.language,
                "borrows_singing": borrows_singing(voice),
                "controls": _sliders(voice),
                "is_own": self.is_own(name),
                "changed": _changed(self.path(name)) // 1000,
                "has_recordings": bool(voice.exemplars),
            }


def settings_of(controls: Mapping[str, str | float]) -> dict[str, str]:
    """Turn a request's controls into settings. Refuse a curve, which would name a file."""
    settings = {name: str(value) for name, value in controls.items()}
    if any(CURVE_MARK in value for value in settings.values()):
        raise Refusal(400, "a curve cannot be served. Give a number, level or glide.", "controls")
    return settings


def _sliders(voice: api.Model) -> list[dict[str, Any]]:
    """Describe the controls that a user can set: the levels of each, or its range."""
    found: list[dict[str, Any]] = []
    for name, facts in (own_controls(voice) | borrowed_controls(voice)).items():
        if "levels" in facts:  # the reference first
            found.append(
                {"name": name, "levels": sorted(facts["levels"], key=facts["reference"].__ne__)}
            )
        elif name not in BUILT_INS and not (name == SINGING.variable and borrows_singing(voice)):
            found.append(
                {"name": name, "min": facts["low"], "max": facts["high"], "value": facts["mean"]}
            )
    return found


def _is_bundled(path: Path) -> bool:
    return voices.located(path) != path


def _read(path: Path) -> api.Model:
    return _read_cached(path, _changed(path))


def _changed(path: Path) -> int:
    file = voices.located(path)
    return file.stat().st_mtime_ns if file.exists() else 0


@functools.lru_cache(maxsize=KEPT_IN_MEMORY)
def _read_cached(path: Path, _when: int) -> api.Model:
    """Read a voice. The time of its last change is in the cache's key, so a new file is seen."""
    return api.read_model(path)
