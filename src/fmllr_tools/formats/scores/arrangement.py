"""A whole score in seconds: its sung lines, its accompaniment and its bars."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from fmllr_tools.formats.scores.score import Score

PIANO, DRUMS = 0, 128  # General MIDI's first program, and a number after its last


class Stroke(NamedTuple):
    """A note that is played, in seconds. A pedal holds it from `end` until `release`."""

    start: float
    end: float
    release: float
    pitch: float  # MIDI number
    gain: float = 0.0  # dB from mezzo-forte

    def later(self, seconds: float) -> "Stroke":
        """Return the note so much later."""
        return Stroke(self.start + seconds, self.end + seconds, self.release + seconds, *self[3:])


@dataclass(frozen=True)
class Instrument:
    """A part of the accompaniment. `aliases` are the other names that pick it, as in `Score`."""

    name: str
    strokes: tuple[Stroke, ...]
    program: int = PIANO
    aliases: tuple[str, ...] = ()


class PlayedBar(NamedTuple):
    """A bar on one pass, in seconds."""

    number: int
    start: float
    end: float
    beat_seconds: float  # of the beat that a conductor gives, at the bar's start
    beats: int  # in a whole bar
    missing_beats: float  # that a pickup lacks before its start


class Click(NamedTuple):
    """A beat of the count-in."""

    time: float
    is_downbeat: bool


@dataclass(frozen=True)
class Arrangement:
    """All that is heard of a score. Its lines last equally long, and every name is distinct."""

    lines: tuple[Score, ...]
    instruments: tuple[Instrument, ...] = ()
    bars: tuple[PlayedBar, ...] = ()
    clicks: tuple[Click, ...] = ()
    resting: tuple[Score, ...] = ()  # the lines that were chosen, but have no note in the passage

    @property
    def seconds(self) -> float:
        """The length, with the last rest."""
        return self.lines[0].seconds

    def later(self, seconds: float) -> "Arrangement":
        """Return the arrangement after so much silence."""
        return Arrangement(
            tuple(line.later(seconds) for line in self.lines),
            tuple(
                replace(each, strokes=tuple(stroke.later(seconds) for stroke in each.strokes))
                for each in self.instruments
            ),
            tuple(b._replace(start=b.start + seconds, end=b.end + seconds) for b in self.bars),
            tuple(click._replace(time=click.time + seconds) for click in self.clicks),
            self.resting,
        )


def in_turn(stanzas: Sequence[Arrangement]) -> Arrangement:
    """Put arrangements end to end. Lines and instruments of one name become one."""
    lines, instruments = dict[str, Score](), dict[str, Instrument]()
    bars, seconds = list[PlayedBar](), 0.0
    for stanza in stanzas:
        moved = stanza.later(seconds) if seconds else stanza
        for line in moved.lines:
            before = lines.get(line.name, replace(line, notes=(), loudness=(), deviation=()))
            lines[line.name] = replace(
                before,
                notes=before.notes + line.notes,
                loudness=before.loudness + line.loudness,
                deviation=before.deviation + line.deviation,
            )
        for each in moved.instruments:
            earlier = instruments[each.name].strokes if each.name in instruments else ()
            instruments[each.name] = replace(each, strokes=earlier + each.strokes)
        bars += moved.bars
        seconds = moved.seconds
    whole = tuple(replace(line, seconds=seconds) for line in lines.values())
    return Arrangement(whole, tuple(instruments.values()), tuple(bars))


def with_count_in(music: Arrangement) -> Arrangement:
    """Put a bar of clicks in front, at the first bar's tempo. They lead into a pickup in time."""
    bar = music.bars[0]
    beats = ((beat - bar.missing_beats) % bar.beats for beat in range(bar.beats))
    clicks = (Click(beat * bar.beat_seconds, not count) for count, beat in enumerate(beats))
    return replace(music.later(bar.beats * bar.beat_seconds), clicks=tuple(sorted(clicks)))
