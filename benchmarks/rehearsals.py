"""Rehearsal tracks: the accompaniment's times, a practice set, and lyrics in another language.

The lines of strophen.txt were written for this, and settings were chosen on others.
"""

import warnings
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import soundfile

from benchmarks import listeners
from benchmarks.parts import Figures, Part, Results
from benchmarks.processes import fmllr, timed_fmllr, usable_cores
from benchmarks.tables import figure, goal_at_least, goal_at_most, table
from benchmarks.tunes import CHOIR, plain_text, write_chorale, write_tune
from benchmarks.workspace import Skipped, Workspace
from fmllr_tools import api
from fmllr_tools.formats.scores import read_arrangement
from fmllr_tools.progress import quietly
from fmllr_tools.singing.pitch import nucleus_spans
from fmllr_tools.synthesis.generation import planned
from fmllr_tools.synthesis.mastering.meter import integrated_loudness
from fmllr_tools.synthesis.pipeline import Material, choose_pipeline
from fmllr_tools.synthesis.request import Request
from fmllr_tools.synthesis.sources import song_scripts

SCORES = 50  # the corpus has hundreds of chorales, so other music comes first
ONSET_SECONDS, PIECE_SECONDS = 0.01, 180
GERMAN_TONICS = {"woman": 57, "man": 46}


def parts() -> dict[str, Part]:
    return {"accompaniment": accompaniment, "practice": practice, "german-lyrics": german_lyrics}


def accompaniment(space: Workspace) -> Figures:
    """Every note's start beside music21's, and the vowels beside their notes, without marks."""
    if not (spec := find_spec("music21")):
        raise Skipped("music21 is absent.")
    corpus = Path(str(spec.origin)).parent / "corpus"
    paths = sorted(p for p in corpus.rglob("*") if p.suffix in (".xml", ".musicxml", ".mxl"))
    paths.sort(key=lambda path: "bach" in path.parts)
    options = api.ScoreOptions(marks=False, accompaniment=True)
    voice, shares, lags = api.read_model(Path("builtin:en")), {}, []
    for path in paths:
        if len(shares) == space.size(SCORES, 2):
            break
        with quietly():
            try:
                music = read_arrangement(path, options)
                is_accompanied = music.instruments and any(n.lyric for n in music.lines[0].notes)
                if not is_accompanied or not (theirs := music21_onsets(path)):
                    continue
                script = song_scripts(voice, path, api.Synthesis(), options)[0]
            except api.FmllrError:
                continue
            pipeline = choose_pipeline(voice, Material.SCORE, api.Synthesis())
            timeline = planned(pipeline, script, Request(voice)).timeline
        ours = [(s.start, s.pitch) for each in music.instruments for s in each.strokes]
        shares[str(path.relative_to(corpus))] = min(_met(ours, theirs), _met(theirs, ours))
        starts = np.array(nucleus_spans(timeline))[:, 0] * timeline.frame_shift
        lags.append(np.median((starts - [note.start for note in script.notes])[-8:]))
    return {
        "scores": len(shares),
        "onsets_percent": 100 * float(np.mean(list(shares.values()))),
        "differing": {name: round(share, 4) for name, share in shares.items() if share < 1},
        "last_vowels_ms": 1000 * float(np.abs(lags).max()),
    }


def music21_onsets(path: Path) -> list[tuple[float, float]]:
    """List the seconds and pitch of each note in the parts without words; none if music21 fails.

    It plays each part on a clock of its own, and does not find every jump. So a score whose parts
    have bars of unequal length, or which has a da capo or dal segno, gives none either.
    """
    import music21

    try:
        with warnings.catch_warnings(action="ignore"):
            score = music21.converter.parse(path, forceSource=True, storePickle=False)
            bars = {tuple(bar.offset for bar in part["Measure"]) for part in score.parts}
            if len(bars) > 1 or score[music21.repeat.RepeatExpressionCommand]:
                return []
            score = score.toSoundingPitch().expandRepeats()
    except music21.exceptions21.Music21Exception:
        return []
    marks = score.flatten().getElementsByClass("MetronomeMark")
    tempos = {
        float(m.offset): m.getQuarterBPM()
        for m in marks
        if m.numberSounding or not m.numberImplicit
    }
    tempos = {0.0: 120.0} | {beat: tempo for beat, tempo in tempos.items() if tempo}
    beats = np.array([*tempos, float(score.highestTime) + 1])
    seconds = np.r_[0, np.cumsum(np.diff(beats) * 60 / np.array([*tempos.values()]))]
    onsets = []
    for part in score.parts:
        notes = [n for n in part.flatten().notes if n.quarterLength]
        if not any(note.lyrics for note in notes):
            onsets += [
                (float(np.interp(float(chord.offset), beats, seconds)), note.pitch.ps)
                for chord in notes
                for note in (chord.notes if chord.isChord else [chord])
                if note.isNote and (not note.tie or note.tie.type == "start")
            ]
    return onsets


def _met(some: list[tuple[float, float]], others: list[tuple[float, float]]) -> float:
    """The share of notes for which the others have one of that pitch at that time."""
    times, pitches = np.array(others).T
    near = (np.abs(times[pitches == pitch] - time) <= ONSET_SECONDS for time, pitch in some)
    return float(np.mean([each.any() for each in near]))


def practice(space: Workspace) -> Figures:
    """The whole command on three minutes. Each track is then taken apart into its lines."""
    if usable_cores() < 2:
        raise Skipped("it needs two cores.")
    folder, verses = space.scratch("practice"), Path(__file__).with_name("verses.txt")
    lines, path = 3 * verses.read_text().splitlines(), folder / "anthem.musicxml"
    for count in range(1, len(lines)):
        seconds = read_arrangement(
            write_chorale(path, lines[:count], True), api.ScoreOptions("all")
        ).seconds
        if seconds >= space.size(PIECE_SECONDS, 5):
            break
    words = "synthesize", "builtin:woman", path
    taken = timed_fmllr(*words, "--practice", output=folder / "set", cores=2).seconds
    fmllr(*words, "--part", "all", "--accompaniment", "-o", folder / "stems")
    stems, rates = zip(
        *(soundfile.read(folder / f"stems/{n}.wav") for n in (*CHOIR, "Piano")), strict=True
    )
    levels = np.array([integrated_loudness([stem], rates[0]) for stem in stems])
    margins, peaks = [], []
    for index, name in enumerate(CHOIR):
        track = soundfile.read(folder / f"set/anthem - {name}.wav")[0]
        heard = levels + 20 * np.log10(np.linalg.lstsq(np.transpose(stems), track)[0])
        margins.append(heard[index] - np.delete(heard, index).max())
        peaks.append(20 * np.log10(np.abs(track).max()))
    return {
        "seconds": taken,
        "audio_seconds": seconds,
        "margin_db": min(margins),
        "peak_db": max(peaks),
    }


def german_lyrics(space: Workspace) -> Figures:
    """English voices, with their nearest phones alone and with borrowed sounds."""
    lines = Path(__file__).with_name("strophen.txt").read_text("utf-8").splitlines()
    lines, folder, figures = lines[: space.size(None, 2)], space.scratch("lieder"), {}
    for name, tonic in GERMAN_TONICS.items():
        voice = api.read_model(Path(f"builtin:{name}"))
        tunes = [
            write_tune(folder / f"{k}.musicxml", [line], tonic + k % 3, k)
            for k, line in enumerate(lines)
        ]
        for kind, skip in (("nearest", ["borrowed-sounds"]), ("borrowed", [])):
            made = (
                api.synthesize(voice, t, api.Synthesis(language="de", skip=skip)) for t in tunes
            )
            sounds = [listeners.as_heard(sound.samples, sound.sample_rate) for sound in made]
            figures[f"{name}_{kind}"] = listeners.errors_in_passages(
                sounds, list(map(plain_text, lines)), "de", listeners.LARGER_RECOGNISER
            )
    return figures


def report(results: Results) -> Iterator[str]:
    kinds = "nearest", "borrowed"
    yield table(
        ("German lyrics", *(f"Word errors with {kind} sounds, %" for kind in kinds)),
        (
            [f"builtin:{n}", *(figure(results, "german-lyrics", f"{n}_{k}") for k in kinds)]
            for n in GERMAN_TONICS
        ),
    )
    yield table(
        ("Goal", "Measured", "Met"),
        [
            goal_at_least(
                "Onsets as music21 has them, %",
                figure(results, "accompaniment", "onsets_percent"),
                99,
            ),
            goal_at_most(
                "Last vowels from their notes, ms",
                figure(results, "accompaniment", "last_vowels_ms"),
                50,
            ),
            goal_at_least(
                "A practised line over any other, dB", figure(results, "practice", "margin_db"), 9
            ),
            goal_at_most("Highest sample, dB", figure(results, "practice", "peak_db"), -1),
            goal_at_most("A practice set, seconds", figure(results, "practice", "seconds"), 60),
        ],
    )
