"""Telling the language of words from the words themselves."""

import functools
import re
from collections.abc import Sequence
from typing import Any

from fmllr_tools.frontend.languages.interface import Language, OwnWords
from fmllr_tools.frontend.languages.registry import find_language, known_code

LOAN_WORDS = "en"  # the language of a word in Latin letters among those of another script
KNOWN_SHARE = 0.9  # of the words; a language that knows so many keeps them
# Log odds, since a few words fit many languages: for those that are sung most, for English, and
# for the voice's own.
_COMMON = {"de", "fr", "it", "es", "la", "ru", "pt", "nl", "pl", "cs", "sv", "ja", "zh", "ko"}
COMMON_ODDS, ENGLISH_ODDS, OWN_ODDS = 10.0, 14.0, 22.0
OWN_ODDS_A_LETTER = 0.1  # neighbouring languages are confused at any length
_SCRIPTS = {"ja": "[ぁ-ヺ]", "ko": "[가-힣]", "zh": "[\u3400-\u9fff]"}
_FEWEST_ROMAJI = 8  # words


def detect(words: Sequence[str], own: Language, lexicon: OwnWords) -> str | None:
    """The code of the language, if it is not `own`. The words are as `word_key` gives them."""
    words = [word for word in words if word not in lexicon.lexicon and re.search(r"[^\W\d]", word)]
    if not words or _known_share(words, own, lexicon) >= KNOWN_SHARE:
        return None
    code = by_script(words, own) or _by_spelling(words, own, lexicon)
    return None if code.partition("-")[0] == (own.code or "").partition("-")[0] else code


def by_script(words: Sequence[str], own: Language) -> str | None:
    """Where much is in a script that one language uses. Kanji without kana may be Japanese too."""
    counts = {code: sum(bool(re.search(s, word)) for word in words) for code, s in _SCRIPTS.items()}
    if 4 * sum(counts.values()) < len(words):
        return None
    is_japanese = 10 * counts["ja"] >= sum(counts.values()) or own.code == "ja"
    is_japanese &= counts["ja"] > 0 or len("".join(words)) < 12
    return (
        "ja"
        if is_japanese and counts["ko"] <= counts["ja"]
        else max(counts, key=counts.__getitem__)
    )


def _by_spelling(words: Sequence[str], own: Language, lexicon: OwnWords) -> str:
    is_english = _known_share(words, find_language("en"), lexicon) >= KNOWN_SHARE
    is_romaji = _known_share(words, find_language("ja"), lexicon) == 1
    if is_romaji and not is_english and len(set(words)) >= _FEWEST_ROMAJI and own.code == "en":
        return "ja"
    text, scores = " ".join(words)[:2000], {}
    own_code = (own.code or "").partition("-")[0]
    for code, score in _ranks()(text):
        if code in _SCRIPTS or not (code == own_code or (len(code) == 2 and known_code(code))):
            continue
        odds = ENGLISH_ODDS if code == "en" else COMMON_ODDS * (code in _COMMON)
        scores[code] = score + (
            OWN_ODDS + OWN_ODDS_A_LETTER * len(text) if code == own_code else odds
        )
    best = max(scores, key=scores.__getitem__)
    is_unheard_of = own.has_spaces and own_code not in scores
    return str(own.code) if is_unheard_of else best


def _known_share(words: Sequence[str], language: Language, lexicon: OwnWords) -> float:
    some = words[:: len(words) // 400 + 1]
    return sum(bool(language.knows(word, lexicon)) for word in some) / len(some)


@functools.cache
def _ranks() -> Any:
    import py3langid

    return py3langid.rank
