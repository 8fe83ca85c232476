"""What the refiner is told of each frame's phone. It knows no language's names for them."""

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.model.trees import STATES
from fmllr_tools.model.voice import Model
from fmllr_tools.synthesis.trajectories import StateSequence

# The weights depend on this order.
CLASSES = (
    *("vowel", "high", "mid", "low", "front", "central", "back", "rounded", "diphthong"),
    *("reduced", "lax", "nasal", "closure", "fricative", "sibilant", "approximant", "lateral"),
    *("rhotic", "tap", "voiceless", "voiced_consonant", "labial", "coronal", "hushing"),
    *("dorsal", "guttural"),
)
EDGE_SECONDS = 0.015


def phonetic_facts(model: Model, states: StateSequence) -> Array:
    """(T, len(CLASSES) + 11) float32: the phone's classes and stress; then whether it is a pause
    and is sung, its state, and how near its edges the frame lies.
    """
    script, timeline = states.script, states.timeline(model)
    classes = {p.name: model.front_end.phone_features(p.name) for p in script.phones}
    phones = [
        [
            *(name in classes[phone.name] for name in CLASSES),
            phone.context.get("stress") == 1,
            phone.is_pause,
            bool(script.notes),
        ]
        for phone in script.phones
    ]
    state = states.by_frame(np.tile(np.arange(STATES), (len(phones), 1)))
    start, end = timeline.phone_span
    columns = (
        np.array(phones)[timeline.phone],
        np.eye(STATES)[state],
        np.exp(-timeline.since(start) / EDGE_SECONDS),
        np.exp(timeline.since(end) / EDGE_SECONDS),
        np.log(np.clip((end - start) * timeline.frame_shift, 0.02, 1) / 0.1) / 2,
    )
    return np.column_stack(columns).astype(np.float32)
