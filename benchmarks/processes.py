"""Running commands on a given number of cores, and what they cost."""

import os
import shlex
import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from fmllr_tools.errors import FmllrError

LAUNCHER = (sys.executable, "-I", "-S", str(Path(__file__).with_name("launch.py")))
FMLLR = (sys.executable, "-m", "fmllr_tools")
COMPILING = "Compiling inner loops"
MOST_RUNS = 3
SECONDS_FOR_REPEATS = 15


@dataclass(frozen=True)
class Run:
    seconds: float
    megabytes: float  # of the largest process
    lines: Sequence[tuple[float, str]]  # what it printed, and when

    @property
    def cost(self) -> dict[str, float]:
        return {"seconds": round(self.seconds, 3), "peak_mb": round(self.megabytes)}

    @property
    def compiled(self) -> bool:
        return any(COMPILING in line for _, line in self.lines)


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run(
    *words: object,
    cores: int = 1,
    folder: Path | None = None,
    variables: Mapping[str, str] | None = None,
) -> Run:
    command = [str(word) for word in words]
    with subprocess.Popen(
        [*LAUNCHER, str(cores), *command],
        cwd=folder,
        # Python keeps its bytecode, as it does for a user.
        env={**os.environ, "PYTHONDONTWRITEBYTECODE": "", **(variables or {})},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        errors="replace",
    ) as process:
        assert process.stdout and process.stderr
        lines = [(time.perf_counter(), line.rstrip()) for line in process.stderr]
        figures = process.stdout.read().split()
    if process.returncode:
        raise FmllrError(
            "\n".join([f"{shlex.join(command)} failed:", *(line for _, line in lines[-8:])])
        )
    return Run(float(figures[0]), float(figures[1]), lines)


def fmllr(*words: object) -> Run:
    """A command whose time does not count, on every core."""
    return run(*FMLLR, *words, cores=usable_cores())


def typical(attempt: Callable[[], Run], *, once: bool = False) -> Run:
    """The median of up to three runs, as far as they are short.

    A run that compiled does not count.
    """
    first = attempt()
    runs = [attempt() if first.compiled else first]
    if not once and runs[0].seconds * MOST_RUNS < SECONDS_FOR_REPEATS:
        runs += [attempt() for _ in range(MOST_RUNS - 1)]
    return sorted(runs, key=lambda found: found.seconds)[len(runs) // 2]


def timed_fmllr(*words: object, output: Path, cores: int = 1, once: bool = False) -> Run:
    """The output is removed first, or `extract-features` would reuse it."""

    def attempt() -> Run:
        if output.is_dir():
            shutil.rmtree(output)
        for leftover in output.parent.glob(
            f".{output.name}.*"
        ):  # of a run that was cut off, and would resume
            shutil.rmtree(leftover) if leftover.is_dir() else leftover.unlink()
        return run(*FMLLR, *words, "-o", output, "--jobs", cores, cores=cores)

    return typical(attempt, once=once)
