"""Decodes what phones, browsers and cameras record (MP4, WebM, WMA, AAC) with FFmpeg."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.audio.decoder import BLOCK_VALUES, LEAD_IN_SECONDS, truncated

# FFmpeg is told the container, so it never takes a file for a playlist that names others.
_CONTAINERS = {
    rb"....(ftyp|moov|wide|mdat)": ("mov", "MP4 or M4A"),
    rb"\x1aE\xdf\xa3": ("matroska", "WebM or Matroska"),
    rb"0&\xb2u": ("asf", "WMA"),
    rb"\xff[\xf0\xf1\xf8\xf9]": ("aac", "AAC"),
}
_UNTIMED = ("aac", "asf")  # containers whose time stamps are too rough to seek by
# Stated lengths are not exact, so a file counts as cut short only if it lacks more than this.
_MISSING_SECONDS = 0.5


def container_of(start: bytes) -> tuple[str, str] | None:
    """Identify a container from a file's first bytes, or return None if FFmpeg is not needed.

    Returns FFmpeg's name for the container and the name to use in messages.
    """
    found = (names for magic, names in _CONTAINERS.items() if re.match(magic, start, re.DOTALL))
    return next(found, None)


class MediaDecoder:
    """A `Decoder` for the first sound track of a media file."""

    def __init__(self, file: BinaryIO, path: Path, container: tuple[str, str]) -> None:
        import av

        self._path = path
        self._format, title = container
        try:
            self._media: Any = av.open(file, "r", self._format, metadata_errors="ignore")
        except (av.FFmpegError, OSError):
            raise FmllrError(
                f"{path}: is a damaged or unfinished {title} file. Copy or export it again."
            ) from None
        tracks = [track for track in self._media.streams.audio if track.codec_context]
        if not tracks:
            self.close()
            raise FmllrError(
                f"{path}: this {title} file has no sound that can be read. Export it again."
            )
        self._track: Any = tracks[0]
        self.rate, self.channels = int(self._track.rate), max(int(self._track.channels), 1)
        ticks = 0 if self._format in _UNTIMED else self._track.duration or 0
        seconds: Any = ticks * (self._track.time_base or 0)
        if self._format == "matroska" and len(self._media.streams) == 1:
            seconds = (self._media.duration or 0) / av.time_base
        self.stated_frames = round(seconds * self.rate)

    def close(self) -> None:
        """Close FFmpeg's container."""
        self._media.close()

    def blocks(self, first: int) -> Iterator[Array]:
        """Yield blocks from frame `first` on, each joined from the codec's small frames."""
        import av

        pieces: list[Array] = []
        position = held = 0
        try:
            for position, samples in self._frames(first):
                pieces.append(samples[max(len(samples) - (position - first), 0) :])
                held += pieces[-1].size
                if held >= BLOCK_VALUES:
                    yield np.concatenate(pieces)
                    pieces, held = [], 0
        except (av.FFmpegError, ValueError):
            raise truncated(self._path) from None
        if held:
            yield np.concatenate(pieces)
        if self.stated_frames - position > _MISSING_SECONDS * self.rate:
            raise truncated(self._path)

    def _frames(self, first: int) -> Iterator[tuple[int, Array]]:
        """Yield (end position, samples) for each codec frame, from a little before `first`."""
        import av

        track, position = self._track, 0
        to_floats = av.AudioResampler("flt", track.layout, self.rate)
        frames = self._media.decode(track)
        target, origin = first / self.rate - LEAD_IN_SECONDS, None
        if target > 0 and self._format not in _UNTIMED:
            opening = next(frames, None)
            origin = (opening.time or 0.0) if opening else 0.0
            self._media.seek(int((origin + target) / track.time_base), stream=track)
            frames = self._media.decode(track)
        for frame in frames:
            if origin is not None:
                position, origin = round(((frame.time or 0.0) - origin) * self.rate), None
            for converted in to_floats.resample(frame):
                position += converted.samples
                yield position, converted.to_ndarray().reshape(-1, self.channels)
