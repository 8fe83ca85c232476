"""Derives phonetic classes from IPA symbols. The phones of every language share these classes."""

import unicodedata

from fmllr_tools.frontend.phonology.tables import table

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
# The class that each diacritic adds.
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
# A phone is in the wider class if it is in any of the listed ones.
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
    return character in _MARKS or (
        character not in _LETTERS and unicodedata.category(character) in ("Mn", "Lm")
    )


def split_ipa(ipa: str) -> list[str]:
    """Split an IPA string into phones.

    Diacritics stay with their letter, and a tie bar holds two letters together.
    """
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


def ipa_features(ipa: str) -> frozenset[str]:
    """Return the phonetic classes of one IPA phone; none if the text is not a single phone."""
    characters = _decomposed(ipa)
    letters = [_LETTERS.get(character) for character in characters if not _is_mark(character)]
    if not 1 <= len(letters) <= 2 or None in letters:
        return frozenset()
    first, last = letters[0] or frozenset(), letters[-1] or frozenset()
    is_vowel = bool(first & HEIGHTS.keys())
    classes = set(first)
    if len(letters) == 2:
        if is_vowel and last & HEIGHTS.keys():
            classes |= (
                {"long"}
                if first == last
                else {"diphthong", *(f"to_{end}" for end in last & BACKNESSES.keys())}
            )
        elif "stop" in first and "fricative" in last:
            classes = set(last) - {"fricative"} | {"affricate"}
        elif not any(tie in characters for tie in _TIES):
            return frozenset()
    classes |= {_MARKS[character] for character in characters if character in _MARKS}
    classes.add("vowel" if is_vowel and "glide" not in classes else "consonant")
    classes |= {wider for wider, members in _WIDER_CLASSES.items() if classes & members}
    voicing = "voiceless" if "voiceless" in classes else "voiced"
    classes |= {
        voicing,
        *(
            f"{voicing}_{kind}"
            for kind in classes & {"stop", "fricative", "obstruent", "consonant"}
        ),
    }
    return frozenset(classes)
