"""German: by Epitran's rules in the first edition, and by eSpeak NG in the second."""

import re
from typing import ClassVar

from fmllr_tools.frontend.languages.epitran_rules import EpitranLanguage
from fmllr_tools.frontend.languages.espeak_rules import EspeakLanguage, abbreviations
from fmllr_tools.frontend.languages.interface import Rule
from fmllr_tools.frontend.languages.numerals import Numerals

_NUMERALS = Numerals("de")
_MONTHS = "Januar|Februar|März|April|Mai|Juni|Juli|August|September|Oktober|November|Dezember"
_VOWEL = "[ˈˌ]?[aɑɛeiɪoɔuʊyʏøœəɜɐ]"
_CLASSES = {
    "det": "der die das des dem den ein eine einer eines einem einen dieser diese dieses kein",
    "prep": "in im an am auf aus bei beim mit nach von vom zu zum zur für um über unter vor durch",
    "conj": "und oder aber denn dass daß weil wenn als ob wie doch",
    "modal": "kann können will wollen soll sollen muss müssen wird werden würde",
    "aux": "ist sind war waren bin bist hat haben habe hatte wurde",
    "pronoun": "ich du er sie es wir ihr man mich dich sich mir dir uns euch ihn ihm",
    "possessive": "mein meine dein deine sein seine ihre unser unsere",
    "wh": "wer was wo wann warum welche welcher welches",
}


class German(EpitranLanguage):
    """The first edition of German, by Epitran's rules."""

    names = ("german",)

    def respell(self, word: str) -> str:
        """Separate g from a following u, ü or n, so that Epitran does not drop the u of gut."""
        return re.sub("(?<=g)(?=[uün])", "'", word)


def _ordinal(match: re.Match[str]) -> str:
    """Read the ordinal of a date or century: "am dritten" after a cue word, else "dritter"."""
    word = _NUMERALS.integer(match[2], "ordinal")
    return f"{match[1]} {word}n" if match[1] else f"{word}r"


_RULES: tuple[Rule, ...] = (
    (rf"(?:((?i:am|vom|zum|im|den|dem)) )?(\d\d?)\.(?= (?:{_MONTHS}|Jahrhundert))", _ordinal),
    (r"(\d\d?):(\d\d) Uhr", lambda m: f"{int(m[1])} uhr {int(m[2]) or ''}"),
    (r"(1[1-9])(\d\d)\b(?![.,]\d)", lambda m: f"{m[1]} hundert {int(m[2]) or ''}"),
)


class EspeakGerman(EspeakLanguage):
    """The second edition of German, by eSpeak NG, with rules for dates, times and abbreviations."""

    rules = _RULES + abbreviations(
        """z.b=zum_beispiel d.h=das_heißt u.a=unter_anderem usw=und_so_weiter bzw=beziehungsweise
        dr=doktor prof=professor nr=nummer ca=circa st=sankt str=straße ggf=gegebenenfalls"""
    )
    word_classes: ClassVar = {w: name for name, words in _CLASSES.items() for w in words.split()}
    clause_openers = ("conj", "wh")
    diphthongs = ("aɪ", "aʊ", "ɔɪ")
    corrections: ClassVar = {
        "ɑ(?!\u0303)": "a",
        "ɔø": "ɔɪ",
        "ɜ": "ɐ",
        r"d\|ç": "t|ç",
        r"(?<=[^ˈˌaɔ]\|)ɪ(?=\|ə$)": "j",
        rf"(?<!^)[ɾr](?!\|{_VOWEL})": "|ɐ̯",  # r is vocalised unless a vowel follows
        "[ɾr]": "ʁ",
    }
