"""Splits running text into sentences that can be synthesized one by one."""

import re
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import pairwise

from fmllr_tools import limits
from fmllr_tools.frontend.front_end import FrontEnd
from fmllr_tools.frontend.languages.interface import Language
from fmllr_tools.frontend.text.words import SENTENCE_ENDS, Word, clean, spoken_words

_OPENING = "\"'‘“„«([{「『¿¡"


def split_sentences(text: str, front_end: FrontEnd) -> list[str]:
    """Split text into sentences, which end at final punctuation or at an empty line.

    A sentence that is too long is cut where a reader might breathe.
    """
    sentences = []
    for block in re.split(r"\n\s*\n|\u2029", clean(text).replace("\r\n", "\n").replace("\r", "\n")):
        paragraph = " ".join(block.split())
        words = spoken_words(paragraph, front_end.rules, front_end.lexicon)
        if words:
            cuts = [0, *sentence_cuts(paragraph, words, front_end.rules), len(paragraph)]
            sentences += [paragraph[start:end].strip() for start, end in pairwise(cuts)]
    return sentences


def sentence_cuts(paragraph: str, words: Sequence[Word], language: Language) -> Iterator[int]:
    """Yield the position in the paragraph at which each sentence after the first starts."""
    start = 0
    # The positions where an overlong sentence could be cut, each with its merit as a break.
    breaks: list[tuple[int, int]] = []
    for previous, word in pairwise([*words, Word("", len(paragraph))]):
        if word.start == previous.start:
            continue
        cut = before_quotes(paragraph, word.start) if word.text else word.start
        while cut - start > limits.SENTENCE_CHARACTERS and breaks:
            # Prefer a cut past a quarter of the limit, so that the first part is not tiny.
            earliest = start + limits.SENTENCE_CHARACTERS // 4
            *_, start = max((position > earliest, merit, position) for position, merit in breaks)
            breaks = breaks[bisect_right(breaks, start, key=lambda at: at[0]) :]
            yield start
        if not word.text:
            return
        spaced = paragraph[cut - 1].isspace() or not language.has_spaces
        goes_on = paragraph[word.start].islower() and language.has_spaces
        if previous.punctuation in SENTENCE_ENDS and spaced and not goes_on:
            start, breaks = cut, []
            yield cut
        else:
            opens_clause = language.word_classes.get(word.text) in language.clause_openers
            marked = previous.punctuation != "none"
            is_strong = previous.punctuation in ("colon", *SENTENCE_ENDS)
            # Punctuation counts double: it is a surer break than a space or a conjunction.
            breaks.append((cut, spaced + opens_clause + 2 * marked + is_strong))


def before_quotes(paragraph: str, position: int) -> int:
    """Move a position back past any opening quotes and brackets."""
    while position > 0 and paragraph[position - 1] in _OPENING:
        position -= 1
    return position


def finished_sentences(text: str, front_end: FrontEnd) -> str:
    """Return the start of a text that is still being written, up to the last sentence's start.

    A line's end finishes a sentence too, as it does in a chat.
    """
    same_length = "".join(c if len(clean(c)) == 1 and c not in "*_`#" else " " for c in text)
    words = spoken_words(clean(same_length), front_end.rules, front_end.lexicon)
    cuts = [0, *sentence_cuts(same_length, words, front_end.rules)] if words else [0]
    # What stands before a sentence's first word, such as Markdown's marks, stays with it.
    last = len(re.sub(r"[*_`#>\[]+$", "", text[: cuts[-1]]))
    is_number = re.fullmatch(r"\s*\d+\.\s*", text[text.rfind("\n", 0, last) + 1 : last])
    return text[: max(0 if is_number else last, text.rfind("\n") + 1)]
