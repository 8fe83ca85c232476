"""Draws the scores of a listening test in the style of the papers' figures."""

import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fmllr_tools.reporting.figures import COLOURS, INK, drawing
from fmllr_tools.reporting.listening.key import Key
from fmllr_tools.reporting.listening.kinds import KINDS
from fmllr_tools.reporting.listening.scores import Score
from fmllr_tools.reporting.listening.tables import ALL_STYLES

WIDTH = 7.0  # inches; about the width of a printed page's text
ROW_HEIGHT = 0.36  # inches for one bar and its label
LONGEST_LABEL = 28  # characters; longer labels would squeeze the bars


def plot_scores(key: Key, scores: Sequence[Score]) -> Figure:
    """Draw the scores with their 95% intervals.

    There is a panel for each pair of systems, each classified system or each rated style.
    """
    panels: dict[str, list[Score]] = {}
    for found in scores:
        if title := _panel_title(key, found):
            panels.setdefault(title, []).append(found)
    is_classification = key.test_kind == "classification"
    rows = [
        len({found.style for found in panel}) if is_classification else len(panel)
        for panel in panels.values()
    ]
    width = max(WIDTH, 2 + 0.9 * len(key.choices))
    height = 0.4 + sum(
        0.65 + ROW_HEIGHT * count * (1.5 if is_classification else 1) for count in rows
    )
    with drawing(width, height) as figure:
        grid = figure.subplots(len(panels), squeeze=False, height_ratios=rows)
        for axes, (title, panel) in zip(grid[:, 0], panels.items(), strict=True):
            axes.set_title(
                "\n".join(textwrap.wrap(title, 60)) if key.styles or title != ALL_STYLES else ""
            )
            if is_classification:
                _draw_confusions(axes, key, panel)
            else:
                _draw_bars(axes, key, panel)
        grid[-1, 0].set_xlabel(KINDS[key.test_kind].measure)
    return figure


def _panel_title(key: Key, found: Score) -> str | None:
    """Return the title of the panel that shows this score, or None if it is not drawn."""
    if key.test_kind == "classification":
        return found.system if found.style else None
    if key.test_kind == "preference":
        return f"{found.system} (left) against {found.against} (right)"
    if key.test_kind == "comparison":
        return f"{found.system} against {found.against}"
    return None if found.against else found.style or ALL_STYLES


def _draw_bars(axes: Axes, key: Key, scores: Sequence[Score]) -> None:
    limits = KINDS[key.test_kind].scale
    start = max(limits[0], 0)
    for row, found in enumerate(scores):
        value, low, high = found.interval.estimate, found.interval.low, found.interval.high
        winner = found.against if found.against and value < 0 else found.system
        axes.barh(row, value - start, 0.66, start, color=_colour(key, winner))
        if key.test_kind == "preference":
            axes.barh(row, 100 - value, 0.66, value, color=_colour(key, str(found.against)))
        if low is not None and high is not None:
            axes.errorbar(
                value,
                row,
                xerr=[[value - low], [high - value]],
                color=INK,
                linewidth=1.2,
                clip_on=False,
            )
        text = {"rating": f"{value:.1f}", "preference": f"{value:.1f} : {100 - value:.1f}"}.get(
            key.test_kind
        )
        axes.text(
            1.02, row, text or f"{value:z.2f}", transform=axes.get_yaxis_transform(), va="center"
        )
    paired = KINDS[key.test_kind].paired
    labels = [(found.style or ALL_STYLES) if paired else found.system for found in scores]
    axes.set_yticks(
        range(len(scores)), [_short(label) if key.styles or not paired else "" for label in labels]
    )
    axes.set(xlim=limits, ylim=(len(scores) - 0.4, -0.6))
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="x")
    if paired:
        axes.axvline(sum(limits) / 2, color=INK, linewidth=0.8, linestyle=":")


def _draw_confusions(axes: Axes, key: Key, scores: Sequence[Score]) -> None:
    styles = list(dict.fromkeys(str(found.style) for found in scores))
    shares = np.reshape(
        [found.interval.estimate for found in scores], (len(styles), len(key.choices))
    )
    axes.imshow(shares, cmap="Blues", vmin=0, vmax=100, aspect="auto", interpolation="none")
    for (row, column), found in zip(np.ndindex(shares.shape), scores, strict=True):
        colour, interval = "white" if shares[row, column] > 60 else INK, found.interval
        axes.text(
            column, row - 0.12, f"{interval.estimate:.1f}", color=colour, ha="center", va="center"
        )
        if interval.low is not None:
            bounds = f"{interval.low:.0f}–{interval.high:.0f}"
            axes.text(column, row + 0.24, bounds, color=colour, ha="center", va="center", size=7)
    axes.set_xticks(range(len(key.choices)), [_short(choice, 12) for choice in key.choices])
    axes.set_yticks(range(len(styles)), map(_short, styles))
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)


def _colour(key: Key, system: str) -> str:
    return COLOURS[key.systems.index(system) % len(COLOURS)]


def _short(label: str, most: int = LONGEST_LABEL) -> str:
    """Shorten a label by cutting out its middle, as long names tend to differ at an end."""
    return label if len(label) <= most else f"{label[: most // 2]}…{label[1 - most // 2 :]}"
