"""Defines and checks the options of `estimate`."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from fmllr_tools.choices import STREAMS, check_given, check_options
from fmllr_tools.errors import FmllrError, suggest
from fmllr_tools.formats.tables import parse_number

# The style paper's least occupancy for a class to get its own transform: frames, or phones for
# `dur`.
PAPER_THRESHOLDS = {"mgc": 1000.0, "lf0": 150.0, "bap": 1000.0, "dur": 200.0}


@dataclass(frozen=True, kw_only=True)
class Estimation:
    """Holds the options of `fmllr estimate`, under the same names."""

    method: str = "fmllr"
    structure: str = "full"
    classes: int | None = None  # if None, classes come from the context trees
    thresholds: Mapping[str, float] = field(default_factory=dict)
    prior: str = "auto"
    streams: tuple[str, ...] = STREAMS
    variances: bool = True
    # The next three options apply only to MAP/VFS. `map_vfs_means` gives their equations.
    tau: float = 10.0  # frames that the base mean counts as
    neighbours: int = 20  # heard states whose changes are averaged
    smoothing: float = 0.5  # the squared distance, in deviations, at which a weight falls to 1/e
    base_controls: str = "keep"

    def __post_init__(self) -> None:
        check_options(method=self.method, structure=self.structure, prior=self.prior)
        check_options(tau=self.tau, neighbours=self.neighbours, smoothing=self.smoothing)
        check_options(base_controls=self.base_controls)
        check_given(classes=self.classes)
        if isinstance(self.streams, str) or not self.streams:
            raise FmllrError(f"--streams: name one or more in a tuple, like {STREAMS[:2]}.")
        for name in (*self.streams, *self.thresholds):
            if name not in STREAMS:
                raise FmllrError(f"there is no stream '{name}'. {suggest(name, STREAMS)}")
        for occupancy in self.thresholds.values():
            check_options(threshold=occupancy)

    @property
    def uses_controls(self) -> bool:
        """Return whether the method makes the means depend on controls."""
        return self.method in ("fmllr", "mr")

    @property
    def uses_prior(self) -> bool:
        """Return whether the automatic prior applies. MAP/VFS and CMLLR never use it."""
        return self.prior == "auto" and self.method not in ("map-vfs", "cmllr")

    def threshold(self, stream: str) -> float:
        """Return the least occupancy at which a class of this stream gets its own transform."""
        return self.thresholds.get(stream, 0.0 if self.classes else PAPER_THRESHOLDS[stream])


def parse_thresholds(text: str) -> dict[str, float]:
    """Parse `--threshold`: one number for all streams, like `500`, or `mgc=1000,lf0=150`."""
    thresholds: dict[str, float] = {}
    for part in filter(str.strip, text.split(",")):
        name, _, value = (word.strip() for word in part.rpartition("="))
        number = parse_number(value)
        if number is None or number < 0:
            raise FmllrError(
                f"--threshold {text}: '{value}' is not an occupancy. "
                "Write 500, or mgc=1000,lf0=150."
            )
        thresholds |= dict.fromkeys([name.lower()] if name else STREAMS, number)
    return thresholds
