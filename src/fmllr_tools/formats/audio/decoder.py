"""What the readers of audio files have in common."""

from collections.abc import Iterator
from pathlib import Path
from typing import Protocol

from fmllr_tools.arrays import Array
from fmllr_tools.errors import FmllrError

BLOCK_VALUES = 2**18
LEAD_IN_SECONDS = 0.5  # a lossy decoder needs some frames after a seek before its output is right


class Decoder(Protocol):
    rate: int
    channels: int
    stated_frames: int  # 0 if the header does not say

    def blocks(self, first: int) -> Iterator[Array]:
        """(frames, channels) float32 from frame `first` to the end, where a cut file raises."""

    def close(self) -> None: ...


def truncated(path: Path) -> FmllrError:
    return FmllrError(f"{path}: is truncated or damaged. Copy or export it again.")
