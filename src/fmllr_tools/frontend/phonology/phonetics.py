"""Phonetic classes, in one vocabulary for IPA, ARPAbet and OpenJTalk's phones."""

import functools
import re
import unicodedata
from collections.abc import Iterable
from typing import Literal

from fmllr_tools.frontend.phonology.tables import table

Alphabet = Literal["openjtalk", "arpabet", "ipa"]

OPENJTALK = table(
    """a=ä i=i u=ɯ e=e o=o A=ḁ̈ I=i̥ U=ɯ̥ E=e̥ O=o̥ N=ɴ cl=ʔ b=b by=bʲ ch=t͡ɕ d=d dy=dʲ f=ɸ g=ɡ gw=ɡʷ gy=ɡʲ h=h
    hy=ç j=d͡ʑ k=k kw=kʷ ky=kʲ m=m my=mʲ n=n ny=ɲ p=p py=pʲ r=ɾ ry=ɾʲ s=s sh=ɕ t=t ts=t͡s ty=tʲ v=v w=w y=j z=z"""
)
ARPABET = table(
    """aa=ɑ ae=æ ah=ʌ ao=ɔ aw=aʊ ax=ə ay=aɪ eh=ɛ er=ɝ ey=eɪ ih=ɪ iy=i ow=oʊ oy=ɔɪ uh=ʊ uw=u b=b ch=t͡ʃ d=d dh=ð
    f=f g=ɡ hh=h jh=d͡ʒ k=k l=l m=m n=n ng=ŋ p=p r=ɹ s=s sh=ʃ t=t th=θ v=v w=w y=j z=z zh=ʒ"""
)
# Found in label files; our own pronunciations never hold them.
_NARROW_ARPABET = table("axr=ɚ ix=ɨ ux=ʉ dx=ɾ nx=ɾ̃ el=l̩ em=m̩ en=n̩ eng=ŋ̩ hv=ɦ q=ʔ")
_TO_IPA = {"openjtalk": OPENJTALK | {"fy": "ɸʲ"}, "arpabet": ARPABET | _NARROW_ARPABET}

PLACES = {
    "bilabial": "pbmɸβʙɓʘwʍɥ",
    "labiodental": "fvɱʋⱱ",
    "dental": "θðǀ",
    "alveolar": "tdnszrɾɹlɫɬɮɺɗǁǃ",
    "postalveolar": "ʃʒɧ",
    "retroflex": "ʈɖɳʂʐɽɻɭ",
    "alveolopalatal": "ɕʑȵ",
    "palatal": "cɟɲçʝjʎʄǂ",
    "velar": "kɡgŋxɣɰʟɠ",
    "uvular": "qɢɴχʁʀʛ",
    "pharyngeal": "ħʕʡʜʢ",
    "glottal": "ʔhɦ",
}
_MANNERS = {
    "stop": "pbtdʈɖcɟkɡgqɢʔʡɓɗʄɠʛʘǀǁǃǂ",
    "nasal": "mɱnɳɲȵŋɴ",
    "fricative": "ɸβfvθðszʃʒɧʂʐɕʑçʝxɣχʁħʕʜʢhɦɬɮ",
    "trill": "ʙrʀ",
    "tap": "ⱱɾɽɺ",
    "approximant": "ʋɹɻjɰwʍɥlɫɭʎʟ",
}
HEIGHTS = {
    "close": "iyɨʉɯuɿʅ",
    "near_close": "ɪʏʊ",
    "close_mid": "eøɘɵɤo",
    "true_mid": "əɚ",
    "open_mid": "ɛœɜɝɞʌɔ",
    "near_open": "æɐ",
    "open": "aɶɑɒ",
}
BACKNESSES = {"front": "iyɪʏeøɛœæɶ", "central": "ɨʉɘɵəɚɜɝɞɐaɿʅ", "back": "ɯuʊɤoʌɔɑɒ"}
_OTHER_CLASSES = {
    "rounded": "yʉuʏʊøɵoœɞɔɶɒwʍɥ",
    "voiceless": "ptʈckqʔʡɸfθsʃɧʂɕçxχħʜhɬʍʘǀǁǃǂ",
    "sibilant": "szʃʒʂʐɕʑ",
    "lateral": "lɫɭʎʟɬɮɺǁ",
    "rhotic": "rɾɹɽɻɺʀʁɚɝ",
    "liquid": "rɾɹɽɻɺʀlɫɭʎʟ",
    "glide": "jwʍɥɰ",
    "lax": "ɪʏʊɛæʌəɐɚ",
    "reduced": "əɚ",
    "palatalized": "cɟɲȵçʝjʎɕʑɥ",
}
_MARKS = {
    "\u0303": "nasalized",
    "\u0325": "voiceless",
    "\u030a": "voiceless",
    "\u0329": "syllabic",
    "\u030d": "syllabic",
    "\u032f": "glide",
    "\u0324": "breathy",
    "ʱ": "breathy",
    "ʰ": "aspirated",
    "ʲ": "palatalized",
    "ʷ": "rounded",
    "ˤ": "pharyngealized",
    "ˠ": "velarized",
    "ʼ": "ejective",
    "˞": "rhotic",
    "ː": "long",
    ":": "long",
}
_WIDER_CLASSES = {
    "labial": {"bilabial", "labiodental"},
    "coronal": {"dental", "alveolar", "postalveolar", "retroflex", "alveolopalatal"},
    "dorsal": {"palatal", "velar", "uvular"},
    "guttural": {"pharyngeal", "glottal"},
    "hushing": {"postalveolar", "retroflex", "alveolopalatal"},
    "obstruent": {"stop", "affricate", "fricative"},
    "sonorant": {"vowel", "nasal", "trill", "tap", "approximant"},
    "continuant": {"vowel", "fricative", "approximant"},
    "closure": {"stop", "affricate"},
    "high": {"close", "near_close"},
    "mid": {"close_mid", "true_mid", "open_mid"},
    "low": {"near_open", "open"},
}
_LETTERS = {
    letter: frozenset(
        name
        for chart in (PLACES, _MANNERS, HEIGHTS, BACKNESSES, _OTHER_CLASSES)
        for name, letters in chart.items()
        if letter in letters
    )
    for letter in "".join([*PLACES.values(), *HEIGHTS.values()])
}
_TIES = "\u0361\u035c"
_LIGATURES = str.maketrans(table("ʦ=t͡s ʣ=d͡z ʧ=t͡ʃ ʤ=d͡ʒ ʨ=t͡ɕ ʥ=d͡ʑ"))


def _decomposed(ipa: str) -> str:
    return unicodedata.normalize("NFD", ipa.translate(_LIGATURES)).replace("c\u0327", "ç")


def _is_mark(character: str) -> bool:
    return character in _MARKS or (character not in _LETTERS and unicodedata.category(character) in ("Mn", "Lm"))


def split_ipa(ipa: str) -> list[str]:
    """Phones of an IPA string. Marks stay with their letter, and a tie bar holds two letters together."""
    phones: list[str] = []
    leading_marks = ""
    for character in _decomposed(ipa):
        if phones and (_is_mark(character) or phones[-1][-1] in _TIES):
            phones[-1] += character
        elif _is_mark(character):
            leading_marks += character
        else:
            phones.append(leading_marks + character)
            leading_marks = ""
    return [unicodedata.normalize("NFC", phone) for phone in phones]


def _ipa_features(ipa: str) -> frozenset[str]:
    characters = _decomposed(ipa)
    letters = [_LETTERS.get(character) for character in characters if not _is_mark(character)]
    if not 1 <= len(letters) <= 2 or None in letters:
        return frozenset()
    first, last = letters[0] or frozenset(), letters[-1] or frozenset()
    is_vowel = bool(first & HEIGHTS.keys())
    classes = set(first)
    if len(letters) == 2:
        if is_vowel and last & HEIGHTS.keys():
            classes |= {"long"} if first == last else {"diphthong", *(f"to_{end}" for end in last & BACKNESSES.keys())}
        elif "stop" in first and "fricative" in last:
            classes = set(last) - {"fricative"} | {"affricate"}
        elif not any(tie in characters for tie in _TIES):
            return frozenset()
    classes |= {_MARKS[character] for character in characters if character in _MARKS}
    classes.add("vowel" if is_vowel and "glide" not in classes else "consonant")
    classes |= {wider for wider, members in _WIDER_CLASSES.items() if classes & members}
    voicing = "voiceless" if "voiceless" in classes else "voiced"
    classes |= {voicing, *(f"{voicing}_{kind}" for kind in classes & {"stop", "fricative", "obstruent", "consonant"})}
    return frozenset(classes)


@functools.lru_cache(maxsize=4096)
def features(phone: str, alphabet: Alphabet | None) -> frozenset[str]:
    """The classes of a phone, or none if it is unknown. With no alphabet, the first that has the name decides."""
    if alphabet in ("openjtalk", None) and phone in _TO_IPA["openjtalk"]:
        moraic = {"moraic"} if phone in ("N", "cl") else set()
        return _ipa_features(_TO_IPA["openjtalk"][phone]) | moraic
    arpabet = re.sub("(?<=..)[012]$", "", phone.lower())
    if alphabet in ("arpabet", None) and arpabet in _TO_IPA["arpabet"]:
        return _ipa_features(_TO_IPA["arpabet"][arpabet])
    # A final digit is a tone. Capitals are best read as the small letter, as in SAMPA.
    name = re.sub(r"(?<=\D)\d$", "", phone)
    return _ipa_features(name) or (_ipa_features(name.lower()) if len(name) == 1 else frozenset())


def likeliest_alphabet(phones: Iterable[str]) -> Alphabet:
    """The alphabet of a lexicon's phones."""
    names = set(phones)
    if not all(name.isascii() for name in names):
        return "ipa"
    japanese = len(names & OPENJTALK.keys())
    english = sum(name.lower() in _TO_IPA["arpabet"] for name in names)
    letters = sum(bool(features(name, "ipa")) for name in names)
    if english > japanese and english >= letters and any(len(name) > 1 for name in names):
        return "arpabet"
    return "openjtalk" if japanese > letters else "ipa"
