"""The layouts of HTS label that we can write, and a way to tell which one a voice expects."""

import re
from collections.abc import Callable, Collection, Sequence
from functools import partial
from typing import NamedTuple

from fmllr_tools.formats.questions import Question
from fmllr_tools.frontend.contexts import festival, open_jtalk
from fmllr_tools.frontend.script import Phone

# A layout fits a voice if it explains this share of the voice's questions and of its phones. It is
# below 1 so that a few extra questions or phones do not rule a layout out.
LEAST_SHARE = 0.8


class Layout(NamedTuple):
    """One format of HTS full-context label, with the function that writes such labels."""

    format: str  # as an .htsvoice names it
    language: str
    phones: frozenset[str]
    template: str  # the part of a label that follows the five phone names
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
    """Find the layout that a voice's questions were written for, or None if none fits.

    It is recognised by the delimiters in the questions' patterns, since a model trained on labels
    keeps no other record of it.
    """
    asked = [{_delimiters(pattern) for pattern in question.patterns} for question in questions]

    def share(layout: Layout) -> float:
        whole = _delimiters("v^v-v+v=v" + re.sub(r"\{\w*\}", "v", layout.template))
        fits = (any(all(part in whole for part in p.split("*")) for p in some) for some in asked)
        return sum(fits) / len(asked) if asked else 1

    known = [k for k in LAYOUTS if len(k.phones.intersection(phones)) >= LEAST_SHARE * len(phones)]
    best = max(known, key=share, default=None)
    return best if best and share(best) >= LEAST_SHARE else None


def _delimiters(text: str) -> str:
    """Replace each value in a label or pattern by `v`, leaving only its delimiters."""
    return re.sub(r"(/[A-Z]:)-?|[LH]-[LH]?%?(?![\w+])|[\w?]+", lambda found: found[1] or "v", text)
