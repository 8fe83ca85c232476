"""nEMO: a voice of other actors' neutral speech learns one actor's emotions."""

from dataclasses import replace

from benchmarks.parts import Figures
from benchmarks.tuning import best_tuned
from benchmarks.workspace import Workspace, some
from fmllr_tools.adaptation.em import adapt
from fmllr_tools.corpus.data import Data
from fmllr_tools.evaluation.measures import evaluate
from fmllr_tools.model.storage import read_model
from fmllr_tools.model.voice import Model

ACTORS = {"KD0": "female", "TP0": "male"}
EMOTIONS = ("anger", "fear", "happiness", "sadness")
SENTENCES = 10  # of each emotion
ALL_EMOTIONS = f"emotion={','.join(EMOTIONS)}"


def default(actor: str, space: Workspace) -> Figures:
    base, train, test = _material(actor, space)
    chosen = tuple(u for u in train.utterances if int(u.columns["rank"]) <= SENTENCES)
    return evaluate(adapt(base, replace(train, utterances=chosen)), test) | {
        "unadapted": evaluate(base, test)
    }


def per_emotion_mllr(actor: str, space: Workspace) -> Figures:
    """Each emotion's model is tuned on its own."""
    base, train, test = _material(actor, space)
    best = {}
    for emotion in EMOTIONS:
        only = [f"emotion={emotion}"]
        best[emotion] = best_tuned(
            "mllr", base, some(train.select(only), SENTENCES), test.select(only), space.quick
        )
    total = sum(found["mcd_db"] * found["frames"] for found in best.values())
    return {"mcd_db": total / sum(found["frames"] for found in best.values()), "emotions": best}


def from_one_sentence(actor: str, space: Workspace) -> Figures:
    """For each emotion, a voice of its first sentence on that emotion's test sentences."""
    base, train, test = _material(actor, space)
    figures = {}
    for emotion in EMOTIONS:
        heard, held = (data.select([f"emotion={emotion}"]) for data in (train, test))
        figures[emotion] = evaluate(adapt(base, some(heard, 1)), held) | {
            "unadapted": evaluate(base, held)
        }
    return figures


def base_and_training(actor: str, space: Workspace) -> tuple[Model, Data]:
    others = (f"gender={ACTORS[actor]}", f"speaker!={actor}", "emotion=neutral", "set=train")
    base = read_model(space.base_file(f"nemo-{actor}", "nemo", others))
    return base, space.data("nemo", f"speaker={actor}", ALL_EMOTIONS, "set=train")


def _material(actor: str, space: Workspace) -> tuple[Model, Data, Data]:
    """The base voice, the training sentences, and the test sentences with phone times."""
    base, train = base_and_training(actor, space)
    test = space.data("nemo", f"speaker={actor}", ALL_EMOTIONS, "set=test")
    return base, train, space.timed(f"nemo-{actor}", base, train, test)
