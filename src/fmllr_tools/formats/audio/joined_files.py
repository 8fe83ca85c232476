"""Decodes audio files that were joined end to end as one recording."""

import io
import mmap
import os
from collections.abc import Iterator, Sequence
from contextlib import closing
from functools import lru_cache
from itertools import pairwise
from pathlib import Path
from typing import Any, BinaryIO, cast

import numpy as np
import soxr

from fmllr_tools import limits
from fmllr_tools.arrays import Array
from fmllr_tools.formats.audio.decoder import Decoder, truncated
from fmllr_tools.formats.audio.parts import part_starts
from fmllr_tools.formats.audio.sound_files import SoundDecoder


def open_sound(file: BinaryIO, path: Path) -> Decoder:
    """Open a file in one of libsndfile's formats, whether it has one part or several."""
    status = os.fstat(file.fileno())
    starts = _part_starts(path.absolute(), (status.st_ino, status.st_ctime_ns, status.st_size))
    if len(starts) == 1:
        return SoundDecoder(file, path)
    return _JoinedDecoder(file, path, [*starts, status.st_size])


@lru_cache(maxsize=4)
def _part_starts(path: Path, version: tuple[int, ...]) -> list[int]:
    """Find a file's parts through a cache, since a long recording is opened for every utterance.

    `version` is only part of the cache's key, so that a file that has changed is searched again.
    """
    with path.open("rb") as file:
        try:
            content = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        except OSError:  # some network drives cannot map a file
            return part_starts(file.read())
        with content:
            return part_starts(content)


class _JoinedDecoder:
    """A `Decoder` for the parts of a file in turn, at the highest of their rates."""

    def __init__(self, file: BinaryIO, path: Path, edges: Sequence[int]) -> None:
        self._file, self._path, self._spans = file, path, list(pairwise(edges))
        formats = [(part.rate, part.channels) for part in self._parts()]
        rates, channels = zip(*formats, strict=True)
        if min(rates) < limits.AUDIO_RATES[0]:
            raise truncated(path)
        self.rate = max(rates)
        self.channels = channels[0] if len(set(channels)) == 1 else 1
        self.stated_frames = 0

    def close(self) -> None:
        """Do nothing, since each part is closed once it is read."""

    def blocks(self, first: int) -> Iterator[Array]:
        """Yield blocks from frame `first` on. Earlier parts are decoded only if they must be."""
        for part in self._parts():
            if part.rate == self.rate and part.states_length():
                blocks = part.blocks(first) if first < part.stated_frames else iter(())
                yield from map(self._mixed, blocks)
                first = max(first - part.stated_frames, 0)
                continue
            for block in self._resampled(part):
                yield block[first:]
                first = max(first - len(block), 0)

    def _parts(self) -> Iterator[SoundDecoder]:
        for start, end in self._spans:
            window = cast(BinaryIO, _Window(self._file, start, end))
            with closing(SoundDecoder(window, self._path)) as part:
                yield part

    def _mixed(self, block: Array) -> Array:
        return block if block.shape[1] == self.channels else block.mean(axis=1, keepdims=True)

    def _resampled(self, part: SoundDecoder) -> Iterator[Array]:
        blocks = map(self._mixed, part.blocks(0))
        if part.rate == self.rate:
            yield from blocks
            return
        resampler = soxr.ResampleStream(part.rate, self.rate, self.channels)
        yield from map(resampler.resample_chunk, blocks)
        yield resampler.resample_chunk(np.zeros((0, self.channels), np.float32), last=True)


class _Window(io.RawIOBase):
    """The bytes of a file between two offsets, as a file of their own."""

    def __init__(self, file: BinaryIO, start: int, end: int) -> None:
        self._file, self._start, self._size, self._position = file, start, end - start, 0

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = max(offset + (0, self._position, self._size)[whence], 0)
        return self._position

    def readinto(self, buffer: Any) -> int:
        if self._position >= self._size:
            return 0
        self._file.seek(self._start + self._position)
        content = self._file.read(min(len(buffer), self._size - self._position))
        buffer[: len(content)] = content
        self._position += len(content)
        return len(content)
