"""The gaps between a script's words: the places where a speaker may pause."""

from collections.abc import Mapping

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.frontend.script import Script

# What follows a word. The bundled prior of pauses depends on this order, and on that of CLASSES.
MARKS = ("none", "comma", "stronger", "end")
NONE, COMMA, STRONGER, END = range(len(MARKS))
CLASSES = ("content", "conj", "wh", "prep", "to", "det", "pronoun", "aux", "modal", "other")
# A row for each word. `last` is its last phone, and `pause` the length of the pause after it, in
# mean phones of its utterance, or 0.
WORD = np.dtype(
    [("last", "i4"), ("mark", "i1"), ("word_class", "i1"), ("syllables", "i2"), ("pause", "f4")]
)


def words_of(script: Script, edges: Array | None = None) -> Array:
    """List a script's words, as an array of WORD. It is empty if the script does not know them.

    edges: the (phones + 1,) boundaries of a recording's phones, which give the pauses.
    """
    phones = script.phones
    lengths = np.zeros(len(phones)) if edges is None else np.diff(edges)
    is_pause = np.array([phone.is_pause for phone in phones])
    pace = max(lengths[~is_pause].mean(), 1) if not is_pause.all() else 1
    pauses = np.r_[(lengths * is_pause / pace)[1:], 0]
    rows = [
        (last, _mark(context), _class(context), context.get("word_syllables", 1), pauses[last])
        for last, context in enumerate(phone.context for phone in phones)
        if context.get("phones_to_word_end") == 0
    ]
    words = np.array(rows, WORD)
    words["mark"][-1:] = END
    return words


def _mark(context: Mapping[str, int | str]) -> int:
    if context.get("words_to_phrase_end") != 0:
        return NONE
    return COMMA if context.get("punctuation") == "comma" else STRONGER


def _class(context: Mapping[str, int | str]) -> int:
    name = context.get("word_class")
    return CLASSES.index(name if name in CLASSES else "other")
