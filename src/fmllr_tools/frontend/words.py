"""Written text to the words that are said, each with the punctuation after it."""

import re
from dataclasses import dataclass

from fmllr_tools.frontend.front_end import FrontEnd


@dataclass(frozen=True)
class Word:
    text: str
    punctuation: str = "none"


def spoken_words(text: str, front_end: FrontEnd) -> list[Word]:
    names = {",": "comma", "、": "comma", ".": "period", "。": "period", "?": "question", "!": "exclamation"}
    return [Word(w, names.get(p, "none")) for w, p in re.findall(r"(\w[\w']*)([,.?!、。]?)", text)]
