"""The audio formats of OpenAI's API, encoded piece by piece."""

import io
from collections.abc import Iterable, Iterator
from typing import Any, BinaryIO, NamedTuple, cast

from fmllr_tools.arrays import Array
from fmllr_tools.formats.audio.encoding import BARE_SAMPLES, WAV, AudioFormat, open_encoder

USUAL_RATES = (8000, 12000, 16000, 22050, 24000, 32000, 44100, 48000)
PCM_RATE = 24000  # Hz; fixed by OpenAI's API, since bare samples cannot state their rate
# Lossy formats have a constant bit rate, low enough for a slow network.
BITS_A_SAMPLE = 4
MOST_BIT_RATE = 64000  # bits a second


class ServedFormat(NamedTuple):
    """One value of `response_format`."""

    media_type: str
    audio: AudioFormat
    fixed_rate: int | None = None
    is_whole: bool = False  # sent at the end, since readers need the length in its header

    def rate_for(self, voice_rate: int) -> int:
        """Pick the rate to serve a voice at: its own, if players and this format take that."""
        return self.fixed_rate or (voice_rate if voice_rate in USUAL_RATES else USUAL_RATES[-1])


def _streamed(container: str, codec: str, **options: str) -> AudioFormat:
    at_once = {"flush_packets": "1", **options}
    return AudioFormat(container, codec, (), BITS_A_SAMPLE, MOST_BIT_RATE, {}, at_once)


FORMATS = {
    "mp3": ServedFormat("audio/mpeg", _streamed("mp3", "libmp3lame")),
    "opus": ServedFormat("audio/ogg", _streamed("ogg", "libopus", page_duration="100000"), 48000),
    "aac": ServedFormat("audio/aac", _streamed("adts", "aac")),
    "flac": ServedFormat("audio/flac", _streamed("flac", "flac"), is_whole=True),
    "wav": ServedFormat("audio/wav", WAV),
    "pcm": ServedFormat("audio/pcm", BARE_SAMPLES, PCM_RATE),
}


def encoded(blocks: Iterable[Array], kind: AudioFormat, rate: int) -> Iterator[bytes]:
    """Yield the bytes that each block of samples adds, and then those that end the stream."""
    pipe = _Pipe()
    with open_encoder(cast(BinaryIO, pipe), kind, rate, is_stream=True) as encoder:
        for samples in blocks:
            encoder.write(samples)
            yield pipe.take_bytes()
    yield pipe.take_bytes()


def encoded_whole(blocks: Iterable[Array], kind: AudioFormat, rate: int) -> Iterator[bytes]:
    """Yield no bytes for each block of samples, and then the whole file."""
    file = io.BytesIO()
    with open_encoder(file, kind, rate, is_stream=False) as encoder:
        for samples in blocks:
            encoder.write(samples)
            yield b""
    yield file.getvalue()


class _Pipe(io.RawIOBase):
    """Collects what is written. It cannot seek, so FFmpeg never goes back to what has been sent."""

    def __init__(self) -> None:
        self.pieces: list[bytes] = []

    def writable(self) -> bool:
        return True

    def write(self, content: Any) -> int:
        self.pieces.append(bytes(content))
        return len(self.pieces[-1])

    def take_bytes(self) -> bytes:
        pieces, self.pieces = self.pieces, []
        return b"".join(pieces)
