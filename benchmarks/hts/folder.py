"""A folder in which HTS programs run: its input files, and the cost of each step."""

import shutil
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np

from benchmarks.hts.settings import (
    BEAM,
    CEPSTRA,
    CONFIGURATIONS,
    FRAME_PERIOD,
    STATES,
    STAY,
    TREES,
    WINDOWS,
)
from benchmarks.processes import Run, run
from fmllr_tools.arrays import Array
from fmllr_tools.formats.parameters import UNVOICED_LF0, read_parameters, write_parameters

PROGRAMS = ("HCompV", "HInit", "HRest", "HERest", "HHEd", "HMGenS")
MODELS = ("cmp", "dur")
TIED_LISTS = ("cmp.tied", "dur.tied")
WIDTHS = (3 * CEPSTRA, 1, 1, 1)
HEADER = (
    f"~o <VecSize> {sum(WIDTHS)} <USER> <DIAGC> <MSDInfo> 4 0 1 1 1 <StreamInfo> 4 "
    f"{' '.join(map(str, WIDTHS))}"
)

Labels = Mapping[str, Sequence[str]]  # the lines of each utterance


class Folder:
    def __init__(self, path: Path, programs: Path, subfolders: Iterable[str]) -> None:
        self.path, self.programs = path, programs
        self.runs: dict[str, list[Run]] = defaultdict(list)
        shutil.rmtree(path, ignore_errors=True)
        for name in ("observations", "labels", "generated", *subfolders):
            (path / name).mkdir(parents=True)
        for name, settings in CONFIGURATIONS.items():
            self.write(f"{name}.conf", (f"{key} = {value}" for key, value in settings.items()))
        for name, taps in WINDOWS.items():
            self.write(name, [" ".join(map(str, (len(taps), *taps)))])

    def write(self, name: str, lines: Iterable[str]) -> str:
        (self.path / name).write_text("".join(f"{line}\n" for line in lines))
        return name

    def read(self, name: str) -> list[str]:
        return (self.path / name).read_text().splitlines()

    def write_mlf(self, name: str, labels: Labels) -> None:
        entries = (
            line
            for utterance, lines in labels.items()
            for line in (f'"*/{utterance}.lab"', *lines, ".")
        )
        self.write(name, ["#!MLF!#", *entries])

    def write_observations(self, features: Path, utterances: Iterable[str]) -> None:
        """Into the script file train.scp."""
        names = []
        for utterance in utterances:
            mgc = read_parameters(features / f"{utterance}.mgc", CEPSTRA)
            lf0 = read_parameters(features / f"{utterance}.lf0", 1)
            pitch = _windowed(
                np.where(lf0 > 0, lf0, np.nan)
            )  # NaN spreads to every window that it touches
            frames = np.hstack([_windowed(mgc), np.nan_to_num(pitch, nan=UNVOICED_LF0)])
            names.append(f"observations/{utterance}.cmp")
            write_parameters(self.path / names[-1], frames, "htk", FRAME_PERIOD / 1e7, "little")
        self.write("train.scp", names)

    def call(self, step: str, program: str, *words: object) -> None:
        self.runs[step].append(run(self.programs / program, *words, folder=self.path))

    def edit(
        self, step: str, model: str, names: str, commands: Iterable[str], *options: object
    ) -> None:
        """HHEd on the model file. It is rewritten in place unless the options name a folder."""
        target = () if "-M" in options else ("-w", f"{model}.mmf")
        common = ("-B", "-C", "training.conf", "-p", "-i", *options, "-H", f"{model}.mmf", *target)
        self.call(step, "HHEd", *common, self.write("commands.hed", commands), names)

    def generate(self, labels: Labels, *options: object) -> None:
        """Trajectories without global variance, into the folder `generated`."""
        self.write(
            "test.scp", [self.write(f"labels/{name}.lab", lines) for name, lines in labels.items()]
        )
        common = (
            "-B",
            "-C",
            "generation.conf",
            *BEAM,
            "-S",
            "test.scp",
            "-c",
            0,
            "-M",
            "generated",
        )
        self.call("generating", "HMGenS", *options, *common, *TIED_LISTS)  # -Y must not come last

    def cost(self) -> dict[str, object]:
        """Of the programs run so far, without the writing of their inputs."""
        steps = {
            step: round(sum(found.seconds for found in runs), 2) for step, runs in self.runs.items()
        }
        peak = max(found.megabytes for runs in self.runs.values() for found in runs)
        return {"seconds": round(sum(steps.values()), 2), "peak_mb": round(peak), "steps": steps}


def _windowed(static: Array) -> Array:
    """Summed tap by tap, unlike the toolkit's deltas: even the last bit changes HTS's trees."""
    columns = []
    for taps in WINDOWS.values():
        padded = np.pad(static, [(len(taps) // 2,) * 2, (0, 0)], "edge")
        columns.append(sum(tap * padded[lag : lag + len(static)] for lag, tap in enumerate(taps)))
    return np.hstack(columns)


def loading_trees(model: str) -> list[str]:
    return [f'LT "{stream}.tree"' for stream, (owner, *_) in TREES.items() if owner == model]


def prototype() -> list[str]:
    """A left-to-right model of unit Gaussians.

    Each F0 stream has a voiced space and an empty, unvoiced one.
    """

    def unit(width: int) -> list[str]:
        return [f"<Mean> {width}", " 0.0" * width, f"<Variance> {width}", " 1.0" * width]

    size = len(STATES) + 2
    lines = [HEADER, "<BeginHMM>", f"<NumStates> {size}"]
    for state in STATES:
        lines += [f"<State> {state}", "<SWeights> 4 1 1 1 1", "<Stream> 1", *unit(WIDTHS[0])]
        for stream in (2, 3, 4):
            lines += [
                f"<Stream> {stream}",
                "<NumMixes> 2",
                "<Mixture> 1 0.5",
                *unit(1),
                "<Mixture> 2 0.5",
                *unit(0),
            ]
    moves = [{2: 1.0}, *({state: STAY, state + 1: 1 - STAY} for state in STATES), {}]
    rows = (" ".join(str(row.get(target, 0.0)) for target in range(1, size + 1)) for row in moves)
    return [*lines, f"<TransP> {size}", *rows, "<EndHMM>"]
