"""Debian's hts_engine and its voice of slt."""

import os
import shlex
import shutil
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from benchmarks.workspace import Skipped
from fmllr_tools.formats.files import write_text

DEBIAN_VOICE = (
    "/usr/share/festival/voices/us/cmu_us_slt_arctic_hts/hts/cmu_us_slt_arctic_hts.htsvoice"
)
FLAGS = {"wav": "-ow", "mgc": "-om", "lf0": "-of"}


def voice() -> Path:
    path = Path(os.environ.get("HTS_VOICE") or DEBIAN_VOICE)
    if not path.is_file():
        raise Skipped("no HTS voice of slt. Install festvox-us-slt-hts, or set HTS_VOICE.")
    return path


def speaking(
    rows: Sequence[Mapping[str, str]], folder: Path, outputs: Sequence[str] = ("wav",)
) -> list[str]:
    """A command that writes ID.wav, ID.mgc or ID.lf0 from each row's labels, with the voice's own
    timing.
    """
    if not shutil.which("hts_engine"):
        raise Skipped("hts_engine is not on the PATH. Install htsengine.")
    calls = []
    for row in rows:
        files = (word for kind in outputs for word in (FLAGS[kind], f"{folder / row['id']}.{kind}"))
        calls.append(shlex.join(["hts_engine", "-m", str(voice()), *files, row["labels"]]))
    return script(folder / "run.sh", calls)


def script(path: Path, lines: Iterable[str]) -> list[str]:
    """A command that runs the lines, and fails if any program does."""
    write_text(path, "".join(f"{line}\n" for line in lines))
    return ["bash", "-e", "-o", "pipefail", str(path)]
