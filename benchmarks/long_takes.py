"""Sentences joined into one long recording, as a phone would save it, and texts with mistakes."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import av
import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.formats.audio import read_recording

PAUSE_SECONDS = (0.4, 1.0)
ROOM_TONE = 1e-4
BITS_A_SECOND = 96_000


def write_take(path: Path, recordings: Iterable[Path], rate: int) -> list[tuple[float, float]]:
    """In the format that the name asks for. Returns the times of the recordings, in seconds."""
    rng, spans, position = np.random.default_rng(0), [], 0
    with av.open(str(path), "w") as media:
        track = media.add_stream(
            "libopus" if path.suffix == ".webm" else "aac", rate, layout="mono"
        )
        track.bit_rate = BITS_A_SECOND

        def add(samples: Array) -> int:
            frame = av.AudioFrame.from_ndarray(samples[None].astype(np.float32), "fltp", "mono")
            frame.sample_rate, frame.pts = rate, position
            media.mux(track.encode(frame))
            return len(samples)

        for recording in recordings:
            position += add(ROOM_TONE * rng.normal(size=round(rate * rng.uniform(*PAUSE_SECONDS))))
            start = position
            position += add(read_recording(recording, rate).samples)
            spans.append((start / rate, position / rate))
        media.mux(track.encode(None))
    return spans


def with_mistakes(sentences: Sequence[str], unread: Sequence[str]) -> tuple[list[str], set[int]]:
    """A text in which every tenth sentence is in turn replaced, missing, or follows one that was
    not read; and the numbers of the recordings whose sentence it then lacks.
    """
    text, lacking = [], set()
    for number, sentence in enumerate(sentences):
        kind, other = number // 10 % 3, unread[number // 10 % len(unread)]
        text += [sentence] if number % 10 != 5 else ([other], [], [other, sentence])[kind]
        lacking |= {number} if number % 10 == 5 and kind < 2 else set()
    return text, lacking
