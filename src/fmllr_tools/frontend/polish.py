"""What Polish needs beyond Epitran's rules."""

import unicodedata
from collections.abc import Sequence

_VOICED = dict(pair.split("=") for pair in "p=b t=d k=ɡ kʲ=ɡʲ f=v s=z ɕ=ʑ ʂ=ʐ t͡s=d͡z t͡ɕ=d͡ʑ t͡ʂ=d͡ʐ".split())  # noqa: SIM905
_VOICELESS = {voiced: voiceless for voiceless, voiced in _VOICED.items()}
_OTHERS = ("a", "ɛ", "i", "ɨ", "ɔ", "u", "ɛ̃", "ɔ̃", "x", "m", "n", "ɲ", "ŋ", "l", "r", "j", "w")
PHONES = tuple(sorted({*_VOICED, *_VOICELESS, *_OTHERS}))


def respell(word: str) -> str:
    """Polish letters for foreign ones."""
    word = word.replace("qu", "kw").replace("q", "k").replace("x", "ks").replace("v", "w")
    return "".join(letter if letter in "ąćęłńóśźż" else unicodedata.normalize("NFD", letter)[0] for letter in word)


def correct(phones: Sequence[str]) -> list[str]:
    return list(phones)
