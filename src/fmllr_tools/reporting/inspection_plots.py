"""Pictures of a transform, of a model's tree and of an alignment."""

import logging
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.ticker import MaxNLocator

from fmllr_tools.adaptation.transform import read_transform
from fmllr_tools.arrays import Array
from fmllr_tools.controls.built_ins import BUILT_INS
from fmllr_tools.corpus.data import read_data
from fmllr_tools.dsp.features import WINDOWS
from fmllr_tools.errors import FmllrError, suggest
from fmllr_tools.formats.labels import Segment, read_alignments
from fmllr_tools.frontend.labelled import merge_states, phone_name
from fmllr_tools.model.storage import read_model
from fmllr_tools.model.streams import PitchStream, Stream
from fmllr_tools.model.trees import STATES, Forest
from fmllr_tools.reporting.figures import COLOURS, INK, RULE, drawing, figure_format, save_figure
from fmllr_tools.reporting.inspection import kind_of
from fmllr_tools.reporting.spectrogram import DEPTH_DB, recording, spectrogram

log = logging.getLogger(__name__)

FIRST_STATE = 2  # as HTS and `align --states` number them
# These sizes keep a figure legible.
DEFAULT_DEPTH = 4  # levels of a tree
SWEEP_STEPS = 24  # values at which a numeric control is drawn
MOST_SWEEPS = 6  # controls that get a panel
SWEEPS_A_ROW = 3  # panels side by side
MOST_TERMS = 20  # bars in the chart of what each term explains
ROW_SECONDS = 5.0  # of an alignment, in one row
MOST_ROWS = 12  # so an alignment is cut after a minute
LONGEST_LABEL = 40  # characters

_OPTIONS = {
    "transform": ("stream", "base"),
    "model": ("stream", "state", "depth"),
    "alignment": ("data", "utterance"),
}


@dataclass(frozen=True, kw_only=True)
class Plot:
    """The options of `fmllr inspect --plot`, under the same names."""

    stream: str | None = None
    base: Path | None = None
    state: int | None = None
    depth: int | None = None
    data: Path | None = None
    utterance: str | None = None


_DEFAULT = Plot()


def plot(path: Path, output: Path, options: Plot = _DEFAULT) -> None:
    """Draw a transform, a model's tree or an alignment, and save the figure to `output`."""
    figure_format(output)
    kind = kind_of(path)
    if kind not in _OPTIONS:
        raise FmllrError(
            f"{path}: --plot draws a transform, a model's tree or an alignment, not {kind}. "
            "Name one."
        )
    for name in (field.name for field in fields(options)):
        if getattr(options, name) is not None and name not in _OPTIONS[kind]:
            fitting = ", ".join(f"--{option}" for option in _OPTIONS[kind])
            raise FmllrError(
                f"--{name} means nothing for the {kind} {path}. Its plot takes {fitting}."
            )
    drawers = {"transform": transform_figure, "model": tree_figure, "alignment": alignment_figure}
    save_figure(drawers[kind](path, options), output)


def transform_figure(path: Path, options: Plot = _DEFAULT) -> Figure:
    """Draw one stream of a transform.

    The panels show its means, what each term explains, and how the average state moves as each
    control is varied.
    """
    transform = read_transform(path)
    if transform.portable and not transform.streams:
        raise FmllrError(
            f"{path}: a portable transform has no states to draw. "
            "Apply it to a voice, and hear it with `fmllr report`."
        )
    name = _stream_name(path, transform.streams, options.stream)
    stream = transform.streams[name]
    shown = slice(None) if name == "dur" else slice(stream.variances.shape[1] // WINDOWS)
    means = stream.typical_means()
    origin, title = means.mean(axis=0), "Means, from the average state"
    if options.base:
        base = read_model(options.base)
        transform.check_model(base)
        if not isinstance(stream, PitchStream) or stream.note_relative == base.is_singer:
            origin, title = base.streams[name].typical_means(), "Means, from the base voice's"
        else:
            log.warning(
                "the transform's pitch is relative to notes and the base's is not, "
                "so they are not compared."
            )
    sweeps = list(_sweeps(stream, shown))[:MOST_SWEEPS]
    explained = stream.summary.get("explained_percent", {})
    rows = math.ceil(len(sweeps) / SWEEPS_A_ROW)
    across = "state of the phone" if name == "dur" else "coefficient"
    with drawing(12, 4.2 + 3 * rows) as figure:
        figure.suptitle(
            f"{path.name}: {name}, {stream.summary.get('method', '')}",
            x=0.01,
            ha="left",
            weight="bold",
        )
        parts = figure.subfigures(1 + rows, 1, squeeze=False, height_ratios=[4] + [3] * rows)[:, 0]
        top = parts[0].subplots(1, 2 if explained else 1, squeeze=False)[0]
        _heat_map(parts[0], top[0], ((means - origin) / np.sqrt(stream.variances))[:, shown])
        top[0].set(title=title, xlabel=across, ylabel="tied state")
        if explained:
            _explained_bars(top[1], explained)
        for row, part in enumerate(parts[1:]):
            some = sweeps[row * SWEEPS_A_ROW : (row + 1) * SWEEPS_A_ROW]
            for axes, (control, labels, changes) in zip(
                part.subplots(1, len(some), squeeze=False)[0], some, strict=True
            ):
                _heat_map(part, axes, changes)
                step = math.ceil(len(labels) / 8)
                axes.set_yticks(range(0, len(labels), step), map(_short, labels[::step]))
                axes.set(title=f"Turning {_short(control)}", xlabel=across)
    return figure


def _stream_name(path: Path, streams: Mapping[str, Stream], asked: str | None) -> str:
    name = asked or next(iter(streams), "mgc")
    if name not in streams:
        raise FmllrError(f"{path}: has no stream '{name}'. {suggest(name, streams)}")
    return name


def _sweeps(stream: Stream, shown: slice) -> Iterator[tuple[str, Sequence[str], Array]]:
    """Vary each control alone, and yield its name, its values' labels and the change in the means.

    The change is (values, dimensions), in standard deviations, averaged over the states. A control
    that changes nothing by itself is skipped.
    """
    typical, variables = stream.typical_means(), stream.controls.variables
    for name in sorted(variables, key=lambda name: name in BUILT_INS and name != "pitch"):
        labels = values = list(variables[name].levels)
        if name in stream.controls.ranges:
            numbers = np.linspace(*stream.controls.ranges[name][:2], SWEEP_STEPS).tolist()
            labels = [f"{float(f'{round(number, 6):.3g}'):g}" for number in numbers]
            values = list(map(repr, numbers))
        moved = (stream.fold({name: value}).typical_means() - typical for value in values)
        changes = np.array(
            [(move / np.sqrt(stream.variances))[:, shown].mean(axis=0) for move in moved]
        )
        if np.abs(changes).max(initial=0) > 1e-4:
            yield name, labels, changes


def _heat_map(part: SubFigure, axes: Axes, values: Array) -> None:
    reach = max(float(np.percentile(np.abs(values), 99)), 1e-6)
    image = axes.imshow(
        values,
        "RdBu_r",
        vmin=-reach,
        vmax=reach,
        aspect="auto",
        origin="lower",
        interpolation="none",
    )
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    part.colorbar(image, ax=axes, label="standard deviations")


def _explained_bars(axes: Axes, explained: Mapping[str, float]) -> None:
    terms = sorted(explained, key=explained.__getitem__)[-MOST_TERMS:]
    bars = axes.barh(
        range(len(terms)),
        [explained[term] for term in terms],
        0.6,
        tick_label=list(map(_short, terms)),
    )
    axes.bar_label(bars, padding=3)
    axes.margins(x=0.12)
    axes.set(title="What each term explains", xlabel="% of the error removed")


def tree_figure(path: Path, options: Plot = _DEFAULT) -> Figure:
    """Draw the top of one decision tree, with the root at the left and "yes" branches upwards.

    A subtree beyond the depth is shown as its number of leaves.
    """
    model = read_model(path)
    name = _stream_name(path, model.streams, options.stream)
    forest, state = model.tying.forests[name], options.state or FIRST_STATE + STATES // 2
    if name == "dur" and options.state:
        raise FmllrError("--state: durations have one tree for all states. Leave it out.")
    root = int(forest.roots[0 if name == "dur" else state - FIRST_STATE])
    depth = options.depth or DEFAULT_DEPTH
    sizes, tips = _leaf_counts(forest), list[int]()

    def draw(link: int, level: int) -> float:
        """Draw the subtree at `link`, and return the height at which its root is drawn."""
        if link < 0 or level == depth:
            tips.append(link)
            label = f"leaf {~link}" if link < 0 else f"{sizes[link]} leaves"
            height, fill = float(-len(tips)), "white" if link < 0 else RULE
        else:
            question, no, yes = forest.nodes[link].tolist()
            ends = draw(yes, level + 1), draw(no, level + 1)
            height, fill = sum(ends) / 2, "#e6f1f8"
            label = _short(model.tying.questions[question].name)
            for end, answer, colour, style in zip(
                ends, ("yes", "no"), (COLOURS[2], COLOURS[5]), ("-", "--"), strict=True
            ):
                axes.plot(
                    [level, level, level + 1],
                    [height, end, end],
                    style,
                    color=colour,
                    lw=1.2,
                    label=answer,
                )
        box = {"boxstyle": "round,pad=0.3", "facecolor": fill, "edgecolor": "#8a93a3"}
        axes.text(level, height, label, ha="center", va="center", size=9, bbox=box)
        return height

    with drawing(1, 1) as figure:
        axes = figure.subplots()
        draw(root, 0)
        axes.set(xlim=(-0.6, depth + 0.4), ylim=(-len(tips) - 0.6, -0.4))
        axes.set_axis_off()
        which = name if name == "dur" else f"{name}, state {state}"
        axes.set_title(f"{path.name}: {which}, {sizes[root] if root >= 0 else 1} leaves")
        if root >= 0:
            figure.legend(handles=list(axes.lines[-2:]), loc="outside lower left", ncols=2)
        figure.set_size_inches(2.0 * (depth + 1), 1.2 + 0.36 * len(tips))
    return figure


def _leaf_counts(forest: Forest) -> list[int]:
    sizes = [0] * len(forest.nodes)
    for node in reversed(range(len(sizes))):
        sizes[node] = sum(
            sizes[link] if link >= 0 else 1 for link in forest.nodes[node, 1:].tolist()
        )
    return sizes


def alignment_figure(path: Path, options: Plot = _DEFAULT) -> Figure:
    """Draw one utterance's alignment, in rows of a few seconds.

    Phones lie between solid lines, and states between dotted ones.
    """
    alignments = read_alignments(path)
    utterances = {u.id: u for u in read_data(options.data).utterances} if options.data else {}
    # A file that holds one utterance need not be named by that utterance's id.
    is_alone = len(alignments) == 1 and options.utterance in utterances
    name = options.utterance or next(iter(alignments), "")
    if name not in alignments and not is_alone:
        raise FmllrError(f"{path}: has no utterance '{name}'. {suggest(name, alignments)}")
    segments = alignments[next(iter(alignments)) if is_alone else name]
    seconds = segments[-1].end
    if not seconds:
        raise FmllrError(
            f"{path}: the labels of {name} have no times. Find them with `fmllr align`."
        )
    if options.data and name not in utterances:
        raise FmllrError(
            f"{options.data}: has no utterance '{name}'. Name it with --utterance. "
            f"{suggest(name, utterances)}"
        )
    if seconds > ROW_SECONDS * MOST_ROWS:
        log.warning(
            "%s lasts %.0f s; the first %.0f are drawn.", name, seconds, ROW_SECONDS * MOST_ROWS
        )
        seconds = ROW_SECONDS * MOST_ROWS
    count = math.ceil(seconds / ROW_SECONDS)
    edges = np.linspace(0, seconds, count + 1)
    with drawing(13, 0.7 + count * (2.2 if utterances else 1.1)) as figure:
        rows = list(figure.subplots(count, 1, squeeze=False)[:, 0])
        if utterances:
            _spectrograms(
                rows, edges, recording(utterances[name])[0], utterances[name].analysis.sample_rate
            )
        for axes, start, end in zip(rows, edges, edges[1:], strict=False):
            _boundaries(axes, segments, start, end, "white" if utterances else INK)
            if not utterances:
                axes.set_yticks([])
        figure.suptitle(f"{path.name}: {name}", x=0.01, ha="left", weight="bold")
        rows[-1].set_xlabel("seconds")
    return figure


def _spectrograms(rows: Sequence[Axes], edges: Array, samples: Array, rate: int) -> None:
    cuts = np.round(edges * rate).astype(int)
    pieces = np.split(np.pad(samples, (0, max(cuts[-1] - len(samples), 0))), cuts[1:])[:-1]
    pictures = [spectrogram(piece, rate) for piece in pieces]
    loudest = max(decibels.max() for decibels, _ in pictures)
    for axes, (decibels, top), start, end in zip(rows, pictures, edges, edges[1:], strict=False):
        box = (start, end, 0, top / 1000)
        axes.imshow(
            decibels.T,
            "magma",
            vmin=loudest - DEPTH_DB,
            vmax=loudest,
            origin="lower",
            aspect="auto",
            extent=box,
        )
        axes.set_ylabel("kHz")


def _boundaries(
    axes: Axes, segments: Sequence[Segment], start: float, end: float, colour: str
) -> None:
    def spans(labels: Sequence[Segment]) -> list[tuple[float, float, str]]:
        clipped = ((max(s.start or 0, start), min(s.end or 0, end), s.name) for s in labels)
        return [span for span in clipped if span[0] < span[1]]

    phones, upright = spans(merge_states(segments)), axes.get_xaxis_transform()
    phone_edges = {time for span in phones for time in span[:2]}
    state_edges = {span[0] for span in spans(segments)} - phone_edges
    axes.vlines(sorted(state_edges), 0, 1, colour, ":", transform=upright, lw=0.8)
    axes.vlines(sorted(phone_edges - {start, end}), 0, 1, colour, transform=upright, lw=0.9)
    for left, right, label in phones:
        axes.text(
            (left + right) / 2,
            1.02,
            _short(phone_name(label)),
            transform=upright,
            ha="center",
            size=8,
        )
    axes.set_xlim(start, end)


def _short(label: str) -> str:
    return label if len(label) <= LONGEST_LABEL else label[: LONGEST_LABEL - 1] + "…"
