"""Ties what is said of a sentence's words to its phones."""

from collections.abc import Sequence
from typing import TypeVar

from fmllr_tools.frontend.script import Script

T = TypeVar("T")


def by_phone(script: Script, of_words: Sequence[T], outside: T) -> list[T]:
    """Give each phone the value of its word.

    A pause takes that of the words on both its sides if they agree, and `outside` if not. For a
    pause at an edge, those are the first word and the last.
    """
    if not of_words:
        return [outside] * len(script.phones)
    values, last = [], -1
    for phone in script.phones:
        if phone.word is None:
            agree = of_words[last] == of_words[(last + 1) % len(of_words)]
            values.append(of_words[last] if agree else outside)
        else:
            last = phone.word
            values.append(of_words[last])
    return values
