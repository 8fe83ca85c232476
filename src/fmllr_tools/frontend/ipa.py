"""Letters to IPA phones through Epitran, for languages other than English and Japanese."""

import csv
import functools
import importlib.util
import logging
import re
import unicodedata
from dataclasses import replace
from pathlib import Path
from typing import Any

from fmllr_tools.errors import FmllrError
from fmllr_tools.frontend import polish
from fmllr_tools.frontend.phonetics import features, split_ipa
from fmllr_tools.frontend.syllables import Syllable, syllabify

_TWO_LETTER_CODES = """aa=aar-Latn af=afr-Latn am=amh-Ethi ar=ara-Arab av=ava-Cyrl az=aze-Latn bn=ben-Beng ca=cat-Latn
    cs=ces-Latn cy=cym-Latn de=deu-Latn eo=epo-Latn es=spa-Latn et=est-Latn fa=fas-Arab ff=ful-Latn fi=fin-Latn
    fr=fra-Latn fy=fry-Latn ga=gle-Latn gl=glg-Latn ha=hau-Latn hi=hin-Deva hr=hrv-Latn ht=hat-Latn-bab hu=hun-Latn
    id=ind-Latn ie=ile-Latn it=ita-Latn jv=jav-Latn ka=kat-Geor kk=kaz-Cyrl km=khm-Khmr kn=kan-Knda ko=kor-Hang
    ku=kmr-Latn ky=kir-Cyrl lg=lug-Latn lo=lao-Laoo lt=lit-Latn lv=lav-Latn mi=mri-Latn ml=mal-Mlym mn=mon-Cyrl-bab
    mr=mar-Deva ms=msa-Latn mt=mlt-Latn my=mya-Mymr ne=npi-Deva nl=nld-Latn nn=nno-Latn ny=nya-Latn oc=oci-Latn
    om=orm-Latn or=ori-Orya pa=pan-Guru pl=pol-Latn ps=pbu-Arab pt=por-Latn qu=quy-Latn rn=run-Latn ro=ron-Latn
    ru=rus-Cyrl rw=kin-Latn sg=sag-Latn si=sin-Sinh sl=slv-Latn sn=sna-Latn so=som-Latn sq=sqi-Latn sr=srp-Cyrl
    sv=swe-Latn sw=swa-Latn ta=tam-Taml te=tel-Telu tg=tgk-Cyrl th=tha-Thai ti=tir-Ethi tk=tuk-Latn tl=tgl-Latn
    tn=tsn-Latn tr=tur-Latn ug=uig-Arab uk=ukr-Cyrl ur=urd-Arab uz=uzb-Latn vi=vie-Latn xh=xho-Latn yo=yor-Latn
    za=zha-Latn zh=cmn-Latn zu=zul-Latn"""
EPITRAN_CODES = dict(row.split("=") for row in _TWO_LETTER_CODES.split())
# The stressed syllable, in languages where spelling is not needed to find it.
_FIXED_STRESS = (
    dict.fromkeys(("cs", "et", "fi", "hu", "ka", "lv", "de", "nl", "sv", "nn", "af", "fy", "ga"), 0)
    | dict.fromkeys(("pl", "cy", "eo", "sw", "qu", "id", "ms", "it", "zu", "xh", "sn", "ny"), -2)
    | dict.fromkeys(("fr", "tr", "az", "kk", "ky", "tk", "uz", "fa", "ht"), -1)
)


def _data() -> Path:
    spec = importlib.util.find_spec("epitran")  # Importing it takes a second.
    if spec is None or spec.origin is None:
        raise FmllrError("Epitran is not installed. Install it with: pip install epitran")
    return Path(spec.origin).parent / "data"


@functools.cache
def languages() -> dict[str, str]:
    """Every name of a language, in lower case, and the one name under which we store it."""
    short = {code: two_letters for two_letters, code in EPITRAN_CODES.items()}
    names: dict[str, str] = {}
    for code in sorted(path.stem for path in (_data() / "map").glob("???-*.csv")):
        if not code.startswith("jpn") and not code.endswith(("-rev", "_rev")):
            name = short.get(code, code)
            names |= {code.lower(): name, name.lower(): name}
            if code in short or code[:3] not in names:
                names[code[:3]] = name
    return names


def two_letter_code(language: str) -> str:
    """The language without its script or variety."""
    return languages().get(language[:3].lower(), language)


@functools.cache
def _transliterator(language: str) -> Any:
    from unittest import mock

    # Importing Epitran turns on debug logging for the whole process. Its constructor spends seconds on a table
    # of features that transliteration never reads.
    with mock.patch.object(logging, "basicConfig"):
        from epitran.simple import SimpleEpitran
    with mock.patch("panphon.FeatureTable"):
        return SimpleEpitran(EPITRAN_CODES.get(language, language))


def _phones(ipa: str) -> list[str]:
    return split_ipa(re.sub(r"[ˈˌ'’.\-‿\s\u200c\u200d]", "", ipa).replace("g", "ɡ"))


@functools.cache
def inventory(language: str) -> tuple[str, ...]:
    """The phones in Epitran's table for the language, and those that its rules write."""
    if language == "pl":
        return polish.PHONES
    code = EPITRAN_CODES.get(language, language)
    with (_data() / "map" / f"{code}.csv").open(encoding="utf-8", newline="") as table:
        rows = [row for row in list(csv.reader(table))[1:] if len(row) == 2]
    letters = {letter for letter, _ in rows}
    written = [ipa for _, ipa in rows]
    for stage in ("pre", "post"):
        if (rules := _data() / stage / f"{code}.txt").exists():
            outputs = re.findall(r"(?m)^[^%\s]\S*\s*->\s*(\S+)\s*/", rules.read_text(encoding="utf-8"))
            written += [ipa for ipa in outputs if stage == "post" or not (ipa.isascii() or ipa in letters)]
    phones = {phone for ipa in written if not re.search("[<:]", ipa) for phone in _phones(ipa)}
    return tuple(sorted(phone for phone in phones if features(phone, "ipa") and phone == phone.lower()))


def stress_by_rule(syllables: tuple[Syllable, ...], language: str) -> tuple[Syllable, ...]:
    position = _FIXED_STRESS.get(two_letter_code(language))
    first = syllables[0]
    if position is None or not features(first.phones[first.nucleus], "ipa") & {"vowel", "syllabic"}:
        return syllables
    stressed = max(position, -len(syllables)) % len(syllables)
    return tuple(replace(syllable, stress=int(index == stressed)) for index, syllable in enumerate(syllables))


@functools.lru_cache(maxsize=65536)
def pronounce(word: str, language: str) -> tuple[Syllable, ...]:
    spelling = polish.respell(word) if language == "pl" else word
    phones = _phones(_transliterator(language).transliterate(spelling))
    if language == "pl":
        phones = polish.correct(phones)
    for phone in phones:
        if not features(phone, "ipa") or ":" in phone or (language == "pl" and phone not in polish.PHONES):
            letter = unicodedata.normalize("NFC", phone)
            raise FmllrError(
                f"Cannot pronounce '{word}': '{language}' has no rule for '{letter}'. Add it to a lexicon."
            )
    if not phones:
        raise FmllrError(
            f"Cannot pronounce '{word}': the rules for '{language}' give it no sound. Add it to a lexicon."
        )
    return stress_by_rule(syllabify([(phone, None) for phone in phones], "ipa"), language)
