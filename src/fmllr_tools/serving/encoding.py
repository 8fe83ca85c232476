"""Sound in the formats of OpenAI's API, given out piece by piece."""

import io
import struct
from typing import Any, NamedTuple

import soxr

from fmllr_tools.arrays import Array
from fmllr_tools.formats.audio import in_16_bits

PCM_RATE = 24000  # the API's own, since bare samples cannot tell theirs
USUAL_RATES = (8000, 12000, 16000, 22050, 24000, 32000, 44100, 48000)
BIT_RATE = 64000
_UNKNOWN_SIZE = 2**32 - 1


class Format(NamedTuple):
    media_type: str
    container: str = ""
    codec: str = ""
    rate: int | None = None


FORMATS = {
    "mp3": Format("audio/mpeg", "mp3", "libmp3lame"),
    "opus": Format("audio/ogg", "ogg", "libopus", 48000),
    "aac": Format("audio/aac", "adts", "aac"),
    "flac": Format("audio/flac", "flac", "flac"),
    "wav": Format("audio/wav"),
    "pcm": Format("audio/pcm", rate=PCM_RATE),
}


class _Pipe(io.RawIOBase):
    """It cannot seek, so FFmpeg never goes back to what has been sent."""

    def __init__(self) -> None:
        self.pieces: list[bytes] = []

    def writable(self) -> bool:
        return True

    def write(self, content: Any) -> int:
        self.pieces.append(bytes(content))
        return len(self.pieces[-1])

    def drained(self) -> bytes:
        pieces, self.pieces = self.pieces, []
        return b"".join(pieces)


class Encoder:
    def __init__(self, name: str, sample_rate: int) -> None:
        kind, self._pipe, self._given_rate = FORMATS[name], _Pipe(), sample_rate
        self._rate = kind.rate or (sample_rate if sample_rate in USUAL_RATES else USUAL_RATES[-1])
        self._file: Any = None
        self._stream: Any = None
        if name == "wav":
            layout = 16, 1, 1, self._rate, 2 * self._rate, 2, 16
            fields = b"RIFF", _UNKNOWN_SIZE, b"WAVEfmt ", *layout, b"data", _UNKNOWN_SIZE
            self._pipe.write(struct.pack("<4sI8sIHHIIHH4sI", *fields))
        elif kind.codec:
            import av

            options = {"flush_packets": "1"} | (
                {"page_duration": "100000"} if name == "opus" else {}
            )
            self._file = av.open(self._pipe, "w", kind.container, container_options=options)
            self._stream = self._file.add_stream(kind.codec, self._rate, layout="mono")
            self._stream.bit_rate = min(BIT_RATE, 4 * self._rate)

    def encoded(self, samples: Array) -> bytes:
        """A sentence starts and ends in silence, so each can be resampled alone."""
        if self._rate != self._given_rate:
            samples = soxr.resample(samples, self._given_rate, self._rate)
        pcm = in_16_bits(samples).astype("<i2")
        if self._file is None:
            self._pipe.write(pcm.tobytes())
        else:
            import av

            frame = av.AudioFrame.from_ndarray(pcm[None], "s16", "mono")
            frame.sample_rate = self._rate
            self._file.mux(self._stream.encode(frame))
        return self._pipe.drained()

    def finished(self) -> bytes:
        file, self._file = self._file, None
        if file is not None:
            file.mux(self._stream.encode(None))
            file.close()
        return self._pipe.drained()
