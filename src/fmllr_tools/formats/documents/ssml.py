"""Reads SSML 1.1, and our own element `set`."""

import math
import re
from collections.abc import Mapping
from xml.etree.ElementTree import Element

from fmllr_tools import limits
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.documents.document import (
    PLAIN,
    Chapter,
    Document,
    Manner,
    PassageWriter,
    Substitute,
)
from fmllr_tools.formats.xml_files import BoundedBuilder, parse_xml

BREAK_SECONDS = {
    "none": 0,
    "x-weak": 0.1,
    "weak": 0.2,
    "medium": 0.4,
    "strong": 0.7,
    "x-strong": 1.1,
}
RATES = {"x-slow": 0.6, "slow": 0.8, "medium": 1, "default": 1, "fast": 1.25, "x-fast": 1.6}
SEMITONES = {"x-low": -5, "low": -2.5, "medium": 0, "default": 0, "high": 2.5, "x-high": 5}
DECIBELS = {"x-soft": -12, "soft": -6, "medium": 0, "default": 0, "loud": 4, "x-loud": 8}
DECIBELS |= {"silent": -120}
EMPHASES = {"strong": 1.5, "moderate": 1.0, "none": 0.0, "reduced": -0.7}
# The bounds of a rate, a factor on the pitch, the Hz added to it, and a gain. Nested elements
# multiply, and what they give is kept within these.
RATE_RANGE, FACTOR_RANGE, HERTZ_RANGE, GAIN_RANGE = (0.2, 5), (0, 4), (-2000, 2000), (-120, 24)
# What `say-as` reads, under the names that the common engines take.
SAY_AS = {
    **dict.fromkeys(("characters", "spell-out", "letters", "verbatim"), "characters"),
    **dict.fromkeys(("cardinal", "number"), "cardinal"),
    **dict.fromkeys(("digits", "telephone"), "digits"),
    **{kind: kind for kind in ("ordinal", "date")},
    **dict.fromkeys(("time", "currency", "unit", "fraction", "address"), "text"),
}
_UNSPOKEN = ("desc", "meta", "metadata", "lexicon")
_LANGUAGE = "{http://www.w3.org/XML/1998/namespace}lang"
_AMOUNT = re.compile(r"([-+]?)(\d{1,9}(?:\.\d{0,9})?|\.\d{1,9}) ?([a-z%]*)")


def parse_ssml(text: str, source: str) -> Document:
    """Read a `<speak>` element."""
    # Other engines' elements often come with a prefix that is not declared.
    plain = re.sub(r"(</?[A-Za-z][\w.]{0,40}):", r"\1..", text.lstrip("\ufeff"))
    remedy = "Close every element, and write & as &amp; and < as &lt;."
    root = parse_xml(plain, BoundedBuilder(source, remedy))
    if root.tag != "speak":
        raise FmllrError(f"{source}: is not SSML. Put the text inside <speak> and </speak>.")
    reader, language = _Reader(), root.attrib.pop(_LANGUAGE, None)
    try:
        reader.read_inside(root, PLAIN)
    except FmllrError as error:
        raise FmllrError(f"{source}: {error}") from None
    reader.writer.close("sentence")
    chapter = Chapter("", tuple(reader.writer.passages))
    return Document(source, (chapter,), language=language, ignored=tuple(reader.ignored))


class _Reader:
    def __init__(self) -> None:
        self.writer, self.ignored = PassageWriter(), dict[str, None]()

    def read_inside(self, element: Element, manner: Manner) -> None:
        self.writer.write(element.text, manner)
        for child in element:
            self._read(child, manner)
            self.writer.write(child.tail, manner)

    def _read(self, element: Element, manner: Manner) -> None:
        """Read an element. Each attribute is taken out as it is used, and the rest are ignored."""
        tag, given, writer = element.tag.replace("..", ":"), element.attrib, self.writer
        manner = manner._replace(language=given.pop(_LANGUAGE, manner.language))
        if tag in ("p", "s"):
            writer.widen_last_pause("paragraph" if tag == "p" else "sentence")
            self.read_inside(element, manner)
            writer.widen_last_pause("paragraph" if tag == "p" else "sentence")
        elif tag in ("sub", "phoneme", "say-as"):
            self._substitute(element, manner)
        elif tag in _UNSPOKEN:
            self.ignored[f"<{tag}>"] = None
            return
        else:
            if tag == "break":
                writer.breaks.append((writer.offset, _break_seconds(given)))
                writer.write(" ", manner)
            elif tag == "mark":
                writer.marks.append((writer.offset, _needed(given, "name", tag)))
            elif tag not in ("prosody", "emphasis", "voice", "lang", "set", "speak"):
                self.ignored[f"<{tag}>"] = None
                given.clear()
            self.read_inside(element, _changed(manner, tag, given))
        self.ignored |= dict.fromkeys(f"<{tag} {name.rpartition('}')[2]}>" for name in given)

    def _substitute(self, element: Element, manner: Manner) -> None:
        tag, given = element.tag, element.attrib
        if tag == "sub":
            kind, value = "alias", _needed(given, "alias", tag)
        elif tag == "phoneme":
            alphabet = given.pop("alphabet", "ipa").lower()
            kind, value = "phonemes" if alphabet == "ipa" else alphabet, _needed(given, "ph", tag)
        else:
            named = _needed(given, "interpret-as", tag).lower()
            kind, value = SAY_AS.get(named, named), given.pop("format", "")
        start = self.writer.offset
        self.writer.write("".join(element.itertext()).strip() or value * (tag != "say-as"), manner)
        if (
            kind
            not in {"sub": ("alias",), "phoneme": ("phonemes",), "say-as": SAY_AS.values()}[tag]
        ):
            self.ignored[f"<{tag}> of the kind '{kind[:40]}'"] = None
        elif kind != "text" and self.writer.offset > start:
            self.writer.substitutes.append(Substitute(start, self.writer.offset, kind, value))


def _changed(manner: Manner, tag: str, given: dict[str, str]) -> Manner:
    """Apply an element's attributes to the manner of the words around it."""
    if tag == "emphasis":
        level = given.pop("level", "moderate")
        return manner._replace(emphasis=_named(EMPHASES, level, "emphasis level"))
    if tag == "voice":
        return manner._replace(voice=given.pop("name", manner.voice))
    if tag == "set":
        settings = {name.lower(): given.pop(name) for name in list(given)}
        if any("@" in value for value in settings.values()):
            raise FmllrError("<set> cannot read a curve from a file. Give a glide, such as 0~1.")
        return manner._replace(settings=tuple((dict(manner.settings) | settings).items()))
    if tag == "prosody":
        for name, change in (("rate", _at_rate), ("pitch", _at_pitch), ("volume", _at_volume)):
            if name in given:
                manner = change(manner, given.pop(name).strip().lower())
    return manner


def _at_rate(manner: Manner, text: str) -> Manner:
    if text in RATES:
        return manner._replace(rate=RATES[text])
    is_change, number, unit = _amount(text, ("%", ""), "prosody rate", "slow or 80%")
    factor = is_change + (number / 100 if unit else number)
    return manner._replace(rate=_within(manner.rate * factor, RATE_RANGE))


def _at_pitch(manner: Manner, text: str) -> Manner:
    if text in SEMITONES:
        return manner._replace(pitch_factor=2 ** (SEMITONES[text] / 12), pitch_hertz=0)
    is_change, number, unit = _amount(text, ("st", "%", "hz"), "prosody pitch", "high or +2st")
    if unit == "hz":
        factor, hertz = is_change * manner.pitch_factor, is_change * manner.pitch_hertz + number
    else:
        times = 2 ** (_within(number, (-48, 48)) / 12) if unit == "st" else 1 + number / 100
        factor, hertz = times * manner.pitch_factor, times * manner.pitch_hertz
    return manner._replace(
        pitch_factor=_within(factor, FACTOR_RANGE), pitch_hertz=_within(hertz, HERTZ_RANGE)
    )


def _at_volume(manner: Manner, text: str) -> Manner:
    if text in DECIBELS:
        return manner._replace(gain_db=DECIBELS[text])
    is_change, number, unit = _amount(text, ("db", "%", ""), "prosody volume", "soft or -6dB")
    decibels = number if unit == "db" else 20 * math.log10(max(is_change + number / 100, 1e-6))
    return manner._replace(gain_db=_within(manner.gain_db + decibels, GAIN_RANGE))


def _break_seconds(given: dict[str, str]) -> float:
    by_strength = _named(BREAK_SECONDS, given.pop("strength", "medium"), "break strength")
    if "time" not in given:
        return by_strength
    text = given.pop("time").strip().lower()
    _, number, unit = _amount(text, ("s", "ms"), "break time", "500ms or 1.5s")
    seconds = number if unit == "s" else number / 1000
    if not 0 <= seconds <= limits.BREAK_SECONDS:
        raise FmllrError(f'<break time="{text}">: give from 0 to {limits.BREAK_SECONDS}s.')
    return seconds


def _amount(text: str, units: tuple[str, ...], what: str, example: str) -> tuple[bool, float, str]:
    """Parse whether the amount has a sign, its number and its unit."""
    found = _AMOUNT.fullmatch(text)
    if not found or found[3] not in units:
        raise FmllrError(f'<{what}="{text[:40]}">: not understood. Give one like {example}.')
    return bool(found[1]), float(found[1] + found[2]), found[3]


def _named(values: Mapping[str, float], name: str, what: str) -> float:
    if name.strip().lower() not in values:
        raise FmllrError(f'<{what}="{name[:40]}">: not known. Choose from: {", ".join(values)}.')
    return values[name.strip().lower()]


def _needed(given: dict[str, str], name: str, tag: str) -> str:
    if name not in given:
        raise FmllrError(f'<{tag}> lacks its attribute. Write <{tag} {name}="…">.')
    return given.pop(name)


def _within(value: float, bounds: tuple[float, float]) -> float:
    return min(max(value, bounds[0]), bounds[1])
