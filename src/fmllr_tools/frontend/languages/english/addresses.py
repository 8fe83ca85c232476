"""Rules for reading aloud street, web and email addresses, file names and phone numbers."""

import re

from fmllr_tools.frontend.languages.english import pronunciation
from fmllr_tools.frontend.languages.english.spelling_out import (
    NUMERALS,
    STOP,
    after,
    before,
    either,
    letters,
    number,
    phrases,
)
from fmllr_tools.frontend.languages.interface import Rule

_STREETS = phrases(
    """St=street Dr=drive Ave=avenue Rd=road Blvd=boulevard Ln=lane Ct=court Pl=place Sq=square
    Hwy=highway Pkwy=parkway Ter=terrace"""
)
_ROOMS = phrases("apt=apartment ste=suite rm=room bldg=building fl=floor")
_COMPASS_POINTS = phrases(
    "N=north S=south E=east W=west NE=northeast NW=northwest SE=southeast SW=southwest"
)
_STATES = phrases(
    """AL=alabama AK=alaska AZ=arizona AR=arkansas CA=california CO=colorado CT=connecticut
    DE=delaware FL=florida GA=georgia HI=hawaii ID=idaho IL=illinois IN=indiana IA=iowa KS=kansas
    KY=kentucky LA=louisiana ME=maine MD=maryland MA=massachusetts MI=michigan MN=minnesota
    MS=mississippi MO=missouri MT=montana NE=nebraska NV=nevada NH=new_hampshire NJ=new_jersey
    NM=new_mexico NY=new_york NC=north_carolina ND=north_dakota OH=ohio OK=oklahoma OR=oregon
    PA=pennsylvania RI=rhode_island SC=south_carolina SD=south_dakota TN=tennessee TX=texas UT=utah
    VT=vermont VA=virginia WA=washington WV=west_virginia WI=wisconsin WY=wyoming DC=d.c."""
)
_SAINTS = "John|Paul|Peter|Mary|Louis|James|George|Patrick|Andrew|Thomas|Francis|Luke|Mark|Nich"
_SIGNS = phrases(".=dot /=slash @=at -=dash _=underscore :=colon ~=tilde ?=question_mark #=hash")
_SIGNS |= {"=": "equals", "&": "and", "+": "plus", "%": "percent"}
_ENDINGS = (
    "com|org|net|edu|gov|io|info|dev|app|ai|co|uk|de|fr|jp|ca|au|txt|pdf|docx?|xlsx?|csv|tsv|html?"
    "|xml|json|png|jpe?g|gif|wav|mp[34]|zip|exe|py|js|md"
)
_NAME = r"[A-Za-z0-9][\w+-]{0,62}"
_ADDRESS = (
    rf"(?:(?i:https?)://|(?=www\.)|(?=(?:{_NAME}[.@]){{1,8}}(?:{_ENDINGS})\b))"
    rf"((?:{_NAME}[.@]){{0,8}}{_NAME}(?:[:/][\w./?=&#%~+-]{{0,200}}\w)?)/?"
)


def _address(match: re.Match[str]) -> str:
    """Read a web address, an email address or a file name, part by part."""

    def said(part: str) -> str:
        if part in _SIGNS or part.isdecimal():
            return _SIGNS.get(part) or NUMERALS.number(part)
        is_word = re.search("[aeiouy]", part) and (len(part) > 3 or pronunciation.is_listed(part))
        is_code = part in ("uk", "us", "io", "ai", "de", "edu", "py")
        is_kept = (is_word and not is_code) or part == "www" or not part.isascii()
        return part if is_kept else letters(part)

    return " ".join(map(said, re.findall(r"[^\W\d_]+|\d+|.", match[1].lower())))


def _street(match: re.Match[str]) -> str | None:
    """Expand a street abbreviation that follows a name. St. and Dr. may be titles instead."""
    name = re.search(r"(?:\d(?:st|nd|rd|th)|(\d |[a-z,] )?\b[A-Z][\w']*) $", before(match))
    if not name:
        return {"Dr": "doctor"}.get(match[1]) if not re.match(r"\.? ?[A-Z]", after(match)) else None
    if re.match(r"\.? [A-Z]", after(match)) and match[1] in ("St", "Dr"):
        is_numbered = re.search(r"\d (?:[A-Z]\w*\.? ){1,3}$|\d\w\w $", before(match))
        is_inside = (
            name[1] and match[1] == "St" and not re.match(rf"\.? (?:{_SAINTS})", after(match))
        )
        if not (is_numbered or is_inside):
            return None
    return _STREETS[match[1]]


def _digits(match: re.Match[str]) -> str:
    sign = "plus" if match[0].startswith("+") else ""
    return f"{sign} {NUMERALS.digits(match[0])}"


def _dialled(match: re.Match[str]) -> str | None:
    """Read a number digit by digit if its context shows a phone number or a ZIP code."""
    cue = re.search(
        r"(?i)\b(call|called|dial|dialed|phone|ext\.?|extension|zip|code) $", before(match)
    )
    is_zip = len(match[0]) >= 5 and re.search(rf", (?:{either(_STATES)}) $", before(match))
    counts = re.match(r" [a-z]+s\b", after(match))
    return _digits(match) if (cue and not counts) or is_zip else None


RULES: list[Rule] = [
    (_ADDRESS, _address),
    (r"\+\d{1,3}(?:[ .-]?\(?\d{2,4}\)?){2,5}\b|\d{3}([. ])\d{3}\1\d{4}\b", _digits),
    (r"(?:1-)?(?:\(\d{3}\) ?|\d{3}-)?\d{3}-\d{4}\b", _digits),
    (r"\d{3,5}(?:-\d{4})?\b(?![,.]\d)", _dialled),
    (rf"({either(_STREETS)})\b(?!['-])(?:\.(?=,| [a-z\d]))?", _street),
    (rf"(?i:({either(_ROOMS)}))\.? ?(?=#?\d)", lambda m: _ROOMS[m[1].lower()]),
    (
        rf"(\d{{1,6}}) ({either(_COMPASS_POINTS)})\b\.?(?= (?:[A-Z]\w+|\d+\w\w)(?: [A-Z]\w+)? "
        rf"(?:{either(_STREETS)}|Street|Avenue|Road)\b)",
        lambda m: f"{number(m[1])} {_COMPASS_POINTS[m[2]]}",
    ),
    (rf"(?<=[a-z], )({either(_STATES)})\b(?= \d{{5}}\b)", lambda m: _STATES[m[1]]),
    (rf"P\.? ?O\b{STOP}(?= Box)", lambda m: "p.o."),
]
