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
from fmllr_tools.formats.audio.joined_files import open_sound
from fmllr_tools.formats.audio.media_files import MediaDecoder, container_of
from fmllr_tools.formats.audio.parts import tag_bytes

log = logging.getLogger(__name__)

Span = tuple[float, float]  # start and end in seconds; the end may be infinite

# A span may pass the end of a recording by this much, as rounded times and subtitles do.
OVERRUN_SECONDS = 0.5
# Times full scale. Floats and lossy codecs may pass full scale, but not by these 24 dB.
_HIGHEST_PEAK = 16.0
# A channel with less than this share of the loudest one's power (-30 dB) counts as unused.
_DEAD_CHANNEL_POWER = 1e-3
# A channel whose correlation with the loudest is below this would cancel it in the mix.
_INVERTED_CORRELATION = -0.5
_CLIPPED_SHARE = 1e-3  # of the samples; a few clipped peaks are not worth a warning


@dataclass(frozen=True, eq=False)
class Recording:
    """The samples of an audio file, with its original rate and how much of it is clipped."""

    samples: Array  # (samples,) mono float32, full scale 1, without DC offset
    file_rate: int
    clipped_share: float  # share of the file's samples that are stuck at full scale


def read_audio(path: Path, sample_rate: int, span: Span | None = None) -> Array:
    """Read a recording as (samples,) mono float32 at `sample_rate`.

    Warns of what would spoil a voice: too low a rate, silence or clipping.
    """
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
    """Read a file, or a span of it, at `sample_rate` or else at the file's own rate.

    The file is read block by block, so the memory needed depends on the size of the result, not on
    the file's rate and channels.
    """
    weights = _channel_weights(path, span)
    with _opened(path) as decoder:
        rate, offset, pieces = decoder.rate, None, []
        values = clipped = 0
        is_resampled = sample_rate not in (None, rate)
        resampler = soxr.ResampleStream(rate, sample_rate, 1) if is_resampled else None
        for block in _blocks(decoder, path, span):
            values += block.size
            clipped += _clipped_count(block)
            mono = np.dot(block, weights)
            # A DC offset would make a step at each end, at which the resampler would ring.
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
    """Return the length of a recording in seconds.

    The file is decoded, since its header may lack the length or be wrong.
    """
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
    """Open the decoder that suits the file's content, whatever the file is named."""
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
            while size := tag_bytes(start):  # ID3 tags may precede AAC as well as MP3
                file.seek(size - len(start), io.SEEK_CUR)
                start = file.read(64)
            file.seek(0)
            container = container_of(start)
            decoder = MediaDecoder(file, path, container) if container else open_sound(file, path)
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
    """Yield the span as (frames, channels) blocks. Raise if the file is damaged or too long."""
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
    if (peak := max(block.max(), -block.min())) > _HIGHEST_PEAK:
        raise FmllrError(
            f"{path}: its samples reach {peak:.6g}, but full scale is 1. Divide them by 32768."
        )


def _no_samples(path: Path) -> FmllrError:
    return FmllrError(
        f"{path}: holds no samples, or its header was never finished. Export it again."
    )


def _channel_weights(path: Path, span: Span | None) -> Array:
    """Return the (channels,) weights that mix a recording down to mono.

    The mix is the mean of the channels. Dead channels are left out, and any channel that would
    cancel the loudest is inverted.
    """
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
    live = powers >= _DEAD_CHANNEL_POWER * powers[loudest]
    inverted = products[loudest] < _INVERTED_CORRELATION * np.sqrt(powers * powers[loudest])
    return (np.where(inverted, -1, 1) * live / live.sum()).astype(np.float32)


def _clipped_count(block: Array) -> int:
    """Count the samples that are at full scale and equal to the sample before."""
    return int(np.count_nonzero((np.abs(block[1:]) >= 0.99) & (block[1:] == block[:-1])))
