"""PJS: a voice of read speech learns to sing from more and more songs."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.parts import Figures
from benchmarks.tuning import best_tuned
from benchmarks.workspace import Skipped, Workspace, some, write_rows
from fmllr_tools.adaptation.em import adapt
from fmllr_tools.api import extract_features
from fmllr_tools.corpus.data import Data
from fmllr_tools.dsp.analysis.pitch import track_pitch
from fmllr_tools.evaluation.measures import evaluate, notes_in_tune
from fmllr_tools.formats.audio import read_audio
from fmllr_tools.formats.scores import ScoreOptions
from fmllr_tools.model.storage import read_model, write_model
from fmllr_tools.model.voice import Model
from fmllr_tools.synthesis.options import Synthesis
from fmllr_tools.synthesis.outputs import synthesize_data

TRANSPOSITIONS = (0, 12, -12)
WIDEST_F0_RANGE = {"f0_min": 40.0, "f0_max": 1600.0}


def singer_file(songs: int, space: Workspace) -> Path:
    base, train, _ = space.pjs_songs()
    return space.made(
        f"singer-{songs}.model", lambda path: write_model(path, adapt(base, some(train, songs)))
    )[0]


def unadapted(space: Workspace) -> Figures:
    base, _, test = space.pjs_songs()
    return evaluate(base, test)


def default(songs: int, space: Workspace) -> Figures:
    voice, test = read_model(singer_file(songs, space)), space.pjs_songs()[2]
    return evaluate(voice, test) | {
        "score_f0_rmse_cents": evaluate(voice, test, Synthesis(pitch="score"))["f0_rmse_cents"]
    }


def without_scores(songs: int, space: Workspace) -> Figures:
    """The same songs with their labels alone."""
    (base, train, test), folder = space.pjs_songs(), space.scratch("unscored")
    chosen = {utterance.id for utterance in some(train, songs).utterances}
    rows = [row | {"score": ""} for row in space.rows("pjs") if row["id"] in chosen]
    data = extract_features(write_rows(folder / "songs.tsv", rows), folder / "data", language="ja")
    return evaluate(adapt(base, data), test)


def from_one_song(start: int, space: Workspace) -> Figures:
    base, train, test = space.pjs_songs()
    return evaluate(adapt(base, some(train, 1, start)), test)


def tuned(method: str, songs: int, space: Workspace) -> Figures:
    base, train, test = space.pjs_songs()
    return best_tuned(method, base, some(train, songs), test, space.quick)


def network(songs: int, space: Workspace) -> Figures:
    try:
        from benchmarks.network import network_distortion
    except ModuleNotFoundError as error:
        raise Skipped(f"{error.name} is absent. Run: pip install '.[bench-quality]'") from None
    base, train, test = space.pjs_songs()
    return network_distortion(base, some(train, songs), test, space.quick)


def tuning(songs: int, space: Workspace) -> Figures:
    """For each transposition, the test scores are sung and the pitch of the sound is tracked."""
    voice, test, folder = (
        read_model(singer_file(songs, space)),
        space.pjs_songs()[2],
        space.scratch("tuning"),
    )
    return {str(semitones): in_tune(voice, test, semitones, folder) for semitones in TRANSPOSITIONS}


def in_tune(voice: Model, test: Data, semitones: int, folder: Path) -> Figures:
    synthesize_data(
        voice, test, Synthesis(timing="model"), folder, None, ScoreOptions(transpose=semitones)
    )
    analysis, judged = (
        replace(voice.analysis, **WIDEST_F0_RANGE) if semitones else voice.analysis,
        [],
    )
    for utterance in test.utterances:
        f0 = track_pitch(read_audio(folder / f"{utterance.id}.wav", analysis.sample_rate), analysis)
        judged += list(
            notes_in_tune(f0 / 2 ** (semitones / 12), utterance.script(), analysis.frame_shift)
        )
    return {"percent": 100 * float(np.mean(judged)), "notes": len(judged)}
