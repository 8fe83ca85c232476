"""Running text to sentences that can be synthesized one by one."""

import re
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import pairwise

from fmllr_tools import limits
from fmllr_tools.frontend.front_end import FrontEnd
from fmllr_tools.frontend.languages.english import pronunciation as english
from fmllr_tools.frontend.text.words import SENTENCE_ENDS, Word, clean, spoken_words

_OPENING = "\"'“„«([{「『¿¡"


def split_sentences(text: str, front_end: FrontEnd) -> list[str]:
    """A sentence ends at its stop or at an empty line. One that is too long is cut where a reader might breathe."""
    sentences = []
    for block in re.split(r"\n\s*\n|\u2029", clean(text).replace("\r\n", "\n").replace("\r", "\n")):
        paragraph = " ".join(block.split())
        words = spoken_words(paragraph, front_end.language, front_end.lexicon)
        if words:
            cuts = [0, *_cuts(paragraph, words, front_end.language), len(paragraph)]
            sentences += [paragraph[start:end].strip() for start, end in pairwise(cuts)]
    return sentences


def _cuts(paragraph: str, words: Sequence[Word], language: str | None) -> Iterator[int]:
    start = 0
    breaks: list[tuple[int, int]] = []  # Where the sentence could be cut, and how good that would be.
    for previous, word in pairwise([*words, Word("", len(paragraph))]):
        if word.start == previous.start:
            continue
        cut = _before_quotes(paragraph, word.start) if word.text else word.start
        while cut - start > limits.SENTENCE_CHARACTERS and breaks:
            start = max(breaks, key=lambda at: (at[0] - start > limits.SENTENCE_CHARACTERS // 4, at[1], at[0]))[0]
            breaks = breaks[bisect_right(breaks, start, key=lambda at: at[0]) :]
            yield start
        if not word.text:
            return
        spaced = paragraph[cut - 1] == " " or language == "ja"
        goes_on = paragraph[word.start].islower() and language != "ja"
        if previous.punctuation in SENTENCE_ENDS and spaced and not goes_on:
            start, breaks = cut, []
            yield cut
        else:
            opens_clause = language == "en" and english.WORD_CLASSES.get(word.text) in ("conj", "wh")
            marked = previous.punctuation != "none"
            breaks.append(
                (cut, spaced + opens_clause + 2 * marked + (previous.punctuation in ("colon", *SENTENCE_ENDS)))
            )


def _before_quotes(paragraph: str, position: int) -> int:
    while position > 0 and paragraph[position - 1] in _OPENING:
        position -= 1
    return position
