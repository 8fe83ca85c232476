"""Writing mono or stereo sound, a block at a time, in the common audio formats."""

import logging
import struct
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from types import MappingProxyType
from typing import Any, BinaryIO, NamedTuple, Protocol

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.errors import FmllrError, listing
from fmllr_tools.formats.files import replacing

log = logging.getLogger(__name__)

FULL_SCALE = 32768
# Broadcasters and streaming services ask for true peaks under −1 dB. Meters differ by 0.2 dB, and a
# lossy codec raises the peaks of sibilants by up to 1.3 dB.
PEAK_DB, LOSSY_PEAK_DB = -1.25, -2.5
UNKNOWN_SIZE = 2**32 - 1  # in a WAV header, this tells readers to go on to the end
_WAV_HEADER = struct.Struct("<4sI8sIHHIIHH4sI")
_MPEG_RATES = (8000, 11025, 12000, 16000, 22050, 24000, 32000, 44100, 48000)
_VORBIS_BLOCK = 8192  # samples; libsndfile overflows its stack on a long block


@dataclass(frozen=True)
class AudioFormat:
    """A container and a codec, by FFmpeg's names. WAV, bare samples and Vorbis do without it."""

    container: str
    codec: str = ""
    rates: tuple[int, ...] = ()  # those that it can hold; empty for any
    bits_a_sample: int = 0  # sets the bit rate, up to `most_bit_rate`; 0 leaves it to the codec
    most_bit_rate: int = 0
    codec_options: Mapping[str, str] = field(default_factory=dict)
    container_options: Mapping[str, str] = field(default_factory=dict)

    @property
    def peak_db(self) -> float:
        """Return the highest true peak that may go in, for what comes out to stay under −1 dB."""
        return PEAK_DB if self.codec in ("", "flac") else LOSSY_PEAK_DB

    def nearest_rate(self, rate: int) -> int:
        """Pick the lowest rate that the format holds and that loses none of the sound."""
        return min((r for r in self.rates if r >= rate), default=max(self.rates, default=rate))


WAV, BARE_SAMPLES = AudioFormat("wav"), AudioFormat("s16le")
# The bit rates are high, so that coding noise raises the peaks little.
_MP4 = AudioFormat("ipod", "aac", (*_MPEG_RATES, 64000, 88200, 96000), 6, 192_000)
FORMAT_OF_SUFFIX = {
    ".wav": WAV,
    ".flac": AudioFormat("flac", "flac"),
    # Variable bit rate at LAME's best quality. At a constant one, LAME turns the sound down.
    ".mp3": AudioFormat(
        "mp3", "libmp3lame", _MPEG_RATES, codec_options={"flags": "+qscale", "global_quality": "0"}
    ),
    ".ogg": AudioFormat("ogg", "vorbis"),
    ".opus": AudioFormat("opus", "libopus", (8000, 12000, 16000, 24000, 48000), 8, 128_000),
    ".m4a": _MP4,
    ".m4b": _MP4,
}


class Contents(NamedTuple):
    """What a file says of itself, if its format can: tags such as `title`, and chapters."""

    tags: Mapping[str, str] = MappingProxyType({})
    chapters: Sequence[tuple[str, float, float]] = ()  # title, start and end in seconds


_UNTITLED = Contents()


class Encoder(Protocol):
    """Takes blocks of samples and writes them to a file."""

    def write(self, samples: Array) -> None:
        """Add floats within ±1: (samples,), or (samples, 2) for stereo."""

    def close(self) -> None:
        """Write what is held back, and finish the header where the file allows."""


def format_named_by(path: Path) -> AudioFormat:
    """Tell the format from a file's suffix. Any other name means WAV."""
    suffix = path.suffix.lower()
    if suffix and suffix not in FORMAT_OF_SUFFIX:
        log.warning(
            "%s: is written as WAV. Other formats: %s.", path, listing([*FORMAT_OF_SUFFIX][1:])
        )
    return FORMAT_OF_SUFFIX.get(suffix, WAV)


@contextmanager
def audio_file(
    path: Path, kind: AudioFormat, rate: int, contents: Contents = _UNTITLED, channels: int = 1
) -> Iterator[Encoder]:
    """Open an audio file that appears only if the block succeeds."""
    with replacing(path) as temporary, temporary.open("wb") as file:
        if kind is _MP4 and not file.seekable():
            raise FmllrError(f"{path}: an MP4 file cannot go through a pipe. Name a real file.")
        with open_encoder(file, kind, rate, not file.seekable(), contents, channels) as encoder:
            yield encoder


@contextmanager
def open_encoder(
    file: BinaryIO,
    kind: AudioFormat,
    rate: int,
    is_stream: bool,
    contents: Contents = _UNTITLED,
    channels: int = 1,
) -> Iterator[Encoder]:
    """Encode into an open file. With `is_stream`, nothing that was written is ever changed."""
    encoder: Encoder
    if kind.codec == "vorbis":
        encoder = _VorbisEncoder(file, rate, channels)
    elif kind.codec:
        encoder = _FFmpegEncoder(file, kind, rate, channels, contents)
    else:
        encoder = _PcmEncoder(file, rate, channels, has_header=kind is WAV, is_stream=is_stream)
    try:
        yield encoder
        encoder.close()
    except BaseException:
        with suppress(Exception):  # the first error is the one to tell
            encoder.close()
        raise


def in_16_bits(samples: Array) -> Array:
    """Round floats to integers in the machine's byte order. What lies beyond ±1 is clipped."""
    if samples.shape[1:] not in ((), (2,)):
        raise ValueError(f"samples have shape {samples.shape}, expected one channel or two")
    if not np.isfinite(samples).all():
        raise FmllrError(
            "not written, as the samples hold NaN or infinity. Check the model and controls."
        )
    return np.rint(np.clip(samples, -1, 1 - 1 / FULL_SCALE) * FULL_SCALE).astype(np.int16)


class _PcmEncoder:
    def __init__(
        self, file: BinaryIO, rate: int, channels: int, has_header: bool, is_stream: bool
    ) -> None:
        self._file, self._rate, self._channels, self._size = file, rate, channels, 0
        self._header_is_due, self._states_size = has_header, has_header and not is_stream

    def write(self, samples: Array) -> None:
        content = in_16_bits(samples).astype("<i2").tobytes()
        if self._header_is_due:  # not before, so that a failed run leaves a pipe empty
            self._file.write(self._header(UNKNOWN_SIZE))
            self._header_is_due = False
        self._size += self._file.write(content)
        self._file.flush()

    def close(self) -> None:
        if not self._states_size:
            return
        if self._size > UNKNOWN_SIZE - _WAV_HEADER.size:
            log.warning(
                "a WAV cannot state a size over 4 GB, so some programs stop there. Use .flac."
            )
        self._file.seek(0)
        self._file.write(self._header(self._size))

    def _header(self, size: int) -> bytes:
        whole, size = min(size + _WAV_HEADER.size - 8, UNKNOWN_SIZE), min(size, UNKNOWN_SIZE)
        frame_bytes = 2 * self._channels
        layout = 16, 1, self._channels, self._rate, frame_bytes * self._rate, frame_bytes, 16
        return _WAV_HEADER.pack(b"RIFF", whole, b"WAVEfmt ", *layout, b"data", size)


class _FFmpegEncoder:
    def __init__(
        self, file: BinaryIO, kind: AudioFormat, rate: int, channels: int, contents: Contents
    ) -> None:
        import av

        options = {"fflags": "+bitexact", **kind.container_options}  # no random serial number
        self._container: Any = av.open(file, "w", kind.container, container_options=options)
        bit_rate = min(kind.bits_a_sample * rate * channels, kind.most_bit_rate)
        self._layout = "mono" if channels == 1 else "stereo"
        self._stream: Any = self._container.add_stream(
            kind.codec, rate, dict(kind.codec_options), layout=self._layout, bit_rate=bit_rate
        )
        self._container.metadata.update(contents.tags)
        if contents.chapters:
            self._container.set_chapters(
                [
                    {
                        "id": number,
                        "start": round(1000 * start),
                        "end": round(1000 * end),
                        "time_base": Fraction(1, 1000),
                        "metadata": {"title": title},
                    }
                    for number, (title, start, end) in enumerate(contents.chapters, 1)
                ]
            )
        self._is_flushed = False

    def write(self, samples: Array) -> None:
        import av

        if len(samples):
            interleaved = in_16_bits(samples).reshape(1, -1)
            frame = av.AudioFrame.from_ndarray(interleaved, "s16", self._layout)
            frame.sample_rate = self._stream.rate
            self._container.mux(self._stream.encode(frame))

    def close(self) -> None:
        if not self._is_flushed:  # after a failed flush, a second call still frees the container
            self._is_flushed = True
            self._container.mux(self._stream.encode(None))
        self._container.close()


class _VorbisEncoder:
    """Encodes by libsndfile, since the FFmpeg that `av` brings has no Vorbis encoder for mono."""

    def __init__(self, file: BinaryIO, rate: int, channels: int) -> None:
        import soundfile

        self._file = _ErrorKeepingFile(file)
        self._sound = soundfile.SoundFile(
            self._file, "w", rate, channels, "VORBIS", format="OGG", compression_level=0.1
        )

    def write(self, samples: Array) -> None:
        for start in range(0, len(samples), _VORBIS_BLOCK):
            self._sound.write(in_16_bits(samples[start : start + _VORBIS_BLOCK]))
        self._file.raise_kept_error()

    def close(self) -> None:
        self._sound.close()
        self._file.raise_kept_error()


class _ErrorKeepingFile:
    """Keeps a failed write for later, since libsndfile's Ogg writer takes no notice of one."""

    def __init__(self, file: BinaryIO) -> None:
        self._file, self._size, self._error = file, 0, list[OSError]()

    def write(self, content: bytes) -> int:
        try:
            self._file.write(content)
        except OSError as error:
            self._error.append(error)
        self._size += len(content)
        return len(content)

    def tell(self) -> int:
        return self._size

    def seek(self, *_: int) -> int:
        """Ogg is written front to back; libsndfile only asks where the end is."""
        return self._size

    def raise_kept_error(self) -> None:
        if self._error:
            raise self._error[0]
