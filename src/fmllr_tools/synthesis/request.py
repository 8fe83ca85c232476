"""What every stage may consult about the utterance that it works on."""

from dataclasses import dataclass, field
from typing import Literal

from fmllr_tools.controls.values import ControlValues
from fmllr_tools.model.voice import Model
from fmllr_tools.singing.choir import Singer
from fmllr_tools.synthesis.options import Synthesis

Boundary = Literal["sentence", "paragraph"] | None  # None at the start or end of the whole text


@dataclass(frozen=True, eq=False)
class Request:
    """The voice and the choices for one sentence, label file or line of a score."""

    voice: Model
    values: ControlValues = field(default_factory=ControlValues)
    options: Synthesis = field(default_factory=Synthesis)
    boundaries: tuple[Boundary, Boundary] = (None, None)  # before the sentence and after it
    semitones: float = 0.0  # by which speech is transposed; a song's notes have moved already
    singer: Singer = field(default_factory=Singer)  # of a choir
