"""One form for the many ways in which Unicode writes the same word."""

import re
import unicodedata

LONG_MARKS = "ーｰ－-‐‑‒–—―−─━〜～~⁓"  # the kana that lengthens a vowel, and its look-alikes
_TO_HIRAGANA = {
    code: code - 0x60 for code in (*range(ord("ァ"), ord("ヶ") + 1), ord("ヽ"), ord("ヾ"))
}


def compose(text: str) -> str:
    """Full-width kana and ASCII letters, each voicing mark joined to its kana."""
    return unicodedata.normalize("NFKC", text.replace("゛", "\u3099").replace("゜", "\u309a"))


def fold_case(text: str) -> str:
    """Composed and in lower case, with hiragana for katakana."""
    return compose(text).lower().translate(_TO_HIRAGANA)


def word_key(word: str) -> str:
    """The form under which a word is looked up."""
    return fold_case(re.sub("[’‘ʼ`´]", "'", word)).replace("i\u0307", "i")
