"""`make-voice` for strangers: few sentences, one long recording, wrong texts, and no scores.

Each speaker is left out of the base that is adapted to them. The lines of prose.txt were written
for this, and settings were chosen on others.
"""

import shutil
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks import listeners
from benchmarks.long_takes import with_mistakes, write_take
from benchmarks.parts import Benchmark, Figures, Part, Results
from benchmarks.processes import FMLLR, fmllr, run, usable_cores
from benchmarks.tables import figure, goal_at_least, goal_at_most, lead, ratio, table
from benchmarks.workspace import ROOT, Workspace, digest, some, where, write_rows
from fmllr_tools import api
from fmllr_tools.arrays import Array
from fmllr_tools.checking.findings import check
from fmllr_tools.corpus.data import Utterance
from fmllr_tools.formats.scores import read_score
from fmllr_tools.formats.tables import read_table

SPEAKERS = ("kathleen", "bdl")
AMOUNTS = {"1": 1, "3": 3, "10": 10, "minutes": None}  # sentences, or else ten minutes
TAKES = {"mistakes": "A tenth of the text wrong", "transcribed": "No text"}
# Sentences: the most points of word errors above the base's, and the least likeness.
GOALS = {"3": (3.0, 0.84), "10": (1.5, 0.87)}
SWAPPED_EVERY = 4
SONGS = 20


def benchmark(_: Workspace) -> Benchmark:
    parts: dict[str, Part] = {}
    for speaker in SPEAKERS:
        parts[f"{speaker}-base"] = partial(unadapted, speaker)
        parts |= {f"{speaker}-{name}": partial(from_files, speaker, name) for name in AMOUNTS}
        parts[f"{speaker}-check"] = partial(swapped_texts, speaker)
    parts |= {f"take-{kind}": partial(from_take, kind) for kind in (*TAKES, "hour")}
    return Benchmark("voices", parts | {"songs": songs}, report)


def unadapted(speaker: str, space: Workspace) -> Figures:
    return _judged(_base(speaker, space), speaker, space)


def from_files(speaker: str, amount: str, space: Workspace) -> Figures:
    voice, figures = _from_files(speaker, amount, space)
    return figures | _judged(voice, speaker, space) | _own_likeness(speaker, amount, space)


def _own_likeness(speaker: str, amount: str, space: Workspace) -> Figures:
    """Of the very recordings that the voice was made from, which it can hardly pass."""
    given = _embedded(_chosen(speaker, amount, space)[:40])
    return {"recordings_likeness": float(given @ _embedded(held_out(speaker, space)[-20:]))}


def _chosen(speaker: str, amount: str, space: Workspace) -> list[Utterance]:
    count = AMOUNTS[amount]
    return training(speaker, space)[:count] if count else _lasting(600, speaker, space)


def _embedded(utterances: Sequence[Utterance]) -> Array:
    return listeners.embedding([listeners.heard(Path(str(u.audio))) for u in utterances])


def voice_from_files(speaker: str, amount: str, space: Workspace) -> Path:
    return _from_files(speaker, amount, space)[0]


def _from_files(speaker: str, amount: str, space: Workspace) -> tuple[Path, Figures]:
    def make(voice: Path) -> Figures:
        folder, chosen = _fresh(space, f"{speaker}-{amount}"), _chosen(speaker, amount, space)
        for utterance in chosen:
            shutil.copy(str(utterance.audio), folder / f"{utterance.id}.wav")
            (folder / f"{utterance.id}.txt").write_text(utterance.columns["text"])
        figures = _made(folder, speaker, space) | {"audio_seconds": sum(u.seconds for u in chosen)}
        shutil.copy(folder / "voice.model", voice)
        return figures

    return space.made(f"{speaker}-{amount}.model", make)


def from_take(kind: str, space: Workspace) -> Figures:
    """Kathleen's same ten minutes in one m4a file, or six times as many."""
    folder = _fresh(space, f"take-{kind}")
    chosen = _lasting(3600 if kind == "hour" else 600, "kathleen", space)
    if kind == "hour":  # she has less than an hour, so the first sentences come again
        total, every = sum(u.seconds for u in chosen), training("kathleen", space)
        chosen += _within(space.size(3600, 180) - total, every)
    spans = write_take(folder / "take.m4a", [Path(str(u.audio)) for u in chosen], 48000)
    said = [utterance.columns["text"] for utterance in chosen]
    text, lacking = with_mistakes(said, [u.columns["text"] for u in held_out("kathleen", space)])
    if kind != "transcribed":
        (folder / "take.txt").write_text(" ".join(text))
    figures = _made(folder, "kathleen", space) | {"audio_seconds": spans[-1][1]}
    rows = [row.cells for row in read_table(folder / "work" / "corpus.tsv").rows]
    middles = np.mean(spans, axis=1)
    is_kept = np.any([(float(r["start"]) < middles) & (middles < float(r["end"])) for r in rows], 0)
    if kind != "transcribed":
        figures["wrong_kept"], figures["wrong"] = int(is_kept[list(lacking)].sum()), len(lacking)
        is_kept = np.delete(is_kept, list(lacking))
    figures["kept_percent"] = 100 * float(is_kept.mean())
    return figures | ({} if kind == "hour" else _judged(folder / "voice.model", "kathleen", space))


def swapped_texts(speaker: str, space: Workspace) -> Figures:
    """Every fourth utterance has the text of the next."""
    chosen = training(speaker, space)[: space.size(400, 12)]
    wrong = {u.id: chosen[k + 1] for k, u in enumerate(chosen[:-1]) if k % SWAPPED_EVERY == 0}
    rows = [
        {"id": u.id, "audio": u.audio, "text": wrong.get(u.id, u).columns["text"]} for u in chosen
    ]
    folder = space.scratch(f"{speaker}-check")
    with api.workers():
        data = api.extract_features(
            write_rows(folder / "corpus.tsv", rows), folder / "data", language="en"
        )
        findings = check(api.read_model(_base(speaker, space)), data)
    found, flagged = {f.id for f in findings if f.problem == "text"}, {f.id for f in findings}
    return {
        "found_percent": 100 * len(found & wrong.keys()) / len(wrong),
        "false_percent": 100 * len(flagged - wrong.keys()) / (len(chosen) - len(wrong)),
        "false": [list(finding) for finding in findings if finding.id not in wrong],
    }


def songs(space: Workspace) -> Figures:
    """The bundled singer has heard these songs, so one of the other songs times their lyrics."""
    (base, train, test), folder = space.pjs_songs(), space.scratch("songs")
    count, files = space.size(SONGS, 3), {row["id"]: row for row in space.rows("pjs")}

    def lyrics(name: str) -> str:
        score = read_score(Path(files[name]["score"]), api.ScoreOptions(), "ja")
        return "".join(note.lyric for note in score.notes)

    rows = [
        {"id": u.id, "audio": u.audio, "text": lyrics(u.id), "score": "auto"}
        for u in some(train, count).utterances
    ]
    listed, timers = write_rows(folder / "corpus.tsv", rows), {"speech": space.pjs_file()}
    with api.workers():
        api.write_model(folder / "other.model", api.adapt(base, some(train, 99, count)))
        ways = {"scores": some(train, count)}
        for name, timer in (timers | {"singer": folder / "other.model"}).items():
            fmllr("extract-features", listed, "--language=ja", "--base", timer, "-o", folder / name)
            ways[name] = api.read_data(folder / name)
        labelled = [row | {"text": "", "labels": files[str(row["id"])]["labels"]} for row in rows]
        ways["labels"] = api.extract_features(
            write_rows(folder / "labelled.tsv", labelled), folder / "labels", language="ja"
        )
        return {n: api.evaluate(api.adapt(base, d), test, tuning=True) for n, d in ways.items()}


def report(results: Results, _: Path) -> Iterator[str]:
    judged = ("wer_percent", "likeness", "mos", "recordings_likeness")
    names = [name for name in results if "mos" in results[name]]
    rows = ([name, *map(results[name].get, judged)] for name in names)
    yield table(["Voice", "Word errors, %", "Likeness", "Distill-MOS", "Its recordings"], rows)
    costs = ("audio_seconds", "seconds", "peak_mb", "kept_percent", "wrong", "wrong_kept")
    timed = [name for name in results if "peak_mb" in results[name]]
    yield table(["make-voice", *costs], ([n, *(results[n].get(k) for k in costs)] for n in timed))
    ways = results.get("songs", {})
    measures = ("mcd_db", "notes_in_tune_percent")
    yield table(["Songs by", *measures], ([n, *(ways[n][k] for k in measures)] for n in ways))
    yield table(["Goal", "Figure", "Met"], _goals(results))


def _goals(results: Results) -> Iterator[Sequence[object]]:
    def above(part: str, other: str, *keys: str) -> float | None:
        return lead(figure(results, part, *keys), figure(results, other, *keys))

    for speaker in SPEAKERS:
        for amount, (points, likeness) in GOALS.items():
            part, base = f"{speaker}-{amount}", f"{speaker}-base"
            yield goal_at_most(
                f"{part}, word errors over the base", above(part, base, "wer_percent"), points
            )
            yield goal_at_least(f"{part}, likeness", figure(results, part, "likeness"), likeness)
        yield goal_at_least(
            f"{speaker}-10, MOS over the base", above(f"{speaker}-10", base, "mos"), 0
        )
        part = f"{speaker}-check"
        yield goal_at_least(f"{part}, % found", figure(results, part, "found_percent"), 95)
        yield goal_at_most(
            f"{part}, % of good ones flagged", figure(results, part, "false_percent"), 2
        )
        times = (figure(results, f"{speaker}-minutes", key) for key in ("audio_seconds", "seconds"))
        yield goal_at_least(f"{speaker}-minutes, times real time", ratio(*times), 10)
    for kind, title in TAKES.items():
        take, clean = f"take-{kind}", "kathleen-minutes"
        yield goal_at_most(f"{title}, word errors over clean", above(take, clean, "wer_percent"), 2)
        yield goal_at_most(f"{title}, likeness under clean", above(clean, take, "likeness"), 0.02)
    yield goal_at_most("An hour, MB", figure(results, "take-hour", "peak_mb"), 1500)
    times = (figure(results, f"take-{kind}", "seconds") for kind in ("hour", "mistakes"))
    yield goal_at_most("An hour over ten minutes", ratio(*times), 7)
    distortions = (figure(results, "songs", way, "mcd_db") for way in ("singer", "scores"))
    yield goal_at_most("Songs without scores, dB over those with", lead(*distortions), 0.25)
    in_tune = figure(results, "songs", "singer", "notes_in_tune_percent")
    yield goal_at_least("Songs without scores, % of long notes in tune", in_tune, 95)


def _base(speaker: str, space: Workspace) -> Path:
    """Slow to train, so it is kept until the code of training changes."""

    def train(path: Path) -> None:
        chosen = where(["set=train", f"speaker!={speaker}"])
        fmllr("train-base", space.data("english").folder, *chosen, "--speaker-adaptive", "-o", path)

    key = digest(sorted((ROOT / "src" / "fmllr_tools" / "training").glob("*.py")))
    return space.made(f"without-{speaker}.model", train, key)[0]


def training(speaker: str, space: Workspace) -> list[Utterance]:
    return list(space.data("english", f"speaker={speaker}", "set=train").utterances)


def held_out(speaker: str, space: Workspace) -> list[Utterance]:
    return list(space.data("english", f"speaker={speaker}", "set=test").utterances)


def _lasting(seconds: float, speaker: str, space: Workspace) -> list[Utterance]:
    return _within(space.size(seconds, seconds / 20), training(speaker, space))


def _within(seconds: float, utterances: Sequence[Utterance]) -> list[Utterance]:
    ends = np.cumsum([utterance.seconds for utterance in utterances])
    return list(utterances[: np.searchsorted(ends, seconds)])


def _fresh(space: Workspace, name: str) -> Path:
    shutil.rmtree(space.scratch(name))
    return space.scratch(name)


def _made(folder: Path, speaker: str, space: Workspace) -> Figures:
    options = "--base", _base(speaker, space), "--work", folder / "work"
    words = "make-voice", folder, *options, "-o", folder / "voice.model"
    return run(*FMLLR, *words, cores=min(usable_cores(), 2)).cost


def _judged(voice: Path, speaker: str, space: Workspace) -> Figures:
    texts = Path(__file__).with_name("prose.txt").read_text().splitlines()[: space.size(None, 2)]
    model, folder, sounds = api.read_model(voice), space.scratch("prose"), []
    for number, text in enumerate(texts):
        api.synthesize(model, text).write(folder / f"{number:02d}.wav")
        sounds.append(listeners.heard(folder / f"{number:02d}.wav"))
    return {
        "wer_percent": 100 * listeners.word_errors(texts, listeners.transcripts(sounds)).wer,
        "likeness": float(listeners.embedding(sounds) @ _embedded(held_out(speaker, space)[-20:])),
        "mos": listeners.naturalness(sounds[:20]),
    }
