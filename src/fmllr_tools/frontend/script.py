"""What is said or sung: the one type that every front end makes and every later stage reads."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

from fmllr_tools.formats.scores.score import Score

PAUSE = "pau"
PAUSE_NAMES = frozenset({"pau", "sil", "sp", "h#", "brth", "silB", "silE", "br", "SP", "AP", "SIL"})
NOISE = "spn"  # Kaldi's name for noise or an unknown word: a pause from which nothing is learnt


@dataclass(frozen=True)
class Note:
    """A sounding note, ties merged. Times are seconds on the timeline of the audio."""

    start: float
    end: float
    pitch: float  # MIDI number


@dataclass(frozen=True)
class Phone:
    """One phone. Every kind of pause is named `PAUSE`.

    context: facts for the trees, such as {"stress": 1}. Neighbours and distances to pauses are
        left out, since they follow from the sequence. Integers are asked about by order, strings
        by equality.
    label: an HTS full-context label, which the trees then read in place of `context`.
    start, end: seconds. A script's phones have them all or none, and then leave no gaps.
    note: index into the script's notes; a consonant has the note of its syllable. None for pauses.
    nucleus: this phone holds its note. Every note has exactly one, so a melisma repeats its vowel.
    presence: whether a pause is there for "certain", or left to the recording to decide;
        synthesis keeps the "likely" ones and drops the "possible" ones.
    length: of a pause that synthesis times itself, in the mean phones of its utterance, so that it
        follows the voice's pace. It is not stored.
    """

    name: str
    context: Mapping[str, int | str] = field(default_factory=dict)
    label: str | None = None
    start: float | None = None
    end: float | None = None
    note: int | None = None
    nucleus: bool = False
    presence: Literal["certain", "likely", "possible"] = "certain"
    length: float | None = None

    @property
    def is_pause(self) -> bool:
        return self.name == PAUSE

    @property
    def is_noise(self) -> bool:
        return NOISE in self.context

    def as_noise(self, is_noise: bool) -> "Phone":
        return replace(self, context={**self.context, NOISE: 1}) if is_noise else self


@dataclass(frozen=True)
class Script:
    """The phones of one utterance and, for a song, its notes and its length with the last rest.

    score: that the notes came from, whose marks are then sung. It is not stored.
    """

    phones: tuple[Phone, ...]
    notes: tuple[Note, ...] = ()
    seconds: float | None = None
    score: Score | None = field(default=None, compare=False, repr=False)

    @property
    def is_timed(self) -> bool:
        return self.phones[0].start is not None

    def faster(self, speed: float) -> "Script":
        """With all its times divided by `speed`."""
        phones = tuple(
            replace(p, start=p.start and p.start / speed, end=p.end and p.end / speed)
            for p in self.phones
        )
        notes = tuple(Note(note.start / speed, note.end / speed, note.pitch) for note in self.notes)
        score = self.score and self.score.faster(speed)
        return Script(phones, notes, self.seconds and self.seconds / speed, score)

    def keeping(self, kept: Iterable[int]) -> "Script":
        """The script with the phones of these indices alone, all of them certain."""
        phones = (self.phones[index] for index in kept)
        certain = (p if p.presence == "certain" else replace(p, presence="certain") for p in phones)
        return replace(self, phones=tuple(certain))
