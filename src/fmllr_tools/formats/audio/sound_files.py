"""Decodes WAV, FLAC, AIFF, Ogg, MP3 and more with libsndfile, and checks that a file is whole."""

import io
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import soundfile

from fmllr_tools.arrays import Array
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.audio.decoder import BLOCK_VALUES, LEAD_IN_SECONDS, truncated
from fmllr_tools.formats.audio.parts import mp3_samples, tag_bytes

_UNKNOWN_FRAMES = 2**62  # libsndfile reports at least this many when the length is unknown
# What libsndfile logs when a header promises more samples than there are.
_CORRECTED_SIZE = re.compile(r"(?:data|SSND|Data Size|Riff size|riff) *: (\d+) \(should be (\d+)\)")
_PIPED_SIZE = 0x7F000000  # a program that cannot go back to its header writes a size above this


class _Stream(soundfile.SoundFile):  # type: ignore[misc]
    def seekable(self) -> bool:
        """Return False, so that soundfile does not seek after every block.

        Each seek would restart the MP3 decoder with a click.
        """
        return False


class SoundDecoder:
    """A `Decoder` for the formats that libsndfile reads."""

    def __init__(self, file: BinaryIO, path: Path) -> None:
        self._file, self._path = file, path
        try:
            # libsndfile closes the descriptor when it fails, whether or not it was told to.
            self._sound = _Stream(os.dup(file.fileno()) if isinstance(file, io.FileIO) else file)
        except soundfile.SoundFileError:
            raise FmllrError(
                f"{path}: is damaged, or is not WAV, FLAC, AIFF, Ogg, MP3, M4A or WebM. "
                "Copy it again or convert it; raw samples need a header."
            ) from None
        self.rate, self.channels = int(self._sound.samplerate), int(self._sound.channels)
        self.stated_frames = int(self._sound.frames) if self._sound.frames < _UNKNOWN_FRAMES else 0

    def close(self) -> None:
        """Close libsndfile's copy of the file descriptor."""
        self._sound.close()

    def states_length(self) -> bool:
        """Whether `stated_frames` is exact. An MP3's is a guess, unless it has a header for it."""
        return self.stated_frames > 0 and (
            self._sound.format != "MP3" or _has_length_header(self._file)
        )

    def blocks(self, first: int) -> Iterator[Array]:
        """Yield blocks from frame `first` on, then check that the file was whole."""
        sound, size = self._sound, BLOCK_VALUES // self.channels
        position = max(min(first, self.stated_frames) - int(LEAD_IN_SECONDS * self.rate), 0)
        try:
            if position:
                sound.seek(position)
            while len(block := sound.read(size, "float32", always_2d=True)):
                if position + len(block) > first:
                    yield block[max(first - position, 0) :]
                position += len(block)
        except soundfile.SoundFileError:
            raise truncated(self._path) from None
        if sound.format == "MP3":
            _check_mp3(sound, self._file, self._path, position)
        elif not _is_whole(sound, self._file, self.stated_frames - position):
            raise truncated(self._path)


def _is_whole(sound: _Stream, file: BinaryIO, missing_frames: int) -> bool:
    """Whether a file that has been read to its end was complete.

    libsndfile reads most truncated files without complaint, so each kind of container needs its own
    check.
    """
    file.seek(0)
    if sound.format == "NIST":
        stated = re.search(rb"sample_count -i (\d+)", file.read(1024))
        return not stated or int(stated[1]) <= sound.frames
    if sound.format == "OGG" and not _ends_with_last_page(file):
        return False
    sizes = _CORRECTED_SIZE.findall(sound.extra_info)
    return missing_frames <= 0 and not any(
        int(found) < int(stated) < _PIPED_SIZE for stated, found in sizes
    )


def _check_mp3(sound: _Stream, file: BinaryIO, path: Path, frames: int) -> None:
    """Raise unless the `frames` that were decoded are the whole of an MP3 file.

    Only a Xing or Info header states the length. Without one the decoder guesses the length and
    stops at its guess, so the MPEG frames are counted here.
    """
    if _has_length_header(file):
        if frames < sound.frames:
            raise truncated(path)
        return
    file.seek(0)
    held, step = mp3_samples(file.read()), 1152 if sound.samplerate >= 32000 else 576
    if held - frames > max(2 * step, held // 200):
        raise FmllrError(
            f"{path}: is an MP3 of variable bit rate that does not state its length. "
            "Convert it to WAV or FLAC, for example with ffmpeg."
        )


def _has_length_header(file: BinaryIO) -> bool:
    """Whether an MP3 starts with a Xing or Info header. The file's position is left as it is."""
    position = file.tell()
    file.seek(0)
    file.seek(tag_bytes(file.read(10)))
    start = file.read(64)
    file.seek(position)
    return bool(re.search(b"Xing|Info", start))


def _ends_with_last_page(file: BinaryIO) -> bool:
    """Whether an Ogg file ends with a complete page that is marked as the last."""
    file.seek(max(0, file.seek(0, os.SEEK_END) - 2**16))  # no Ogg page is longer
    page = file.read().rpartition(b"OggS")[2]
    if len(page) < 23:
        return False
    is_last, segments = page[1] & 4, page[22]
    return bool(is_last) and len(page) >= 23 + segments + sum(page[23 : 23 + segments])
