"""Decodes what phones, browsers and cameras record (MP4, WebM, WMA, AAC) with FFmpeg."""

import re
from collections.abc import Iterator
from itertools import chain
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
# A step in the time stamps that is longer is a gap in the sound, and a shorter one is their jitter.
# FFmpeg's own resampler has the same limit.
_GAP_SECONDS = 0.1


def container_of(start: bytes) -> tuple[str, str] | None:
    """Identify a container from a file's first bytes, or return None if FFmpeg is not needed.

    Returns FFmpeg's name for the container and the name to use in messages.
    """
    found = (names for magic, names in _CONTAINERS.items() if re.match(magic, start, re.DOTALL))
    return next(found, None)


class MediaDecoder:
    """A `Decoder` for the first sound track of a media file.

    Time counts as in a player, and so as in subtitles: where the sound starts after the picture or
    has a gap, silence is put in.
    """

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
        start = _start_of(self._track)
        delay = start - min(map(_start_of, self._media.streams.video), default=start)
        self._delay = delay if delay > _GAP_SECONDS else 0.0  # seconds from picture to sound
        ticks = 0 if self._format in _UNTIMED else self._track.duration or 0
        seconds: Any = ticks * (self._track.time_base or 0)
        if self._format == "matroska" and len(self._media.streams) == 1:
            seconds = (self._media.duration or 0) / av.time_base - max(start, 0)
        self.stated_frames = round((seconds + self._delay) * self.rate) if seconds > 0 else 0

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
        """Yield (end position, samples) for each codec frame or gap, from just before `first`."""
        import av

        track, is_timed = self._track, self._format not in _UNTIMED
        to_floats = av.AudioResampler("flt", track.layout, self.rate)
        frames = self._media.decode(track)
        if (opening := next(frames, None)) is None:
            return
        origin, target = (opening.time or 0.0) - self._delay, first / self.rate - LEAD_IN_SECONDS
        position: int | None = 0
        if is_timed and target > self._delay:
            self._media.seek(int((origin + target) / track.time_base), stream=track)
            frames, position = self._media.decode(track), None
        else:
            frames = chain([opening], frames)
        for frame in frames:
            due = round(((frame.time or 0.0) - origin) * self.rate)
            position = min(due, first) if position is None else position
            if is_timed and due - position > _GAP_SECONDS * self.rate:
                yield from self._silence(max(position, min(first, due)), due)
                position = due
            for converted in to_floats.resample(frame):
                position += converted.samples
                yield position, converted.to_ndarray().reshape(-1, self.channels)

    def _silence(self, start: int, end: int) -> Iterator[tuple[int, Array]]:
        """Yield (end position, zeros) in blocks that fill the frames from `start` to `end`."""
        size = BLOCK_VALUES // self.channels
        for position in range(start, end, size):
            frames = min(size, end - position)
            yield position + frames, np.zeros((frames, self.channels), np.float32)


def _start_of(track: Any) -> float:
    """Return the time in seconds at which a track starts."""
    return float((track.start_time or 0) * (track.time_base or 0))
