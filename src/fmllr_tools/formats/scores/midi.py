"""Standard MIDI files with lyric events, or with text events as karaoke files have them."""

import io
import logging
import re
from bisect import bisect_left, bisect_right
from collections import defaultdict, deque
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

from fmllr_tools import limits
from fmllr_tools.errors import FmllrError, listing
from fmllr_tools.formats.scores.score import (
    Score,
    ScoreNote,
    ScoreOptions,
    check_note_count,
    check_one_verse,
    choose_part,
    choose_voice,
    clean_lyric,
    perform,
    read_hyphens,
    syllabic_mark,
)
from fmllr_tools.formats.text import decode_text

log = logging.getLogger(__name__)

_DRUMS = 9
_TOGETHER, _LYRIC_REACH = (
    0.125,
    1.0,
)  # quarter notes between a lyric event and its note: as a rule, and at most
_TAG = re.compile(
    r"\{[@#][^{}]*\}"
)  # the code page or the song's credits, such as {@JP} and {#Title=...}
_LINE_MARKS = "/\\"

Events = list[tuple[float, str]]  # beat, and bytes as Latin-1


@dataclass
class _Track:
    name: str = ""
    channels: dict[str, list[ScoreNote]] = field(default_factory=lambda: defaultdict(list))
    lyrics: Events = field(default_factory=list)
    texts: Events = field(default_factory=list)
    tempos: list[tuple[float, float]] = field(default_factory=list)
    metres: list[tuple[float, float]] = field(default_factory=list)
    end: float = 0.0


def parse_midi(content: bytes, source: str, options: ScoreOptions, language: str | None) -> Score:
    check_one_verse(source, options)
    file = _open(content, source)
    ticks = file.ticks_per_beat
    if (
        is_timecode := ticks < 0
    ):  # ticks count parts of a film frame; a quarter note is then half a second
        ticks = {29: 29.97}.get(-(ticks >> 8), -(ticks >> 8)) * (ticks & 0xFF) / 2
    if not ticks:
        raise FmllrError(f"{source}: its header gives no ticks a beat. Export it again.")
    tracks = [_read_track(messages, ticks) for messages in file.tracks]
    parts = [track for track in tracks if track.channels]
    if not parts:
        raise FmllrError(f"{source}: holds no notes to sing. Export it again with the vocal track.")
    check_note_count(source, sum(len(notes) for part in parts for notes in part.channels.values()))

    loose = _loose_lyrics(tracks)
    fits = [
        max(_fit(notes, part.lyrics or loose) for notes in part.channels.values()) for part in parts
    ]
    counts = [
        len(part.lyrics) or int(0 < fit == max(fits)) for part, fit in zip(parts, fits, strict=True)
    ]
    names = [_track_name(part.name, language) or str(place) for place, part in enumerate(parts, 1)]
    part = parts[choose_part(source, names, counts, options.part)]
    events = part.lyrics or loose
    channel = options.voice or max(
        sorted(part.channels), key=lambda name: _fit(part.channels[name], events)
    )
    if not options.voice and not events and (others := sorted(set(part.channels) - {channel})):
        log.warning(
            "%s: singing channel %s, not %s. Choose with --voice.", source, channel, listing(others)
        )
    notes = sorted(choose_voice(source, part.channels, channel), key=lambda note: note.start)

    conductors = [part] if file.type == 2 else tracks
    notes = _name_bars(
        _close_gaps(notes), sorted(metre for track in conductors for metre in track.metres)
    )
    notes = _with_lyrics(notes, events, source, language)
    tempos = (
        [(0.0, 120.0)] if is_timecode else [tempo for track in conductors for tempo in track.tempos]
    )
    return perform(
        source, read_hyphens(notes), tempos, max(track.end for track in conductors), options
    )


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
        return mido.MidiFile(file=io.BytesIO(content[start:]), clip=True)
    except (OSError, EOFError, ValueError, LookupError, TypeError, mido.KeySignatureError) as error:
        cause = str(error) or "it ends early"
        raise FmllrError(f"{source}: a damaged MIDI file ({cause}). Export it again.") from None


def _read_track(messages: Sequence[Any], ticks_a_beat: float) -> _Track:
    track = _Track()
    sounding: dict[tuple[int, int], deque[float]] = defaultdict(deque)
    tick = 0
    for message in messages:
        tick += message.time
        track.end = beat = min(tick, 2**60) / ticks_a_beat
        match message.type:
            case "note_on" | "note_off" if message.channel != _DRUMS:
                starts = sounding[message.channel, message.note]
                if message.type == "note_on" and message.velocity:
                    starts.append(beat)
                elif starts:
                    track.channels[str(message.channel + 1)].append(
                        ScoreNote(starts.popleft(), beat, message.note)
                    )
            case "lyrics":
                track.lyrics.append((beat, message.text))
            case "text":
                track.texts.append((beat, message.text))
            case "track_name":
                track.name = track.name or message.name
            case "set_tempo":
                track.tempos.append((beat, 60e6 / max(message.tempo, 1)))
            case "time_signature" if message.numerator:
                track.metres.append((beat, 4 * message.numerator / message.denominator))
    for (channel, pitch), starts in sounding.items():
        for start in starts:
            track.channels[str(channel + 1)].append(ScoreNote(start, track.end, pitch))
    return track


def _track_name(name: str, language: str | None) -> str:
    try:
        return clean_lyric(decode_text(name.replace("\0", "").encode("latin-1"), "", language))
    except FmllrError:  # too short to tell its encoding; the track still has its number
        return ""


def _loose_lyrics(tracks: Sequence[_Track]) -> Events:
    """The words for a track that has none of its own.

    Text events count only if they are spread over the song.
    """
    lyrics = max((track.lyrics for track in tracks), key=len)
    texts = max(
        ([event for event in track.texts if not event[1].startswith("@")] for track in tracks),
        key=len,
    )
    is_karaoke = any(text.startswith("@") for track in tracks for _, text in track.texts)
    onsets = {note.start for track in tracks for notes in track.channels.values() for note in notes}
    return lyrics or (
        texts if is_karaoke or len({beat for beat, _ in texts}) > max(len(onsets) / 2, 1) else []
    )


def _nearest(starts: Sequence[float], beat: float) -> int:
    after = bisect_left(starts, beat)
    return min(
        max(after - 1, 0), min(after, len(starts) - 1), key=lambda index: abs(starts[index] - beat)
    )


def _fit(notes: Sequence[ScoreNote], events: Events) -> float:
    """How nearly there is one note to each lyric event, from 0 to 1."""
    starts = {note.start for note in notes}
    met = sum(
        bisect_left(events, (at - _TOGETHER,)) < bisect_left(events, (at + _TOGETHER,))
        for at in starts
    )
    return met / max(len(notes), len(events))


def _close_gaps(notes: Sequence[ScoreNote]) -> list[ScoreNote]:
    """Programs and players release a note a little early; that is not a rest."""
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


def _name_bars(
    notes: Sequence[ScoreNote], metres: Sequence[tuple[float, float]]
) -> list[ScoreNote]:
    changes = [(0.0, 4.0), *metres]
    bars_before = [0.0]
    for (start, length), (end, _) in pairwise(changes):
        bars_before.append(bars_before[-1] + (end - start) / length)
    named = []
    for note in notes:
        change = bisect_right(changes, note.start, key=lambda metre: metre[0]) - 1
        start, length = changes[change]
        named.append(
            replace(
                note,
                bar=f"bar {int(bars_before[change] + (note.start - start) / length + 1e-6) + 1}",
            )
        )
    return named


def _with_lyrics(
    notes: Sequence[ScoreNote], events: Events, source: str, language: str | None
) -> list[ScoreNote]:
    """Each lyric on the nearest note.

    If any lyric has a space at an end, words run on until a space.
    """
    if not events:
        return list(notes)
    lines = (text.replace("\0", "").replace("\r", "/").replace("\n", "/") for _, text in events)
    texts = decode_text("\n".join(lines).encode("latin-1"), source, language).split("\n")
    if len(texts) != len(events):
        raise FmllrError(f"{source}: its lyrics are in an unknown encoding. Export them as UTF-8.")
    texts = [_TAG.sub("", text) for text in texts]
    is_spaced = any(text.strip() and text != text.strip() for text in texts)
    starts = [note.start for note in notes]
    sung: dict[int, str] = {}
    astray = []
    for (beat, _), text in zip(events, texts, strict=True):
        spaced = text.translate({ord(mark): " " for mark in _LINE_MARKS})
        index = _nearest(starts, beat) if spaced.strip() else next(reversed(sung), 0)
        under = notes[max(bisect_right(starts, beat) - 1, 0)]
        if (
            spaced.strip()
            and abs(starts[index] - beat) > _LYRIC_REACH
            and not under.start <= beat < under.end
        ):
            astray.append(f"'{clean_lyric(spaced)[:20]}'")
        else:
            sung[index] = sung.get(index, "") + spaced
    if astray:
        log.warning("%s: no note is near the lyric %s; left out.", source, listing(astray, 4))
    worded = [(index, text) for index, text in sung.items() if text.strip()]
    joins = [
        False,
        *(is_spaced and a == a.rstrip() and b == b.lstrip() for (_, a), (_, b) in pairwise(worded)),
        False,
    ]
    marked = list(notes)
    for place, (index, text) in enumerate(worded):
        marked[index] = replace(
            notes[index], lyric=clean_lyric(text), syllabic=syllabic_mark(*joins[place : place + 2])
        )
    return marked
