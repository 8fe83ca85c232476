"""Draws and saves figures in the project's style.

A figure has the same bytes on every run, whatever the user's matplotlibrc says.
"""

import functools
import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager
from matplotlib.rcsetup import cycler

from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.files import write_bytes

# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#f0e442", "#777777")
INK = "#1c2330"  # text and lines
RULE = "#d9dee7"  # grid lines and pale fills

# Dates and version numbers would make equal figures differ.
_METADATA: dict[str, dict[str, None]] = {
    "png": {"Software": None},
    "svg": {"Date": None, "Creator": None},
    "pdf": {"CreationDate": None, "Creator": None, "Producer": None},
}
_FALLBACK_FONTS = (
    "Noto Sans CJK JP",
    "Hiragino Sans",
    "Yu Gothic",
    "IPAexGothic",
    "Malgun Gothic",
    "Arial Unicode MS",
)
_STYLE = {
    "axes.axisbelow": True,
    "axes.edgecolor": "#8a93a3",
    "axes.labelcolor": INK,
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 11,
    "axes.titleweight": "bold",
    "errorbar.capsize": 3,
    "figure.constrained_layout.use": True,
    "font.size": 10,
    "grid.color": RULE,
    "legend.frameon": False,
    "pdf.fonttype": 42,
    "savefig.dpi": 150,
    "svg.fonttype": "none",  # The viewer draws the text, in any script that it has a font for.
    "svg.hashsalt": "figure",
    "text.color": INK,
    # Without mathtext, logarithmic axes need a plain formatter, such as ScalarFormatter.
    "text.parse_math": False,
    "xtick.color": INK,
    "ytick.color": INK,
}


@contextmanager
def drawing(width: float, height: float) -> Iterator[Figure]:
    """Open a figure of this size in inches. Draw inside the block; save inside or after it."""
    with _house_style():
        yield Figure(figsize=(width, height))


def figure_format(path: Path) -> str:
    """Return "png", "svg" or "pdf" by the file's extension, and refuse any other."""
    extension = path.suffix.lower().removeprefix(".")
    if extension not in _METADATA:
        raise FmllrError(
            f"{path}: the name gives no format for a figure. End it in .png, .svg or .pdf."
        )
    return extension


def figure_bytes(figure: Figure, extension: str) -> bytes:
    """Render a figure as the content of a file in this format."""
    content = io.BytesIO()
    with _house_style():
        figure.savefig(content, format=extension, metadata=_METADATA[extension])
    return content.getvalue()


def save_figure(figure: Figure, path: Path) -> None:
    """Write a figure to a file, in the format that its extension names."""
    write_bytes(path, figure_bytes(figure, figure_format(path)))


@contextmanager
def _house_style() -> Iterator[None]:
    style: dict[Any, Any] = {**_STYLE, "font.family": _fonts()}
    with matplotlib.style.context(["default", style]), warnings.catch_warnings():
        warnings.filterwarnings(
            "ignore", "Glyph .* missing from|Matplotlib currently does not support"
        )
        yield


@functools.cache
def _fonts() -> list[str]:
    installed = {font.name for font in fontManager.ttflist}
    return ["DejaVu Sans", *(name for name in _FALLBACK_FONTS if name in installed), "sans-serif"]
