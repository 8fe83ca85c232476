"""What every stage may consult about the utterance that it works on."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from fmllr_tools.controls.values import ControlValues
from fmllr_tools.formats.documents.document import Boundary, Manner
from fmllr_tools.model.voice import Model
from fmllr_tools.singing.choir import Singer
from fmllr_tools.synthesis.options import Synthesis


@dataclass(frozen=True, eq=False)
class Request:
    """The voice and the choices for one sentence, label file or line of a score."""

    voice: Model
    values: ControlValues = field(default_factory=ControlValues)
    options: Synthesis = field(default_factory=Synthesis)
    # The pauses before the sentence and after it; None at the start or end of the whole text.
    boundaries: tuple[Boundary | None, Boundary | None] = (None, None)
    semitones: float = 0.0  # by which speech is transposed; a song's notes have moved already
    singer: Singer = field(default_factory=Singer)  # of a choir
    manners: Sequence[Manner] = ()  # of each written word of a sentence
