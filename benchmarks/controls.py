"""Emotions and characters, as classifiers of real speech hear them, and what they cost in clarity.

No judge has heard the corpus that the judged emotions come from: EMO-DB's actors judge nEMO's, and
nEMO's judge the bundled emotions, which are EMO-DB's. All sentences are held out.
"""

import functools
import time
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks import judges, listeners, trained_judges
from benchmarks.judges import EMOTIONS
from benchmarks.parts import Benchmark, Figures, Part, Results
from benchmarks.tables import goal_at_least, goal_at_most, table
from benchmarks.trained_judges import ACTORS
from benchmarks.workspace import Workspace, write_rows
from fmllr_tools import api
from fmllr_tools.arrays import Array
from fmllr_tools.corpus.data import Utterance
from fmllr_tools.formats.audio import read_recording

# Voices of ten sentences, by the kind of person; the bundled one is an average of both kinds.
SPEAKERS = {"en": None, "kathleen": "woman", "slt": "woman", "bdl": "man"}
POLISH_BASE = Path("builtin:multilingual")
LENDERS = ("KD0", "TP0")
TRANSCRIBED = 5  # of an actor's sentences in each emotion, as Whisper takes most of the time
PROSE = 20  # sentences that a borrowing voice says at each setting
EVERY_CONTROL = {"emotion": "anger:0.5", "gender": 0.3, "youth": 0.3, "effort": 0.3}
EVERY_CONTROL |= {"whisper": 0.3, "liveliness": 0.3}
TIMINGS = 7


def benchmark(_: Workspace) -> Benchmark:
    parts: dict[str, Part] = {f"own-{actor}": partial(own_emotions, actor) for actor in ACTORS}
    parts |= {f"borrowed-{name}": partial(borrowed_emotions, name) for name in SPEAKERS}
    parts |= {f"lent-{actor}": partial(lent_emotions, actor) for actor in LENDERS}
    parts |= {f"character-{name}": partial(characters, name) for name in SPEAKERS if SPEAKERS[name]}
    return Benchmark("controls", parts | {"time": time_taken}, report, side_by_side=True)


def own_emotions(actor: str, space: Workspace) -> Figures:
    """An actor's recordings, their one voice with a control, and a separate voice an emotion."""
    takes, judge = trained_judges.held_out_takes(actor, space), trained_judges.emodb_judge(space)
    texts = [utterance.columns["text"] for utterance in takes["neutral"]]
    base, voice = api.read_model(POLISH_BASE), api.read_model(_actor_file(actor, space))
    sounds = {
        "recordings": {emotion: list(map(_recorded, takes[emotion])) for emotion in EMOTIONS},
        "factored": {e: _said(voice, texts, {"emotion": e}) for e in EMOTIONS},
        "separate": {
            e: _said(api.adapt(base, _training(actor, space).select([f"emotion={e}"])), texts, {})
            for e in EMOTIONS
        },
    }
    manners = {"recordings": trained_judges.held_out_manners(actor, space)}
    manners |= {way: _manners(sounds[way]) for way in ("factored", "separate")}
    figures = {way: {"named": judges.named(judge, manners[way])} for way in sounds}
    count = space.size(TRANSCRIBED, 1)
    for way in ("recordings", "factored"):
        for emotion, some in sounds[way].items():
            person = listeners.embedding(_heard(sounds["recordings"][emotion][-count:]))
            figures[way][emotion] = _quality(some[:count], texts[:count], person, "pl")
            figures[way][emotion]["level_db"] = _level_db(some) - _level_db(sounds[way]["neutral"])
    return figures


def borrowed_emotions(name: str, space: Workspace) -> Figures:
    voice, texts = _speaker(name, space), _prose(space)
    sounds = {emotion: _said(voice, texts, {"emotion": emotion}) for emotion in EMOTIONS}
    figures: Figures = {"named": judges.named(trained_judges.nemo_judge(space), _manners(sounds))}
    person = listeners.embedding(_heard(sounds["neutral"]))
    return figures | {emotion: _quality(some, texts, person) for emotion, some in sounds.items()}


def lent_emotions(actor: str, space: Workspace) -> Figures:
    """One Polish actor's emotions, on an English voice of the other sex."""
    teacher = api.read_model(_actor_file(actor, space))
    statistics = api.accumulate(teacher, _training(actor, space), ["emotion"])
    transform = api.estimate(teacher, statistics, portable="emotion")
    voice = api.apply(_speaker("bdl" if actor == "KD0" else "slt", space), transform)
    sounds = {emotion: _said(voice, _prose(space), {"emotion": emotion}) for emotion in EMOTIONS}
    figures: Figures = {"named": judges.named(trained_judges.emodb_judge(space), _manners(sounds))}
    count, person = space.size(TRANSCRIBED, 1), listeners.embedding(_heard(sounds["neutral"]))
    texts = _prose(space)[:count]
    return figures | {e: _quality(some[:count], texts, person) for e, some in sounds.items()}


def characters(name: str, space: Workspace) -> Figures:
    voice, texts, kind = _speaker(name, space), _prose(space), SPEAKERS[name]
    other = ("gender", 1, "man") if kind == "woman" else ("gender", -1, "woman")
    person, figures = listeners.embedding(_heard(_said(voice, texts, {}))), {}
    for control, value, meant in (
        ("gender", 0, kind),
        other,
        ("youth", 1, "child"),
        ("whisper", 1, None),
    ):
        sounds = _said(voice, texts, {control: value})
        found = figures[f"{control}={value}"] = _quality(sounds, texts, person)
        for name, describe in judges.DESCRIPTIONS.items() if meant else ():
            found[name] = trained_judges.person_judge(space, name).percent(
                describe(_heard(sounds)), meant
            )
    return figures


def time_taken(space: Workspace) -> Figures:
    """Processor time for a second of speech, which another part's work hardly disturbs."""
    voice, text = api.read_model(Path("builtin:en")), " ".join(_prose(space))

    def cost(settings: Mapping[str, str | float]) -> float:
        began = time.process_time()
        sound = api.synthesize(voice, text, api.Synthesis(settings=settings))
        return (time.process_time() - began) * sound.sample_rate / len(sound.samples)

    return {"ratio": float(np.median([cost(EVERY_CONTROL) / cost({}) for _ in range(TIMINGS)]))}


def report(results: Results, _: Path) -> Iterator[str]:
    own, borrowed, lent, cast = (
        {name.partition("-")[2]: f for name, f in results.items() if name.startswith(kind)}
        for kind in ("own", "borrowed", "lent", "character")
    )
    shares = ("all", *EMOTIONS)
    rows = [[a, way, *map(f[way]["named"].get, shares)] for a, f in own.items() for way in f]
    rows += [[name, "borrowed", *map(f["named"].get, shares)] for name, f in borrowed.items()]
    rows += [[actor, "lent", *map(f["named"].get, shares)] for actor, f in lent.items()]
    yield table(["Named, %", "Sound", *shares], rows)
    measures = ("wer_percent", "mos", "likeness")
    rows = [
        [
            f"actors' {way}",
            e,
            *(_mean(f[way][e][m] for f in own.values()) for m in measures),
            None,
            None,
        ]
        for way in ("recordings", "factored")
        for e in EMOTIONS
    ]
    rows += [
        [n, e, *map(f[e].get, measures), None, None]
        for n, f in (borrowed | lent).items()
        for e in EMOTIONS
    ]
    rows += [
        [n, s, *map(f[s].get, (*measures, *judges.DESCRIPTIONS))]
        for n, f in cast.items()
        for s in f
    ]
    yield table(
        [
            "Voice",
            "Setting",
            "Word errors, %",
            "Distill-MOS",
            "Likeness",
            *(f"As meant to {name}, %" for name in judges.DESCRIPTIONS),
        ],
        rows,
    )
    levels = {
        actor: [f["factored"][e]["level_db"] - f["recordings"][e]["level_db"] for e in EMOTIONS[1:]]
        for actor, f in own.items()
    }
    yield table(["dB above the recordings", *EMOTIONS[1:]], ([a, *d] for a, d in levels.items()))
    goals = _goals(own, borrowed, lent, cast)
    worst = max((abs(db) for some in levels.values() for db in some), default=None)
    slower = goal_at_most("Time with every control", results.get("time", {}).get("ratio"), 1.15)
    yield table(
        ["Goal", "Figure", "Met"], [*goals, goal_at_most("Level, dB off", worst, 1.5), slower]
    )


def _goals(
    own: Results, borrowed: Results, lent: Results, cast: Results
) -> Iterator[Sequence[object]]:
    def lead_over(way: str) -> float | None:
        return _mean(f["factored"]["named"]["all"] - f[way]["named"]["all"] for f in own.values())

    yield goal_at_least("Own emotions, points over the recordings", lead_over("recordings"), -10)
    yield goal_at_least("Own emotions, points over separate voices", lead_over("separate"), 0)
    for name, found in borrowed.items():
        yield goal_at_least(f"{name}, % named", found["named"]["all"], 55)
        yield goal_at_least(f"{name}, % of the weakest", min(found["named"].values()), 26)
        errors = [found[emotion]["wer_percent"] for emotion in EMOTIONS]
        yield goal_at_most(f"{name}, word errors over neutral", max(errors) - errors[0], 3)
    for actor, found in lent.items():
        yield goal_at_least(f"Lent by {actor}, % named", found["named"]["all"], 45)
    for name, found in cast.items():
        (_, plain), *settings = found.items()
        for setting, figures in settings:
            for judge in (judge for judge in judges.DESCRIPTIONS if judge in figures):
                yield goal_at_least(f"{name}, {setting}, % by {judge}", figures[judge], 90)
            more = figures["wer_percent"] - plain["wer_percent"]
            yield goal_at_most(f"{name}, {setting}, more word errors", more, 5)


def _mean(values: Iterator[float]) -> float | None:
    return float(np.mean(found)) if (found := list(values)) else None


def _training(actor: str, space: Workspace) -> api.Data:
    return space.data("nemo", f"speaker={actor}", f"emotion={','.join(EMOTIONS)}", "set=train")


def _actor_file(actor: str, space: Workspace) -> Path:
    def adapt(path: Path) -> None:
        api.write_model(path, api.adapt(api.read_model(POLISH_BASE), _training(actor, space)))

    return space.made(f"actor-{actor}.model", adapt)[0]


@functools.cache
def _speaker(name: str, space: Workspace) -> api.Model:
    if name == "en":
        return api.read_model(Path("builtin:en"))

    def make(path: Path) -> None:
        rows = [r for r in space.rows("english") if (r["speaker"], r["set"]) == (name, "train")]
        listed = write_rows(space.scratch("controls") / f"{name}.tsv", rows[:10])
        api.write_model(path, api.make_voice(listed, language="en").voice)

    return api.read_model(space.made(f"ten-{name}.model", make)[0])


def _prose(space: Workspace) -> list[str]:
    return Path(__file__).with_name("prose.txt").read_text().splitlines()[: space.size(PROSE, 2)]


def _said(
    voice: api.Model, texts: Sequence[str], settings: Mapping[str, str | float]
) -> list[Array]:
    options = api.Synthesis(settings=settings, rate=listeners.RATE)
    return [api.synthesize(voice, text, options).samples for text in texts]


def _recorded(utterance: Utterance) -> Array:
    return read_recording(Path(str(utterance.audio)), listeners.RATE).samples


def _heard(sounds: Sequence[Array]) -> list[Array]:
    return [listeners.as_heard(sound, listeners.RATE) for sound in sounds]


def _manners(sounds: Mapping[str, Sequence[Array]]) -> dict[str, Array]:
    return {emotion: judges.manners(_heard(some)) for emotion, some in sounds.items()}


def _level_db(sounds: Sequence[Array]) -> float:
    return float(np.mean([10 * np.log10(np.mean(listeners.trimmed(s) ** 2)) for s in sounds]))


def _quality(
    sounds: Sequence[Array], texts: Sequence[str], person: Array, language: str = "en"
) -> Figures:
    heard = _heard(sounds)
    return {
        "wer_percent": listeners.errors_in_passages(heard, texts, language),
        "mos": listeners.naturalness(heard[:10]),
        "likeness": float(listeners.embedding(heard) @ person),
    }
