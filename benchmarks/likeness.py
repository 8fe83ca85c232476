"""How like its speaker, and how natural, each voice of the panel is; and what each stage earns.

A voice says the texts of ten takes that it never heard, and is set beside those takes.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks import listeners
from benchmarks.panel import PANEL, Row, listed, made_from, rows_of, ten_minutes
from benchmarks.parts import Figures, Part, Results
from benchmarks.people import sameness
from benchmarks.prosody import against_readings
from benchmarks.tables import goal_at_least, goal_at_most, lead, table
from benchmarks.workspace import Workspace
from fmllr_tools import api
from fmllr_tools.arrays import Array
from fmllr_tools.corpus.extraction import extract_features

TAKES = 10
# The networks have heard Kerstin, and EMO-DB's actors have no more than ten sentences.
HELD_OUT = [
    name
    for name, p in PANEL.items()
    if p.half == "held-out" and p.corpus not in ("kerstin", "emodb")
]
WITH_MINUTES = ("kathleen", "flemish")
# Which stages stay is a choice, so it is made on the other half.
ABLATED = ("learner0001", "learner0575", "reader19", "bdl", "MK0")
STAGES = (
    *("phrase-breaks", "global-covariance", "pitch-range"),
    *("exemplars", "refiner", "high-band", "post-filter"),
)
COLUMNS = {
    "likeness": "Likeness",
    "mos": "Distill-MOS",
    "dns": "DNSMOS",
    "wer_percent": "Word errors, %",
    "pause_f1": "Pauses, F1",
    "pause_error_ms": "Pauses, ms",
    "pitch_correlation": "Pitch, r",
    "duration_correlation": "Durations, r",
    "sameness": "Contours alike, r",
}


def recordings(name: str, space: Workspace) -> Figures:
    """Their likeness is that of the ten takes that the voice is made from."""
    own = _heard(_held_out(name, space))
    given = listeners.embedding(_heard(rows_of(PANEL[name], space)[:TAKES]))
    return _judged(own, name, space) | {"likeness": float(given @ listeners.embedding(own))}


def spoken(name: str, amount: str, skip: Sequence[str], space: Workspace) -> Figures:
    voice, rows = api.read_model(voice_of(name, amount, space)), _held_out(name, space)
    options = api.Synthesis(skip=skip, language=voice.front_end.language)
    sounds = (api.synthesize(voice, row["text"], options) for row in rows)
    heard = [listeners.as_heard(sound.samples, sound.sample_rate) for sound in sounds]
    folder = space.scratch(f"held-out-{name}-{amount}")
    readings = extract_features(
        listed(rows, folder), folder / "data", analysis=voice.analysis, front_end=voice.front_end
    )
    return {
        **_judged(heard, name, space, counts_words=name in HELD_OUT),
        "likeness": float(listeners.embedding(heard) @ listeners.embedding(_heard(rows))),
        **against_readings(voice, readings, options),
    }


def without(skip: Sequence[str], space: Workspace) -> Figures:
    return _means([spoken(name, "10", skip, space) for name in ABLATED[: space.size(None, 1)]])


def voice_of(name: str, amount: str, space: Workspace) -> Path:
    def make(path: Path) -> None:
        rows = rows_of(PANEL[name], space)
        rest = [row for row in rows if row not in _held_out(name, space)]
        chosen = rest[:TAKES] if amount == "10" else ten_minutes(rest)
        api.write_model(path, made_from(PANEL[name], chosen, space).voice)

    return space.made(f"panel-{name}-{amount}.model", make)[0]


def _held_out(name: str, space: Workspace) -> Sequence[Row]:
    rows = rows_of(PANEL[name], space)
    return rows[TAKES:][:TAKES] or rows[-1:]  # a quick run has few


def _heard(rows: Sequence[Row]) -> list[Array]:
    return [listeners.heard(Path(row["audio"])) for row in rows]


def _judged(
    sounds: Sequence[Array], name: str, space: Workspace, counts_words: bool = True
) -> Figures:
    figures = listeners.both_judges(sounds) | {"sameness": sameness(sounds)}
    if counts_words and PANEL[name].language == "en":
        texts = [row["text"] for row in _held_out(name, space)]
        figures["wer_percent"] = listeners.errors_in_passages(sounds, texts)
    return figures


def _means(rows: Sequence[Figures]) -> Figures:
    present = {key: [row[key] for row in rows if key in row] for key in COLUMNS}
    return {key: float(np.mean(values)) for key, values in present.items() if values}


PARTS: dict[str, Part] = {
    **{f"panel-{name}-own": partial(recordings, name) for name in HELD_OUT},
    **{f"panel-{name}-10": partial(spoken, name, "10", ()) for name in HELD_OUT},
    **{f"panel-{name}-minutes": partial(spoken, name, "minutes", ()) for name in WITH_MINUTES},
    "without-nothing": partial(without, ()),
    **{f"without-{stage}": partial(without, (stage,)) for stage in STAGES},
}


def report(results: Results) -> Iterator[str]:
    found = {name: results[name] for name in PARTS if name in results}
    kinds = {
        kind: [figures for name, figures in found.items() if name.endswith(f"-{kind}")]
        for kind in ("own", "10", "minutes")
    }
    means = {kind: _means(rows) for kind, rows in kinds.items()}
    rows = found | {f"mean-{kind}": figures for kind, figures in means.items()}
    yield table(["", *COLUMNS.values()], ([n, *map(f.get, COLUMNS)] for n, f in rows.items()))
    least = min((figures["likeness"] for figures in kinds["10"]), default=None)
    goals = [
        goal_at_least("Likeness from ten sentences", means["10"].get("likeness"), 0.9),
        goal_at_least("… of the least like voice", least, 0.85),
        goal_at_least("Likeness from ten minutes", means["minutes"].get("likeness"), 0.93),
    ]
    for judge, most in (("mos", 0.1), ("dns", 0.05)):
        gap = lead(means["own"].get(judge), means["10"].get(judge))
        goals.append(goal_at_most(f"{COLUMNS[judge]} under the recordings'", gap, most))
    yield table(["Goal", "Figure", "Met"], goals)
