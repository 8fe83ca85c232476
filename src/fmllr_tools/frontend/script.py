"""Defines `Script`, which holds what is said or sung.

Text, labels and scores all become a script, and every later stage reads only that.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

from fmllr_tools.formats.scores.score import Score

PAUSE = "pau"
PAUSE_NAMES = frozenset({"pau", "sil", "sp", "h#", "brth", "silB", "silE", "br", "SP", "AP", "SIL"})
# Kaldi's name for noise or an unknown word. It is treated as a pause that training ignores.
NOISE = "spn"


@dataclass(frozen=True)
class Note:
    """A sounding note, with tied notes merged. Times are seconds from the start of the audio."""

    start: float
    end: float
    pitch: float  # MIDI number


@dataclass(frozen=True)
class Phone:
    """One phone of a script. Every kind of pause is named `PAUSE`.

    context: facts that the decision trees ask about, such as {"stress": 1}. Neighbours and
        distances to pauses are left out, since they follow from the sequence. The trees compare
        integers with thresholds, and test strings for equality.
    label: an HTS full-context label. If there is one, the trees read it instead of `context`.
    start, end: seconds. Either all phones of a script have times, with no gaps, or none has.
    note: index into the script's notes; a consonant has the note of its syllable. None for pauses.
    nucleus: whether this is the phone that is sustained on its note. Every note has exactly one, so
        a melisma repeats its vowel.
    presence: a "certain" pause is always there. For the others, alignment lets the recording
        decide, and synthesis keeps the "likely" ones and drops the "possible" ones.
    length: the duration of a pause that synthesis times itself. The unit is the mean phone duration
        of the utterance, so that the pause follows the voice's pace. It is not saved to files.
    seconds: the exact duration of a pause that the markup asks for. It is not saved either.
    word: index into the script's words, where it has them. None for pauses.
    sound: in a song, the foreign phone that this one stands in for, in the IPA.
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
    seconds: float | None = None
    word: int | None = field(default=None, compare=False)
    sound: str | None = field(default=None, compare=False)

    @property
    def is_pause(self) -> bool:
        """Whether this is a pause of any kind, including noise."""
        return self.name == PAUSE

    @property
    def is_noise(self) -> bool:
        """Whether this is a pause that holds noise or an unknown word."""
        return NOISE in self.context

    def as_noise(self, is_noise: bool) -> "Phone":
        """Return the phone marked as noise if `is_noise` is true, and otherwise unchanged."""
        return replace(self, context={**self.context, NOISE: 1}) if is_noise else self


@dataclass(frozen=True)
class Script:
    """The phones of one utterance and, for a song, its notes.

    seconds: the length of a song, including its last rest.
    score: the score that the notes came from, so that synthesis can perform its marks. It is not
        saved to files, and neither are the following.
    text, words: the sentence and its words, or a song's words, as the user wrote them.
    marks: the name of each of SSML's marks, after the index of the word that it stands before.
    """

    phones: tuple[Phone, ...]
    notes: tuple[Note, ...] = ()
    seconds: float | None = None
    score: Score | None = field(default=None, compare=False, repr=False)
    text: str = field(default="", compare=False)
    words: tuple[str, ...] = field(default=(), compare=False)
    marks: tuple[tuple[int, str], ...] = field(default=(), compare=False)

    @property
    def is_timed(self) -> bool:
        """Whether the phones have start and end times."""
        return self.phones[0].start is not None

    def faster(self, speed: float) -> "Script":
        """Return the script with all its times divided by `speed`."""
        phones = tuple(
            replace(p, start=p.start and p.start / speed, end=p.end and p.end / speed)
            for p in self.phones
        )
        notes = tuple(Note(note.start / speed, note.end / speed, note.pitch) for note in self.notes)
        score = self.score and self.score.faster(speed)
        seconds = self.seconds and self.seconds / speed
        return replace(self, phones=phones, notes=notes, seconds=seconds, score=score)

    def keeping(self, kept: Iterable[int]) -> "Script":
        """Return the script with only the phones at these indices, each marked as certain."""
        phones = (self.phones[index] for index in kept)
        certain = (p if p.presence == "certain" else replace(p, presence="certain") for p in phones)
        return replace(self, phones=tuple(certain))
