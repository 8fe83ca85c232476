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

RATE, HOP = 16000, 160
SHIFT = HOP / RATE
BLOCK_SECONDS = 120.0
QUIET_SHARE = 0.35  # of the way from the noise floor to loud speech, in dB
WIDEST_RANGE_DB = 55.0  # digital silence is no noise floor
SHORTEST_PAUSE = 0.1  # seconds, as are the rest
LONG_PAUSE = 0.3
MARGIN = 0.2  # of silence that a piece keeps at each end
REACH = 0.15  # how far from a pause a cut may have been meant for it
SENTENCE_REACH = 0.5  # the same after a full stop, where there is surely one
JOINED_GAP = 0.3
LONGEST_PIECE = 30.0
_ENDS_SENTENCE = re.compile(r"[.!?。！？…][\"'”’»」』)\s]*$")


@dataclass(frozen=True, eq=False)
class Pauses:
    levels: Array  # (T,) dB, every SHIFT seconds
    seconds: float

    @classmethod
    def of(cls, audio: Path, seconds: float) -> "Pauses":
        blocks = parallel_map(partial(_levels, audio), spans(seconds, BLOCK_SECONDS), "Listening")
        return cls(np.concatenate(list(blocks)), seconds)

    @cached_property
    def is_quiet(self) -> Array:
        floor, loud = np.percentile(self.levels, [3, 97])
        floor = max(floor, loud - WIDEST_RANGE_DB)
        return self.levels < floor + QUIET_SHARE * (loud - floor)

    @cached_property
    def times(self) -> Array:
        """(pauses, 2) starts and ends in seconds. The recording's two ends count as pauses."""
        edges = np.flatnonzero(np.diff(np.r_[False, self.is_quiet, False])).reshape(-1, 2) * SHIFT
        inner = np.minimum(edges[edges[:, 1] - edges[:, 0] >= SHORTEST_PAUSE], self.seconds)
        return np.r_[[[0.0, 0.0]], inner, [[self.seconds, self.seconds]]]

    @property
    def silences(self) -> Array:
        """(N, 2): the insides of the pauses that are too long for a stop or a soft sound."""
        return self.times[np.diff(self.times)[:, 0] > LONG_PAUSE] + [REACH / 2, -REACH / 2]

    def sound_seconds(self, start: float, end: float) -> float:
        return float((~self.is_quiet[round(start / SHIFT) : round(end / SHIFT)]).sum() * SHIFT)

    def pieces(self, longest: float) -> list[Span]:
        """Spans of at most `longest` seconds with all the sound, cut in the longest pauses."""
        middles, lengths = self.times.mean(axis=1), np.diff(self.times)[:, 0]
        cuts = [0.0]
        while self.seconds - cuts[-1] > longest:
            fits = (middles > cuts[-1] + longest / 2) & (middles <= cuts[-1] + longest)
            cuts.append(middles[(lengths * fits).argmax()] if fits.any() else cuts[-1] + longest)
        found = pairwise([*(round(float(cut), 3) for cut in cuts), self.seconds])
        return [span for span in found if self.sound_seconds(*span) > SHORTEST_PAUSE]

    def cut(self, cues: Sequence[Cue]) -> list[Cue]:
        """The cues with their ends moved into pauses. Two with no pause between become one."""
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
        return (
            cue.start - last.end < JOINED_GAP
            and cue.end - last.start <= LONGEST_PIECE
            and cue.speaker == last.speaker
            and self._near((last.end + cue.start) / 2, _reach(last)) is None
        )

    def _near(self, time: float, reach: float) -> Array | None:
        distances = np.maximum(self.times[:, 0] - time, time - self.times[:, 1])
        return self.times[distances.argmin()] if distances.min() <= reach else None


def spans(seconds: float, length: float) -> list[Span]:
    """Spans of this length that cover a recording. The last takes in what little is left over."""
    starts = [length * k for k in range(max(int(seconds / length + 0.9), 1))]
    return list(pairwise([*starts, seconds]))


def _reach(before: Cue) -> float:
    return SENTENCE_REACH if _ENDS_SENTENCE.search(before.text) else REACH


def _levels(audio: Path, span: Span) -> Array:
    """Pre-emphasised, so that hum counts for little and fricatives for much."""
    samples, frames = read_recording(audio, RATE, span).samples, round((span[1] - span[0]) / SHIFT)
    emphasised = np.zeros(max(frames, 1) * HOP, np.float32)
    kept = (samples[1:] - 0.9 * samples[:-1])[: len(emphasised)]
    emphasised[: len(kept)] = kept
    powers = uniform_filter1d((emphasised**2).reshape(-1, HOP).mean(axis=1, dtype=float), 3)
    return 10 * np.log10(np.maximum(powers, 1e-14))
