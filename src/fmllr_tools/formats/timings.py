"""The times of what was said or sung, and the files that hold them: JSON, subtitles, TextGrid."""

import json
from collections.abc import Iterable, Iterator, Sequence
from html import escape
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from fmllr_tools.errors import FmllrError, listing
from fmllr_tools.formats.files import write_text
from fmllr_tools.formats.textgrid import format_tiers

SUFFIXES = (".json", ".srt", ".vtt", ".TextGrid")
CUE_CHARACTERS = 84  # two lines of a subtitle


class Timed(NamedTuple):
    """A text, and the seconds from the start of the whole sound between which it is heard."""

    text: str
    start: float
    end: float


class Timings(NamedTuple):
    """When each sentence, word and phone is heard, and where SSML's marks fall. Pauses are gaps.

    Words are spelt as the user wrote them. A song's sentences are its phrases between rests.
    """

    sentences: tuple[Timed, ...] = ()
    words: tuple[Timed, ...] = ()
    phones: tuple[Timed, ...] = ()
    marks: tuple[Timed, ...] = ()


def delayed(timings: Timings, seconds: float) -> Timings:
    """Move all the times later, and round them to milliseconds."""

    def later(entry: Timed) -> Timed:
        return Timed(entry.text, round(entry.start + seconds, 3), round(entry.end + seconds, 3))

    return Timings(*(tuple(map(later, tier)) for tier in timings))


def joined_timings(parts: Iterable[Timings]) -> Timings:
    """Put together timings that count from one start."""
    return Timings(*(tuple(chain(*tiers)) for tiers in zip(*parts, strict=True)))


def timings_of_json(text: str) -> Timings:
    """Read what `json.dumps` made of timings."""
    return Timings(*(tuple(Timed(*entry) for entry in tier) for tier in json.loads(text)))


def timings_suffix(name: str) -> str:
    """Return the one of SUFFIXES that a file's name ends in, or that a format's name stands for."""
    for suffix in SUFFIXES:
        if f".{name}".lower().endswith(suffix.lower()):
            return suffix
    raise FmllrError(f"--timings {name}: no such format. Choose from: {listing(SUFFIXES)}.")


def write_timings(path: Path, timings: Timings, seconds: float) -> None:
    """Write the format that the file's name says. `seconds` is the length of the sound."""
    suffix = timings_suffix(path.name)
    if suffix == ".json":
        tiers = {name: [e._asdict() for e in tier] for name, tier in timings._asdict().items()}
        if not timings.marks:
            del tiers["marks"]
        write_text(path, json.dumps(tiers, ensure_ascii=False) + "\n")
    elif suffix == ".TextGrid":
        named = zip(Timings._fields[:3], timings, strict=False)
        intervals = {name: [(e.start, e.end, e.text) for e in tier] for name, tier in named}
        write_text(path, format_tiers(intervals, seconds))
    else:
        write_text(path, "\n".join(_subtitles(timings, suffix == ".vtt")))


def _subtitles(timings: Timings, is_vtt: bool) -> Iterator[str]:
    def clock(seconds: float) -> str:
        minutes, milliseconds = divmod(round(1000 * seconds), 60_000)
        shown = f"{minutes // 60:02d}:{minutes % 60:02d}:{milliseconds / 1000:06.3f}"
        return shown if is_vtt else shown.replace(".", ",")

    yield from ["WEBVTT\n"] * is_vtt
    for number, cue in enumerate(_cues(timings), 1):
        # SRT has no escapes. A word joiner, which is not seen, keeps text from passing for a tag.
        plain = cue.text.replace("<", "<\u2060").replace("{", "{\u2060").replace("-->", "--\u2060>")
        text = escape(cue.text, quote=False) if is_vtt else plain
        yield f"{number}\n{clock(cue.start)} --> {clock(cue.end)}\n{text}\n"


def _cues(timings: Timings) -> Iterator[Timed]:
    words, taken = timings.words, 0
    for sentence in timings.sentences:
        first = taken
        while taken < len(words) and words[taken].start < sentence.end:
            taken += 1
        yield from _split(sentence, words[first:taken])


def _split(sentence: Timed, words: Sequence[Timed]) -> Iterator[Timed]:
    """Halve a sentence until each part fits a cue, where it can at a pause near the middle."""
    if len(sentence.text) <= CUE_CHARACTERS or len(words) < 2:
        yield sentence
        return
    text, reached, cuts = sentence.text, 0, []
    for number, word in enumerate(words):
        start = max(text.find(word.text, reached), reached)
        if number:
            cut = text.rfind(" ", reached, start) + 1 or start
            pauses = word.start > words[number - 1].end
            cuts.append((abs(cut / len(text) - 0.5) - 0.25 * pauses, number, cut))
        reached = min(start + len(word.text), len(text))
    _, number, cut = min(cuts)
    before = Timed(text[:cut].strip(), sentence.start, words[number - 1].end)
    yield from _split(before, words[:number])
    yield from _split(Timed(text[cut:], words[number].start, sentence.end), words[number:])
