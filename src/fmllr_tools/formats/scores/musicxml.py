"""Reads MusicXML (partwise or timewise, plain or compressed) and writes out its repeats."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate
from xml.etree.ElementTree import Element

from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.scores import verses
from fmllr_tools.formats.scores.arrangement import PIANO, Arrangement
from fmllr_tools.formats.scores.clock import Timing
from fmllr_tools.formats.scores.directions import Direction, loudness_of, tempo_changes
from fmllr_tools.formats.scores.lines import choir_lines, choose_voice, top_line, with_shared_words
from fmllr_tools.formats.scores.metres import BarSpan, bar_numbers, missing_quarters
from fmllr_tools.formats.scores.musicxml_bars import XML_LANG, Bar, WrittenNote, read_bars
from fmllr_tools.formats.scores.performance import Line, PlayedLine, perform
from fmllr_tools.formats.scores.repeats import playing_order
from fmllr_tools.formats.scores.score import (
    ALL,
    Mark,
    ScoreNote,
    ScoreOptions,
    check_note_count,
    clean_lyric,
    has_letters,
)
from fmllr_tools.formats.scores.selection import Parts
from fmllr_tools.formats.scores.xml_tree import read_tree

Voices = dict[str, list[ScoreNote]]
# By pitch and then voice: the place of the last such note in its voice, and how it is written.
LastNotes = dict[float, dict[str, tuple[int, WrittenNote]]]
# Quarter notes. The length of a grace note that is slashed or one of several: 75 ms at tempo 120.
SHORT_GRACE = 0.15
_CHOIR_PROGRAMS = range(52, 55)


def parse_musicxml(
    content: bytes, source: str, options: ScoreOptions, language: str | None
) -> list[Arrangement]:
    """Parse a MusicXML file into an arrangement for each time through it."""
    root = read_tree(content, source, language)
    by_id = {
        identifier: written
        for identifier, measures in _measures(root, source).items()
        if (written := read_bars(measures, source))
    }
    if not by_id:
        raise FmllrError(f"{source}: holds no bars. Export the score again.")
    listed = {part.get("id"): part for part in root.iter("score-part")}
    headings = [listed.get(identifier, Element("score-part")) for identifier in by_id]
    names = [
        clean_lyric(heading.findtext("part-name", "")) or clean_lyric(identifier)
        for heading, identifier in zip(headings, by_id, strict=True)
    ]
    bars = list(by_id.values())
    counts = [sum(bool(note.lyrics) for bar in part for note in bar.notes) for part in bars]
    parts = Parts(source, names, counts, options, list(by_id))
    piece = _Piece.of(source, bars, parts.lead, options.one_verse, options.marks)
    worded = [part for part, count in zip(bars, counts, strict=True) if count]
    is_solo = counts[parts.lead] and len(options.parts) < 2 and ALL not in options.parts
    sung = [bars[parts.lead]] if is_solo else worded
    verses.check_verse(sung, options.one_verse, source)
    if options.verse is None:
        verses.warn_of_unsung(bars[parts.lead], piece.order, source)
    stanzas = verses.stanzas(sung, piece.order) if options.verse == ALL else []
    pieces = [replace(piece, verse=verse) for verse in stanzas] or [piece]
    programs, default_language = list(map(_program, headings)), _language(root)
    return [
        _arranged(each, parts, programs, default_language, each is not pieces[-1])
        for each in pieces
    ]


def _arranged(
    piece: "_Piece", parts: Parts, programs: Sequence[int], language: str | None, goes_on: bool
) -> Arrangement:
    """Perform one time through the piece. If another follows, the singers breathe before it."""

    def melody(index: int) -> list[ScoreNote]:
        worded = (k for k, count in enumerate(parts.lyric_counts) if count)
        donors = [top_line(notes) for k in worded for notes in piece.voices(k).values()]
        notes = choose_voice(piece.source, piece.voices(index), parts.options.voice)
        return with_shared_words(notes, donors)

    chosen = parts.lines(
        lambda: choir_lines([(name, piece.voices(k)) for k, name in enumerate(parts.names)]), melody
    )
    lines = []
    for index, name, notes in chosen:
        if goes_on and notes:
            notes = [*notes[:-1], replace(notes[-1], marks=notes[-1].marks | Mark.BREATH)]
        lines.append(
            replace(piece.line(index, name, notes, language), aliases=parts.aliases(index))
        )
    played = []
    for index in parts.accompanying(chosen):
        notes = [note for voice in piece.voices(index, is_played=True).values() for note in voice]
        line = replace(
            piece.line(index, parts.names[index], notes, None), aliases=parts.aliases(index)
        )
        played.append(PlayedLine(line, programs[index], piece.pedal(index)))
    return perform(piece.source, lines, piece.timing, parts.options, played)


def _program(heading: Element) -> int:
    """Return a part's General MIDI program. A singer's part is played on the piano."""
    number = heading.findtext("midi-instrument/midi-program", "").strip()
    program = int(number) - 1 if number.isdecimal() and len(number) < 4 else PIANO
    return program if 0 <= program < 128 and program not in _CHOIR_PROGRAMS else PIANO


def _measures(root: Element, source: str) -> dict[str, list[tuple[str, Element]]]:
    """Return the number and the element of each measure, by part id."""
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


def _language(root: Element) -> str | None:
    """Return the score's default language, for lyrics that do not name their own."""
    named = (element.get(XML_LANG) for element in (*root.iter("lyric-language"), root))
    return next(filter(None, named), None)


@dataclass(frozen=True)
class _Piece:
    """All parts of a score, with the order in which their bars are played."""

    source: str
    parts: Sequence[Sequence[Bar]]
    form: Sequence[Bar]  # the leading part, with the lengths and signs of all
    order: Sequence[int]
    verse: int | None
    has_marks: bool  # whether they are performed

    @classmethod
    def of(
        cls,
        source: str,
        parts: Sequence[Sequence[Bar]],
        lead: int,
        verse: int | None,
        has_marks: bool,
    ) -> "_Piece":
        form = parts[lead]
        for other in (other for other in parts if other is not form):
            _share_signs(form, other)
        verses.repeat_for_each_verse(form, parts)
        for part in parts:
            for bar, shared in zip(part, form, strict=False):
                bar.signs = shared.signs
        return cls(
            source,
            parts,
            form,
            playing_order([bar.signs for bar in form], source),
            verse,
            has_marks,
        )

    @cached_property
    def _starts(self) -> list[float]:
        return list(accumulate((self.form[index].length for index in self.order), initial=0.0))

    @cached_property
    def _turns(self) -> list[int]:
        return verses.passes(self.form, self.order)

    def _bars(self, part: Sequence[Bar]) -> Iterator[tuple[float, Bar, int]]:
        """Yield (start in quarter notes, bar, pass) for each bar of a part, as it is played."""
        played = [(k, index) for k, index in enumerate(self.order) if index < len(part)]
        check_note_count(
            self.source, sum(len(part[i].notes) + len(part[i].directions) for _, i in played)
        )
        return ((self._starts[k], part[index], self._turns[k]) for k, index in played)

    def _directions(self, part: Sequence[Bar]) -> list[Direction]:
        return [
            direction._replace(beat=start + direction.beat)
            for start, bar, turn in self._bars(part)
            for direction in sorted(bar.directions, key=lambda direction: direction.beat)
            if not direction.passes or turn in direction.passes
        ]

    @cached_property
    def timing(self) -> Timing:
        """The tempos and fermatas of all parts, as they are often written in the top part alone."""
        every = [d for part in self.parts if part is not self.form for d in self._directions(part)]
        every = sorted([*every, *self._directions(self.form)], key=lambda d: d.beat)
        if self.has_marks and not any(d.kind == "tempo" for d in every):
            every = [d._replace(kind="tempo") if d.kind == "tempo word" else d for d in every]
        marks = [(d.beat, d.value) for d in reversed(every) if d.kind == "tempo"]
        tempos: list[tuple[float, float]] = []
        openings: dict[int, float] = {}  # a repeated bar comes back at the tempo it had
        for index, start, end in zip(self.order, self._starts, self._starts[1:], strict=False):
            if tempos:
                tempos.append((start, openings.setdefault(index, tempos[-1][1])))
            while marks and marks[-1][0] < end:
                tempos.append(marks.pop())
        fermatas = [
            (start + first, start + last)
            for part in self.parts
            for start, bar, _ in self._bars(part)
            for first, last in bar.fermatas
        ]
        beats = self._starts[-1]
        return Timing(tempos, beats, tempo_changes(every, beats), fermatas, self._spans())

    def _spans(self) -> list[BarSpan]:
        numbers, metres = bar_numbers([b.label for b in self.form]), [b.metre for b in self.form]
        missing = missing_quarters([bar.length for bar in self.form], metres)
        played = zip(self.order, self._starts, self._starts[1:], strict=False)
        return [BarSpan(numbers[k], start, end, metres[k], missing[k]) for k, start, end in played]

    def pedal(self, index: int) -> list[tuple[float, bool]]:
        """Return each beat at which a part's pedal moves, and whether it goes down."""
        directions = self._directions(self.parts[index])
        return sorted((d.beat, bool(d.value)) for d in directions if d.kind == "pedal")

    def voices(self, index: int, is_played: bool = False) -> Voices:
        """Return a part's notes by voice, with repeats written out and ties merged."""
        part = self.parts[index]
        order = [k for k in self.order if k < len(part)]
        played = defaultdict(list)
        for (start, bar, turn), verse in zip(
            self._bars(part), verses.bar_verses(part, order, self.verse), strict=True
        ):
            for note in sorted(bar.notes, key=lambda note: note.start):
                if not note.passes or turn in note.passes:
                    played[note.voice].append(
                        verses.PlayedNote(start + note.start, note, bar, turn, verse)
                    )
        voices: Voices = defaultdict(list)
        last_by_pitch: LastNotes = defaultdict(dict)
        every = (note for notes in played.values() for note in verses.with_refrains(notes))
        for one in sorted(every, key=lambda note: note.start):
            written, (text, syllabic, *_) = one.written, one.lyric or ("", "single")
            sung = ScoreNote(
                one.start, one.end, written.pitch, text, syllabic, one.bar.name, written.marks
            )
            with_graces = _after_graces if is_played else _with_graces
            *graces, sung = with_graces(sung, written.graces if self.has_marks else ())
            voices[written.voice] += graces
            _append_or_tie(sung, written, voices, last_by_pitch)
        return voices

    def line(self, index: int, name: str, notes: list[ScoreNote], language: str | None) -> Line:
        """Make a line of the notes, with the accents, loudness and language of their part."""
        part = self.parts[index]
        directions = self._directions(part)
        accents = {round(d.beat, 4) for d in directions if d.kind == "accent"}
        notes = [
            replace(n, marks=n.marks | Mark.STRONG_ACCENT) if round(n.start, 4) in accents else n
            for n in notes
        ]
        donors = [part] if verses.verses_of(part) else self.parts
        verse = self.verse
        languages = Counter(
            lyric.language
            for bars in donors
            for bar in bars
            for note in bar.notes
            for number, lyric in note.lyrics.items()
            if lyric.language and number == (verse or min(note.lyrics))
        )
        language = languages.most_common(1)[0][0] if languages else language
        ignored = {name for bar in part for name in bar.ignored}
        written = tuple(verses.verses_of([bar for bars in donors for bar in bars]))
        return Line(name, notes, language, loudness_of(directions), ignored=ignored, verses=written)


def _share_signs(bars: Sequence[Bar], other: Sequence[Bar]) -> None:
    """Add another part's repeat signs and bar lengths to `bars`.

    Endings and jumps are often written in the top part alone.
    """
    for bar, beside in zip(bars, other, strict=False):
        bar.signs.add(beside.signs)
        if beside.notes:
            bar.length = max(bar.length, beside.length) if bar.notes else beside.length


def _with_graces(note: ScoreNote, graces: Sequence[tuple[float, float]]) -> list[ScoreNote]:
    """Return the grace notes followed by what remains of the main note.

    Grace notes come on the beat and take the syllable. A single one without a slash takes its
    written length, up to half of the note.
    """
    if not graces:
        return [note]
    room = (note.end - note.start) / 2 / len(graces)
    notes, start = [], note.start
    for pitch, quarters in graces:
        end = start + min(quarters if quarters and len(graces) == 1 else SHORT_GRACE, room)
        marks = Mark.SLUR | note.marks & Mark.HOLDS
        notes.append(replace(note, start=start, end=end, pitch=pitch, marks=marks))
        note = replace(note, start=end, lyric="", syllabic="single", marks=note.marks | Mark.HOLDS)
        start = end
    return [*notes, note]


def _after_graces(note: ScoreNote, graces: Sequence[tuple[float, float]]) -> list[ScoreNote]:
    """Return the grace notes, just before the beat, and the note. So a chord stays together."""
    starts = [note.start - SHORT_GRACE * (len(graces) - k) for k in range(len(graces))]
    early = zip(starts, graces, strict=True)
    return [*(ScoreNote(at, at + SHORT_GRACE, pitch) for at, (pitch, _) in early if at >= 0), note]


def _append_or_tie(
    note: ScoreNote, written: WrittenNote, voices: Voices, last_by_pitch: LastNotes
) -> None:
    """Append the note to its voice, or lengthen the one that it is tied to, in its voice or any."""
    last = last_by_pitch[note.pitch]
    for voice in () if has_letters(note.lyric) else sorted(last, key=written.voice.__ne__):
        place, before = last[voice]
        held = voices[before.voice][place]
        if ("start" in before.ties or "stop" in written.ties) and abs(held.end - note.start) < 1e-6:
            marks = held.marks & ~Mark.SLUR | note.marks & ~Mark.STACCATO
            voices[before.voice][place] = replace(held, end=note.end, marks=marks)
            del last[voice]
            last[written.voice] = (place, replace(written, voice=before.voice))
            return
    last[written.voice] = (len(voices[written.voice]), written)
    voices[written.voice].append(note)
