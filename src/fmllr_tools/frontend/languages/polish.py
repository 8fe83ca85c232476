"""Polish: Epitran's rules, with voicing across clusters and words, clitics and abbreviations."""

import functools
import re
import unicodedata
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

from fmllr_tools.frontend.languages.epitran_rules import EpitranLanguage
from fmllr_tools.frontend.languages.interface import Rule, WordInPhrase
from fmllr_tools.frontend.languages.numerals import Numerals, roman
from fmllr_tools.frontend.phonology.syllables import Syllables
from fmllr_tools.frontend.phonology.tables import table

_table = functools.partial(table, space="_")

_NUMERALS = Numerals("pl", point_word="przecinek", whole_decimals=True)
# Maps each voiceless obstruent to its voiced partner, so its keys are the voiceless phones.
_TO_VOICED = _table("p=b t=d k=ɡ kʲ=ɡʲ f=v s=z ɕ=ʑ ʂ=ʐ t͡s=d͡z t͡ɕ=d͡ʑ t͡ʂ=d͡ʐ")
_TO_VOICELESS = {voiced: voiceless for voiceless, voiced in _TO_VOICED.items()}
_OTHERS = ("a", "ɛ", "i", "ɨ", "ɔ", "u", "ɛ̃", "ɔ̃", "x", "m", "n", "ɲ", "ŋ", "l", "r", "j", "w")
PHONES = tuple(sorted({*_TO_VOICED, *_TO_VOICELESS, *_OTHERS}))
# Epitran's rules can devoice one half of an affricate.
_HALF_DEVOICED = _table("d͡s=t͡s d͡ɕ=t͡ɕ d͡ʂ=t͡ʂ t͡z=d͡z t͡ʑ=d͡ʑ t͡ʐ=d͡ʐ")
_VOICED_PREPOSITIONS = frozenset(
    {"w", "z", "od", "pod", "nad", "przed", "bez", "przez", "spod", "znad", "sprzed"}
)
WORD_CLASSES = {
    word: name
    for name, words in {
        "prep": "w z od pod nad przed bez przez we ze do na o po za u dla ku przy",
        "conj": "i a że lub czy bo by oraz ani",
        "clitic": "się mi ci mu go cię ją",
    }.items()
    for word in words.split()
}
SYMBOLS = {
    "%": "procent",
    "&": "i",
    "+": "plus",
    "=": "równa się",
    "€": "euro",
    "°": "stopni",
    "§": "paragraf",
}
# Abbreviations that stand before another word, so their full stop never ends a sentence.
_LEADING = _table(
    """np=na_przykład tzn=to_znaczy tj=to_jest tzw=tak_zwany m.in=między_innymi dr=doktor
    prof=profesor mgr=magister inż=inżynier ul=ulica nr=numer św=święty godz=godzina wg=według
    pt=pod_tytułem"""
)
# Abbreviations that may end a sentence.
_TRAILING = _table("itd=i_tak_dalej itp=i_tym_podobne p.n.e=przed_naszą_erą n.e=naszej_ery")
# The forms after 1, after 2 to 4, and after 5 and more.
_UNITS = _table(
    """zł=złoty,złote,złotych gr=grosz,grosze,groszy km=kilometr,kilometry,kilometrów
    m=metr,metry,metrów cm=centymetr,centymetry,centymetrów kg=kilogram,kilogramy,kilogramów
    tys=tysiąc,tysiące,tysięcy mln=milion,miliony,milionów mld=miliard,miliardy,miliardów"""
)
_LETTER_NAMES = _table(
    """b=be c=ce d=de f=ef g=gie h=ha j=jot k=ka l=el ł=eł m=em n=en p=pe q=ku r=er s=es t=te v=fał
    w=wu x=iks z=zet ż=żet"""
)
_MONTHS = (
    "stycznia|lutego|marca|kwietnia|maja|czerwca|"
    "lipca|sierpnia|września|października|listopada|grudnia"
)
_LEADING_FORMS = [re.escape(form) for short in _LEADING for form in (short, short.capitalize())]


def _counted(match: re.Match[str]) -> str:
    """Read a number and its unit, in the form that agrees with the number."""
    one, few, many = _UNITS[match[2]].split(",")
    if match[1] == "1":
        unit = one
    elif re.search("(?<!1)[234]$", match[1]):
        unit = few
    else:
        unit = many
    return f"{_NUMERALS.number(match[1])} {unit}"


def _ordinal(number: int, ending: str) -> str:
    """Spell out an ordinal with the case ending y, ym, ego, a or ej."""
    words = re.sub(r"i\b", "i" + ending.lstrip("y"), _NUMERALS.integer(str(number), "ordinal"))
    return re.sub(r"y\b", ending, words).replace("drugia", "druga")


def _year(match: re.Match[str]) -> str:
    """Read a year such as `w 1984 r.`, whose last two digits are a declined ordinal."""
    year = int(match[2])
    ending = "ym" if match[1] else "ego"
    hundreds = _NUMERALS.integer(str(year - year % 100)) if year % 100 else ""
    return f"{match[1] or ''}{hundreds} {_ordinal(year % 100 or year, ending)} roku"


def _century(match: re.Match[str]) -> str:
    ending = "y" if match[3] == "wiek" else "ym" if match[1] else "ego"
    return f"{match[1] or ''}{_ordinal(roman(match[2]), ending)} {match[3]}"


def _time(match: re.Match[str]) -> str:
    hour = _ordinal(int(match[2]), "ej" if match[1] else "a") if int(match[2]) else "zero"
    return f"{match[1] or ''}{hour} {_NUMERALS.integer(match[3]) if int(match[3]) else ''}"


def _expansion(long_forms: dict[str, str]) -> Callable[[re.Match[str]], str]:
    return lambda match: long_forms[match[0].lower().rstrip(".")]


_STOP = r"(?:\.(?!\s*$|\s+[A-ZĆŁŚŹŻ]))?"
RULES: list[Rule] = [
    (rf"([Ww] |[Pp]o )?([12]\d\d[1-9]|[12]\d[1-9]0|2000) ?(?:roku\b|r\b{_STOP})", _year),
    (r"([Ww] |[Pp]o )?([IVX]{1,5}) (wieku?)\b", _century),
    (r"([Oo] |[Oo]d |[Dd]o |[Pp]o )?([01]?\d|2[0-4]):([0-5]\d)\b", _time),
    (rf"(0?[1-9]|[12]\d|3[01])\.? ({_MONTHS})\b", lambda m: f"{_ordinal(int(m[1]), 'ego')} {m[2]}"),
    (r"(?<![\w-])[-−](?=\d)", lambda match: "minus"),
    (rf"(\d{{1,3}}(?: \d{{3}})+|\d+(?:,\d+)?) ?({'|'.join(_UNITS)})\b{_STOP}", _counted),
    (
        rf"(?:{'|'.join(_LEADING_FORMS)})\b\.?",
        _expansion(_LEADING),
    ),
    (rf"(?:{'|'.join(map(re.escape, _TRAILING))})\b{_STOP}", _expansion(_TRAILING)),
    (r"zł\b", lambda match: "złotych"),
    (
        r"[B-DF-HJ-NP-TV-XZŁŻ]{2,6}\b|(?:USA|UE|ONZ|PKO|AGH|UW|UJ)\b",
        lambda m: " ".join(_LETTER_NAMES.get(c, c) for c in m[0].lower()),
    ),
]

_LOANS = _table("weekend=łikend pizz=picc jazz=dżez mail=mejl online=onlajn")
_RESPELLINGS = (
    ("qu", "kw"),
    ("q", "k"),
    ("x", "ks"),
    ("v", "w"),
    (r"(?<=[aeouy])i(?![aąeęouó])", "ji"),  # moim and kraina keep their i.
    # nauka and muzeum keep their u.
    (r"(^(?:nie)?(?:na|za|nie|prze|pra)|[ouy]|e(?=um$))u", r"\1'u"),
    (r"(?<=mar)z(?=[nł])", "'z"),
    (r"(?<=[bdkps])ł(?=[ks])", ""),  # jabłko, rzekłszy
    (r"(?<=[csnz])ii$", "ji"),
)


def _assimilated(phones: Sequence[str], voiced: bool | None) -> list[str]:
    """Give each run of obstruents the voicing of its last one.

    A run at the end of the word takes the voicing `voiced`, unless that is None.
    """
    result = list(phones)
    for index in reversed(range(len(result))):
        phone = result[index]
        if phone not in _TO_VOICED and phone not in _TO_VOICELESS:
            voiced = False if phone == "x" else None
        elif voiced is None:
            voiced = phone in _TO_VOICELESS
        else:
            result[index] = (_TO_VOICED if voiced else _TO_VOICELESS).get(phone, phone)
    return result


def _takes_velar_nasal(after: Sequence[str]) -> bool:
    """Whether n becomes ŋ before these phones, as in tango, bank and punkt.

    Before a suffix, as in sanki, Warsaw speech keeps the n.
    """
    return after[0] in ("ɡ", "ɡʲ") or (
        after[0] == "k" and all(phone in _TO_VOICED for phone in after[1:])
    )


class Polish(EpitranLanguage):
    """Polish as it is spoken in Warsaw."""

    names = ("polish",)
    rules = RULES
    symbols = SYMBOLS
    word_classes = WORD_CLASSES

    def phones(self) -> Collection[str]:
        """Return the fixed inventory of Polish phones."""
        return PHONES

    def is_phone(self, phone: str) -> bool:
        """Whether the phone is in the Polish inventory."""
        return phone in PHONES

    @property
    def numerals(self) -> Numerals:
        """The rules for Polish numbers, with "przecinek" for the decimal comma."""
        return _NUMERALS

    def respell(self, word: str) -> str:
        """Respell loan words, foreign letters and the sequences that Epitran misreads."""
        word = "".join(
            letter if letter in "ąćęłńóśźż" else unicodedata.normalize("NFD", letter)[0]
            for letter in word
        )
        word = re.sub(f"^({'|'.join(_LOANS)})", lambda match: _LOANS[match[0]], word)
        for pattern, replacement in _RESPELLINGS:
            word = re.sub(pattern, replacement, word)
        return word

    def correct(self, phones: Sequence[str]) -> list[str]:
        """Complete Epitran's assimilation of voicing and nasals, for a word said alone."""
        whole = [_HALF_DEVOICED.get(phone, phone) for phone in phones]
        for index in range(1, len(whole)):
            if whole[index] == "v" and (whole[index - 1] in _TO_VOICED or whole[index - 1] == "x"):
                whole[index] = "f"
            elif whole[index - 1] == "n" and whole[index] in ("t͡ɕ", "d͡ʑ"):
                whole[index - 1] = "ɲ"
            elif whole[index - 1] == "n" and _takes_velar_nasal(whole[index : index + 2]):
                whole[index - 1] = "ŋ"
        return _assimilated(whole, False)

    def in_phrase(self, word: WordInPhrase) -> Syllables:
        """Give the word's last consonants the voicing of the next word's first phone."""
        if word.in_lexicon or not word.next_phone:
            return word.syllables
        *first, last = word.syllables
        voiceless = word.next_phone in _TO_VOICED or word.next_phone == "x"
        voiced = word.next_phone in _TO_VOICELESS or (
            word.text in _VOICED_PREPOSITIONS and not voiceless
        )
        return (*first, replace(last, phones=tuple(_assimilated(last.phones, voiced))))
