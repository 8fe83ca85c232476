"""Standard MIDI files, karaoke files among them."""

import io
import logging
import statistics
from bisect import bisect_right
from collections import defaultdict, deque
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

from fmllr_tools import limits
from fmllr_tools.errors import FmllrError, listing
from fmllr_tools.formats.scores.arrangement import DRUMS, PIANO, Arrangement
from fmllr_tools.formats.scores.clock import Timing
from fmllr_tools.formats.scores.lines import SungLine, choir_lines, choose_voice
from fmllr_tools.formats.scores.metres import BarSpan, Metre, counted_bars
from fmllr_tools.formats.scores.midi_lyrics import Events, lyric_fit, unattached_lyrics, with_lyrics
from fmllr_tools.formats.scores.performance import Line, PlayedLine, perform
from fmllr_tools.formats.scores.score import (
    SAME_BEAT,
    Curve,
    ScoreNote,
    ScoreOptions,
    check_note_count,
    check_one_verse,
    clean_lyric,
    decibels,
)
from fmllr_tools.formats.scores.selection import Parts
from fmllr_tools.formats.text import decode_text

log = logging.getLogger(__name__)

_DRUMS = "10"  # General MIDI's percussion channel
_MEZZO_FORTE_DB = decibels(80 / 127)  # the velocity that notation programs give it
# Controller numbers.
_DATA_ENTRY = 6
_VOLUME = 7
_EXPRESSION = 11
_PEDAL = 64
_PARAMETERS = (101, 100)  # when both are 0, data entry sets the range of pitch bends
_UNPERFORMED = {1: "the modulation wheel", 2: "breath control", 65: "portamento"}


@dataclass
class _Channel:
    """The pitch bend and loudness that a channel's controllers set, as (beat, value) steps."""

    bend: list[tuple[float, float]] = field(default_factory=list)  # semitones
    levels: list[tuple[float, float]] = field(default_factory=list)  # dB
    controls: dict[int, int] = field(default_factory=dict)
    bend_range: float = 2.0
    pedal: list[tuple[float, bool]] = field(default_factory=list)
    program: int | None = None
    ignored: set[str] = field(default_factory=set)

    def control(self, beat: float, number: int, value: int) -> None:
        self.controls[number] = value
        if number in (_VOLUME, _EXPRESSION):
            share = self.controls.get(_VOLUME, 100) * self.controls.get(_EXPRESSION, 127) / 12700
            self.levels.append((beat, decibels(share)))
        elif number == _DATA_ENTRY and all(self.controls.get(n) == 0 for n in _PARAMETERS):
            self.bend_range = value
        elif number == _PEDAL:
            self.pedal.append((beat, value >= 64))
        elif number in _UNPERFORMED and value:
            self.ignored.add(_UNPERFORMED[number])


@dataclass
class _Track:
    name: str = ""
    channels: dict[str, list[ScoreNote]] = field(default_factory=lambda: defaultdict(list))
    controllers: dict[str, _Channel] = field(default_factory=lambda: defaultdict(_Channel))
    lyrics: Events = field(default_factory=list)
    texts: Events = field(default_factory=list)
    tempos: list[tuple[float, float]] = field(default_factory=list)
    drums: list[ScoreNote] = field(default_factory=list)
    metres: list[tuple[float, Metre]] = field(default_factory=list)
    end: float = 0.0


def parse_midi(
    content: bytes, source: str, options: ScoreOptions, language: str | None
) -> list[Arrangement]:
    """Parse a MIDI file into a list of one arrangement."""
    check_one_verse(source, options)
    file = _open(content, source)
    ticks = file.ticks_per_beat
    is_timecode = ticks < 0
    if is_timecode:  # ticks count parts of a film frame; a quarter note is then half a second
        ticks = {29: 29.97}.get(-(ticks >> 8), -(ticks >> 8)) * (ticks & 0xFF) / 2
    if not ticks:
        raise FmllrError(f"{source}: its header gives no ticks a beat. Export it again.")
    tracks = [_read_track(messages, ticks) for messages in file.tracks]
    parts = [track for track in tracks if track.channels]
    if not parts:
        raise FmllrError(f"{source}: holds no notes to sing. Export it again with the vocal track.")
    check_note_count(source, sum(len(notes) for part in parts for notes in part.channels.values()))

    onsets = {note.start for part in parts for notes in part.channels.values() for note in notes}
    loose = unattached_lyrics([t.lyrics for t in tracks], [t.texts for t in tracks], len(onsets))
    fits = [
        max(lyric_fit(notes, part.lyrics or loose) for notes in part.channels.values())
        for part in parts
    ]
    counts = [
        len(part.lyrics) or int(0 < each == max(fits))
        for part, each in zip(parts, fits, strict=True)
    ]
    names = [_track_name(part.name, language) or str(place) for place, part in enumerate(parts, 1)]
    choice = Parts(source, names, counts, options)
    conductors = [parts[choice.lead]] if file.type == 2 else tracks
    end = max(track.end for track in conductors)
    bars = counted_bars((metre for track in conductors for metre in track.metres), end)
    sung_channels: dict[int, str] = {}

    def melody_channel(index: int) -> str:
        channels, events = parts[index].channels, parts[index].lyrics or loose
        return max(sorted(channels), key=lambda name: lyric_fit(channels[name], events))

    def melody(index: int, wanted: str | None, is_worded: bool) -> list[ScoreNote]:
        part, channel = parts[index], wanted or melody_channel(index)
        events = part.lyrics or loose
        if not wanted and not events and (others := sorted(set(part.channels) - {channel})):
            log.warning(
                "%s: singing channel %s, not %s. Choose with --voice.",
                *(source, channel, listing(others)),
            )
        notes = sorted(choose_voice(source, part.channels, channel), key=lambda note: note.start)
        sung_channels[index] = channel.strip()
        notes = _name_bars(_close_gaps(notes), bars)
        return with_lyrics(
            _from_usual_velocity(notes), events if is_worded else [], source, language
        )

    def choir() -> list[SungLine]:
        every = (melody(index, None, bool(count)) for index, count in enumerate(counts))
        return choir_lines([(name, {"1": notes}) for name, notes in zip(names, every, strict=True)])

    chosen = choice.lines(choir, lambda index: melody(index, options.voice, True))
    lines = [
        _with_controllers(
            Line(name, notes, aliases=choice.aliases(k)), parts[k].controllers[sung_channels[k]]
        )
        for k, name, notes in chosen
    ]
    played = []
    if options.accompaniment:
        singing = {(k, sung_channels[k]) for k, _, _ in chosen}
        singing |= {(k, melody_channel(k)) for k, count in enumerate(counts) if count}
        heard = [choice.lead] if file.type == 2 else range(len(parts))
        played = [
            _played(
                Line(names[k], notes, aliases=choice.aliases(k)), channel, [parts[k], *conductors]
            )
            for k in heard
            for channel, notes in sorted(parts[k].channels.items())
            if (k, channel) not in singing
        ]
        drums = [note for track in conductors for note in track.drums]
        played.append(replace(_played(Line("Drums", drums), _DRUMS, conductors), program=DRUMS))
    tempos = (
        [(0.0, 120.0)] if is_timecode else [tempo for track in conductors for tempo in track.tempos]
    )
    return [perform(source, lines, Timing(tempos, end, bars=bars), options, played)]


def _played(line: Line, channel: str, tracks: Sequence[_Track]) -> PlayedLine:
    """Give notes their channel's sound, volume and pedal, from the first track that sets each."""
    settings = [track.controllers[channel] for track in tracks if channel in track.controllers]
    levels = next((each.levels for each in settings if each.levels), [])
    return PlayedLine(
        replace(
            line,
            notes=[replace(note, gain=note.gain - _MEZZO_FORTE_DB) for note in line.notes],
            loudness=_step_curve(levels),
        ),
        next((each.program for each in settings if each.program is not None), PIANO),
        next((each.pedal for each in settings if each.pedal), []),
    )


def _from_usual_velocity(notes: Sequence[ScoreNote]) -> list[ScoreNote]:
    """Count velocity from its median, since its absolute value only sets a mixer's balance."""
    usual = statistics.median(note.gain for note in notes)
    return [replace(note, gain=note.gain - usual) for note in notes]


def _with_controllers(line: Line, channel: _Channel) -> Line:
    """Give a sung line its channel's pitch bend, and its volume counted from the peak."""
    top = max((level for _, level in channel.levels), default=0.0)
    levels = [(beat, level - top) for beat, level in channel.levels]
    ignored = channel.ignored | {"the pedal" for _, is_down in channel.pedal if is_down}
    return replace(
        line, loudness=_step_curve(levels), deviation=_step_curve(channel.bend), ignored=ignored
    )


def _step_curve(changes: Sequence[tuple[float, float]]) -> Curve:
    """Return a curve that starts at 0 and holds each value until the next change."""
    pairs = pairwise([(0.0, 0.0), *changes]) if any(value for _, value in changes) else ()
    return tuple(point for (_, held), (beat, new) in pairs for point in ((beat, held), (beat, new)))


def _known_chunks(content: bytes) -> bytes:
    """Drop all chunks but the header and the tracks, as the standard asks readers to.

    A damaged chunk is kept, so that mido reports it.
    """
    kept, position = [], 0
    while position < len(content):
        name = content[position : position + 4]
        end = position + 8 + int.from_bytes(content[position + 4 : position + 8])
        if name in (b"MThd", b"MTrk") or end > len(content):
            kept.append(content[position:end])
        position = end
    return b"".join(kept)


def _open(content: bytes, source: str) -> Any:
    import mido

    if len(content) > limits.MIDI_BYTES:
        raise FmllrError(
            f"{source}: larger than the limit of {limits.MIDI_BYTES // 2**20} MB for MIDI. "
            "Split it."
        )
    start = content.find(b"MThd", 0, 256)  # RIFF and MacBinary put a header in front
    if start < 0:
        raise FmllrError(f"{source}: not a Standard MIDI File. Export it as one.")
    try:
        return mido.MidiFile(file=io.BytesIO(_known_chunks(content[start:])), clip=True)
    except (OSError, EOFError, ValueError, LookupError, TypeError, mido.KeySignatureError) as error:
        cause = str(error) or "it ends early"
        raise FmllrError(f"{source}: a damaged MIDI file ({cause}). Export it again.") from None


def _read_track(messages: Sequence[Any], ticks_a_beat: float) -> _Track:
    track = _Track()
    sounding: dict[tuple[int, int], deque[tuple[float, float]]] = defaultdict(deque)
    tick = 0
    for message in messages:
        tick += message.time
        track.end = beat = min(tick, 2**60) / ticks_a_beat
        match message.type:
            case "note_on" | "note_off":
                starts = sounding[message.channel, message.note]
                if message.type == "note_on" and message.velocity:
                    starts.append((beat, decibels(message.velocity / 127)))
                elif starts:
                    start, gain = starts.popleft()
                    track.channels[str(message.channel + 1)].append(
                        ScoreNote(start, beat, message.note, gain=gain)
                    )
            case "control_change":
                controllers = track.controllers[str(message.channel + 1)]
                controllers.control(beat, message.control, message.value)
            case "program_change":
                track.controllers[str(message.channel + 1)].program = message.program
            case "pitchwheel":
                controllers = track.controllers[str(message.channel + 1)]
                controllers.bend.append((beat, message.pitch / 8192 * controllers.bend_range))
            case "aftertouch" | "polytouch" if message.value:
                track.controllers[str(message.channel + 1)].ignored.add("aftertouch")
            case "lyrics":
                track.lyrics.append((beat, message.text))
            case "text":
                track.texts.append((beat, message.text))
            case "track_name":
                track.name = track.name or message.name
            case "set_tempo":
                track.tempos.append((beat, 60e6 / max(message.tempo, 1)))
            case "time_signature" if message.numerator:
                track.metres.append((beat, Metre(message.numerator, message.denominator)))
    for (channel, pitch), starts in sounding.items():
        for start, gain in starts:
            track.channels[str(channel + 1)].append(ScoreNote(start, track.end, pitch, gain=gain))
    track.drums = track.channels.pop(_DRUMS, [])
    return track


def _track_name(name: str, language: str | None) -> str:
    try:
        return clean_lyric(decode_text(name.replace("\0", "").encode("latin-1"), "", language))
    except FmllrError:  # too short to tell its encoding; the track still has its number
        return ""


def _close_gaps(notes: Sequence[ScoreNote]) -> list[ScoreNote]:
    """Lengthen each note that ends just before the next.

    Programs and players release a note a little early, and that gap is not a rest.
    """
    starts = [note.start for note in notes]
    closed = []
    for note in notes:
        following = bisect_right(starts, note.start)
        if following < len(starts):
            gap, interval = starts[following] - note.end, starts[following] - note.start
            if 0 < gap < min(max(0.11 * interval, 0.12), 0.24):
                note = replace(note, end=starts[following])
        closed.append(note)
    return closed


def _name_bars(notes: Sequence[ScoreNote], bars: Sequence[BarSpan]) -> list[ScoreNote]:
    """Give each note the name of its bar."""
    starts = [bar.start - SAME_BEAT for bar in bars]
    return [replace(note, bar=f"bar {bisect_right(starts, note.start) or 1}") for note in notes]
