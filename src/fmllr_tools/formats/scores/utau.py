"""What UTAU's and OpenUtau's files have in common: the dialects of their lyrics, and vibrato."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from fmllr_tools.formats.scores.score import Mark, ScoreNote, Vibrato

TICKS_A_BEAT = 480  # UTAU's ticks in a quarter note
LONGEST_LINK = 0.25  # quarter notes; a longer `a n` is the mora ん, not a link to the next note

_KANA = "\u3041-\u3096\u30a1-\u30fa\u30fc\uff66-\uff9f"
# A voicebank's alias wraps its sound in the vowel before it, and in a pitch or a manner:
# "a か", "- かC4", "さ_Soft".
_BEFORE = r"(?:[aiueonN*-] )"
_PITCH = r"[A-G][#b]?\d"
_MANNER = rf"(?:{_PITCH}|[\w#↑↓→←+-](?<![^\x00-\x7f↑↓→←強弱囁裏息柔叫甘暗明優激鼻喉連単]))*"
_SILENT = re.compile(
    rf"{_BEFORE}?(?:(?:R|息|吸|br)(?:[\d_吸息].*|{_PITCH})?|pau|sil|AP|SP)|[aiueonN] -{_MANNER}|"
)
_KANA_ALIAS = re.compile(rf"{_BEFORE}?([・{_KANA}]+['’]?){_MANNER}")
_LATIN_ALIAS = re.compile(rf"(?:[*-] ([a-z]+)|([a-z]+)(?=_|{_PITCH}))(?:_\w*|{_PITCH})*")
_AFTER_VOWEL = re.compile(rf"[aiueonN] (N|[a-z]{{1,3}})(?:_\w*|{_PITCH})*")
_HINT = re.compile(r"(.*?)\s*\[([^\[\]]+)\]")


def sung_notes(notes: Sequence[ScoreNote]) -> list[ScoreNote]:
    """Return the notes with plain lyrics in place of a voicebank's aliases.

    Breaths become rests. A link, which is a vowel-to-consonant alias such as `a k`, is merged into
    the note before it.
    """
    sung: list[ScoreNote] = []
    for note, following in pairwise([*notes, None]):
        assert note is not None
        lyric, phones = note.lyric.lstrip("?!"), note.phones
        if hinted := _HINT.fullmatch(lyric):
            lyric, phones = hinted[1] or hinted[2], tuple(hinted[2].replace(",", " ").split())
        elif _SILENT.fullmatch(lyric):
            continue
        if lyric.startswith("+"):  # OpenUtau's mark for a note that carries on the word
            marks = Mark.HOLDS if lyric[1:2] in ("~", "*") else Mark.NONE
            sung.append(replace(note, lyric="", marks=marks))
        elif sung and sung[-1].end == note.start and _is_link(lyric, note, following):
            sung[-1] = replace(sung[-1], end=note.end)
        else:
            sung.append(replace(note, lyric=_plain_lyric(lyric), phones=phones))
    return sung


def vibrato_of(length: float, period: float, depth: float, *percents: float) -> Vibrato | None:
    """Convert UTAU's vibrato settings, or return None if they give no vibrato.

    `length` is a percentage of the note, `period` is in milliseconds and `depth` is in cents.
    `percents` are the fade in, the fade out, the phase and the drift.
    """
    if length <= 0 or period <= 0:
        return None
    shares = (min(max(percent / 100, -1), 1) for percent in percents)
    return Vibrato(min(length / 100, 1), max(period, 20) / 1000, min(abs(depth) / 100, 12), *shares)


def _is_link(lyric: str, note: ScoreNote, following: ScoreNote | None) -> bool:
    """Whether a lyric such as `a k` only leads from one note's vowel to the next's consonant.

    `a n` may also be the mora ん, which is longer and needs no note after it.
    """
    found = _AFTER_VOWEL.fullmatch(lyric)
    if not found or re.search("[aiueoN]", found[1]):
        return False
    leads_on = following is not None and following.start == note.end
    return found[1] != "n" or (leads_on and note.end - note.start <= LONGEST_LINK)


def _plain_lyric(lyric: str) -> str:
    """Strip the preceding vowel, the pitch and the manner from a voicebank's alias."""
    if alias := _KANA_ALIAS.fullmatch(lyric):
        return alias[1].replace("・", "っ")  # a glottal stop
    alias = _LATIN_ALIAS.fullmatch(lyric) or _AFTER_VOWEL.fullmatch(lyric)
    return next(filter(None, alias.groups())) if alias else lyric
