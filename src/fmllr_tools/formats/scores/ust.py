"""Reads UTAU sequence text (.ust), in which each numbered section is a note or a rest."""

import io
import logging
import re
from collections.abc import Iterator
from itertools import accumulate

from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.scores.arrangement import Arrangement
from fmllr_tools.formats.scores.clock import DEFAULT_TEMPO, FASTEST, SLOWEST, Timing
from fmllr_tools.formats.scores.lines import SungLine, choose_voice
from fmllr_tools.formats.scores.performance import Line, eased, perform
from fmllr_tools.formats.scores.score import (
    Curve,
    ScoreNote,
    ScoreOptions,
    Vibrato,
    check_note_count,
    check_one_verse,
    clean_lyric,
    decibels,
    parse_number,
)
from fmllr_tools.formats.scores.selection import Parts
from fmllr_tools.formats.scores.utau import TICKS_A_BEAT, sung_notes, vibrato_of
from fmllr_tools.formats.text import decode_text

log = logging.getLogger(__name__)

_MODE_1_KEYS = ("pitchbend", "pitches", "piches")  # the spellings that UST files use
_MODE_1_TICKS = 5  # between the values of a pitch bend in UTAU's Mode 1
# Settings of UTAU's sampler, and the values that ask for nothing.
_UNPERFORMED = {
    "flags": ("Flags", ""),
    "envelope": ("Envelope", r"0,5,35,0,100,100,0(,%.*)?"),
    "velocity": ("Velocity", r"100(\.0*)?"),
    "preutterance": ("PreUtterance", ""),
    "voiceoverlap": ("VoiceOverlap", r"0(\.0*)?"),
    "startpoint": ("StartPoint", r"0(\.0*)?"),
}
_KEYS = {
    *("length", "lyric", "notenum", "tempo", "delta", "duration", "intensity", "mode2", "vbr"),
    *("pbs", "pbw", "pby", "pbm", "pbstart", *_MODE_1_KEYS, *_UNPERFORMED),
}
_SHAPES = {"s": "line", "r": "out", "j": "in"}
_CHARSET = re.compile(rb"(?mi)^Charset=([\w-]{1,20})")

Section = dict[str, tuple[str, str]]  # the value of each key, and its file and line


def parse_ust(
    content: bytes, source: str, options: ScoreOptions, language: str | None
) -> list[Arrangement]:
    """Parse a UST file into a list of one arrangement."""
    check_one_verse(source, options)
    notes: list[ScoreNote] = []
    tempos, ignored, is_mode_1 = [(0.0, DEFAULT_TEMPO)], set(), False
    beat = onset = 0.0
    for count, (name, where, section) in enumerate(
        _sections(_decode(content, source, language), source)
    ):
        check_note_count(source, count)
        is_note = name.isdecimal() or name == "INSERT"
        if is_note and _text(section, "delta") and _text(section, "duration"):  # version 2
            beat = onset + _quarter_notes(section, "Delta", where)
        if _text(section, "tempo") and (is_note or name == "SETTING"):
            tempos += _tempo(section, name, where, beat)
        is_mode_1 |= _text(section, "mode2").lower() == "false"
        if not is_note:
            continue
        key = "Duration" if _text(section, "delta") and _text(section, "duration") else "Length"
        onset, beat = beat, beat + _quarter_notes(section, key, where)
        lyric = clean_lyric(_text(section, "lyric"))
        if lyric in ("", "R", "r"):
            continue
        pitch = _number(section, "NoteNum", where)
        before = notes[-1].pitch - pitch if notes and notes[-1].end == onset else None
        drawn = () if is_mode_1 else _mode_2_bend(section, before)
        gain = _numbers(section, "intensity")[:1] if _text(section, "intensity") else [100]
        note = ScoreNote(
            onset,
            beat,
            pitch,
            lyric,
            bar=f"note [#{name}]",
            gain=decibels(gain[0] / 100),
            bend=drawn or _mode_1_bend(section, tempos[-1][1]),
            vibrato=_vibrato(section),
        )
        notes.append(note)
        ignored |= {
            title
            for key, (title, usual) in _UNPERFORMED.items()
            if not re.fullmatch(f"|{usual}", _text(section, key))
        }
    sung = choose_voice(source, {"1": sung_notes(notes)}, options.voice)
    chosen = Parts(source, ["1"], [1], options).lines(
        lambda: [SungLine(0, "1", sung)], lambda _: sung
    )
    lines = [Line(line.name, line.notes, ignored=ignored) for line in chosen]
    return [perform(source, lines, Timing(tempos[1:], beat), options)]


def _decode(content: bytes, source: str, language: str | None) -> str:
    """Decode a UST file by its Charset line, or else as Japanese or in `language`.

    UTAU writes the system's code page, whatever the language of the voice that sings the file.
    """
    named = _CHARSET.search(content[:300])
    if named and not named[1].lower().startswith(b"utf"):
        return decode_text(content, source, encoding=named[1].decode())
    try:
        return decode_text(content, source, "ja" if language in (None, "en") else language)
    except FmllrError:
        return decode_text(content, source, "ja" if language not in (None, "en") else language)


def _sections(text: str, source: str) -> Iterator[tuple[str, str, Section]]:
    """Yield the name, the file and line, and the known keys of each section."""
    name, start = None, source
    section: Section = {}
    for number, raw in enumerate(io.StringIO(text), 1):
        line = raw.strip()
        if line.startswith("[#") and line.endswith("]"):
            if name is not None:
                yield name, start, section
            name, start, section = line[2:-1].strip().upper(), f"{source}:{number}", {}
        elif line.startswith("[#"):
            raise FmllrError(
                f"{source}:{number}: a section name has no closing bracket. "
                "Save it again from UTAU."
            )
        elif (key := line.partition("=")[0].strip().lower()) in _KEYS:
            if key in section:
                raise FmllrError(
                    f"{source}:{number}: a second {key} in one section. Remove one of them."
                )
            section[key] = (line.partition("=")[2].strip(), f"{source}:{number}")
    if name is None:
        raise FmllrError(
            f"{source}: has no [#0000] sections, so it is not a UST file. Save it again from UTAU."
        )
    yield name, start, section


def _text(section: Section, key: str) -> str:
    return section.get(key, ("", ""))[0]


def _number(section: Section, key: str, where: str) -> float:
    if key.lower() not in section:
        raise FmllrError(f"{where}: the note has no {key}. Save the file again from UTAU.")
    value, line = section[key.lower()]
    return parse_number(value, key, line)


def _quarter_notes(section: Section, key: str, where: str) -> float:
    """Read a length in ticks, and return it in quarter notes."""
    if (ticks := _number(section, key, where)) < 0:
        raise FmllrError(f"{section[key.lower()][1]}: {key} is negative. Correct it.")
    return ticks / TICKS_A_BEAT


def _numbers(section: Section, key: str) -> list[float]:
    """Read a list of numbers. An empty item is 0, which UTAU leaves out."""
    value, line = section.get(key, ("", ""))
    cells = re.split("[,;]", value) if value else []
    return [parse_number(cell.strip() or "0", key.upper(), line) for cell in cells]


def _tempo(section: Section, name: str, where: str, beat: float) -> list[tuple[float, float]]:
    """Return [(beat, tempo)] for a section, or [] with a warning if the tempo is impossible.

    Under some locales UTAU saves a tempo a hundred times too large.
    """
    if SLOWEST <= (tempo := _number(section, "Tempo", where)) <= FASTEST:
        return [(beat, tempo)]
    log.warning(
        "%s: [#%s] has a tempo of %g, which cannot be meant and is left out.",
        *(section["tempo"][1], name, tempo),
    )
    return []


def _mode_2_bend(section: Section, before: float | None) -> Curve:
    """Read a Mode 2 pitch bend, whose points are in milliseconds and tenths of a semitone.

    `before` is the pitch of the adjoining previous note, if any, in semitones from this one. A bend
    that starts within that note starts from its pitch, as UTAU draws it.
    """
    start, widths = _numbers(section, "pbs") or [0.0], _numbers(section, "pbw")
    if not widths:
        return ()
    first_height = start[1] if len(start) > 1 else 0
    heights = [first_height, *_numbers(section, "pby"), *[0.0] * len(widths)]
    heights = [height / 10 for height in heights[: len(widths) + 1]]
    if before is not None and (start[0] < 0 or len(start) < 2):
        heights[0] = before
    times = accumulate((max(width, 0) / 1000 for width in widths), initial=start[0] / 1000)
    shapes = [_SHAPES.get(name.strip(), "") for name in _text(section, "pbm").split(",")]
    return eased(list(zip(times, heights, strict=True)), shapes)


def _mode_1_bend(section: Section, tempo: float) -> Curve:
    """Read a Mode 1 pitch bend, which is a value in cents every few ticks."""
    cents = next(filter(None, (_numbers(section, key) for key in _MODE_1_KEYS)), [])
    start = (_numbers(section, "pbstart") or [0])[0] / 1000
    step = _MODE_1_TICKS / TICKS_A_BEAT * 60 / tempo
    if not any(cents):
        return ()
    return tuple((start + k * step, value / 100) for k, value in enumerate(cents))


def _vibrato(section: Section) -> Vibrato | None:
    padded = _numbers(section, "vbr") + [0.0] * 7
    return vibrato_of(*padded[:7])
