"""Inputs for the fuzzers of text formats: a good file with a few things wrong."""

from hypothesis import strategies as st

_PIECES = [
    *"\t\n ,;.\"'\\/#-+=[]{}*%019eé",
    "",
    "\r",
    "1e999",
    "nan",
    "9" * 400,
    "///",
    "\n.\n",
    "\\377",
]


@st.composite
def mutated(draw, *samples):
    text = draw(st.sampled_from(samples))
    for _ in range(draw(st.integers(1, 4))):
        start = draw(st.integers(0, len(text)))
        end = start + draw(st.sampled_from([0, 0, 1, 1, 3, 12, 10_000]))
        text = text[:start] + draw(st.sampled_from(_PIECES) | st.text(max_size=3)) + text[end:]
    return text
