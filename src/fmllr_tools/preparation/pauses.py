"""Cutting a recording where it is quiet."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import pairwise
from pathlib import Path

import numpy as np
from scipy.ndimage import uniform_filter1d

from fmllr_tools.arrays import Array
from fmllr_tools.formats.audio import Span, read_recording
from fmllr_tools.formats.subtitles import Cue
from fmllr_tools.jobs import parallel_map

RATE = 16000  # Hz; holds the fricatives, which must not pass for pauses
HOP = 160  # samples between levels
SHIFT = HOP / RATE  # the same in seconds
BLOCK_SECONDS = 120.0  # read at a time, which bounds the memory
QUIET_SHARE = 0.35  # quiet is under this share of the way, in dB, from noise floor to loud speech
WIDEST_RANGE_DB = 55.0  # from loud speech down to the floor, since digital silence is no floor
# The rest are in seconds.
SHORTEST_PAUSE = 0.1  # a shorter gap is usually the closure of a stop consonant
LONG_PAUSE = 0.3  # longer than any stop or soft sound
MARGIN = 0.2  # of silence that a piece keeps at each end, so that no sound is clipped
REACH = 0.15  # how far a cut may be moved to fall in a pause
SENTENCE_REACH = 0.5  # the same after a full stop, where there surely is a pause
JOINED_GAP = 0.3  # cues that are closer, with no pause between them, become one
LONGEST_PIECE = 30.0  # a longer recording is cut, as aligning costs more the longer it is
_ENDS_SENTENCE = re.compile(r"[.!?。！？…][\"'”’»」』)\s]*$")


@dataclass(frozen=True, eq=False)
class Pauses:
    """A recording's level over time, and the pauses that it shows."""

    levels: Array  # (T,) dB, every SHIFT seconds
    seconds: float

    @classmethod
    def measure(cls, audio: Path, seconds: float) -> "Pauses":
        """Measure the levels of a recording that lasts `seconds`."""
        blocks = parallel_map(partial(_levels, audio), spans(seconds, BLOCK_SECONDS), "Listening")
        return cls(np.concatenate(list(blocks)), seconds)

    @cached_property
    def is_quiet(self) -> Array:
        """Whether each of the (T,) levels is low enough for a pause."""
        floor, loud = np.percentile(self.levels, [3, 97])
        floor = max(floor, loud - WIDEST_RANGE_DB)
        return self.levels < floor + QUIET_SHARE * (loud - floor)

    @cached_property
    def times(self) -> Array:
        """The pauses' starts and ends in seconds, (N, 2). The recording's two ends count too."""
        edges = np.flatnonzero(np.diff(np.r_[False, self.is_quiet, False])).reshape(-1, 2) * SHIFT
        inner = np.minimum(edges[edges[:, 1] - edges[:, 0] >= SHORTEST_PAUSE], self.seconds)
        return np.r_[[[0.0, 0.0]], inner, [[self.seconds, self.seconds]]]

    @property
    def silences(self) -> Array:
        """The (N, 2) insides of the pauses that are too long to be a stop or a soft sound."""
        return self.times[np.diff(self.times)[:, 0] > LONG_PAUSE] + [REACH / 2, -REACH / 2]

    def sound_seconds(self, start: float, end: float) -> float:
        """Return how many of the seconds between two times are not quiet."""
        return float((~self.is_quiet[round(start / SHIFT) : round(end / SHIFT)]).sum() * SHIFT)

    def pieces(self, longest: float) -> list[Span]:
        """Cut at the longest pauses into spans of at most `longest` seconds. Drop silent ones."""
        middles, lengths = self.times.mean(axis=1), np.diff(self.times)[:, 0]
        cuts = [0.0]
        while self.seconds - cuts[-1] > longest:
            fits = (middles > cuts[-1] + longest / 2) & (middles <= cuts[-1] + longest)
            cuts.append(middles[(lengths * fits).argmax()] if fits.any() else cuts[-1] + longest)
        found = pairwise([*(round(float(cut), 3) for cut in cuts), self.seconds])
        return [span for span in found if self.sound_seconds(*span) > SHORTEST_PAUSE]

    def cut(self, cues: Sequence[Cue]) -> list[Cue]:
        """Move the cues' ends into pauses. Two cues with no pause between them become one."""
        joined: list[Cue] = []
        for cue in cues:
            last = joined[-1] if joined else None
            if last and self._runs_on(last, cue):
                joined[-1] = last._replace(
                    end=max(last.end, cue.end), text=f"{last.text} {cue.text}"
                )
            else:
                joined.append(cue)
        moved = []
        for last, cue in pairwise([Cue(0, 0, "."), *joined]):
            before, after = self._near(cue.start, _reach(last)), self._near(cue.end, _reach(cue))
            start = cue.start if before is None else max(before[0], before[1] - MARGIN)
            end = cue.end if after is None else min(after[1], after[0] + MARGIN)
            # A soft first or last sound may lie in what counts as the pause.
            start = start if before is None else min(start, max(cue.start, before[0]))
            end = end if after is None else max(end, min(cue.end, after[1]))
            moved.append(cue._replace(start=float(start), end=float(end)) if end > start else cue)
        return moved

    def _runs_on(self, last: Cue, cue: Cue) -> bool:
        """Whether a cue follows the last with no pause, so that the two should be joined."""
        return (
            cue.start - last.end < JOINED_GAP
            and cue.end - last.start <= LONGEST_PIECE
            and cue.speaker == last.speaker
            and self._near((last.end + cue.start) / 2, _reach(last)) is None
        )

    def _near(self, time: float, reach: float) -> Array | None:
        """Return the start and end of the nearest pause, if it is within `reach` seconds."""
        distances = np.maximum(self.times[:, 0] - time, time - self.times[:, 1])
        return self.times[distances.argmin()] if distances.min() <= reach else None


def spans(seconds: float, length: float) -> list[Span]:
    """Cover a recording with spans of this length. The last takes in a small remainder."""
    starts = [length * k for k in range(max(int(seconds / length + 0.9), 1))]
    return list(pairwise([*starts, seconds]))


def _reach(before: Cue) -> float:
    return SENTENCE_REACH if _ENDS_SENTENCE.search(before.text) else REACH


def _levels(audio: Path, span: Span) -> Array:
    """Return the level in dB of each hop in the span.

    The sound is pre-emphasised, so that hum counts for little and fricatives for much.
    """
    samples, frames = read_recording(audio, RATE, span).samples, round((span[1] - span[0]) / SHIFT)
    emphasised = np.zeros(max(frames, 1) * HOP, np.float32)
    kept = (samples[1:] - 0.9 * samples[:-1])[: len(emphasised)]
    emphasised[: len(kept)] = kept
    powers = uniform_filter1d((emphasised**2).reshape(-1, HOP).mean(axis=1, dtype=float), 3)
    return 10 * np.log10(np.maximum(powers, 1e-14))
