"""Normalises the many ways in which Unicode can write the same word."""

import re
import unicodedata

LONG_MARKS = "ーｰ－-‐‑‒–—―−─━〜～~⁓"  # the kana that lengthens a vowel, and its look-alikes
_TO_HIRAGANA = {
    code: code - 0x60 for code in (*range(ord("ァ"), ord("ヶ") + 1), ord("ヽ"), ord("ヾ"))
}


def compose(text: str) -> str:
    """Normalise to NFKC: full-width kana, ASCII letters, and voicing marks joined to their kana."""
    return unicodedata.normalize("NFKC", text.replace("゛", "\u3099").replace("゜", "\u309a"))


def fold_case(text: str) -> str:
    """Compose the text, put it in lower case, and turn katakana into hiragana."""
    return compose(text).lower().translate(_TO_HIRAGANA)


def word_key(word: str) -> str:
    """Return the normalised form under which a word is looked up in a lexicon."""
    return fold_case(re.sub("[’‘ʼ`´]", "'", word)).replace("i\u0307", "i")
