"""The choices that `synthesize` takes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from fmllr_tools.choices import check_given, check_options
from fmllr_tools.controls.values import written_settings
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.audio.encoding import LOSSY_PEAK_DB, PEAK_DB
from fmllr_tools.frontend.script import Script
from fmllr_tools.model.voice import Model


@dataclass(frozen=True, kw_only=True)
class Synthesis:
    """The options of `fmllr synthesize`, under the same names; `settings` is `--set`."""

    settings: Mapping[str, str | float] = field(default_factory=dict)
    timing: str | None = None  # labels where there are times, else the model
    pitch: str = "model"
    vibrato: float = 1.0
    gv: bool = True
    vocoder: str | None = None
    refine: bool | None = None  # as the voice has it, unless given
    seed: int = 0
    speed: float = 1.0
    language: str | None = None  # of the text or lyrics; detected unless given
    lexicon: Path | None = None
    skip: Sequence[str] = ()  # names of stages
    loudness: float | None = None  # LUFS; the voice's own level unless given
    peak: float | None = None  # dB; the highest true peak; see `peak_db`
    rate: int | None = None  # Hz; the voice's own unless given
    cast: Mapping[str, Model] = field(
        default_factory=dict
    )  # voices, by a text's or a score's names
    gain: Mapping[str, float] = field(default_factory=dict)  # dB, by a score's part
    pan: Mapping[str, float] = field(default_factory=dict)  # from −1, left, to 1; any gives stereo
    soundfont: Path | None = None  # an installed one unless given

    def __post_init__(self) -> None:
        check_options(pitch=self.pitch, vibrato=self.vibrato, seed=self.seed, speed=self.speed)
        check_given(timing=self.timing, vocoder=self.vocoder)
        check_given(loudness=self.loudness, peak=self.peak, rate=self.rate)
        if isinstance(self.skip, str):
            raise FmllrError(f"--skip {self.skip}: the stages are a list. Give ['{self.skip}'].")
        for name in self.skip:
            check_options(skip=name)
        for name in ("gain", "pan"):
            for value in getattr(self, name).values():
                check_options(**{name: value})
        written_settings(self.settings)

    @property
    def channels(self) -> int:
        """One, or two if any part is panned."""
        return 2 if self.pan else 1

    @property
    def written_settings(self) -> dict[str, str]:
        """The settings as text, the way `--set` takes them."""
        return written_settings(self.settings)

    @property
    def peak_db(self) -> float:
        """The highest true peak. A set loudness leaves room for any codec, so that it holds."""
        return self.peak or (PEAK_DB if self.loudness is None else LOSSY_PEAK_DB)

    def rate_for(self, voice: Model) -> int:
        """Return the sample rate of the sound: the one that is set, or the cast's highest."""
        return self.rate or max(each.analysis.sample_rate for each in (voice, *self.cast.values()))

    def uses_times(self, script: Script) -> bool:
        """Whether the script's phones keep their labelled lengths."""
        return script.is_timed and self.timing != "model"
