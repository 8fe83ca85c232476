"""Classifiers that stand in for listeners who name an emotion, or tell a man from a child.

Each has heard only real recordings of other people. Their verdicts are predictions.
"""

import functools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from benchmarks import listeners
from fmllr_tools.arrays import Array

EMOTIONS = ("neutral", "happiness", "sadness", "anger")
LAYERS = (1, 2, 4)  # of wav2vec2; the later ones hold the words, and little of the manner
PENALTY = 0.003  # the inverse weight of the L2 penalty; strong, as there are few recordings

Takes = Mapping[str, Array]  # by emotion or kind of person: (sounds, features)


def manners(sounds: Sequence[Array]) -> Array:
    """Describe each sound by the means over time of wav2vec2's early layers, at one loudness."""
    torch, rows = listeners.loaded_torch(), []
    for sound in map(listeners.trimmed, sounds):
        with torch.no_grad():
            given = torch.from_numpy(sound / sound.std())[None]
            layers = _encoder()(given, output_hidden_states=True).hidden_states
        rows.append(np.concatenate([layers[k][0].mean(0).numpy() for k in LAYERS]))
    return np.array(rows)


def identities(sounds: Sequence[Array]) -> Array:
    """Describe each sound by Resemblyzer's speaker embedding."""
    return np.array([listeners.embedding([sound]) for sound in sounds])


DESCRIPTIONS = {"wav2vec2": manners, "Resemblyzer": identities}


class Judge:
    """A logistic regression from standardised features to the names of the takes."""

    def __init__(self, groups: Sequence[Takes]) -> None:
        from sklearn.linear_model import LogisticRegression

        rows = np.concatenate([some for group in groups for some in group.values()])
        names = [name for group in groups for name, some in group.items() for _ in some]
        deviations = rows.std(axis=0)
        self._deviations = np.maximum(deviations, 0.1 * np.median(deviations))  # some never vary
        self._model = LogisticRegression(C=PENALTY, class_weight="balanced", max_iter=1000)
        self._model.fit(rows / self._deviations, names)

    def percent(self, rows: Array, name: str) -> float:
        """Return the percentage of the sounds that are given this name."""
        return 100 * float(np.mean(self._model.predict(rows / self._deviations) == name))


def emotion_judge(actors: Sequence[Takes]) -> Judge:
    """Train on actors, each centred on their own mean so that only the manner counts."""
    centres = [np.mean([some.mean(axis=0) for some in actor.values()], axis=0) for actor in actors]
    pairs = zip(actors, centres, strict=True)
    return Judge([{name: some - centre for name, some in actor.items()} for actor, centre in pairs])


def named(judge: Judge, voice: Takes) -> dict[str, float]:
    """Return the percentage named of each emotion, and of all.

    The voice says the same sentences in each emotion, and each sentence is centred on its mean.
    """
    centres = np.mean(list(voice.values()), axis=0)
    found = {name: judge.percent(some - centres, name) for name, some in voice.items()}
    return {"all": float(np.mean(list(found.values())))} | found


@functools.cache
def _encoder() -> Any:
    from transformers import Wav2Vec2Model, logging

    logging.set_verbosity_error()
    return Wav2Vec2Model.from_pretrained(listeners.ENCODER, num_hidden_layers=max(LAYERS)).eval()
