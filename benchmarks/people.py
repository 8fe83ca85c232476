"""`make-voice` and `check` on the panel: ordinary people's recordings, in their own language."""

import functools
import random
import shutil
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np
from scipy.ndimage import median_filter

from benchmarks import listeners
from benchmarks.alterations import ALTERATIONS, write_altered
from benchmarks.panel import (
    HALVES,
    PANEL,
    Person,
    Row,
    base_of,
    everyday_takes,
    made_from,
    rows_of,
    ten_minutes,
)
from benchmarks.parts import Benchmark, Figures, Part, Results
from benchmarks.tables import goal_at_least, goal_at_most, table
from benchmarks.workspace import Workspace, write_rows
from fmllr_tools import api
from fmllr_tools.arrays import Array
from fmllr_tools.dsp.analysis.pitch import track_pitch
from fmllr_tools.dsp.settings import Analysis
from fmllr_tools.dsp.spectra import as_signal

TAKES, WRONG_TEXTS, INTRUDERS = 10, 2, 2  # in a trial of `check`
TRIALS = 2
PROSE = 20  # sentences that an English voice reads
JUDGE = listeners.LARGER_RECOGNISER
CONTOUR_POINTS = 40
ALTERED = "bdl"
ABROAD = ("kerstin", "flemish", "KD0")
# Sentences, or else ten minutes: the most points of word errors over the recordings'.
AMOUNTS = {"10": (10, 15), "50": (50, 10), "minutes": (None, 8)}
# The most that an altered voice may differ from the clean one.
TOLERANCES = {"likeness": 0.02, "wer_percent": 2, "level_db": 2, "seconds": 0.1}


def benchmark(_: Workspace) -> Benchmark:
    held_out = [name for name, p in PANEL.items() if (p.half, p.language) == ("held-out", "en")]
    parts: dict[str, Part] = {"english-base": english_base}
    for name in ABROAD:
        parts |= {f"language-{name}-{amount}": partial(abroad, name, amount) for amount in AMOUNTS}
        parts[f"language-{name}-recordings"] = partial(recordings, name)
    parts |= {f"english-{name}": partial(english, name) for name in held_out}
    parts |= {f"check-{name}": partial(checked, name) for name in PANEL}
    parts |= {f"altered-{name}": partial(altered, name) for name in ALTERATIONS}
    return Benchmark("people", parts, report, side_by_side=True)


def checked(name: str, space: Workspace) -> Figures:
    """Right takes alone, and then among wrong texts and takes by others who speak the language."""
    person, chance = PANEL[name], random.Random(name)
    takes = everyday_takes(person, space)
    others = [p for p in PANEL.values() if p.language == person.language and p is not person]
    # An intruder is of the same kind, where there is one, as that is the hardest to tell.
    others = [p for p in others if p.corpus == person.corpus and p.kind == person.kind] or others
    counts: dict[str, list[bool]] = {key: [] for key in ("left_out", "doubted", "texts", "others")}
    for trial in range(space.size(TRIALS, 1)):
        right = (takes[TAKES * trial :] + takes)[:TAKES]
        rows = {f"right{k}": row for k, row in enumerate(right)}
        found = _findings(rows, person, space)
        counts["left_out"] += [any(f.is_harmful for f in found if f.id == key) for key in rows]
        named = {f.id for f in found if f.problem in ("text", "speaker")}
        counts["doubted"] += [key in named for key in rows]
        for k, row in enumerate(chance.sample(takes, WRONG_TEXTS)):
            text = chance.choice([other["text"] for other in takes if other["text"] != row["text"]])
            rows[f"texts{k}"] = row | {"text": text}
        for k in range(INTRUDERS if others else 0):
            rows[f"others{k}"] = chance.choice(rows_of(chance.choice(others), space)[:20])
        named = {f.id for f in _findings(rows, person, space) if f.problem in ("text", "speaker")}
        for kind in ("texts", "others"):
            counts[kind] += [key in named for key in rows if key.startswith(kind)]
    return {key: [sum(flags), len(flags)] for key, flags in counts.items()}


def _findings(rows: dict[str, Row], person: Person, space: Workspace) -> list[api.Finding]:
    folder = space.scratch(f"check-{person.name}")
    listed = [{"id": key, "audio": row["audio"], "text": row["text"]} for key, row in rows.items()]
    path = write_rows(folder / "corpus.tsv", listed)
    data = api.extract_features(path, folder / "data", language=person.language, clean=True)
    return api.check(data, base=base_of(person.language, space))


def english_base(space: Workspace) -> Figures:
    return _on_prose(api.read_model(base_of("en", space)), None, space)


def english(name: str, space: Workspace) -> Figures:
    rows = rows_of(PANEL[name], space)
    made = made_from(PANEL[name], rows[:TAKES], space)
    return _on_prose(made.voice, rows[TAKES:][:10], space) | {"left_out": len(made.left_out)}


def altered(name: str, space: Workspace) -> Figures:
    rows, folder = rows_of(PANEL[ALTERED], space), space.scratch("altered") / name
    shutil.rmtree(folder, ignore_errors=True)
    write_altered(folder, [(Path(row["audio"]), row["text"]) for row in rows[:TAKES]], name)
    made = api.make_voice(folder, language="en", base=base_of("en", space))
    return _on_prose(made.voice, rows[TAKES:][:10], space) | {"left_out": len(made.left_out)}


def _on_prose(voice: api.Model, own: Sequence[Row] | None, space: Workspace) -> Figures:
    texts = Path(__file__).with_name("prose.txt").read_text().splitlines()[: space.size(PROSE, 2)]
    sounds = _said(voice, texts)
    whole = np.concatenate(sounds)
    heard = [listeners.as_heard(sound, listeners.RATE) for sound in sounds]
    return {
        "wer_percent": listeners.errors_in_passages(heard, texts),
        "likeness": own and float(listeners.embedding(heard) @ listeners.embedding(_heard(own))),
        "level_db": 20 * float(np.log10(whole.std())),
        "seconds": len(whole) / listeners.RATE,
    }


def abroad(name: str, amount: str, space: Workspace) -> Figures:
    person, count = PANEL[name], AMOUNTS[amount][0]
    rows, test = rows_of(person, space), rows_of(person, space, "test")
    made = made_from(person, rows[:count] if count else ten_minutes(rows), space)
    texts = [row["text"] for row in test]
    heard = [listeners.as_heard(sound, listeners.RATE) for sound in _said(made.voice, texts)]
    return {
        "sameness": sameness(heard),
        "wer_percent": listeners.errors_in_passages(heard, texts, person.language, JUDGE),
        "likeness": float(listeners.embedding(heard[:20]) @ listeners.embedding(_heard(test[:20]))),
        "audio_seconds": made.used.seconds,
        "left_out": len(made.left_out),
    }


def recordings(name: str, space: Workspace) -> Figures:
    test = rows_of(PANEL[name], space, "test")
    texts, language = [row["text"] for row in test], PANEL[name].language
    heard = _heard(test)
    errors = listeners.errors_in_passages(heard, texts, language, JUDGE)
    return {"wer_percent": errors, "sameness": sameness(heard)}


def sameness(sounds: Sequence[Array]) -> float:
    """The mean correlation between the pitch contours of two sentences, stretched to one length."""
    contours = []
    for f0 in (track_pitch(as_signal(sound), Analysis()) for sound in sounds):
        voiced = median_filter(np.log(f0[f0 > 0]), 9)
        contours.append(voiced[np.arange(CONTOUR_POINTS) * len(voiced) // CONTOUR_POINTS])
    return float(np.corrcoef(contours)[np.triu_indices(len(contours), 1)].mean())


def _said(voice: api.Model, texts: Sequence[str]) -> list[Array]:
    options = api.Synthesis(rate=listeners.RATE, language=voice.front_end.language)
    return [api.synthesize(voice, text, options).samples for text in texts]


def _heard(rows: Sequence[Row]) -> list[Array]:
    return [listeners.heard(Path(row["audio"])) for row in rows]


def report(results: Results, _: Path) -> Iterator[str]:
    def of(kind: str) -> dict[str, Figures]:
        return {n.partition("-")[2]: f for n, f in results.items() if n.startswith(f"{kind}-")}

    checks, keys = of("check"), ("left_out", "doubted", "texts", "others")
    header = ["Right, left out", "Right, doubted", "Wrong texts named", "Other speakers named"]
    rows = (
        [name, PANEL[name].kind, PANEL[name].half, *("{} of {}".format(*f[k]) for k in keys)]
        for name, f in checks.items()
    )
    yield table(["Speaker", "Kind", "Half", *header], rows)
    percents = functools.partial(_percents, checks)
    rows = (
        [half, way, *(pick(percents(half, key), key) for key in keys)]
        for half in HALVES
        for way, pick in (("mean", _mean), ("worst speaker", _worst))
    )
    yield table(["Half", "%", *header], rows)
    measures = (
        "wer_percent",
        "likeness",
        "sameness",
        "level_db",
        "seconds",
        "audio_seconds",
        "left_out",
    )
    for kind in ("english", "altered", "language"):
        used = [m for m in measures if any(m in f for f in of(kind).values())]
        yield table(
            [kind.capitalize(), *used], ([n, *map(f.get, used)] for n, f in of(kind).items())
        )
    goals = [
        goal_at_most("Right takes left out, %", _mean(percents("held-out", "left_out")), 3),
        goal_at_most("… of the worst speaker", _worst(percents("held-out", "left_out")), 10),
        goal_at_least("Wrong texts named, %", _mean(percents("held-out", "texts")), 95),
        goal_at_least("Other speakers named, %", _mean(percents("held-out", "others")), 90),
    ]
    goals += _voice_goals(of("english"), of("altered"), of("language"))
    yield table(["Goal", "Figure", "Met"], goals)


def _voice_goals(english: Results, altered: Results, abroad: Results) -> Iterator[Sequence[object]]:
    for name in (name for name in english if "base" in english and name != "base"):
        more = english[name]["wer_percent"] - english["base"]["wer_percent"]
        yield goal_at_most(f"{name}, word errors over the base", more, 2)
    for name in (name for name in altered if "clean" in altered and name != "clean"):
        for measure, most in TOLERANCES.items():
            ours, clean = altered[name][measure], altered["clean"][measure]
            off = abs(ours - clean) / (clean if measure == "seconds" else 1)
            yield goal_at_most(f"{name}, {measure} off the clean voice's", off, most)
    for name, (amount, (_, most)) in ((n, item) for n in ABROAD for item in AMOUNTS.items()):
        if {f"{name}-{amount}", f"{name}-recordings"} <= abroad.keys():
            ours, theirs = (
                abroad[f"{name}-{way}"]["wer_percent"] for way in (amount, "recordings")
            )
            yield goal_at_most(
                f"{name}, {amount}: word errors over recordings", ours - theirs, most
            )


def _percents(checks: Results, half: str, key: str) -> list[float]:
    pairs = (found[key] for name, found in checks.items() if PANEL[name].half == half)
    return [100 * count / total for count, total in pairs if total]


def _mean(percents: Sequence[float], _: str = "") -> float | None:
    return float(np.mean(percents)) if percents else None


def _worst(percents: Sequence[float], key: str = "") -> float | None:
    return (min if key in ("texts", "others") else max)(percents, default=None)
