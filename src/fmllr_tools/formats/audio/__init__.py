"""Reading recordings of any common format, and writing WAV files."""

import io
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soxr

from fmllr_tools import limits
from fmllr_tools.arrays import Array
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.audio.decoder import Decoder
from fmllr_tools.formats.audio.encoding import WAV, audio_file, open_encoder
from fmllr_tools.formats.audio.media_files import MediaDecoder, container_of
from fmllr_tools.formats.audio.sound_files import SoundDecoder

log = logging.getLogger(__name__)

Span = tuple[float, float]  # start and end in seconds; the end may be infinite

OVERRUN_SECONDS = 0.5  # by which a span may pass the end, as rounded times and subtitles do
_LOUDEST = 16.0  # floats and lossy codecs may pass full scale, but not by 24 dB
_DEAD_CHANNEL = 1e-3  # of the loudest channel's power
_INVERTED = -0.5  # correlation with the loudest channel
_CLIPPED_SHARE = 1e-3


@dataclass(frozen=True, eq=False)
class Recording:
    samples: Array  # (samples,) mono float32, full scale 1, without DC offset
    file_rate: int
    clipped_share: float  # of the file's samples, that repeat one at full scale


def read_audio(path: Path, sample_rate: int, span: Span | None = None) -> Array:
    """(samples,) mono float32 at `sample_rate`, with a warning of what would spoil a voice."""
    recording = read_recording(path, sample_rate, span)
    if recording.file_rate < 0.9 * sample_rate:
        log.warning(
            "a recording at %d Hz leaves the top of a %d Hz analysis empty. See --config.",
            *(recording.file_rate, sample_rate),
        )
    if not recording.samples.any():
        log.warning("%s: is silent throughout. Check that it is the right recording.", path)
    elif recording.clipped_share > _CLIPPED_SHARE:
        log.warning(
            "%s: %.1f%% of its samples are clipped; a voice learns the distortion.",
            *(path, 100 * recording.clipped_share),
        )
    return recording.samples


def read_recording(
    path: Path, sample_rate: int | None = None, span: Span | None = None
) -> Recording:
    """All of a file or a span of it, at `sample_rate` or else at the file's own.

    It is read block by block, so memory follows the result and not the file's rate and channels.
    """
    weights = _channel_weights(path, span)
    with _opened(path) as decoder:
        rate, offset, pieces, values, clipped = decoder.rate, None, [], 0, 0
        is_resampled = sample_rate not in (None, rate)
        resampler = soxr.ResampleStream(rate, sample_rate, 1) if is_resampled else None
        for block in _blocks(decoder, path, span):
            values += block.size
            clipped += _clipped_count(block)
            mono = np.dot(block, weights)
            # An offset would be a step at each end, at which the resampler rings.
            offset = mono.mean(dtype=np.float64).astype(np.float32) if offset is None else offset
            mono -= offset
            pieces.append(resampler.resample_chunk(mono) if resampler else mono)
    if resampler:
        pieces.append(resampler.resample_chunk(np.zeros(0, np.float32), last=True))
    if not sum(map(len, pieces)):
        raise _no_samples(path)
    samples = np.concatenate(pieces)
    samples -= np.float32(samples.mean(dtype=np.float64))
    return Recording(samples, rate, clipped / values)


def audio_seconds(path: Path) -> float:
    """The length of a recording. It is decoded, since headers may lack it or be wrong."""
    with _opened(path) as decoder:
        frames = sum(map(len, _blocks(decoder, path, None, limits.RECORDING_SECONDS)))
    if not frames:
        raise _no_samples(path)
    return frames / decoder.rate


def write_wav(path: Path, samples: Array, sample_rate: int) -> None:
    """Write (samples,) floats as mono 16-bit PCM. Those beyond ±1 are clipped."""
    with audio_file(path, WAV, sample_rate) as encoder:
        encoder.write(samples)


def wav_bytes(samples: Array, sample_rate: int) -> bytes:
    """Return the content that `write_wav` would write."""
    content = io.BytesIO()
    with open_encoder(content, WAV, sample_rate, is_stream=False) as encoder:
        encoder.write(samples)
    return content.getvalue()


@contextmanager
def _opened(path: Path) -> Iterator[Decoder]:
    """The content decides how a file is read, whatever its name."""
    try:
        if path.exists() and not path.is_file():
            raise FmllrError(f"{path}: is not a file. Name a recording.")
        with path.open("rb", buffering=0) as file:
            start = file.read(64)
            if not start:
                raise FmllrError(f"{path}: is empty. Copy or record it again.")
            if start.startswith(b"version https://git-lfs"):
                raise FmllrError(
                    f"{path}: is a Git LFS pointer, not the recording. Run `git lfs pull`."
                )
            file.seek(0)
            container = container_of(start)
            decoder = MediaDecoder(file, path, container) if container else SoundDecoder(file, path)
            try:
                _check_format(decoder, path)
                yield decoder
            finally:
                decoder.close()
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise FmllrError(f"{path}: cannot be read ({cause}). Check the path.") from None


def _check_format(decoder: Decoder, path: Path) -> None:
    low, high = limits.AUDIO_RATES
    if not low <= decoder.rate <= high:
        raise FmllrError(
            f"{path}: its rate of {decoder.rate} Hz is not within {low} to {high}. Resample it."
        )
    if decoder.channels > limits.AUDIO_CHANNELS:
        raise FmllrError(
            f"{path}: has {decoder.channels} channels, over the limit of {limits.AUDIO_CHANNELS}. "
            "Keep one."
        )


def _blocks(
    decoder: Decoder, path: Path, span: Span | None, longest: int = limits.AUDIO_SECONDS
) -> Iterator[Array]:
    """(frames, channels) blocks of the span. A damaged or oversized recording raises."""
    start, end = span or (0.0, np.inf)
    first = round(start * decoder.rate)
    wanted, frames = np.rint(end * decoder.rate) - first, 0
    promised = min(decoder.stated_frames - first, wanted)
    for block in decoder.blocks(first):
        block = block[: int(min(wanted - frames, len(block)))]
        frames += len(block)
        if max(promised, frames) > longest * decoder.rate:
            remedy = "Split it" if longest > limits.AUDIO_SECONDS else "Cut it with `fmllr prepare`"
            raise FmllrError(f"{path}: lasts longer than the limit of {longest} s. {remedy}.")
        if len(block):
            _check_samples(block, path)
            yield block
        if frames >= wanted:
            return
    if span and (not frames or OVERRUN_SECONDS * decoder.rate < wanted - frames < np.inf):
        missed = end if frames else start
        raise FmllrError(f"{path}: ends before {missed:g} s. Correct the start and end.")


def _check_samples(block: Array, path: Path) -> None:
    if not np.isfinite(block).all():
        raise FmllrError(f"{path}: holds NaN or infinity. Export it again.")
    if (peak := max(block.max(), -block.min())) > _LOUDEST:
        raise FmllrError(
            f"{path}: its samples reach {peak:.6g}, but full scale is 1. Divide them by 32768."
        )


def _no_samples(path: Path) -> FmllrError:
    return FmllrError(
        f"{path}: holds no samples, or its header was never finished. Export it again."
    )


def _channel_weights(path: Path, span: Span | None) -> Array:
    """The mean of the channels, less dead ones, turning over any that would cancel the loudest."""
    with _opened(path) as decoder:
        if decoder.channels == 1:
            return np.ones(1, np.float32)
        products = np.zeros((decoder.channels, decoder.channels))
        for block in _blocks(decoder, path, span):
            channels = np.array(block.T, np.float64, order="C")
            channels -= channels.mean(axis=1, keepdims=True)
            products += channels @ channels.T
    powers = products.diagonal()
    loudest = powers.argmax()
    live = powers >= _DEAD_CHANNEL * powers[loudest]
    inverted = products[loudest] < _INVERTED * np.sqrt(powers * powers[loudest])
    return (np.where(inverted, -1, 1) * live / live.sum()).astype(np.float32)


def _clipped_count(block: Array) -> int:
    """Samples at full scale that repeat the one before."""
    return int(np.count_nonzero((np.abs(block[1:]) >= 0.99) & (block[1:] == block[:-1])))
