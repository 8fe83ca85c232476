"""The recordings of a voice that is being made, which are an ordinary corpus folder."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple
from unicodedata import normalize
from urllib.parse import unquote

from fmllr_tools import limits
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.audio import audio_seconds, read_recording, wav_bytes
from fmllr_tools.formats.files import file_name, write_bytes, write_text
from fmllr_tools.formats.text import decode_text, read_text
from fmllr_tools.frontend.front_end import FrontEnd, language_codes
from fmllr_tools.serving.library import check_name
from fmllr_tools.serving.prompting import own_prompts, picked_prompts
from fmllr_tools.serving.trash import Trash
from fmllr_tools.serving.uploads import upload_as_file

LONGEST_STEM_BYTES = 200


class Saved(NamedTuple):
    """The take that a sound became, and the trash's entry for the one that it replaced."""

    id: str
    undo: str | None = None


def prompts(language: str) -> dict[str, str]:
    """Return our sentences to read, by take."""
    return _numbered(own_prompts(language))


def _numbered(sentences: list[str]) -> dict[str, str]:
    return {f"prompt-{number:02}": line for number, line in enumerate(sentences, 1)}


def voices_begun(studio: Path) -> list[dict[str, str]]:
    """List the name and language of each voice that has a folder of takes, latest first."""
    folders = [f for f in studio.glob("recordings/*/*/") if f.parent.name in language_codes()]
    folders.sort(key=lambda folder: -folder.stat().st_mtime)
    return [{"name": unquote(folder.name), "language": folder.parent.name} for folder in folders]


@dataclass(frozen=True)
class Takes:
    """The recordings of one voice, each a WAV file with its text beside it."""

    studio: Path
    language: str
    name: str

    def __post_init__(self) -> None:
        if self.language not in language_codes():
            raise FmllrError(f"'{self.language[:20]}' is no language that is known. Pick one.")
        check_name(self.name)

    @property
    def folder(self) -> Path:
        """The folder that holds the takes."""
        return self.studio / "recordings" / self.language / file_name(self.name)

    def file(self, take: str, suffix: str) -> Path:
        """Return the path of a take's sound or text. Refuse a name that no file may have."""
        stem = file_name(normalize("NFC", take))
        if not 0 < len(stem.encode(errors="replace")) <= LONGEST_STEM_BYTES or take.startswith("."):
            raise FmllrError("a file's name is empty, hidden or too long. Rename it.")
        return self.folder / f"{stem}{suffix}"

    def prompts(self) -> dict[str, str]:
        """Return the sentences to read, by take: ours, and then those picked from a given text."""
        return _numbered(own_prompts(self.language) + self._picked())

    def add_prompts(self, text: str) -> None:
        """Add the sentences of a text that best cover the language's sounds."""
        new = picked_prompts(text, FrontEnd.create(self.language), list(self.prompts().values()))
        write_text(self._picked_file, "".join(f"{line}\n" for line in (*self._picked(), *new)))

    def listed(self) -> list[dict[str, Any]]:
        """List the prompts and then any other takes, each with its text and recorded length."""
        prompted, seconds = self.prompts(), dict(self.recorded())
        own = {take: self.text(take) for take in seconds}
        return [
            {"id": take, "text": text, "seconds": seconds.get(take), "is_prompt": take in prompted}
            for take, text in (prompted | own).items()
        ]

    def save_sound(self, take: str, content: bytes, keeps_both: bool = False) -> Saved:
        """Save an uploaded recording as WAV, whatever its format.

        keeps_both: if the take has another sound already, this one gets a name of its own.
        The prompt's text is written first, so that no take is ever without it.
        """
        self.file(take, ".wav")
        with upload_as_file(content, take, self.studio) as given:
            if audio_seconds(given) > limits.SERVED_SECONDS:
                raise FmllrError(
                    f"{given}: over {limits.SERVED_SECONDS // 60} minutes. Use `fmllr make-voice`."
                )
            sound = read_recording(given)
        wav, first = wav_bytes(sound.samples, sound.file_rate), normalize("NFC", take)
        for take in (first if number == 1 else f"{first} {number}" for number in count(1)):
            if (path := self.file(take, ".wav")).exists() and path.read_bytes() == wav:
                return Saved(take)  # dropped twice, or sent again after a lost answer
            if not (keeps_both and path.exists()):
                break
        undo = Trash(self.studio).keep(self._files(take)) if path.exists() else None
        if not self.text(take) and (text := self.prompts().get(take)):
            write_text(self.file(take, ".txt"), text + "\n")
        write_bytes(path, wav)
        return Saved(take, undo)

    def save_text(self, take: str, content: bytes) -> None:
        """Save an uploaded text as a take's transcript. An empty one leaves the take without."""
        if len(content) > limits.SERVED_JSON_BYTES:
            raise FmllrError(f"{take}: the text is too long. Use `fmllr make-voice`.")
        if (text := decode_text(content, take, self.language)).strip():
            write_text(self.file(take, ".txt"), text)
        else:
            self.file(take, ".txt").unlink(missing_ok=True)

    def remove(self, take: str) -> str | None:
        """Move a take's sound and text into the trash, and return its entry there."""
        return Trash(self.studio).discard(self._files(take))

    def rename(self, name: str) -> None:
        """Move the takes to another name, unless that has some of its own."""
        other = Takes(self.studio, self.language, name)
        if self.folder.is_dir() and not other.folder.exists():
            self.folder.rename(other.folder)

    def recorded(self) -> Iterator[tuple[str, float]]:
        """Yield each take that has a sound, with its seconds."""
        for path in sorted(self.folder.glob("[!.]*.wav")):
            yield unquote(path.stem), audio_seconds(path)

    def text(self, take: str) -> str:
        """Return a take's text, which is empty if it has none."""
        path = self.file(take, ".txt")
        return read_text(path, self.language).strip() if path.exists() else ""

    def _files(self, take: str) -> list[Path]:
        return [self.file(take, ".wav"), self.file(take, ".txt")]

    @property
    def _picked_file(self) -> Path:
        return self.folder / ".prompts"

    def _picked(self) -> list[str]:
        return read_text(self._picked_file).splitlines() if self._picked_file.exists() else []
