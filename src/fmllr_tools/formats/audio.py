"""Recordings in, WAV files out."""

import io
import logging
import os
import re
import wave
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np
import soundfile
import soxr

from fmllr_tools import limits
from fmllr_tools.arrays import Array
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.files import write_bytes

log = logging.getLogger(__name__)

_BLOCK_VALUES = 2**18
_FULL_SCALE = 32768
_LOUDEST = 16.0  # floats and lossy codecs may pass full scale, but not by 24 dB
_DEAD_CHANNEL = 1e-3  # of the loudest channel's power
_INVERTED = -0.5  # correlation with the loudest channel
_CLIPPED_SHARE = 1e-3
_UNKNOWN_FRAMES = 2**62
_MPEG1_KBPS = (0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320)
_MPEG2_KBPS = (0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160)
# What libsndfile logs when a header promises more samples than there are.
_CORRECTED_SIZE = re.compile(r"(?:data|SSND|Data Size|Riff size|riff) *: (\d+) \(should be (\d+)\)")
_PIPED_SIZE = 0x7F000000  # a program that cannot go back to its header writes a size above this
_TRUNCATED = "is truncated or damaged. Copy or export it again."
_CONVERT = "Convert it to WAV or FLAC, for example with ffmpeg."
_FOREIGN = {
    rb"....ftyp": f"is an MP4 or M4A file, which cannot be read. {_CONVERT}",
    rb"\x1aE\xdf\xa3": f"is a WebM or Matroska file, which cannot be read. {_CONVERT}",
    rb"0&\xb2u": f"is a WMA file, which cannot be read. {_CONVERT}",
    rb"version https://git-lfs": "is a Git LFS pointer, not the recording. Run `git lfs pull`.",
}


class _Stream(soundfile.SoundFile):  # type: ignore[misc]
    def seekable(self) -> bool:
        """Or soundfile would seek after every block, restarting the MP3 decoder with a click."""
        return False


def read_audio(path: Path, sample_rate: int) -> Array:
    """(samples,) mono float32 at `sample_rate`, full scale 1, without DC offset."""
    try:
        if path.exists() and not path.is_file():
            raise FmllrError(f"{path}: is not a file. Name a recording.")
        with path.open("rb", buffering=0) as file:
            return _decode(file, path, sample_rate)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise FmllrError(f"{path}: cannot be read ({cause}). Check the path.") from None


def write_wav(path: Path, samples: Array, sample_rate: int) -> None:
    """(samples,) within ±1 as mono 16-bit PCM. Those beyond are clipped; `vocode` gives none."""
    if samples.ndim != 1:
        raise ValueError(f"samples have shape {samples.shape}, expected one channel")
    if not np.isfinite(samples).all():
        raise FmllrError(
            f"{path}: not written, as the samples hold NaN or infinity. "
            "Check the model and controls."
        )
    content = io.BytesIO()
    with wave.open(content, "wb") as file:
        file.setparams((1, 2, sample_rate, len(samples), "NONE", ""))
        for start in range(0, len(samples), _BLOCK_VALUES):
            block = np.clip(samples[start : start + _BLOCK_VALUES], -1, 1 - 1 / _FULL_SCALE)
            file.writeframesraw(np.rint(block * _FULL_SCALE).astype(np.int16).tobytes())
    write_bytes(path, content.getvalue())


def _decode(file: BinaryIO, path: Path, sample_rate: int) -> Array:
    """Block by block, so that memory follows the result and not the file's rate and channels."""
    with _opened(file, path) as sound:
        weights = (
            _channel_weights(sound, file, path) if sound.channels > 1 else np.ones(1, np.float32)
        )
    with _opened(file, path) as sound:
        rate, offset, pieces, values, clipped = sound.samplerate, None, [], 0, 0
        resampler = soxr.ResampleStream(rate, sample_rate, 1) if rate != sample_rate else None
        for block in _blocks(sound, file, path):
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
        raise FmllrError(
            f"{path}: holds no samples, or its header was never finished. Export it again."
        )
    samples = np.concatenate(pieces)
    samples -= np.float32(samples.mean(dtype=np.float64))
    if rate < 0.9 * sample_rate:
        log.warning(
            "a recording at %d Hz leaves the top of a %d Hz analysis empty. See --config.",
            rate,
            sample_rate,
        )
    if not samples.any():
        log.warning("%s: is silent throughout. Check that it is the right recording.", path)
    elif clipped > _CLIPPED_SHARE * values:
        log.warning(
            "%s: %.1f%% of its samples are clipped; a voice learns the distortion.",
            path,
            100 * clipped / values,
        )
    return samples


def _opened(file: BinaryIO, path: Path) -> _Stream:
    file.seek(0)
    start = file.read(64)
    if not start:
        raise FmllrError(f"{path}: is empty. Copy or record it again.")
    file.seek(0)
    try:
        # libsndfile closes the descriptor when it fails, whether or not it was told to.
        return _Stream(os.dup(file.fileno()))
    except soundfile.SoundFileError:
        damaged = (
            "is damaged, or is not WAV, FLAC, AIFF, Ogg or MP3. "
            "Copy it again or convert it; raw samples need a header."
        )
        cause = next(
            (cause for magic, cause in _FOREIGN.items() if re.match(magic, start, re.DOTALL)),
            damaged,
        )
        raise FmllrError(f"{path}: {cause}") from None


def _blocks(sound: _Stream, file: BinaryIO, path: Path) -> Iterator[Array]:
    """(frames, channels) blocks of the recording. A damaged or oversized one raises."""
    low, high = limits.AUDIO_RATES
    if not low <= sound.samplerate <= high:
        raise FmllrError(
            f"{path}: its rate of {sound.samplerate} Hz is not within {low} to {high}. Resample it."
        )
    if sound.channels > limits.AUDIO_CHANNELS:
        raise FmllrError(
            f"{path}: has {sound.channels} channels, over the limit of {limits.AUDIO_CHANNELS}. "
            "Keep one."
        )
    promised, frames = sound.frames if sound.frames < _UNKNOWN_FRAMES else 0, 0
    while max(promised, frames) <= limits.AUDIO_SECONDS * sound.samplerate:
        try:
            block = sound.read(_BLOCK_VALUES // sound.channels, "float32", always_2d=True)
        except soundfile.SoundFileError:
            raise FmllrError(f"{path}: {_TRUNCATED}") from None
        if not len(block):
            if sound.format == "MP3":
                _check_mp3(sound, file, path, frames)
            elif not _is_whole(sound, file, promised - frames):
                raise FmllrError(f"{path}: {_TRUNCATED}")
            return
        if not np.isfinite(block).all():
            raise FmllrError(f"{path}: holds NaN or infinity. Export it again.")
        if (peak := max(block.max(), -block.min())) > _LOUDEST:
            raise FmllrError(
                f"{path}: its samples reach {peak:.6g}, but full scale is 1. Divide them by 32768."
            )
        frames += len(block)
        yield block
    raise FmllrError(f"{path}: lasts longer than the limit of {limits.AUDIO_SECONDS} s. Split it.")


def _is_whole(sound: _Stream, file: BinaryIO, missing_frames: int) -> bool:
    """libsndfile reads most cut files without complaint, so each container is asked for its own
    evidence.
    """
    file.seek(0)
    if sound.format == "NIST":
        stated = re.search(rb"sample_count -i (\d+)", file.read(1024))
        return not stated or int(stated[1]) <= sound.frames
    if sound.format == "OGG" and not _ends_with_last_page(file):
        return False
    sizes = _CORRECTED_SIZE.findall(sound.extra_info)
    return missing_frames <= 0 and not any(
        int(found) < int(stated) < _PIPED_SIZE for stated, found in sizes
    )


def _check_mp3(sound: _Stream, file: BinaryIO, path: Path, frames: int) -> None:
    """Only a Xing or Info header states the length; without one the decoder guesses, and stops at
    its guess.
    """
    file.seek(0)
    tag = file.read(10)
    position = (
        10 + sum(byte << 7 * (3 - i) for i, byte in enumerate(tag[6:]))
        if tag.startswith(b"ID3")
        else 0
    )
    file.seek(position)
    if re.search(b"Xing|Info", file.read(64)):
        if frames < sound.frames:
            raise FmllrError(f"{path}: {_TRUNCATED}")
        return
    step, bit_rates = (1152, _MPEG1_KBPS) if sound.samplerate >= 32000 else (576, _MPEG2_KBPS)
    held = 0
    file.seek(position)
    while (
        (header := file.read(3))[:2] >= b"\xff\xe0" and len(header) == 3 and 0 < header[2] >> 4 < 15
    ):
        size = step * 125 * bit_rates[header[2] >> 4] // sound.samplerate + (header[2] >> 1 & 1)
        file.seek(size - 3, os.SEEK_CUR)
        held += step
    if sound.subtype == "MPEG_LAYER_III" and held - frames > max(2 * step, held // 200):
        raise FmllrError(
            f"{path}: is an MP3 of variable bit rate that does not state its length. {_CONVERT}"
        )


def _ends_with_last_page(file: BinaryIO) -> bool:
    file.seek(max(0, file.seek(0, os.SEEK_END) - 2**16))  # no Ogg page is longer
    page = file.read().rpartition(b"OggS")[2]
    if len(page) < 23:
        return False
    is_last, segments = page[1] & 4, page[22]
    return bool(is_last) and len(page) >= 23 + segments + sum(page[23 : 23 + segments])


def _channel_weights(sound: _Stream, file: BinaryIO, path: Path) -> Array:
    """The mean of the channels, leaving out dead ones, and turning over any that would cancel the
    loudest.
    """
    products = np.zeros((sound.channels, sound.channels))
    for block in _blocks(sound, file, path):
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
