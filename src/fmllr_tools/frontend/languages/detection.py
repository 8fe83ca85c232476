"""Detects the language of a list of words."""

import functools
import re
from collections.abc import Sequence
from typing import Any

from fmllr_tools.frontend.languages.interface import Language, UserLexicon
from fmllr_tools.frontend.languages.registry import find_language, known_code

# The language assumed for a word in Latin letters among words of another writing system.
LOAN_WORD_LANGUAGE = "en"
# A language that knows this share of the words is accepted. The rest may be names or loan words.
KNOWN_SHARE = 0.9
# The languages that are sung most often.
_COMMON = {"de", "fr", "it", "es", "la", "ru", "pt", "nl", "pl", "cs", "sv", "ja", "zh", "ko"}
# A few words fit many languages, so these prior log odds are added to py3langid's scores.
COMMON_ODDS = 10.0  # for a language in _COMMON
ENGLISH_ODDS = 14.0  # for English
OWN_ODDS = 22.0  # for the voice's own language
# The voice's language gains this much per character, as related ones are confused at any length.
OWN_ODDS_PER_LETTER = 0.1
_SCRIPTS = {"ja": "[ぁ-ヺ]", "ko": "[가-힣]", "zh": "[\u3400-\u9fff]"}
# Distinct words needed to take text for romaji, since a few English words may be valid romaji too.
_FEWEST_ROMAJI = 8
# Japanese rarely runs to this many characters without any kana, so such text is taken for Chinese.
_KANJI_ONLY_CHARACTERS = 12
_FEWEST_WORDS, _FEWEST_LETTERS = 4, 16  # of a text whose spelling can tell its language
_CHARACTER_LETTERS = 3  # a Chinese character or a kana says about as much as so many letters
# Long texts are sampled, to keep detection quick.
_SAMPLE_CHARACTERS = 2000
_SAMPLE_WORDS = 400


def detect(words: Sequence[str], own: Language, lexicon: UserLexicon) -> str | None:
    """Return the code of the words' language, or None if it is `own`.

    The words must already be normalised by `word_key`.
    """
    words = [word for word in words if word not in lexicon.lexicon and re.search(r"[^\W\d]", word)]
    if not words or _known_share(words, own, lexicon) >= KNOWN_SHARE:
        return None
    code = by_script(words, own) or _by_spelling(words, own, lexicon)
    return None if code.partition("-")[0] == (own.code or "").partition("-")[0] else code


def is_evidence(words: Sequence[str], own: Language, lexicon: UserLexicon) -> bool:
    """Whether a text's words could show that it is not in the language `own`.

    One word may be a name. A few could be of many languages, unless a dictionary rules `own` out.
    Some words in another writing system are only quoted, if more of the text is not.
    """
    unspaced = sum(len(re.findall("|".join(_SCRIPTS.values()), word)) for word in words)
    others = sum(map(len, words)) - unspaced
    if unspaced:
        is_own = own.code in _SCRIPTS
        return _CHARACTER_LETTERS * unspaced > others or is_own
    has_dictionary = len(words) > 1 and own.knows(words[0], lexicon) is not None
    return has_dictionary or (len(words) >= _FEWEST_WORDS and others >= _FEWEST_LETTERS)


def by_script(words: Sequence[str], own: Language) -> str | None:
    """Detect Japanese, Korean or Chinese from the writing system.

    Returns None unless a quarter of the words use one of these systems. Chinese characters count as
    Japanese if about a tenth of those words have kana, or if the text is short and `own` is
    Japanese.
    """
    counts = {code: sum(bool(re.search(s, word)) for word in words) for code, s in _SCRIPTS.items()}
    if 4 * sum(counts.values()) < max(len(words), 1):
        return None
    is_japanese = 10 * counts["ja"] >= sum(counts.values()) or own.code == "ja"
    is_japanese &= counts["ja"] > 0 or len("".join(words)) < _KANJI_ONLY_CHARACTERS
    return (
        "ja"
        if is_japanese and counts["ko"] <= counts["ja"]
        else max(counts, key=counts.__getitem__)
    )


def _by_spelling(words: Sequence[str], own: Language, lexicon: UserLexicon) -> str:
    """Return the likeliest language by py3langid's scores and our prior odds."""
    is_english = _known_share(words, find_language("en"), lexicon) >= KNOWN_SHARE
    is_romaji = _known_share(words, find_language("ja"), lexicon) == 1
    if is_romaji and not is_english and len(set(words)) >= _FEWEST_ROMAJI and own.code == "en":
        return "ja"
    text = " ".join(words)[:_SAMPLE_CHARACTERS]
    scores = {}
    own_code = (own.code or "").partition("-")[0]
    for code, score in _language_ranker()(text):
        if code in _SCRIPTS or not (code == own_code or (len(code) == 2 and known_code(code))):
            continue
        if code == own_code:
            odds = OWN_ODDS + OWN_ODDS_PER_LETTER * len(text)
        elif code == "en":
            odds = ENGLISH_ODDS
        else:
            odds = COMMON_ODDS if code in _COMMON else 0.0
        scores[code] = score + odds
    best = max(scores, key=scores.__getitem__)
    # If py3langid does not know the voice's language, it cannot rule that language out.
    is_unheard_of = own.has_spaces and own_code not in scores
    return str(own.code) if is_unheard_of else best


def _known_share(words: Sequence[str], language: Language, lexicon: UserLexicon) -> float:
    """Return the share of the words that the language knows, from an even sample of them."""
    some = words[:: len(words) // _SAMPLE_WORDS + 1]
    return sum(bool(language.knows(word, lexicon)) for word in some) / len(some)


@functools.cache
def _language_ranker() -> Any:
    import py3langid

    return py3langid.rank
