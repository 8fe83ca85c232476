"""Converts letters to IPA phones with Epitran, which serves about a hundred languages."""

import csv
import functools
import importlib.util
import logging
import re
import unicodedata
from collections.abc import Collection, Sequence
from pathlib import Path
from string import ascii_lowercase
from typing import Any

from fmllr_tools.errors import FmllrError
from fmllr_tools.frontend.languages.interface import Language, UserLexicon
from fmllr_tools.frontend.languages.numerals import Numerals
from fmllr_tools.frontend.phonology.phone_sets import IPA
from fmllr_tools.frontend.phonology.phonetics import split_ipa
from fmllr_tools.frontend.phonology.syllables import Syllables, syllabify
from fmllr_tools.frontend.phonology.tables import table

_TWO_LETTER_CODES = """aa=aar-Latn af=afr-Latn am=amh-Ethi ar=ara-Arab av=ava-Cyrl az=aze-Latn
    bn=ben-Beng ca=cat-Latn cs=ces-Latn cy=cym-Latn de=deu-Latn eo=epo-Latn es=spa-Latn et=est-Latn
    fa=fas-Arab ff=ful-Latn fi=fin-Latn fr=fra-Latn fy=fry-Latn ga=gle-Latn gl=glg-Latn ha=hau-Latn
    hi=hin-Deva hr=hrv-Latn ht=hat-Latn-bab hu=hun-Latn id=ind-Latn ie=ile-Latn it=ita-Latn
    jv=jav-Latn ka=kat-Geor kk=kaz-Cyrl km=khm-Khmr kn=kan-Knda ko=kor-Hang ku=kmr-Latn ky=kir-Cyrl
    lg=lug-Latn lo=lao-Laoo lt=lit-Latn lv=lav-Latn mi=mri-Latn ml=mal-Mlym mn=mon-Cyrl-bab
    mr=mar-Deva ms=msa-Latn mt=mlt-Latn my=mya-Mymr ne=npi-Deva nl=nld-Latn nn=nno-Latn ny=nya-Latn
    oc=oci-Latn om=orm-Latn or=ori-Orya pa=pan-Guru pl=pol-Latn ps=pbu-Arab pt=por-Latn qu=quy-Latn
    rn=run-Latn ro=ron-Latn ru=rus-Cyrl rw=kin-Latn sg=sag-Latn si=sin-Sinh sl=slv-Latn sn=sna-Latn
    so=som-Latn sq=sqi-Latn sr=srp-Cyrl sv=swe-Latn sw=swa-Latn ta=tam-Taml te=tel-Telu tg=tgk-Cyrl
    th=tha-Thai ti=tir-Ethi tk=tuk-Latn tl=tgl-Latn tn=tsn-Latn tr=tur-Latn ug=uig-Arab uk=ukr-Cyrl
    ur=urd-Arab uz=uzb-Latn vi=vie-Latn xh=xho-Latn yo=yor-Latn za=zha-Latn zh=cmn-Latn
    zu=zul-Latn"""
EPITRAN_CODES = table(_TWO_LETTER_CODES)
# The index of the stressed syllable, in languages that usually stress the same one.
_FIXED_STRESS = (
    dict.fromkeys(("cs", "et", "fi", "hu", "ka", "lv", "de", "nl", "sv", "nn", "af", "fy", "ga"), 0)
    | dict.fromkeys(("pl", "cy", "eo", "sw", "qu", "id", "ms", "it", "zu", "xh", "sn", "ny"), -2)
    | dict.fromkeys(("fr", "tr", "az", "kk", "ky", "tk", "uz", "fa", "ht"), -1)
)
ENGLISH_NAMES = table(
    """italian=it russian=ru ukrainian=uk portuguese=pt dutch=nl swedish=sv turkish=tr
    korean=ko hindi=hi"""
)
_NUMERALS = {
    "kk": Numerals("kz"),
    "nn": Numerals("no"),
    "ko": Numerals("ko", point="."),
    "th": Numerals("th", point="."),
}


class EpitranLanguage(Language):
    """A language that Epitran's rules pronounce.

    A subclass corrects their mistakes: `respell` changes their input, and `correct` their output.
    """

    code: str

    def __init__(self, code: str, standard: Language | None = None) -> None:
        """`standard` is the language that this one is a variety of, if any."""
        self.code, self.standard = code, standard
        self._pronounce = functools.lru_cache(maxsize=65536)(self._by_rules)

    def phones(self) -> Collection[str]:
        """Return the phones in Epitran's table and rules for the language."""
        return _inventory(self.code)

    def is_phone(self, phone: str) -> bool:
        """Whether Epitran's output is a real phone, and not an unknown letter passed through."""
        return bool(IPA.features(phone))

    @property
    def numerals(self) -> Numerals:
        """The rules for reading numbers. A variety uses those of its standard language."""
        return (
            self.standard.numerals
            if self.standard
            else _NUMERALS.get(self.code, Numerals(self.code))
        )

    def respell(self, word: str) -> str:
        """Respell a word so that Epitran reads it rightly. An apostrophe separates two letters."""
        return word

    def correct(self, phones: Sequence[str]) -> list[str]:
        """Correct the phones that Epitran gave for a word. By default they are unchanged."""
        return list(phones)

    def pronounce(self, word: str, own: UserLexicon) -> Syllables:
        """Return the word's syllables by Epitran's rules. Results are cached."""
        return self._pronounce(word)

    def stressed_syllable(self, word: str) -> int | None:
        """Return the language's fixed position of stress, or None if it has none."""
        return (
            self.standard.stressed_syllable(word) if self.standard else _FIXED_STRESS.get(self.code)
        )

    def _by_rules(self, word: str) -> Syllables:
        phones = self.correct(_phones(_transliterator(self.code).transliterate(self.respell(word))))
        for phone in phones:
            if not self.is_phone(phone):
                letter = unicodedata.normalize("NFC", phone)
                raise FmllrError(f"'{self.code}' has no rule for '{letter}'. Add it to a lexicon.")
        if not phones:
            raise FmllrError(f"the rules for '{self.code}' give it no sound. Add it to a lexicon.")
        return self.with_stress(syllabify([(phone, None) for phone in phones], IPA), word)


def _data() -> Path:
    """Find Epitran's data folder without importing Epitran, which takes a second or two."""
    spec = importlib.util.find_spec("epitran")
    if spec is None:
        raise FmllrError("Epitran is not installed. Install it with: pip install epitran")
    return Path(str(spec.origin)).parent / "data"


@functools.cache
def languages() -> dict[str, str]:
    """Map every name of Epitran's languages, in lower case, to the code that files store."""
    short = {code: two_letters for two_letters, code in EPITRAN_CODES.items()}
    names: dict[str, str] = {}
    for code in sorted(path.stem for path in (_data() / "map").glob("???-*.csv")):
        if not code.startswith("jpn") and not code.endswith(("-rev", "_rev")):
            name = short.get(code, code)
            names |= {spelling.lower().replace("_", "-"): name for spelling in (code, name)}
            if code in short or code[:3] not in names:
                names[code[:3]] = name
    return names


def two_letter_code(language: str) -> str:
    """Return the language's code without its script or variety, such as `es` for `spa-Latn-eu`."""
    return languages().get(language[:3].lower(), language)


@functools.cache
def _transliterator(language: str) -> Any:
    # On import, Epitran configures the logging of the whole process, unless that has a handler.
    handler = logging.NullHandler()
    logging.root.addHandler(handler)
    try:
        from epitran.simple import SimpleEpitran
    finally:
        logging.root.removeHandler(handler)
    return SimpleEpitran(EPITRAN_CODES.get(language, language))


def _phones(ipa: str) -> list[str]:
    """Split Epitran's output into phones.

    Marks of stress and tone are dropped, and the ASCII stand-ins for ɡ and ː are replaced.
    """
    return split_ipa(
        re.sub(r"[ˈˌ˥-˩'‘’.\-‿\s\u200c\u200d]", "", ipa).replace("g", "ɡ").replace(":", "ː")
    )


@functools.cache
def _inventory(language: str) -> tuple[str, ...]:
    """Return the phones in Epitran's table for the language, and those that its rules write."""
    code = EPITRAN_CODES.get(language, language)
    with (_data() / "map" / f"{code}.csv").open(encoding="utf-8", newline="") as stream:
        rows = [row for row in list(csv.reader(stream))[1:] if len(row) == 2]
    letters = {letter for letter, _ in rows}
    written = [ipa for _, ipa in rows]
    if "-Latn" in code:  # Some tables leave out the letters that stand for themselves.
        written += sorted(set(ascii_lowercase) - letters)
    for stage in ("pre", "post"):
        if (rules := _data() / stage / f"{code}.txt").exists():
            outputs = re.findall(
                r"(?m)^[^%\s]\S*\s*->\s*(\S+)\s*/", rules.read_text(encoding="utf-8")
            )
            written += [
                ipa for ipa in outputs if stage == "post" or not (ipa.isascii() or ipa in letters)
            ]
    phones = {phone for ipa in written if not re.search("<|::", ipa) for phone in _phones(ipa)}
    return tuple(
        sorted(phone for phone in phones if IPA.features(phone) and phone == phone.lower())
    )
