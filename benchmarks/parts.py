"""A benchmark is a set of named parts.

Each is stored as it ends, so that a rerun does only what is missing.
"""

import json
import os
import platform
import re
import sys
import time
import traceback
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks.workspace import Skipped, Workspace, toolkit_key
from fmllr_tools import __version__
from fmllr_tools.errors import FmllrError, suggest
from fmllr_tools.formats.files import write_text
from fmllr_tools.jobs import parallel_map, workers

Figures = dict[str, Any]
Part = Callable[[Workspace], Figures]
Results = Mapping[str, Figures]  # of the parts that have figures


@dataclass(frozen=True)
class Benchmark:
    name: str
    parts: Mapping[str, Part]
    report: Callable[[Results, Path], Iterable[str]]  # Markdown blocks; figures go into the folder
    side_by_side: bool = False  # only if nothing is timed


def chosen(names: Iterable[str], only: Sequence[str]) -> list[str]:
    """A word picks the parts whose names hold it between hyphens: `train` picks `train-hts` and
    `train-ours`.
    """
    names = list(names)
    picked = {word: [name for name in names if f"-{word}-" in f"-{name}-"] for word in only}
    for word in (word for word in only if not picked[word]):
        raise FmllrError(f"ONLY={word}: no such part. {suggest(word, names)}")
    return [name for name in names if not only or any(name in found for found in picked.values())]


def run_benchmark(benchmark: Benchmark, space: Workspace, only: Sequence[str] = ()) -> bool:
    """Run the parts that `only` names, or else those without current figures.

    Returns whether none failed.
    """
    folder, key = space.folder / benchmark.name, toolkit_key()
    before = _stored(folder, benchmark.parts)
    done = {
        name for name, stored in before.items() if "figures" in stored and stored["toolkit"] == key
    }
    names = [
        name
        for name in chosen(benchmark.parts, [w for w in only if w != "report"])
        if only or name not in done
    ]
    tasks = [] if list(only) == ["report"] else [(name, benchmark.parts[name]) for name in names]
    with workers(None if benchmark.side_by_side else 1):
        succeeded = list(parallel_map(partial(_run_part, space, folder), tasks, benchmark.name))
    _write_report(benchmark, space, folder)
    return all(succeeded)


def hardware() -> str:
    listing = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", listing.read_text()) if listing.exists() else None
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    return (
        f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores, {memory:.0f} GB, "
        f"{platform.system()}, Python {platform.python_version()}, fmllr {__version__}"
    )


def _run_part(space: Workspace, folder: Path, task: tuple[str, Part]) -> bool:
    (name, part), began = task, time.perf_counter()
    outcome: dict[str, Any]
    print(f"{name} …", file=sys.stderr, flush=True)
    try:
        with workers(1):
            outcome = {"figures": part(space)}
    except Skipped as reason:
        outcome = {"skipped": str(reason)}
    except Exception as error:  # one broken part must not cost the others' figures
        if not isinstance(error, FmllrError):
            traceback.print_exc()
        outcome = {"failed": str(error) or repr(error)}
    seconds = round(time.perf_counter() - began, 1)
    print(f"{name} ({seconds} s): {json.dumps(outcome):.600}", file=sys.stderr, flush=True)
    stored = {**outcome, "seconds": seconds, "toolkit": toolkit_key(), "hardware": hardware()}
    write_text(folder / "parts" / f"{name}.json", json.dumps(stored, indent=1) + "\n")
    return "failed" not in outcome


def _stored(folder: Path, names: Iterable[str]) -> dict[str, Any]:
    paths = {name: folder / "parts" / f"{name}.json" for name in names}
    return {name: json.loads(path.read_text()) for name, path in paths.items() if path.exists()}


def _write_report(benchmark: Benchmark, space: Workspace, folder: Path) -> None:
    stored = _stored(folder, benchmark.parts)
    machines = "; ".join(sorted({part["hardware"] for part in stored.values()})) or hardware()
    write_text(
        folder / "results.json",
        json.dumps({"quick": space.quick, "parts": stored}, indent=1) + "\n",
    )
    blocks = [f"# {benchmark.name.capitalize()}", f"Hardware: {machines}."]
    blocks += ["A quick run on a few utterances: these figures mean nothing."] * space.quick
    blocks += benchmark.report(
        {name: part["figures"] for name, part in stored.items() if "figures" in part}, folder
    )
    for kind in ("skipped", "failed"):
        blocks += [
            f"`{name}` {kind}: {part[kind]}" for name, part in stored.items() if kind in part
        ]
    for remark, names in {
        "Not run yet": [name for name in benchmark.parts if name not in stored],
        "Measured before the code last changed": [
            n for n, part in stored.items() if part["toolkit"] != toolkit_key()
        ],
    }.items():
        blocks += [f"{remark}: {', '.join(names)}."] * bool(names)
    write_text(folder / "report.md", text := "\n\n".join(blocks) + "\n")
    print(f"{text}\nWrote {folder / 'report.md'} and results.json")
