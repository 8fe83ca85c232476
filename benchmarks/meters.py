"""What FFmpeg makes of an audio file: its format, and its loudness by the filter `ebur128`."""

import re
import subprocess
from pathlib import Path
from typing import NamedTuple


class Reading(NamedTuple):
    container: str
    codec: str
    rate: int
    seconds: float
    lufs: float
    true_peak_db: float


def ffmpeg_reading(path: Path) -> Reading:
    """Have the program `ffmpeg` decode and measure the whole file."""
    words = "-nostdin", "-i", path, "-af", "ebur128=peak=true,astats", "-f", "null", "-"
    log = subprocess.run(["ffmpeg", *words], capture_output=True, text=True, check=True).stderr

    def found(pattern: str, index: int = 0) -> str:
        return re.findall(pattern, log)[index]

    measured_rate = int(found(r"Audio: .*?(\d+) Hz", -1))
    return Reading(
        found(r"Input #0, (\w+)"),
        found(r"Audio: (\w+)"),
        int(found(r"Audio: .*?(\d+) Hz")),
        int(found(r"Number of samples: (\d+)")) / measured_rate,
        float(found(r"I: +(\S+) LUFS", -1)),
        float(found(r"Peak: +(\S+) dBFS", -1)),
    )
