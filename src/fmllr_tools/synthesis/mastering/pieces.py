"""The pieces in which sound passes through mastering, and a temporary file to keep them in."""

import json
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import IO

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.dsp.features import Features
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.timings import Timings, timings_of_json

IN_MEMORY_BYTES = 8 * 2**20  # so that a short sound never touches the disk


@dataclass(frozen=True, eq=False)
class Piece:
    """A sentence, or some seconds of a longer sound, with a row for each line that is sung."""

    samples: Array  # (lines, samples) float32
    features: tuple[Features, ...]  # of each line
    labels: tuple[tuple[str, ...], ...]  # of each line; the first piece of a song has them all
    ends_in_silence: bool = True  # if so, the next piece is not needed to finish this one
    timings: tuple[Timings, ...] = ()  # of each line, from this piece's start, where the labels are
    panning: Array | None = None  # (2, lines): each line's shares of left and right, for stereo

    @property
    def mix(self) -> Array:
        """Return the (samples,) sum of all the lines, or (samples, 2) in stereo."""
        return self.samples.sum(axis=0) if self.panning is None else self.samples.T @ self.panning.T

    def row(self, index: int) -> Array:
        """Return what one line adds to the mix."""
        if self.panning is None:
            return self.samples[index]
        return np.outer(self.samples[index], self.panning[:, index])


class Recording:
    """Pieces in a temporary file. They can be read again and again, one at a time."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._layouts = file, list[tuple[int, int, bool, Array | None]]()

    def __len__(self) -> int:
        return len(self._layouts)

    def add(self, piece: Piece) -> None:
        """Append a piece."""
        arrays = [piece.samples]
        for features, labels in zip(piece.features, piece.labels, strict=True):
            text = np.frombuffer("\n".join(labels).encode(), np.uint8)
            arrays += [features.mgc, features.f0, features.bap, text]
        arrays += [np.frombuffer(json.dumps(each).encode(), np.uint8) for each in piece.timings]
        try:
            for array in arrays:
                np.save(self._file, array, allow_pickle=False)
            self._file.flush()
        except OSError as error:
            raise FmllrError(
                f"{tempfile.gettempdir()}: cannot hold the sound while its level is measured "
                f"({error.strerror}). Free some space, or set TMPDIR to another folder."
            ) from None
        self._layouts.append(
            (len(piece.features), len(piece.timings), piece.ends_in_silence, piece.panning)
        )

    def __iter__(self) -> Iterator[Piece]:
        self._file.seek(0)
        for lines, timed, ends_in_silence, panning in self._layouts:
            samples, features, labels = self._read(), [], []
            for _ in range(lines):
                features.append(Features(self._read(), self._read(), self._read()))
                text = self._read().tobytes().decode()
                labels.append(tuple(text.split("\n")) if text else ())
            timings = tuple(timings_of_json(self._read().tobytes().decode()) for _ in range(timed))
            yield Piece(samples, tuple(features), tuple(labels), ends_in_silence, timings, panning)

    def _read(self) -> Array:
        return np.lib.format.read_array(self._file, allow_pickle=False)


@contextmanager
def recorded(pieces: Iterable[Piece]) -> Iterator[Recording]:
    """Keep all the pieces in a temporary file for the length of the block."""
    with tempfile.SpooledTemporaryFile(IN_MEMORY_BYTES) as file:
        recording = Recording(file)
        for piece in pieces:
            recording.add(piece)
        yield recording
