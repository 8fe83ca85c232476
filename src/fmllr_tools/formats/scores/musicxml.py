"""MusicXML, partwise or timewise, plain or compressed: one part with its repeats written out."""

import logging
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from xml.etree.ElementTree import Element

from fmllr_tools.errors import FmllrError, listing
from fmllr_tools.formats.scores.musicxml_bars import Bar, WrittenNote, read_bars
from fmllr_tools.formats.scores.repeats import playing_order
from fmllr_tools.formats.scores.score import (
    Score,
    ScoreNote,
    ScoreOptions,
    check_note_count,
    choose_part,
    choose_voice,
    clean_lyric,
    has_letters,
    perform,
    read_hyphens,
)
from fmllr_tools.formats.scores.xml_tree import read_tree

log = logging.getLogger(__name__)


def parse_musicxml(
    content: bytes, source: str, options: ScoreOptions, language: str | None
) -> Score:
    root = read_tree(content, source, language)
    parts = {
        identifier: read_bars(measures, source)
        for identifier, measures in _measures(root, source).items()
    }
    singable = {identifier: bars for identifier, bars in parts.items() if bars}
    if not singable:
        raise FmllrError(f"{source}: holds no bars. Export the score again.")
    titles = {
        part.get("id"): clean_lyric(part.findtext("part-name", ""))
        for part in root.iter("score-part")
    }
    names = [titles.get(identifier) or clean_lyric(identifier) for identifier in singable]
    counts = [
        sum(bool(note.lyrics) for bar in bars for note in bar.notes) for bars in singable.values()
    ]
    bars = (
        singable.get(options.part or "")
        or list(singable.values())[choose_part(source, names, counts, options.part)]
    )
    for other in singable.values():
        if other is not bars:
            _share_marks(bars, other)
    voices, tempos, beats = _play(bars, options.verse, source)
    return perform(
        source, read_hyphens(choose_voice(source, voices, options.voice)), tempos, beats, options
    )


def _measures(root: Element, source: str) -> dict[str, list[tuple[str, Element]]]:
    """The number and content of each measure, by part."""
    parts = defaultdict(list)
    if root.tag == "score-partwise":
        for place, part in enumerate(root.iterfind("part"), 1):
            for count, measure in enumerate(part.iterfind("measure"), 1):
                parts[part.get("id", str(place))].append(
                    (measure.get("number", str(count)), measure)
                )
    elif root.tag == "score-timewise":
        for count, measure in enumerate(root.iterfind("measure"), 1):
            for place, part in enumerate(measure.iterfind("part"), 1):
                parts[part.get("id", str(place))].append((measure.get("number", str(count)), part))
    else:
        raise FmllrError(
            f"{source}: XML, but <{root.tag[:40]}> is not a MusicXML score. Export it as MusicXML."
        )
    return parts


def _share_marks(bars: Sequence[Bar], other: Sequence[Bar]) -> None:
    """Tempo marks, endings and jumps are often written in the top part alone."""
    for bar, beside in zip(bars, other, strict=False):
        bar.tempos[:0] = beside.tempos
        bar.signs.opens_repeat |= beside.signs.opens_repeat
        bar.signs.plays = bar.signs.plays or beside.signs.plays
        bar.signs.endings = bar.signs.endings or beside.signs.endings
        bar.signs.jumps = beside.signs.jumps | bar.signs.jumps
        if beside.notes:
            bar.length = max(bar.length, beside.length) if bar.notes else beside.length


def _verses_sung(
    bars: Sequence[Bar], order: Sequence[int], wanted: int | None, source: str
) -> list[int]:
    """The verse of each bar as it is played. A refrain has its words under one verse only."""
    written = [{verse for note in bar.notes for verse in note.lyrics} for bar in bars]
    every = sorted(set().union(*written)) or [1]
    if wanted is not None and wanted not in every:
        raise FmllrError(
            f"{source}: has no verse {wanted}. Choose from: {listing(map(str, every))}."
        )
    visits: Counter[int] = Counter()
    sung = []
    for index in order:
        visits[index] += 1
        endings = sorted(bars[index].signs.endings)
        verse = (endings[visits[index] - 1 :] or [visits[index]])[0] if wanted is None else wanted
        is_held = (
            not endings
            and 0 < index < len(bars) - 1
            and verse in written[index - 1] & written[index + 1]
        )
        sung.append(
            verse if verse in written[index] or is_held else min(written[index], default=every[0])
        )
    if wanted is None and (unsung := sorted(set(every) - set(sung))):
        log.warning(
            "%s: no repeat leads to verse %s. Choose it with --verse.",
            source,
            listing(map(str, unsung)),
        )
    return sung


def _play(
    bars: Sequence[Bar], wanted_verse: int | None, source: str
) -> tuple[dict[str, list[ScoreNote]], list[tuple[float, float]], float]:
    """Each voice's notes, the tempo marks and the length, in quarter notes from the start."""
    order = playing_order([bar.signs for bar in bars], source)
    check_note_count(
        source, sum(len(bars[index].notes) + len(bars[index].tempos) for index in order)
    )
    voices: dict[str, list[ScoreNote]] = defaultdict(list)
    tempos: list[tuple[float, float]] = []
    last_by_pitch: dict[float, tuple[int, WrittenNote]] = {}
    opening_tempos: dict[int, float] = {}  # a repeated bar comes back at the tempo it had
    beat = 0.0
    for index, verse in zip(order, _verses_sung(bars, order, wanted_verse, source), strict=True):
        bar = bars[index]
        if tempos:
            tempos.append((beat, opening_tempos.setdefault(index, tempos[-1][1])))
        tempos += [
            (beat + offset, tempo) for offset, tempo in sorted(bar.tempos, key=lambda mark: mark[0])
        ]
        for written in sorted(bar.notes, key=lambda note: note.start):
            lyric, syllabic = written.lyrics.get(verse, ("", "single"))
            note = ScoreNote(
                beat + written.start, beat + written.end, written.pitch, lyric, syllabic, bar.name
            )
            _add(note, written, voices, last_by_pitch)
        beat += bar.length
    return voices, tempos, beat


def _add(
    note: ScoreNote,
    written: WrittenNote,
    voices: dict[str, list[ScoreNote]],
    last_by_pitch: dict[float, tuple[int, WrittenNote]],
) -> None:
    """Appends the note to its voice, or lengthens the one that it is tied to."""
    if not has_letters(note.lyric) and note.pitch in last_by_pitch:
        place, before = last_by_pitch[note.pitch]
        held = voices[before.voice][place]
        if ("start" in before.ties or "stop" in written.ties) and abs(held.end - note.start) < 1e-6:
            voices[before.voice][place] = replace(held, end=note.end)
            last_by_pitch[note.pitch] = (place, replace(written, voice=before.voice))
            return
    last_by_pitch[note.pitch] = (len(voices[written.voice]), written)
    voices[written.voice].append(note)
