"""What the phonemizer of an OpenUtau track tells: its language, and the alphabet of its hints."""

import re
from collections.abc import Sequence
from dataclasses import replace

from fmllr_tools.formats.scores.score import ScoreNote
from fmllr_tools.formats.scores.utau import sung_notes


def _pairs(text: str) -> dict[str, str]:
    return {k: v.replace(".", " ") for k, _, v in (pair.partition("=") for pair in text.split())}


# The first that a phonemizer's name holds gives its language.
_LANGUAGES = _pairs(
    """entoja=en estoja=es kotoja=ko filtoja=tl cantonese=yue jyutping=yue yuephonemizer=yue
    japanese=ja voicevox=ja arpa=en english=en enxsampa=en chinese=zh mandarin=zh korean=ko
    french=fr german=de italian=it spanish=es russian=ru portuguese=pt polish=pl turkish=tr
    vietnamese=vi thai=th filipino=tl"""
)
# The symbols that differ from ARPAbet's, in the two other alphabets of English voicebanks.
_VCCV = _pairs(
    """a=aa @=ae &=ae u=ah x=ax 9=ao 0=ao 8=aw I=ay e=eh 3=er A=ey i=ih 1=ih E=iy O=ow Q=oy 6=uh
    o=uw h=hh j=jh dd=dx Y=y W=w L=l 1ng=ih.ng 8n=aw.n Ang=ey.ng 9l=ao.l sp=s.p st=s.t"""
)
_ENGLISH_SAMPA = _pairs(
    """A=aa a=aa Q=aa {=ae V=ah O=ao aU=aw @=ax aI=ay E=eh e=eh 3=er eI=ey I=ih 1=ih i=iy oU=ow
    @U=ow o=ow OI=oy U=uh u=uw tS=ch D=dh 4=dx h=hh dZ=jh N=ng S=sh T=th j=y Z=zh W=w 5=l"""
)
# Those that differ from the IPA's, for the voicebanks of other languages that use SAMPA.
_SAMPA = _pairs(
    """A=ɑ E=ɛ I=ɪ O=ɔ U=ʊ Y=ʏ @=ə 2=ø 9=œ 6=ɐ aI=aɪ aU=aʊ OY=ɔʏ S=ʃ Z=ʒ N=ŋ C=ç R=ʁ J=ɲ L=ʎ T=θ D=ð
    tS=t͡ʃ dZ=d͡ʒ ts=t͡s pf=p͡f g=ɡ"""
)
_ALPHABETS = {"englishvccv": _VCCV, "enxsampa": _ENGLISH_SAMPA, "germanvccv": _SAMPA}
# DiffSinger's names for the finals of pinyin.
_PINYIN = {r"ir\b|i0": "i", r"\bEn\b": "an", r"\bE\b": "e", r"(?<=[jqxy] )v": "u", " ": ""}
_LANGUAGE_PREFIX = re.compile(r"^[a-z]{2,3}/")
_LONE_PHONE = re.compile(r"a[aeox]|i[hy]|uw|ey|ng|[a-z]{2,3}/\S+")  # which no word is spelt like


def track_language(phonemizer: str) -> str | None:
    """Return the language of the lyrics that this phonemizer reads, if it has one."""
    return next((code for name, code in _LANGUAGES.items() if name in phonemizer.lower()), None)


def plain_notes(notes: Sequence[ScoreNote], phonemizer: str) -> list[ScoreNote]:
    """Return a track's sung notes, with their hints in the names that a lexicon would use."""
    name, language = phonemizer.lower(), track_language(phonemizer)
    if "diffsinger" in name:
        notes = [_with_phones_as_hint(note, language) for note in notes]
    return [_with_plain_hint(note, name, language) for note in sung_notes(notes)]


def _with_phones_as_hint(note: ScoreNote, language: str | None) -> ScoreNote:
    """DiffSinger takes a lyric that is no word for a list of phones."""
    is_list = re.fullmatch(r"[A-Za-z0-9/]+( [A-Za-z0-9/]+)+", note.lyric)
    is_lone = language == "en" and _LONE_PHONE.fullmatch(note.lyric)
    return replace(note, lyric=f"[{note.lyric}]") if is_list or is_lone else note


def _with_plain_hint(note: ScoreNote, name: str, language: str | None) -> ScoreNote:
    """Translate a hint's symbols. A Chinese one spells a syllable, and becomes the lyric."""
    symbols = tuple(_LANGUAGE_PREFIX.sub("", symbol) for symbol in note.phones)
    if symbols and language in ("zh", "yue") and "".join(symbols).isascii():
        spelling = " ".join(symbols)
        for pattern, replacement in _PINYIN.items():
            spelling = re.sub(pattern, replacement, spelling)
        return replace(note, lyric=spelling, phones=())
    alphabet = next((table for key, table in _ALPHABETS.items() if key in name), {})
    phones = " ".join(_spelt(symbol, alphabet) for symbol in symbols)
    return replace(note, phones=tuple(phones.split()))


def _spelt(symbol: str, alphabet: dict[str, str]) -> str:
    """Translate a symbol. In SAMPA, one such as `Ar` joins two, and `:` only marks length."""
    if alphabet is not _ENGLISH_SAMPA:
        return alphabet.get(symbol, symbol)
    known = "|".join(map(re.escape, sorted(alphabet, key=len, reverse=True)))
    plain = re.sub(r"[:~\\]", "", symbol.replace("@`", "3").replace("3`", "3").replace("`", "r"))
    return " ".join(alphabet.get(part, part) for part in re.findall(f"{known}|.", plain))
