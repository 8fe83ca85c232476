"""Finds where each recording starts in a file that holds several, joined end to end.

`cat` and simple joining programs make such files. Each part keeps its own header, and libsndfile
stops at the length that the first one states.
"""

import re
from collections.abc import Iterator
from mmap import mmap
from typing import NamedTuple

Content = bytes | mmap

_MPEG1_KBPS = (0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320)
_MPEG2_KBPS = (0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160)
_MPEG1_RATES = (44100, 48000, 32000)  # Hz; MPEG 2 has half of them, and MPEG 2.5 a quarter
_MP3_FRAME = re.compile(rb"\xff[\xe2\xe3\xf2\xf3\xfa\xfb][\x10-\xef].", re.DOTALL)
_LENGTH_HEADER = re.compile(rb"(?:Xing|Info)\0\0\0(.)(....)", re.DOTALL)
_LENGTH_HEADER_WITHIN = 52  # bytes of a frame's start
# Other data may look like a frame or two, and encoders count a frame more or less.
_FEWEST_FRAMES = 4
_ID3 = re.compile(rb"ID3[\x02-\x04].(.)([\0-\x7f]{4})", re.DOTALL)
_FRAME_OR_TAG = re.compile(_MP3_FRAME.pattern + b"|ID3", re.DOTALL)
_FLAC_START = re.compile(rb"fLaC[\0\x80]\0\0\x22")
_OGG_FIRST_PAGE = re.compile(rb"OggS\0\x02\0{8}")


class _Frame(NamedTuple):
    """The header of one frame of MPEG layer III."""

    start: int  # bytes
    end: int
    samples: int
    format: tuple[int, bool]  # the rate, and whether it is mono


def tag_bytes(start: bytes) -> int:
    """Return the size of the ID3 tag that these bytes begin with, or 0 if there is none."""
    tag = _ID3.match(start)
    if not tag:
        return 0
    footer = 10 if tag[1][0] & 0x10 else 0
    return 10 + sum(byte << 7 * place for place, byte in enumerate(reversed(tag[2]))) + footer


def part_starts(content: Content) -> list[int]:
    """Return the offset of each MP3, Ogg, FLAC or WAV file in the content. The first is 0."""
    first = tag_bytes(content[:10])
    magic = content[first : first + 4]
    if magic == b"fLaC":
        starts = [found.start() for found in _FLAC_START.finditer(content)]
    elif magic == b"OggS":
        starts = list(_ogg_starts(content))
    elif magic == b"RIFF":
        starts = list(_wav_starts(content, first))
    else:
        starts = _mp3_starts(content) if first or _MP3_FRAME.match(magic) else []
    return [0, *starts[1:]]


def mp3_samples(content: Content) -> int:
    """Count the samples in an MP3's frames, without decoding them."""
    return sum(frame.samples for frame in _mp3_frames(content))


def _ogg_starts(content: Content) -> Iterator[int]:
    """Yield the start of each link of a chain. Tracks of one link begin on adjacent pages."""
    next_page = -1
    for found in _OGG_FIRST_PAGE.finditer(content):
        if found.start() != next_page:
            yield found.start()
        next_page = content.find(b"OggS", found.end())


def _wav_starts(content: Content, start: int) -> Iterator[int]:
    while content[start : start + 4] == b"RIFF" and content[start + 8 : start + 12] == b"WAVE":
        yield start
        start += 8 + int.from_bytes(content[start + 4 : start + 8], "little")
        start += content[start : start + 1] == b"\0"  # the byte that pads an odd size


def _mp3_starts(content: Content) -> list[int]:
    """Return where each part starts: at a length header, or where the part before must have ended.

    A part ends when it has as many frames as its header states. One without a header ends at a
    tag or another format.
    """
    parts: list[list[int]] = []  # of each, the offset and the number of frames
    last, stated = None, 0
    for frame in _mp3_frames(content):
        header = _LENGTH_HEADER.search(content, frame.start, frame.start + _LENGTH_HEADER_WITHIN)
        has_ended = (
            last is None
            or frame.format != last.format
            or (parts[-1][1] > stated if stated else frame.start != last.end)
        )
        if header or has_ended:
            parts.append([frame.start, 0])
            stated = int.from_bytes(header[2]) if header and header[1][0] & 1 else 0
        parts[-1][1] += 1
        last = frame
    return [start for start, frames in parts if frames >= _FEWEST_FRAMES]


def _mp3_frames(content: Content) -> Iterator[_Frame]:
    """Yield the frames of an MP3, passing over the tags and other data between them."""
    position, follows_frame = 0, False
    while position < len(content):
        frame = _mp3_frame(content, position)
        if frame and (follows_frame or _starts_run(content, frame)):
            yield frame
            position, follows_frame = frame.end, True
        elif size := tag_bytes(content[position : position + 10]):
            position, follows_frame = position + size, False
        else:
            found = _FRAME_OR_TAG.search(content, position + 1)
            position, follows_frame = found.start() if found else len(content), False


def _starts_run(content: Content, first: _Frame) -> bool:
    """Whether enough frames follow this one to show that it is no chance likeness."""
    frame: _Frame | None = first
    for _ in range(_FEWEST_FRAMES - 1):
        frame = _mp3_frame(content, frame.end) if frame else None
    return frame is not None and frame.format == first.format


def _mp3_frame(content: Content, start: int) -> _Frame | None:
    header = content[start : start + 4]
    if not _MP3_FRAME.match(header) or (rate_index := header[2] >> 2 & 3) == 3:
        return None
    divisor = {3: 1, 2: 2, 0: 4}[header[1] >> 3 & 3]
    samples, bit_rates = (1152, _MPEG1_KBPS) if divisor == 1 else (576, _MPEG2_KBPS)
    rate = _MPEG1_RATES[rate_index] // divisor
    size = samples * 125 * bit_rates[header[2] >> 4] // rate + (header[2] >> 1 & 1)
    return _Frame(start, start + size, samples, (rate, header[3] >> 6 == 3))
