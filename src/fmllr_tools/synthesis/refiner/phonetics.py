"""What the refiner is told of each frame's phone. It knows no language's names for them."""

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.model.trees import STATES
from fmllr_tools.synthesis.planning.plan import Plan

# The weights depend on this order.
CLASSES = (
    *("vowel", "high", "mid", "low", "front", "central", "back", "rounded", "diphthong"),
    *("reduced", "lax", "nasal", "closure", "fricative", "sibilant", "approximant", "lateral"),
    *("rhotic", "tap", "voiceless", "voiced_consonant", "labial", "coronal", "hushing"),
    *("dorsal", "guttural"),
)
# Facts of a phone's place in its phrase, each with the value by which it is divided.
PROSODY = {
    **dict.fromkeys(("prominence", "previous_prominence", "next_prominence"), 3),
    **dict.fromkeys(("accents_before", "accents_after", "since_accent", "until_accent"), 4),
    **dict.fromkeys(("syllable_in_phrase", "syllables_to_phrase_end"), 12),
    **dict.fromkeys(("first_phrase", "last_phrase"), 1),
}
EDGE_SECONDS = 0.015  # over which the mark of a phone's edge fades
_ALL = slice(None)


def phonetic_facts(plan: Plan, frames: slice = _ALL) -> Array:
    """Describe each frame by (frames, len(CLASSES) + len(PROSODY) + 11) float32 values.

    They are its phone's classes and stress, its place in the phrase, whether it is a pause and is
    sung, its state, how near the phone's edges it lies, and the phone's length.
    """
    script, timeline = plan.script, plan.timeline.part(frames)
    classes = {p.name: plan.voice.front_end.phone_features(p.name) for p in script.phones}
    phones = [
        [
            *(name in classes[phone.name] for name in CLASSES),
            phone.context.get("stress") == 1,
            *(_scaled(phone.context.get(name), most) for name, most in PROSODY.items()),
            phone.is_pause,
            bool(script.notes),
        ]
        for phone in script.phones
    ]
    state = plan.by_frame(np.tile(np.arange(STATES), (len(phones), 1)))[frames]
    start, end = timeline.phone_span
    columns = (
        np.array(phones)[timeline.phone],
        np.eye(STATES)[state],
        np.exp(-timeline.since(start) / EDGE_SECONDS),
        np.exp(timeline.since(end) / EDGE_SECONDS),
        np.log(np.clip((end - start) * timeline.frame_shift, 0.02, 1) / 0.1) / 2,
    )
    return np.column_stack(columns).astype(np.float32)


def _scaled(count: int | str | None, most: int) -> float:
    """Take the root, since the first steps from an edge or an accent matter most."""
    return (count / most) ** 0.5 if isinstance(count, int) and count > 0 else 0.0
