"""The recordings of a voice that is being made: an ordinary corpus folder, and its checks."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from unicodedata import normalize
from urllib.parse import unquote

from fmllr_tools import limits
from fmllr_tools.adaptation.bases import base_for
from fmllr_tools.checking.findings import check
from fmllr_tools.corpus.extraction import extract_features
from fmllr_tools.corpus.table import read_corpus_table
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.audio import audio_seconds, read_recording, write_wav
from fmllr_tools.formats.files import file_name, write_text
from fmllr_tools.formats.tables import write_table
from fmllr_tools.formats.text import decode_text, read_text
from fmllr_tools.frontend.front_end import FrontEnd
from fmllr_tools.preparation.voice_making import analysis_for
from fmllr_tools.progress import quietly
from fmllr_tools.serving.uploads import upload_as_file

PROMPTS = Path(__file__).with_name("prompts")
LANGUAGES = ("en", "ja")
FEWEST_TO_COMPARE = 4  # takes; with fewer, the base does not know the speaker well enough
LONGEST_CHECKED_SECONDS = 30  # a longer take must be cut first, which only `make-voice` does
_NAME = re.compile(r"\w[\w -]{0,39}(?<! )")


def prompts(language: str) -> dict[str, str]:
    """Return the sentences to read, by take. The first ten hold all the common sounds."""
    lines = (PROMPTS / f"{language}.txt").read_text(encoding="utf-8").splitlines()
    return {f"prompt-{number:02}": line for number, line in enumerate(lines, 1)}


def voices_begun(studio: Path) -> list[dict[str, str]]:
    """List the name and language of each voice that has a folder of takes, latest first."""
    folders = [f for language in LANGUAGES for f in (studio / "recordings" / language).glob("*/")]
    folders.sort(key=lambda folder: -folder.stat().st_mtime)
    return [{"name": unquote(folder.name), "language": folder.parent.name} for folder in folders]


@dataclass(frozen=True)
class Takes:
    """The recordings of one voice, each a WAV file with its text beside it."""

    studio: Path
    language: str
    name: str

    def __post_init__(self) -> None:
        if self.language not in LANGUAGES:
            raise FmllrError(f"the studio records {' and '.join(LANGUAGES)}. Pick one.")
        if not _NAME.fullmatch(self.name):
            raise FmllrError("a voice's name is up to 40 letters, digits, spaces and hyphens.")

    @property
    def folder(self) -> Path:
        """The folder that holds the takes."""
        return self.studio / "recordings" / self.language / file_name(self.name)

    def file(self, take: str, suffix: str) -> Path:
        """Return the path of a take's sound or text. Refuse a name that no file may have."""
        stem = file_name(normalize("NFC", take))
        if not 0 < len(stem) <= 200 or take.startswith("."):
            raise FmllrError("a file's name is empty, hidden or too long. Rename it.")
        return self.folder / f"{stem}{suffix}"

    def listed(self) -> list[dict[str, Any]]:
        """List the prompts and then any other takes, each with its text and recorded length."""
        texts, seconds = prompts(self.language), dict(self._recorded())
        others = {take: self._text(take) for take in seconds}
        return [
            {"id": take, "text": text, "seconds": seconds.get(take)}
            for take, text in (texts | others).items()
        ]

    def save_sound(self, take: str, content: bytes) -> None:
        """Save an uploaded recording as WAV, whatever its format.

        The prompt's text is written first, so that no take is ever without it.
        """
        path = self.file(take, ".wav")
        with upload_as_file(content, take, self.studio) as given:
            if audio_seconds(given) > limits.SERVED_SECONDS:
                minutes = limits.SERVED_SECONDS // 60
                raise FmllrError(f"{given}: over {minutes} minutes. Use `fmllr make-voice`.")
            sound = read_recording(given)
        if not self._text(take) and (text := prompts(self.language).get(take)):
            write_text(self.file(take, ".txt"), text + "\n")
        write_wav(path, sound.samples, sound.file_rate)

    def save_text(self, take: str, content: bytes) -> None:
        """Save an uploaded text as a take's transcript."""
        if len(content) > limits.SERVED_JSON_BYTES:
            raise FmllrError(f"{take}: the text is too long. Use `fmllr make-voice`.")
        write_text(self.file(take, ".txt"), decode_text(content, take, self.language))

    def remove(self, take: str) -> None:
        """Delete a take's sound and text."""
        for suffix in (".wav", ".txt"):
            self.file(take, suffix).unlink(missing_ok=True)

    def findings(self) -> dict[str, list[str]]:
        """Return what `fmllr check` finds, by take. A take that passed has an empty list."""
        takes = [t for t, s in self._recorded() if s <= LONGEST_CHECKED_SECONDS and self._text(t)]
        if not takes:
            return {}
        work = self.studio / ".checks" / self.language / file_name(self.name)
        rows = (
            (str(k), str(self.file(take, ".wav").resolve()), " ".join(self._text(take).split()))
            for k, take in enumerate(takes)
        )
        write_table(table := work / "takes.tsv", ("id", "audio", "text"), rows)
        front_end, found = FrontEnd.create(self.language), defaultdict[str, list[str]](list)
        with quietly():
            base = base_for(front_end)
            data = extract_features(
                table,
                work / "data",
                analysis=analysis_for(read_corpus_table(table), base.analysis),
                front_end=front_end,
                skip_bad=True,
                on_fault=lambda row, fault: found[row.id].append(fault),
                clean=True,
            )
            for finding in check(base, data):
                if finding.problem not in ("text", "speaker") or len(takes) >= FEWEST_TO_COMPARE:
                    found[finding.id].append(f"{finding.problem}: {finding.detail}")
        return {take: found[str(k)] for k, take in enumerate(takes)}

    def _recorded(self) -> Iterator[tuple[str, float]]:
        for path in sorted(self.folder.glob("[!.]*.wav")):
            yield unquote(path.stem), audio_seconds(path)

    def _text(self, take: str) -> str:
        path = self.file(take, ".txt")
        return read_text(path, self.language).strip() if path.exists() else ""
