"""What a check says of one utterance."""

from typing import NamedTuple

from fmllr_tools.corpus.cleaning import UNMUTE

REMEDIES = {
    "silence": UNMUTE,
    "text": "Correct the text, or leave the utterance out.",
    "noise": "Record it again in a quieter place, or nearer to the microphone.",
    "hum": "`make-voice` and `extract-features --clean` take it out.",
    "reverberation": "Record it again nearer to the microphone, or among soft furnishings.",
    "clipping": "Record it again with less gain.",
    "bandwidth": "Use the original recording, or analyse at a lower rate with --config.",
    "speaker": "Leave it out, or tell the speakers apart in a column `speaker`.",
}


class Finding(NamedTuple):
    """One problem of one utterance."""

    id: str
    problem: str  # a key of REMEDIES
    cause: str

    @property
    def detail(self) -> str:
        """The cause, followed by the remedy."""
        return f"{self.cause}. {REMEDIES[self.problem]}"

    @property
    def is_harmful(self) -> bool:
        """Whether the utterance would surely harm a voice. Otherwise it is only worth a listen."""
        return isinstance(self, Harm)


class Harm(Finding):
    """A problem that is beyond doubt, and far from what is usual for the speaker."""

    __slots__ = ()
