"""The kinds of HTS label that we can write, and which of them a voice's questions ask about."""

import re
from collections.abc import Callable, Collection, Sequence
from functools import partial
from typing import NamedTuple

from fmllr_tools.formats.questions import Question
from fmllr_tools.frontend.contexts import festival, open_jtalk
from fmllr_tools.frontend.script import Phone

LEAST_SHARE = 0.8  # of a voice's questions and of its phones, that its layout must explain


class Layout(NamedTuple):
    format: str  # as an .htsvoice names it
    language: str
    phones: frozenset[str]
    template: str  # of all but the phones
    labels: Callable[[Sequence[Phone]], list[str]]


OPEN_JTALK = Layout(
    "HTS_TTS_JPN", "ja", open_jtalk.PHONES, open_jtalk.LAYOUT, open_jtalk.open_jtalk_labels
)
LAYOUTS = (
    OPEN_JTALK,
    *(
        Layout("HTS_TTS_ENG", "en", festival.PHONES, t, partial(festival.festival_labels, layout=t))
        for t in (festival.LAYOUT, festival.EARLIER_LAYOUT)
    ),
)


def layout_of(questions: Sequence[Question], phones: Collection[str]) -> Layout | None:
    """By the delimiters in the patterns, since a model trained on labels has nothing else."""
    asked = [{_delimiters(pattern) for pattern in question.patterns} for question in questions]

    def share(layout: Layout) -> float:
        whole = _delimiters("v^v-v+v=v" + re.sub(r"\{\w*\}", "v", layout.template))
        fits = (any(all(part in whole for part in p.split("*")) for p in some) for some in asked)
        return sum(fits) / len(asked) if asked else 1

    known = [k for k in LAYOUTS if len(k.phones.intersection(phones)) >= LEAST_SHARE * len(phones)]
    best = max(known, key=share, default=None)
    return best if best and share(best) >= LEAST_SHARE else None


def _delimiters(text: str) -> str:
    """With `v` for each value."""
    return re.sub(r"(/[A-Z]:)-?|[LH]-[LH]?%?(?![\w+])|[\w?]+", lambda found: found[1] or "v", text)
