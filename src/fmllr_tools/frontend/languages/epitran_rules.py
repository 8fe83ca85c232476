"""Letters to IPA phones through Epitran, for languages other than English and Japanese."""

import csv
import functools
import importlib.util
import logging
import re
import sys
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from importlib.machinery import ModuleSpec
from pathlib import Path
from string import ascii_lowercase
from types import SimpleNamespace
from typing import Any

from fmllr_tools.errors import FmllrError
from fmllr_tools.frontend.languages import polish
from fmllr_tools.frontend.phonology.phonetics import features, split_ipa
from fmllr_tools.frontend.phonology.syllables import Syllable, syllabify
from fmllr_tools.frontend.phonology.tables import table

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
EPITRAN_CODES = table(_TWO_LETTER_CODES)
# The stressed syllable, in languages where spelling is not needed to find it.
_FIXED_STRESS = (
    dict.fromkeys(("cs", "et", "fi", "hu", "ka", "lv", "de", "nl", "sv", "nn", "af", "fy", "ga"), 0)
    | dict.fromkeys(("pl", "cy", "eo", "sw", "qu", "id", "ms", "it", "zu", "xh", "sn", "ny"), -2)
    | dict.fromkeys(("fr", "tr", "az", "kk", "ky", "tk", "uz", "fa", "ht"), -1)
)


# Letters that Epitran's rules wrongly join: they drop the u of German gut, and voice the t of Czech tráva.
_KEPT_APART = {"de": "(?<=g)(?=[un])", "cs": "(?:(?<=[fkpsštť])|(?<=ch))(?=[jlmnňr])"}


def _package() -> ModuleSpec:
    spec = importlib.util.find_spec("epitran")
    if spec is None:
        raise FmllrError("Epitran is not installed. Install it with: pip install epitran")
    return spec


def _data() -> Path:
    return Path(str(_package().origin)).parent / "data"


@functools.cache
def languages() -> dict[str, str]:
    """Every name of a language, in lower case, and the one name under which we store it."""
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
    """The language without its script or variety."""
    return languages().get(language[:3].lower(), language)


@contextmanager
def _bare_epitran() -> Iterator[None]:
    """Lets Epitran's rule engine load alone, and leaves no trace of it for other users of the library.

    The whole package takes seconds over pandas, downloaders and a table of features that transliteration never
    reads, and turns on debug logging for the process unless the root logger has a handler.
    """

    def take_out() -> dict[str, Any]:
        names = [name for name in list(sys.modules) if name.partition(".")[0] in ("epitran", "panphon")]
        return {name: sys.modules.pop(name) for name in names}

    earlier, handler = take_out(), logging.NullHandler()
    logging.root.addHandler(handler)
    try:
        no_features: Any = SimpleNamespace(FeatureTable=lambda: SimpleNamespace(names=()))
        sys.modules.update(epitran=importlib.util.module_from_spec(_package()), panphon=no_features)
        yield
    finally:
        logging.root.removeHandler(handler)
        take_out()
        sys.modules.update(earlier)


@functools.cache
def _transliterator(language: str) -> Any:
    with _bare_epitran():
        from epitran.simple import SimpleEpitran

        return SimpleEpitran(EPITRAN_CODES.get(language, language))


def _phones(ipa: str) -> list[str]:
    """Without Epitran's marks of stress and tone, and with its ASCII stand-ins for ɡ and ː put right."""
    return split_ipa(re.sub(r"[ˈˌ˥-˩'‘’.\-‿\s\u200c\u200d]", "", ipa).replace("g", "ɡ").replace(":", "ː"))


@functools.cache
def inventory(language: str) -> tuple[str, ...]:
    """The phones in Epitran's table for the language, and those that its rules write."""
    if language == "pl":
        return polish.PHONES
    code = EPITRAN_CODES.get(language, language)
    with (_data() / "map" / f"{code}.csv").open(encoding="utf-8", newline="") as stream:
        rows = [row for row in list(csv.reader(stream))[1:] if len(row) == 2]
    letters = {letter for letter, _ in rows}
    written = [ipa for _, ipa in rows]
    if "-Latn" in code:  # Some tables leave out the letters that stand for themselves.
        written += sorted(set(ascii_lowercase) - letters)
    for stage in ("pre", "post"):
        if (rules := _data() / stage / f"{code}.txt").exists():
            outputs = re.findall(r"(?m)^[^%\s]\S*\s*->\s*(\S+)\s*/", rules.read_text(encoding="utf-8"))
            written += [ipa for ipa in outputs if stage == "post" or not (ipa.isascii() or ipa in letters)]
    phones = {phone for ipa in written if not re.search("<|::", ipa) for phone in _phones(ipa)}
    return tuple(sorted(phone for phone in phones if features(phone, "ipa") and phone == phone.lower()))


def _spanish_stress(word: str) -> int | None:
    """The stressed vowel letter, counted from the end. Epitran makes a syllable of each, even in a diphthong."""
    sounded = re.sub("(?<=[qg])u(?=[eéií])", "", word)
    nuclei = list(re.finditer("[aeoáéíóú]|[iuü](?![aeiouáéó])(?<![aeoáéó].)", sounded))
    if not nuclei:
        return None
    usual = nuclei[-2:][0] if sounded[-1] in "aeiouns" else nuclei[-1]
    stressed = next((match for match in nuclei if match[0] in "áéíóú"), usual)
    return -len(re.findall("[aeiouáéíóúü]", sounded[stressed.start() :]))


def stress_by_rule(syllables: tuple[Syllable, ...], word: str, language: str) -> tuple[Syllable, ...]:
    code = two_letter_code(language)
    position = _spanish_stress(word) if code == "es" else _FIXED_STRESS.get(code)
    first = syllables[0]
    if position is None or not features(first.phones[first.nucleus], "ipa") & {"vowel", "syllabic"}:
        return syllables
    stressed = max(position, -len(syllables)) % len(syllables)
    return tuple(replace(syllable, stress=int(index == stressed)) for index, syllable in enumerate(syllables))


@functools.lru_cache(maxsize=65536)
def pronounce(word: str, language: str) -> tuple[Syllable, ...]:
    spelling = polish.respell(word) if language == "pl" else word
    if language in _KEPT_APART:
        spelling = re.sub(_KEPT_APART[language], "'", spelling)
    phones = _phones(_transliterator(language).transliterate(spelling))
    if language == "pl":
        phones = polish.correct(phones)
    for phone in phones:
        if not features(phone, "ipa") or (language == "pl" and phone not in polish.PHONES):
            letter = unicodedata.normalize("NFC", phone)
            raise FmllrError(
                f"Cannot pronounce '{word}': '{language}' has no rule for '{letter}'. Add it to a lexicon."
            )
    if not phones:
        raise FmllrError(
            f"Cannot pronounce '{word}': the rules for '{language}' give it no sound. Add it to a lexicon."
        )
    return stress_by_rule(syllabify([(phone, None) for phone in phones], "ipa"), word, language)
