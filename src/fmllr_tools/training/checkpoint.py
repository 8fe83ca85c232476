"""Saves the state of training after a stage, so that an interrupted run can resume."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.archive import reading, write_archive
from fmllr_tools.model.storage import pack_model, unpack_model
from fmllr_tools.model.voice import Model
from fmllr_tools.training.speakers import Shifts
from fmllr_tools.training.utterances import TrainingUtterance

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class TrainingState:
    """Holds everything that one stage of training passes to the next."""

    model: Model
    items: Sequence[TrainingUtterance]
    stages_done: int = 0
    shifts: Shifts = field(default_factory=dict)
    regressors: Array = field(default_factory=lambda: np.zeros(0))


def write_checkpoint(path: Path, key: str, state: TrainingState) -> None:
    """Save the state. `key` identifies the data and the options of the run."""
    header, arrays = pack_model(state.model)
    kept = [item.kept for item in state.items if item.kept is not None]
    arrays |= {f"shifts/{name}": shifts for name, shifts in state.shifts.items()} | {
        "regressors": state.regressors,
        "counts": np.array([len(some) for some in kept]),
        "slack": np.array([item.slack for item in state.items]),
        "kept": np.concatenate(kept),
        "ends": np.concatenate([item.edges[1:] for item in state.items if item.edges is not None]),
    }
    write_archive(
        path, "checkpoint", header | {"key": key, "stages_done": state.stages_done}, arrays
    )


def read_checkpoint(
    path: Path, key: str, items: Sequence[TrainingUtterance]
) -> TrainingState | None:
    """Return the saved state, or None unless a run with the same data and options saved it.

    The caller must look up the utterances' leaves, which are not stored.
    """
    if not path.exists():
        return None
    try:
        with reading(path, "checkpoint") as (header, arrays):
            if header["key"] != key:
                return None
            cuts = np.cumsum(arrays["counts"])[:-1]
            stored = (
                np.split(arrays["kept"], cuts),
                np.split(arrays["ends"], cuts),
                arrays["slack"].tolist(),
            )
            found = [
                replace(item, kept=kept, edges=np.r_[0, ends], slack=slack)
                for item, kept, ends, slack in zip(items, *stored, strict=True)
            ]
            shifts = {
                name.removeprefix("shifts/"): a
                for name, a in arrays.items()
                if name.startswith("shifts/")
            }
            return TrainingState(
                unpack_model(header, arrays),
                found,
                header["stages_done"],
                shifts,
                arrays["regressors"],
            )
    except FmllrError:
        log.warning("%s: this checkpoint cannot be used, so training starts over.", path)
        return None
