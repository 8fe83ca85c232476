"""Converts kana and romaji to Open JTalk's phones."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import replace

from fmllr_tools.errors import FmllrError
from fmllr_tools.extras import has_extra, installing
from fmllr_tools.frontend.languages.japanese.openjtalk import OPENJTALK
from fmllr_tools.frontend.phonology.syllables import Syllable
from fmllr_tools.frontend.phonology.tables import table
from fmllr_tools.frontend.spelling import LONG_MARKS, compose, fold_case

VOWELS = ("a", "i", "u", "e", "o")

_ROWS = {
    "": "あいうえお",
    "k": "かきくけこ",
    "g": "がぎぐげご",
    "s": "さしすせそ",
    "z": "ざじずぜぞ",
    "t": "たちつてと",
    "d": "だぢづでど",
    "n": "なにぬねの",
    "h": "はひふへほ",
    "b": "ばびぶべぼ",
    "p": "ぱぴぷぺぽ",
    "m": "まみむめも",
    "y": "や.ゆ.よ",
    "r": "らりるれろ",
    "w": "わ....",
    "v": "ヷヸゔヹヺ",
}
_IRREGULAR = """し=sh.i じ=j.i ち=ch.i ぢ=j.i つ=ts.u づ=z.u ふ=f.u ゐ=i ゑ=e を=o ん=N っ=cl ゕ=k.a
    ゖ=k.e ぁ=a ぃ=i ぅ=u ぇ=e ぉ=o ゃ=y.a ゅ=y.u ょ=y.o ゎ=w.a いぇ=y.e すぃ=s.i ずぃ=z.i てぃ=t.i
    でぃ=d.i とぅ=t.u どぅ=d.u くゎ=kw.a ぐゎ=gw.a つゃ=ch.a つゅ=ch.u つょ=ch.o"""
_BEFORE_SMALL_Y = (
    "き=ky ぎ=gy し=sh じ=j ち=ch ぢ=j に=ny ひ=hy び=by ぴ=py み=my り=ry て=ty で=dy ふ=hy ゔ=by"
)
_BEFORE_SMALL_VOWEL = "う=w く=kw ぐ=gw つ=ts ふ=f ゔ=v"
_ROMAJI_ONSETS = "sy=sh zy=j jy=j ty=ch cy=ch l=r th=t dh=d wh=w fy=hy vy=by dz=z"
_ROMAJI_IRREGULAR = "si=sh.i zi=j.i ti=ch.i tu=ts.u hu=f.u wo=o yi=i wu=u thu=ty.u dhu=dy.u"


def _kana_morae() -> dict[str, tuple[str, ...]]:
    morae: dict[str, tuple[str, ...]] = {
        kana: (onset, vowel) if onset else (vowel,)
        for onset, row in _ROWS.items()
        for kana, vowel in zip(row, VOWELS, strict=True)
        if kana != "."
    }
    morae |= {kana: tuple(phones.split(".")) for kana, phones in table(_IRREGULAR).items()}
    for kana, onset in table(_BEFORE_SMALL_Y).items():
        smalls = "ゃゅょぇ" if morae[kana][-1] == "i" else "ゃゅょ"
        morae |= {kana + small: (onset, morae[small][-1]) for small in smalls}
    for kana, onset in table(_BEFORE_SMALL_VOWEL).items():
        morae |= {kana + small: (onset, morae[small][-1]) for small in "ぁぃぇぉ"}
    return morae


_KANA = _kana_morae()
_ONSETS = {phones[0]: phones[0] for phones in _KANA.values() if len(phones) == 2} | table(
    _ROMAJI_ONSETS
)
_MORAE = (
    {spelling + vowel: (onset, vowel) for spelling, onset in _ONSETS.items() for vowel in VOWELS}
    | {vowel: (vowel,) for vowel in VOWELS}
    | {spelling: tuple(phones.split(".")) for spelling, phones in table(_ROMAJI_IRREGULAR).items()}
    | _KANA
)
_MACRONS = str.maketrans(
    {long: vowel + "ー" for long, vowel in zip("āīūēōâîûêô", VOWELS * 2, strict=True)}
)
# Pairs of fricatives that would merge if the vowel between them were devoiced.
_RUN_TOGETHER = {
    ("s", "s"),
    ("s", "sh"),
    *((first, second) for first in "fh" for second in ("f", "h", "hy")),
}
_ROMAJI_RULES = (
    (r"(?<=[a-zー])-+(?=[a-z])", "'"),
    (r"(?<=[a-z])-$|^-(?=[a-z])", ""),  # a hyphen that joins the pieces of a sung word
    (r"nn(?![aiueoy])|n(?![aiueoy])|m(?=[bpm])|^m$|^ng$", "ん"),
    (r"^cl$|[xl]ts?u|t(?=ch)|([bcdfghjkprstvwz])(?=\1)", "っ"),
    (r"['’]", ""),
)


def _repeat(match: re.Match[str]) -> str:
    """Expand the iteration mark ゝ, or its voiced form ゞ, by repeating the kana before it."""
    plain = unicodedata.normalize("NFD", match[1])[0]
    return match[1] + (compose(plain + "\u3099") if match[2] == "ゞ" else plain)


def pronounce(word: str, before: Sequence[Syllable] = ()) -> tuple[Syllable, ...]:
    """Return the morae in `before`, followed by the morae of `word`.

    A long mark repeats the last vowel as a mora of its own. An error gives only the cause, since
    the caller knows how the word was written.
    """
    text = re.sub("(.)([ゝゞ])", _repeat, fold_case(word).translate(_MACRONS))
    for pattern, replacement in _ROMAJI_RULES:
        text = re.sub(pattern, replacement, text)
    morae = list(before)
    position = 0
    while position < len(text):
        spelling = next(
            (
                text[position : position + n]
                for n in (3, 2, 1)
                if text[position : position + n] in _MORAE
            ),
            "",
        )
        if spelling:
            morae.append(Syllable(_MORAE[spelling], len(_MORAE[spelling]) - 1, 0))
        elif text[position] in LONG_MARKS and morae:
            morae.append(Syllable(morae[-1].phones[-1:], 0, 0))
        else:
            raise FmllrError(f"{_why_unreadable(text[position])}.")
        position += len(spelling) or 1
    return tuple(morae)


def _why_unreadable(character: str) -> str:
    if character in LONG_MARKS:
        return "a long-vowel mark needs a vowel before it"
    if character == "一":
        return "'一' is the kanji for one. Write it in kana, or 'ー' for a long vowel"
    if character == "々" or unicodedata.name(character, "").startswith("CJK"):
        return f"'{character}' is kanji. Write it in kana or add the word to a lexicon" + (
            "" if has_extra("ja") else f", or get the dictionary. {installing('ja')}"
        )
    return (
        f"'{character}' is neither kana nor romaji. Write it in kana or add the word to a lexicon"
    )


def devoice(
    morae: Sequence[Syllable], *, ends_phrase: bool, next_phone: str | None = None
) -> tuple[Syllable, ...]:
    """Devoice i and u between voiceless consonants, and in a phrase-final desu or masu."""

    def voiceless(phone: str | None) -> bool:
        return (
            phone is not None
            and "voiceless_consonant" in OPENJTALK.features(phone)
            and phone != "cl"
        )

    spoken = list(morae)
    for index, mora in enumerate(morae):
        if (
            len(mora.phones) != 2
            or mora.phones[1] not in ("i", "u")
            or not voiceless(mora.phones[0])
        ):
            continue
        previous = spoken[index - 1].phones if index else ()
        after = morae[index + 1].phones[0] if index + 1 < len(morae) else next_phone
        polite = mora.phones == ("s", "u") and previous in (("d", "e"), ("m", "a"))
        # Neither two morae in a row, nor between fricatives that would run together.
        blocked = previous[-1:] in (("I",), ("U",)) or (mora.phones[0], after) in _RUN_TOGETHER
        if (voiceless(after) and not blocked) or (
            polite and ends_phrase and index + 1 == len(morae)
        ):
            spoken[index] = replace(mora, phones=(mora.phones[0], mora.phones[1].upper()))
    return tuple(spoken)
