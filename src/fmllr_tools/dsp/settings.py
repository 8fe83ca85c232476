"""The settings of an analysis, which data folders and models carry, and their TOML files."""

import dataclasses
import math
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

from fmllr_tools.errors import FmllrError, listing, suggest
from fmllr_tools.formats.text import read_text

BAND_SPACING_HZ = 3000  # between the centres of the aperiodicity bands, as in WORLD

_CHOICES = {"envelope": ("world", "mcep"), "window": ("hamming", "hann", "blackman")}
_RANGES = {
    "sample_rate": (8000, 96000),
    "shift_ms": (1, 50),
    "coefficients": (2, 128),
    "alpha": (0, 0.8),
    "window_ms": (5, 100),
    "f0_min": (40, 1000),
    "f0_max": (80, 1600),
}
# The customary all-pass constant for each sample rate in Hz, which brings the frequency axis close
# to the mel scale.
_MEL_ALPHAS = (
    (8000, 0.31),
    (16000, 0.42),
    (24000, 0.47),
    (32000, 0.50),
    (48000, 0.55),
    (96000, 0.63),
)


@dataclass(frozen=True)
class Analysis:
    """The settings that turn samples into features. A bad value raises `FmllrError`."""

    sample_rate: int = 16000
    shift_ms: float = 5.0
    coefficients: int = 25  # c0 included
    alpha: float = math.nan  # follows from the rate unless given
    envelope: str = "world"
    window: str = "hamming"  # of the mcep envelope; WORLD's window follows the pitch
    window_ms: float = 20.0
    f0_min: float = 60.0
    f0_max: float = 1100.0
    aperiodicity: bool = True

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            value = getattr(self, field.name)
            if field.name == "alpha" and value is field.default:
                value = _mel_alpha(self.sample_rate)
            object.__setattr__(self, field.name, _checked(field.name, value, field.type))
        if self.f0_max < 1.5 * self.f0_min:
            raise FmllrError(
                f"f0_max ({self.f0_max:g} Hz) must be at least 1.5 times f0_min ({self.f0_min:g} "
                "Hz). Widen the range."
            )
        if self.envelope == "mcep" and self.window_samples < 2 * self.coefficients:
            raise FmllrError(
                f"a window of {self.window_samples} samples is too short for {self.coefficients} "
                "coefficients. "
                "Raise window_ms or lower coefficients."
            )

    @property
    def frame_shift(self) -> float:
        """Seconds from one frame to the next."""
        return self.shift_ms / 1000

    @property
    def hop(self) -> float:
        """Samples from one frame to the next; fractional at rates such as 44.1 kHz."""
        return self.shift_ms * self.sample_rate / 1000

    @property
    def window_samples(self) -> int:
        """The length of the mcep envelope's window, in samples."""
        return round(self.window_ms * self.sample_rate / 1000)

    @property
    def bands(self) -> int:
        """The number of aperiodicity bands.

        As in WORLD, there is one every 3 kHz up to 15 kHz, staying clear of the Nyquist frequency.
        """
        return min(5, self.sample_rate // (2 * BAND_SPACING_HZ) - 1) if self.aperiodicity else 0

    def frame_count(self, samples: int) -> int:
        """Count the frames whose centres lie in a recording of this length; at least one."""
        return max(1, math.ceil(samples / self.hop - 1e-9))

    def to_dict(self) -> dict[str, Any]:
        """Return the settings by name, as files store them."""
        return dataclasses.asdict(self)

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> "Analysis":
        """Make an analysis from settings by name, refusing unknown names and bad values."""
        if not isinstance(values, Mapping):
            raise FmllrError(
                "the analysis settings are not a table of names and values. Make the file again."
            )
        names = [field.name for field in dataclasses.fields(cls)]
        for name in values:
            if name not in names:
                raise FmllrError(f"unknown analysis setting {name!r}. {suggest(str(name), names)}")
        return cls(**values)


def load_analysis(config: Path | None) -> Analysis:
    """Read the settings from a TOML file or, if there is none, from the preset of that name."""
    if config is None:
        return Analysis()
    path = config if config.exists() and not config.is_dir() else _preset(config)
    text = read_text(path)
    try:
        return Analysis.from_dict(tomllib.loads(text))
    except (ValueError, RecursionError) as error:
        raise FmllrError(
            f"{path}: not TOML ({error}). Write lines such as: shift_ms = 2.5"
        ) from None
    except FmllrError as error:
        raise FmllrError(f"{path}: {error}") from None


def _preset(config: Path) -> Path:
    package = Path(__file__).resolve().parents[1]
    folder = (
        package / "configs" if (package / "configs").is_dir() else package.parents[1] / "configs"
    )
    presets = {path.stem: path for path in sorted(folder.glob("*.toml"))}
    name = config.name.lower().removesuffix(".toml")
    if name not in presets or config.parent not in (Path(), Path("configs")):
        raise FmllrError(
            f"{config}: no such file or preset. Name a TOML file or one of: {listing(presets)}."
        )
    return presets[name]


def _checked(name: str, value: Any, kind: Any) -> Any:
    if kind is bool:
        valid, wanted = isinstance(value, bool), "true or false, without quotes"
    elif kind is str:
        value = value.strip().lower() if isinstance(value, str) else value
        valid = value in _CHOICES[name]
        wanted = " or ".join(f'"{choice}"' for choice in _CHOICES[name])
    else:
        low, high = _RANGES[name]
        is_number = isinstance(value, int | float) and not isinstance(value, bool)
        valid = is_number and low <= value <= high and kind(value) == value
        wanted = f"a {'whole ' if kind is int else ''}number from {low} to {high}"
    if not valid:
        raise FmllrError(f"{name} cannot be {value!r:.40}. Set it to {wanted}.")
    return kind(value)


def _mel_alpha(rate: int) -> float:
    """Interpolate the customary all-pass constant for a sample rate, on a log scale of rates."""
    (low, low_alpha), (high, high_alpha) = next(
        pair for pair in pairwise(_MEL_ALPHAS) if rate <= pair[1][0]
    )
    return round(low_alpha + (high_alpha - low_alpha) * math.log(rate / low, high / low), 2)
