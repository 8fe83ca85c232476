"""UTAU sequence text: numbered sections, each a note or a rest."""

import io
import re
from collections.abc import Iterator

from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.scores.score import (
    Score,
    ScoreNote,
    ScoreOptions,
    check_note_count,
    check_one_verse,
    choose_part,
    choose_voice,
    clean_lyric,
    parse_number,
    perform,
    read_hyphens,
)
from fmllr_tools.formats.text import decode_text

_TICKS_A_BEAT = 480
_KEYS = ("length", "lyric", "notenum", "tempo")
_SILENT = re.compile(r"(?:[aiueonN-] )?(?:R|息\w*|吸\w*|br\d*|pau|sil)|r|[aiueonN] -|")
_KANA = "\u3041-\u3096\u30a1-\u30fa\u30fc\uff66-\uff9f"
# A voicebank's alias wraps the kana in the vowel before it and a pitch or manner: "a か", "- かC4",
# "か↑".
_ALIAS = re.compile(
    rf"(?:[aiueonN*-] )?([{_KANA}]+)_?(?:[A-G][#b]?\d|\d+|[↑↓強弱囁])*|[*-] ([a-z]+)"
)

Section = dict[str, tuple[str, str]]  # the value of each key, and its file and line


def parse_ust(content: bytes, source: str, options: ScoreOptions, language: str | None) -> Score:
    check_one_verse(source, options)
    choose_part(source, ["1"], [1], options.part)
    notes, tempos = [], []
    beat = 0.0
    for count, (name, where, section) in enumerate(
        _sections(decode_text(content, source, language or "ja"), source)
    ):
        check_note_count(source, count)
        is_note = name.isdecimal() or name == "INSERT"
        if "tempo" in section and section["tempo"][0] and (is_note or name == "SETTING"):
            tempos.append((beat, _number(section, "Tempo", where)))
        if not is_note:
            continue
        length = _number(section, "Length", where) / _TICKS_A_BEAT
        if length < 0:
            raise FmllrError(f"{section['length'][1]}: Length is negative. Correct it.")
        lyric = clean_lyric(section.get("lyric", ("", ""))[0])
        if not _SILENT.fullmatch(lyric):
            pitch = _number(section, "NoteNum", where)
            notes.append(ScoreNote(beat, beat + length, pitch, _bare(lyric), bar=f"note [#{name}]"))
        beat += length
    return perform(
        source,
        read_hyphens(choose_voice(source, {"1": notes}, options.voice)),
        tempos,
        beat,
        options,
    )


def _sections(text: str, source: str) -> Iterator[tuple[str, str, Section]]:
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


def _number(section: Section, key: str, where: str) -> float:
    if key.lower() not in section:
        raise FmllrError(f"{where}: the note has no {key}. Save the file again from UTAU.")
    value, line = section[key.lower()]
    return parse_number(value, key, line)


def _bare(lyric: str) -> str:
    if lyric.startswith("+"):  # OpenUtau's mark for a note that carries on the word
        return ""
    alias = _ALIAS.fullmatch(lyric)
    return alias[1] or alias[2] if alias else lyric
