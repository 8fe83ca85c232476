"""Reads OpenUtau projects (.ustx): YAML files whose tracks hold parts made of notes."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from fmllr_tools import limits
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.scores.arrangement import Arrangement
from fmllr_tools.formats.scores.clock import Timing
from fmllr_tools.formats.scores.lines import SungLine, choose_voice
from fmllr_tools.formats.scores.metres import Metre, counted_bars
from fmllr_tools.formats.scores.performance import Line, eased, perform
from fmllr_tools.formats.scores.phonemizers import plain_notes, track_language
from fmllr_tools.formats.scores.score import (
    ALL,
    Curve,
    ScoreNote,
    ScoreOptions,
    check_note_count,
    check_one_verse,
    clean_lyric,
    decibels,
    parse_number,
)
from fmllr_tools.formats.scores.selection import Parts
from fmllr_tools.formats.scores.utau import TICKS_A_BEAT, vibrato_of
from fmllr_tools.formats.text import decode_text

Fields = Mapping[str, Any]

_SHAPES = {"l": "line", "i": "in", "o": "out"}
_VIBRATO = ("length", "period", "depth", "in", "out", "shift", "drift")
# OpenUtau's fader is silent at its foot, and falls twice as fast below its knee.
_FADER_FOOT_DB, _FADER_KNEE_DB = -24.0, -16.0


def parse_ustx(
    content: bytes, source: str, options: ScoreOptions, language: str | None
) -> list[Arrangement]:
    """Parse an OpenUtau project into a list of one arrangement."""
    check_one_verse(source, options)
    project = _Project(source, _load(decode_text(content, source, language), source))
    tracks = project.items(project.fields, "tracks") or [{}]
    lines = [project.line(number, track) for number, track in enumerate(tracks)]
    heard = project.heard(tracks)
    counts = [len(line.notes) * (index in heard) for index, line in enumerate(lines)]
    if not any(counts) and any(line.notes for line in lines) and set(options.parts) <= {ALL}:
        raise FmllrError(f"{source}: every track with notes is muted. Choose one with --part.")
    parts = Parts(source, [line.name for line in lines], counts, options)
    chosen = parts.lines(
        lambda: [SungLine(index, lines[index].name, list(lines[index].notes)) for index in heard],
        lambda index: choose_voice(source, {"1": lines[index].notes}, options.voice),
    )
    sung = [replace(lines[k], name=name, aliases=parts.aliases(k)) for k, name, _ in chosen]
    end = max((note.end for line in sung for note in line.notes), default=0.0)
    timing = Timing(project.tempos(), 0.0, bars=counted_bars(project.metres(), end))
    return [perform(source, sung, timing, options)]


def _is_set(fields: Fields, key: str) -> bool:
    return str(fields.get(key)).lower() == "true"


def _load(text: str, source: str) -> Fields:
    """Parse the YAML, leaving every value as text.

    So the lyric `no` does not become False, and no YAML tag can build an object.
    """
    import yaml

    loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
    try:
        depth = 0
        for event in yaml.parse(text, loader):
            depth += isinstance(event, yaml.CollectionStartEvent)
            depth -= isinstance(event, yaml.CollectionEndEvent)
            if depth > limits.XML_DEPTH or isinstance(event, yaml.AliasEvent):
                raise yaml.YAMLError("it has aliases, or is nested too deeply")
        fields = yaml.load(text, loader)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        cause = " ".join(str(getattr(error, "problem", error)).split())[:80]
        raise FmllrError(
            f"{source}{f':{mark.line + 1}' if mark else ''}: not YAML as OpenUtau writes it "
            f"({cause}). Save it again from OpenUtau."
        ) from None
    if not isinstance(fields, dict) or "voice_parts" not in fields:
        raise FmllrError(f"{source}: has no voice_parts. Save it again from OpenUtau.")
    return fields


class _Project:
    """Reads the fields of a project, checking their types."""

    def __init__(self, source: str, fields: Fields) -> None:
        self.source, self.fields = source, fields
        self._ticks = max(self._number(fields, "resolution", TICKS_A_BEAT), 1)

    def items(self, fields: Fields, key: str, kind: type = dict) -> list[Any]:
        found = fields.get(key) or []
        if not isinstance(found, list) or not all(isinstance(item, kind) for item in found):
            raise FmllrError(f"{self.source}: '{key}' is damaged. Save it again from OpenUtau.")
        check_note_count(self.source, len(found) if kind is dict else 0)
        return found

    def tempos(self) -> list[tuple[float, float]]:
        """Return (beat, tempo) pairs. Before version 0.6 a project has a single tempo."""
        marks = self.items(self.fields, "tempos")
        if not marks and "bpm" in self.fields:
            marks = [self.fields]
        return [(self._beats(mark, "position", 0), self._number(mark, "bpm")) for mark in marks]

    def metres(self) -> Iterator[tuple[float, Metre]]:
        """Yield each time signature with its beat. Before version 0.6 a project has only one."""
        beat, bar, metre = 0.0, 0.0, Metre()
        for mark in self.items(self.fields, "time_signatures") or [self.fields]:
            later = self._number(mark, "bar_position", 0)
            beat, bar = beat + (later - bar) * metre.quarters, later
            metre = Metre(
                *(max(self._number(mark, k, 4), 1) for k in ("beat_per_bar", "beat_unit"))
            )
            yield beat, metre

    def heard(self, tracks: Sequence[Fields]) -> list[int]:
        """List the tracks that OpenUtau would play: the soloed ones, or else those not muted."""
        solos = [index for index, track in enumerate(tracks) if _is_set(track, "solo")]
        unmuted = [index for index, track in enumerate(tracks) if not _is_set(track, "mute")]
        return [
            k for k in solos or unmuted if self._number(tracks[k], "volume", 0) > _FADER_FOOT_DB
        ]

    def line(self, number: int, track: Fields) -> Line:
        parts = self.items(self.fields, "voice_parts")
        parts = [part for part in parts if self._number(part, "track_no", 0) == number]
        parts.sort(key=lambda part: self._beats(part, "position", 0))
        notes = sorted((n for part in parts for n in self._notes(part)), key=lambda n: n.start)
        used = [
            str(item.get("abbr"))[:20]
            for part in parts
            for item in (
                *(curve for curve in self.items(part, "curves") if curve.get("xs")),
                *(
                    e
                    for n in self.items(part, "notes")
                    for e in self.items(n, "phoneme_expressions")
                ),
            )
        ]
        phonemizer = str(track.get("phonemizer", ""))
        volume = min(self._number(track, "volume", 0), 12)
        fader = 0.0 if volume <= _FADER_FOOT_DB else volume + min(volume - _FADER_KNEE_DB, 0)
        return Line(
            clean_lyric(str(track.get("track_name", ""))) or str(number + 1),
            plain_notes(notes, phonemizer),
            track_language(phonemizer),
            self._curve(parts, "dyn", 10),
            self._curve(parts, "pitd", 100),
            {f"the expression '{name}'" for name in set(used) - {"dyn", "pitd", "vol"}},
            gain=fader,
        )

    def _notes(self, part: Fields) -> Iterator[ScoreNote]:
        before = None
        for count, fields in enumerate(self.items(part, "notes"), 1):
            ticks = self._number(part, "position", 0) + self._number(fields, "position")
            start = ticks / self._ticks
            end = (ticks + self._number(fields, "duration")) / self._ticks
            if not 0 <= start <= end:
                raise FmllrError(f"{self.source}: note {count} has a negative time. Correct it.")
            pitch = self._number(fields, "tone") + self._number(fields, "tuning", 0) / 100
            volumes = [
                e for e in self.items(fields, "phoneme_expressions") if e.get("abbr") == "vol"
            ]
            vibrato = self._group(fields, "vibrato")
            interval = before.pitch - pitch if before and before.end == start else 0
            before = ScoreNote(
                start,
                end,
                pitch,
                clean_lyric(str(fields.get("lyric", ""))),
                bar=f"note {count} of '{clean_lyric(str(part.get('name', '')))[:30]}'",
                gain=decibels(self._number(volumes[0], "value") / 100) if volumes else 0.0,
                bend=self._bend(self._group(fields, "pitch"), interval),
                vibrato=vibrato_of(*(self._number(vibrato, key, 0) for key in _VIBRATO)),
            )
            yield before

    def _bend(self, pitch: Fields, interval: float) -> Curve:
        """Read a pitch bend, whose points are in milliseconds and tenths of a semitone."""
        data = sorted(self.items(pitch, "data"), key=lambda point: self._number(point, "x"))
        points = [(self._number(p, "x") / 1000, self._number(p, "y") / 10) for p in data]
        if points and str(pitch.get("snap_first", "true")).lower() == "true":
            points[0] = points[0][0], interval
        shapes = [_SHAPES.get(str(point.get("shape")), "") for point in data]
        return eased(points, shapes) if len(points) > 1 else ()

    def _curve(self, parts: Sequence[Fields], name: str, units: float) -> Curve:
        """Read an expression curve, divided by `units`. It is 0 wherever nothing is drawn."""
        points: list[tuple[float, float]] = []
        for part in parts:
            for curve in (c for c in self.items(part, "curves") if c.get("abbr") == name):
                xs, ys = (
                    [parse_number(cell, f"the curve '{name}'", self.source) for cell in cells]
                    for cells in (self.items(curve, "xs", str), self.items(curve, "ys", str))
                )
                start = self._beats(part, "position", 0)
                drawn = [(start + x / self._ticks, y / units) for x, y in zip(xs, ys, strict=False)]
                points += [(drawn[0][0], 0), *drawn, (drawn[-1][0], 0)] if drawn else []
        return tuple(sorted(points, key=lambda point: point[0]))

    def _group(self, fields: Fields, key: str) -> Fields:
        return fields[key] if isinstance(fields.get(key), dict) else {}

    def _number(self, fields: Fields, key: str, default: float | None = None) -> float:
        if key not in fields and default is not None:
            return default
        return parse_number(str(fields.get(key, "")), f"'{key}'", self.source)

    def _beats(self, fields: Fields, key: str, default: float | None = None) -> float:
        return self._number(fields, key, default) / self._ticks
