"""What the readers of audio files have in common."""

from collections.abc import Iterator
from pathlib import Path
from typing import Protocol

from fmllr_tools.arrays import Array
from fmllr_tools.errors import FmllrError

BLOCK_VALUES = 2**18  # samples a block, over all channels: 1 MB of float32, which bounds memory
LEAD_IN_SECONDS = 0.5  # a lossy decoder needs some frames after a seek before its output is right


class Decoder(Protocol):
    """An open audio file that can be read in blocks. A frame is one sample of each channel."""

    rate: int
    channels: int
    stated_frames: int  # 0 if the header does not say

    def blocks(self, first: int) -> Iterator[Array]:
        """Yield (frames, channels) float32 blocks from frame `first` to the end of the file.

        A file that was cut short raises an error once its end is reached.
        """

    def close(self) -> None:
        """Release the decoder. The caller closes the file."""


def truncated(path: Path) -> FmllrError:
    """Return the error for an audio file that is cut short or damaged."""
    return FmllrError(f"{path}: is truncated or damaged. Copy or export it again.")
