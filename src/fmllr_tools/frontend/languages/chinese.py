"""Mandarin, in characters or pinyin, with its tones. pypinyin reads the characters."""

import functools
import re
import unicodedata
from collections.abc import Collection, Container, Mapping, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any, ClassVar

from fmllr_tools.errors import FmllrError
from fmllr_tools.frontend.languages.interface import (
    Language,
    Reading,
    Source,
    UserLexicon,
    split_at_lexicon_words,
)
from fmllr_tools.frontend.phonology.syllables import Syllable, Syllables
from fmllr_tools.frontend.phonology.tables import table

# The number of the neutral tone.
NEUTRAL = 5
_INITIALS = table(
    """zh=ʈ͡ʂ ch=ʈ͡ʂʰ sh=ʂ b=p p=pʰ m=m f=f d=t t=tʰ n=n l=l g=k k=kʰ h=x j=t͡ɕ q=t͡ɕʰ x=ɕ r=ʐ z=t͡s
    c=t͡sʰ s=s"""
)
_FINALS = table(
    """a=a o=o e=ɤ ai=a.ɪ ei=e.ɪ ao=a.ʊ ou=o.ʊ an=a.n en=ə.n ang=a.ŋ eng=ə.ŋ ong=ʊ.ŋ er=ɚ i=i ia=j.a
    ie=j.ɛ iao=j.a.ʊ iu=j.o.ʊ iou=j.o.ʊ ian=j.ɛ.n in=i.n iang=j.a.ŋ ing=i.ŋ iong=j.ʊ.ŋ io=j.o u=u
    ua=w.a uo=w.o uai=w.a.ɪ ui=w.e.ɪ uei=w.e.ɪ uan=w.a.n un=w.ə.n uen=w.ə.n uang=w.a.ŋ ueng=w.ə.ŋ
    v=y ve=ɥ.ɛ van=ɥ.ɛ.n vn=y.n ı=ɨ ng=ŋ""",
    space=".",
)
# Substitutions that undo pinyin's spelling conventions. v stands for ü, and ı for the i of zhi.
_SPELLINGS = {"^yu": "v", "^yi?": "i", "^wu?": "u", "(?<=[jqx])u|(?<=[nl])u(?=e)": "v"}
_SPELLINGS |= {"(?<=[zcshr])i$": "ı", "(?<=[bpmf])o$": "uo", "^[nm]$": "ng"}
_TONE_MARKS = {"\u0304": 1, "\u0301": 2, "\u030c": 3, "\u0300": 4}
_HAN = "\u3007\u3400-\u9fff\uf900-\ufaff\U00020000-\U0002ffff"
_DIGITS = "零一二三四五六七八九"
# Letters in the longest pinyin syllables, such as zhuang.
_LONGEST_SPELLING = 6


class Chinese(Language):
    """Mandarin Chinese, with one toned syllable for each character."""

    code = "zh"
    edition = 2
    names = ("chinese", "mandarin")
    has_stress = False
    symbols: ClassVar[Mapping[str, str]] = {"+": "加", "=": "等于", "¥": "元"}
    unspaced_run = re.compile(
        r"\w(?:\w|(?<=\d)\.(?=\d)|(?<=\d),(?=\d{3}(?!\d))|(?<=\d)%|(?<=[a-z])['’](?=[a-z]))*"
    )
    respelling_remedy = "Write them in characters or pinyin"

    def phones(self) -> Collection[str]:
        """Return the phones of all the pinyin initials and finals."""
        return {*_INITIALS.values(), *" ".join(_FINALS.values()).split()}

    def readings(self, run: str, lexicon: Container[str]) -> list[Reading]:
        """Split text into the lexicon's words and the words that pypinyin finds."""
        found: list[Reading] = []
        for text, in_lexicon in split_at_lexicon_words(run, lexicon):
            found += [Reading(text)] if in_lexicon else _words(_with_numerals(text))
        return found

    def words_in(self, key: str) -> list[str]:
        """Split at spaces only, leaving numbers for `pronounce` to read."""
        return key.split() or [key]

    def pronounce(self, word: str, own: UserLexicon) -> Syllables:
        """Return the syllables of characters, pinyin or digits, with third-tone sandhi."""
        parts = re.findall(
            f"[{_HAN}]+|[^{_HAN}]+", word if _is_pinyin(word) else _with_numerals(word)
        )
        spelled = (each for part in parts for each in _pinyin(part))
        return _with_sandhi([syllable for text in spelled for syllable in _syllables(text)])

    def source(self, word: str, own: UserLexicon) -> Source:
        """Return "dictionary" for characters, and "rules" for pinyin."""
        return "dictionary" if re.search(f"[{_HAN}]", word) else "rules"

    def knows(self, word: str, own: UserLexicon) -> bool | None:
        """Whether the word is valid pinyin, or is all Chinese characters and digits."""
        return _is_pinyin(word) or bool(re.fullmatch(rf"[{_HAN}\d]+", word))

    def lyric_readings(self, lyrics: Sequence[str], own: UserLexicon) -> Sequence[str]:
        """Respell the lyrics in pinyin.

        They are read together, since many characters have several readings that depend on their
        neighbours.
        """
        readings = iter(_pinyin("".join(re.findall(f"[{_HAN}]", "".join(lyrics)))))
        read = [re.sub(f"[{_HAN}]", lambda _: next(readings), lyric) for lyric in lyrics]
        return [old if old in own.lexicon else new for old, new in zip(lyrics, read, strict=True)]


def _words(text: str) -> list[Reading]:
    from pypinyin.seg.simpleseg import seg

    words = []
    for part in re.findall(f"[{_HAN}]+|[^{_HAN}]+", text):
        spelled = _pinyin(part)
        if not re.match(f"[{_HAN}]", part) or not all(map(_is_pinyin, spelled)):
            words.append(Reading(part))
            continue
        syllables = _with_sandhi([s for each in spelled for s in _syllables(each)])
        letters = iter(part)
        for word in ("".join(islice(letters, len(each))) for each in seg(_simplified(part))):
            words.append(Reading(word, syllables[: len(word)]))
            syllables = syllables[len(word) :]
    return words


def _pinyin(text: str) -> list[str]:
    """Return the pinyin of each Chinese character. Other text is returned as one item."""
    if not re.match(f"[{_HAN}]", text):
        return [text] if text else []
    from pypinyin import Style, lazy_pinyin

    each_unread: Any = list  # keeps one item for each character that pypinyin cannot read
    simple = _simplified(text)
    read = lazy_pinyin(simple, Style.TONE3, errors=each_unread, neutral_tone_with_five=True)
    return [_before_next_tone(simple, read, k) for k in range(len(read))]


def _simplified(text: str) -> str:
    """Convert traditional characters, since pypinyin knows its words only in simplified ones."""
    if len(text.encode("gb2312", "ignore")) == 2 * len(text):  # spares loading the converter
        return text
    simple = _converter().convert(text)
    return simple if len(simple) == len(text) else text


@functools.cache
def _converter() -> Any:
    from opencc import OpenCC

    return OpenCC("t2s")


def _before_next_tone(text: str, read: Sequence[str], index: int) -> str:
    """Give 一 and 不 the tone that the next syllable asks for, unless 一 is a digit or ordinal."""
    before, after = text[index - 1 : index], text[index + 1 : index + 2]
    next_tone = read[index + 1][-1] if after else ""
    if text[index] == "不" and read[index] == "bu4" and next_tone == "4":
        return "bu2"
    is_numeral = before in (*_DIGITS, *"第十初周期之唯统万") or after in (*_DIGITS, *"月号日十")
    if text[index] == "一" and read[index] == "yi1" and next_tone and not is_numeral:
        return "yi2" if next_tone in "45" else "yi4"
    return read[index]


def _with_sandhi(syllables: Sequence[Syllable]) -> Syllables:
    """Change a third tone to a second tone where another third tone follows."""
    tones = [*(syllable.tone for syllable in syllables), 0]
    return tuple(
        replace(syllable, tone=2) if tones[k] == tones[k + 1] == 3 else syllable
        for k, syllable in enumerate(syllables)
    )


def _is_pinyin(word: str) -> bool:
    return not word.isdecimal() and _parsed(word) is not None


def _syllables(word: str) -> list[Syllable]:
    if (found := _parsed(word)) is None:
        raise FmllrError("it is neither a known character nor pinyin. Add it to a lexicon.")
    return found


def _parsed(word: str) -> list[Syllable] | None:
    """Split pinyin into syllables, or return None if it is not valid pinyin.

    Each syllable is the longest that leaves a valid remainder. A syllable may begin with a, e or o
    only at the start, or after an apostrophe or a tone digit.
    """
    found: list[Syllable] = []
    text = unicodedata.normalize("NFD", word.lower()).replace("u\u0308", "v")
    for chunk, digit in re.findall(r"([^\d'’]+)(\d*)", text):
        letters = re.findall(f".[{''.join(_TONE_MARKS)}]?", chunk)
        rests: dict[int, list[Syllable]] = {len(letters): []}
        for start in reversed(range(len(letters))):
            for end in range(start + 1, start + _LONGEST_SPELLING + 1):
                may_open = not start or letters[start][0] not in "aeo"
                if may_open and end in rests and (one := _syllable("".join(letters[start:end]))):
                    rests[start] = [one, *rests[end]]
        if 0 not in rests or digit not in ("", *"012345"):
            return None
        *first, last = rests[0]
        found += [*first, replace(last, tone=int(digit) or NEUTRAL) if digit else last]
    return found or None


def _syllable(spelling: str) -> Syllable | None:
    tone = next((tone for mark, tone in _TONE_MARKS.items() if mark in spelling), NEUTRAL)
    text = "".join(letter for letter in spelling if letter not in _TONE_MARKS)
    if not text or text[0] in "iuv":
        return None
    for pattern, replacement in _SPELLINGS.items():
        text = re.sub(pattern, replacement, text)
    initial = "" if text == "ng" else next(filter(text.startswith, _INITIALS), "")
    if (final := _FINALS.get(text[len(initial) :])) is None or (initial and final == "ŋ"):
        return None
    onset = [_INITIALS[initial]] if initial else []
    nucleus = len(onset) + 1 if final[0] in "jwɥ" else len(onset)
    return Syllable((*onset, *final.split()), nucleus, 0, tone)


def _with_numerals(text: str) -> str:
    """Write numbers in characters. Years, codes and very long numbers are read digit by digit."""

    def read(match: re.Match[str]) -> str:
        whole, fraction, unit = match[1], match[2], match[3]
        is_serial = (unit == "年" and len(whole) == 4) or whole[0] == "0" or len(whole) > 10
        said = _digits(whole) if is_serial else re.sub("^一十", "十", _integer(int(whole)))
        said += f"点{_digits(fraction)}" if fraction else ""
        return f"百分之{said}" if unit == "%" else said + unit

    text = re.sub(r"(?<=\d),(?=\d{3})", "", text)
    return re.sub(r"(?<![a-zü\d])(\d+)(?:\.(\d+))?([%年]?)", read, text)


def _digits(text: str) -> str:
    return "".join(_DIGITS[int(digit)] for digit in text)


def _integer(number: int) -> str:
    for size, name in ((10**8, "亿"), (10**4, "万"), (1000, "千"), (100, "百"), (10, "十")):
        if number >= size:
            count, rest = divmod(number, size)
            said = _integer(count) + name
            if not rest:
                return said
            if rest < size // 10:  # skipped places are read as one zero
                said += "零"
            return said + _integer(rest)
    return _DIGITS[number]
