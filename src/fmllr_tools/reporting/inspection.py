"""Describes what any of the toolkit's files holds and how it was made, for `fmllr inspect`."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from fmllr_tools import voices
from fmllr_tools.adaptation.statistics import StreamStatistics, read_statistics
from fmllr_tools.adaptation.transform import read_transform
from fmllr_tools.corpus.data import INDEX, read_data
from fmllr_tools.errors import FmllrError, listing
from fmllr_tools.formats.archive import read_header, reading
from fmllr_tools.formats.labels import read_alignments
from fmllr_tools.frontend.labelled import is_full_context, merge_states, phone_name
from fmllr_tools.model.credits import Credit, format_credits, stored_credits
from fmllr_tools.model.exemplars import Exemplars
from fmllr_tools.model.portable import PortableTransform
from fmllr_tools.model.storage import read_model
from fmllr_tools.model.streams import PitchStream, Stream
from fmllr_tools.reporting.listed_controls import borrowed_controls, described, own_controls
from fmllr_tools.synthesis.pipeline import default_stages

Facts = dict[str, Any]

_LABEL_SUFFIXES = (".mlf", ".lab", ".rec", ".textgrid")
_ARCHIVE_SUFFIXES = (".model", ".stats", ".xform", ".htsvoice")
_WIDEST_LINE = 90  # characters; a mapping that needs more is shown one entry a line
_MOST_LISTED = 64  # items of a list; enough for a language's phones
_BAR_LENGTH = 20  # characters in the longest bar


def kind_of(path: Path) -> str:
    """Tell from its content what kind of file or folder a path is.

    The kinds are data, model, statistics, transform, checkpoint, refiner and alignment.
    """
    if voices.located(path) != path:
        return str(read_header(path)["kind"])
    if not path.exists():
        raise FmllrError(f"{path}: no such file or folder. Check the path.")
    if path.is_dir() and (path / INDEX).exists():
        return "data"
    if path.is_file():
        with path.open("rb") as file:
            if file.read(4) == b"PK\x03\x04" or path.suffix.lower() in _ARCHIVE_SUFFIXES:
                return str(read_header(path)["kind"])
    if path.suffix.lower() not in _LABEL_SUFFIXES:
        try:
            read_alignments(path)
        except FmllrError as error:
            cause = (
                str(error)
                .removeprefix(f"{path}: ")
                .replace(f"{path}:", "line ", 1)
                .partition(". ")[0]
            )
            raise FmllrError(
                f"{path}: not a data folder, model, statistics or transform, nor labels ({cause}). "
                "Name one of these."
            ) from None
    return "alignment"


def describe(path: Path) -> Facts:
    """Collect the facts about a file or data folder, as plain values that JSON can hold."""
    kind = kind_of(path)
    if kind == "data":
        return read_data(path).describe()
    if kind == "alignment":
        return _describe_alignment(path)
    header = read_header(path)
    stamp = {name: header.get(name) for name in ("kind", "format_version", "fmllr_version")}
    if kind == "checkpoint":
        return stamp | {"stages_done": header.get("stages_done")}
    own: dict[str, Callable[[Path], Facts]] = {
        "model": _describe_model,
        "statistics": _describe_statistics,
        "transform": _describe_transform,
        **{name: partial(_describe_weights, name) for name in ("refiner", "post-filter", "pauses")},
    }
    return stamp | own[kind](path)


def bundled_voices() -> list[Facts]:
    """Collect the facts that `fmllr voices` shows about each bundled voice."""
    found = []
    for name, purpose in voices.PURPOSES.items():
        model = read_model(voices.builtin(name))
        found.append(
            {
                "name": str(voices.builtin(name)),
                "purpose": purpose,
                "language": model.front_end.language,
                "sample_rate": model.analysis.sample_rate,
                "controls": list(model.variables),
                "ranges": own_controls(model) | borrowed_controls(model),
                "licence": "; ".join(credit.licence for credit in model.credits),
            }
        )
    return found


def in_words(facts: Facts) -> str:
    """Format facts as an indented list, escaping characters that would control a terminal."""
    return "".join(
        "".join(c if c.isprintable() else ascii(c)[1:-1] for c in line) + "\n"
        for line in _lines(facts)
    )


def _describe_model(path: Path) -> Facts:
    model = read_model(path)
    streams = _describe_streams(model.streams)
    if model.eigenvoices:
        streams["streams"]["mgc"]["eigenvoices"] = len(model.eigenvoices.matrices)
    return {
        "history": list(model.history),
        "fingerprint": model.fingerprint(),
        "tying": model.tying.fingerprint(),
        "language": model.front_end.language,
        "lexicon_words": len(model.front_end.lexicon),
        "reads": "HTS full-context labels"
        if model.tying.reads_labels
        else "texts, scores and phones",
        "phones": list(model.tying.phones),
        "phone_map": dict(model.tying.phone_map),
        "questions": len(model.tying.questions),
        "analysis": model.analysis.to_dict(),
        "full_scale": model.full_scale,
        "refined": model.is_refined,
        "gain_db": model.gain_db,
        "stages": default_stages(model),
        "recordings": _describe_exemplars(model.exemplars),
        **streams,
        "controls": own_controls(model),
        "borrowed_controls": borrowed_controls(model),
        "portable": _describe_portable(model.portable),
        "credits": [credit._asdict() for credit in model.credits],
    }


def _describe_exemplars(kept: Sequence[Exemplars]) -> str:
    if not kept:
        return "none are kept"
    return (
        f"{sum(some.seconds for some in kept):.0f} seconds are kept as exemplars, from which what "
        "was said can be heard again; `fmllr apply --no-exemplars` takes them out"
    )


def _describe_weights(kind: str, path: Path) -> Facts:
    with reading(path, kind) as (header, _):
        return {"credits": [credit._asdict() for credit in stored_credits(header)]}


def _describe_transform(path: Path) -> Facts:
    transform = read_transform(path)
    if lent := transform.portable:
        credits = dict.fromkeys(credit for each in lent for credit in each.credits)
        return {
            "history": list(transform.history),
            "controls": described(each.controls for each in lent),
            "portable": _describe_portable(lent),
            "credits": [credit._asdict() for credit in credits],
        }
    return {
        "history": list(transform.history),
        "base_fingerprint": transform.base,
        **_describe_streams(transform.streams),
    }


def _describe_portable(transforms: Sequence[PortableTransform]) -> Facts:
    """List the quantities that each portable transform changes, by its control."""
    found: dict[str, dict[str, None]] = {}
    for each in transforms:
        title = f"{each.name} (fixed)" if each.is_fixed else each.name
        found.setdefault(title, {}).update(dict.fromkeys(each.regressions))
    return {title: list(quantities) for title, quantities in found.items()}


def _describe_streams(streams: Mapping[str, Stream]) -> Facts:
    controls = described(stream.controls for stream in streams.values())
    return {
        "controls": controls,
        "streams": {name: _describe_stream(stream) for name, stream in streams.items()},
    }


def _describe_stream(stream: Stream) -> Facts:
    states, columns, dimensions = stream.means.shape
    facts: Facts = {"states": states, "dimensions": dimensions, "control_columns": columns}
    if isinstance(stream, PitchStream):
        facts["relative_to_notes"] = stream.note_relative
    facts |= {"terms": list(map(str, stream.controls.terms)), **stream.summary}
    # `apply --set` folds terms away, but the summary still describes the original estimate.
    explained = stream.summary.get("explained_percent", {})
    return facts | {"explained_percent": dict(sorted(explained.items(), key=lambda pair: -pair[1]))}


def _describe_statistics(path: Path) -> Facts:
    statistics = read_statistics(path)
    streams, frames = statistics.streams, statistics.frames
    return {
        "history": list(statistics.history),
        "tying": statistics.tying,
        "utterances": len(statistics.utterances),
        "ids": sorted(statistics.utterances),
        "frames": frames,
        "log_likelihood_per_frame": statistics.log_likelihood / frames if frames else None,
        "relative_to_notes": statistics.note_relative,
        "controls": described(stream.controls for stream in streams.values()),
        "streams": {name: _describe_stream_statistics(stream) for name, stream in streams.items()},
    }


def _describe_stream_statistics(stream: StreamStatistics) -> Facts:
    facts: Facts = {"terms": list(map(str, stream.controls.terms)), "folds": len(stream.folds)}
    if stream.folds:
        counts = stream.total.counts[:, 0]
        facts |= {
            "states": len(counts),
            "states_seen": int((counts >= 0.5).sum()),
            "occupancy": round(counts.sum()),
        }
    return facts


def _describe_alignment(path: Path) -> Facts:
    alignments, counts, lengths = read_alignments(path), Counter[str](), list[float]()
    labels, timed, seconds, has_contexts = 0, 0, 0.0, False
    for segments in alignments.values():
        phones = merge_states(segments)
        names = [phone_name(phone.name) for phone in phones]
        counts.update(names)
        lengths += [
            phone.end - phone.start
            for phone in phones
            if phone.start is not None and phone.end is not None
        ]
        labels += len(segments)
        if segments[-1].end is not None:
            timed += 1
        seconds += segments[-1].end or 0
        has_contexts = has_contexts or is_full_context(phones[0].name)
    spread = (
        np.percentile(1000 * np.array(lengths), [0, 50, 100]).round(1).tolist() if lengths else []
    )
    return {
        "kind": "alignment",
        "utterances": len(alignments),
        "ids": list(alignments),
        "timed_utterances": timed,
        "seconds": round(seconds, 3),
        "labels": labels,
        "level": "states" if labels > counts.total() else "phones",
        "full_contexts": has_contexts,
        "phone_ms": dict(zip(("shortest", "median", "longest"), spread, strict=False)),
        "phones": dict(counts.most_common()),
    }


def _lines(facts: Mapping[str, Any], indent: str = "") -> Iterator[str]:
    shown = {name: value for name, value in facts.items() if value not in (None, "", [], {})}
    width = max(map(len, shown), default=0) + 2
    for name, value in shown.items():
        if name == "history" and isinstance(value, list):
            yield f"{indent}{name}"
            yield from (f"{indent}  {line}" for line in value)
        elif name == "credits" and isinstance(value, list):
            yield f"{indent}{name}"
            text = format_credits([Credit(**credit) for credit in value])
            yield from (f"{indent}  {line}".rstrip() for line in text.splitlines())
        elif name == "explained_percent" and isinstance(value, dict):
            yield f"{indent}{name} (the share of the error that each term removes)"
            yield from _bars(value, indent + "  ")
        elif isinstance(value, dict) and name != "phones" and not _fits_a_line(value):
            yield f"{indent}{name}"
            yield from _lines(value, indent + "  ")
        else:
            yield f"{indent}{name:<{width}}{_inline(value)}"


def _fits_a_line(facts: Mapping[str, Any]) -> bool:
    return (
        not any(isinstance(item, dict) for item in facts.values())
        and len(_inline(facts)) <= _WIDEST_LINE
    )


def _bars(percents: Mapping[str, float], indent: str) -> Iterator[str]:
    width, most = max(map(len, percents)), max(*percents.values(), 0.1)
    for term, percent in percents.items():
        yield (
            f"{indent}{term:<{width}} {percent:5.1f}  {'#' * round(_BAR_LENGTH * percent / most)}"
        ).rstrip()


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        mark = "; " if any(isinstance(item, list) for item in value.values()) else ", "
        return mark.join(
            f"{name or '(empty)'} {_inline(item)}"
            for name, item in value.items()
            if item not in ([], {})
        )
    if isinstance(value, list):
        return listing(map(_inline, value), _MOST_LISTED)
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{round(value, 4):.7g}" if isinstance(value, float) else str(value)
