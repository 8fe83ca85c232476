"""A score that is read and cast, ready to be heard as a mix or as a set of practice tracks."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from fmllr_tools.formats.scores import Arrangement, ScoreOptions
from fmllr_tools.formats.scores.selection import distinct_names
from fmllr_tools.model.voice import Model
from fmllr_tools.synthesis.ensemble.balance import Mix
from fmllr_tools.synthesis.ensemble.casting import Singing, by_part, cast_lines
from fmllr_tools.synthesis.ensemble.soundfonts import chosen_soundfont
from fmllr_tools.synthesis.ensemble.stems import stems_of
from fmllr_tools.synthesis.generation import script_pieces
from fmllr_tools.synthesis.options import Synthesis
from fmllr_tools.synthesis.pipeline import Material, choose_pipeline
from fmllr_tools.synthesis.settings import warn_of_idle_skips
from fmllr_tools.synthesis.sound import Sound, finished
from fmllr_tools.synthesis.sources import read_music

log = logging.getLogger(__name__)

FULL_MIX = "Full mix"


@dataclass(frozen=True, eq=False)
class Rehearsal:
    """The music, its singers and the choices for its mix. Gains and pans are by a stem's name."""

    music: Arrangement
    singings: Sequence[Singing]
    options: Synthesis
    rate: int
    gains: Mapping[str, float]
    pans: Mapping[str, float] | None
    soundfont: Path | None

    @classmethod
    def of(cls, model: Model, path: Path, options: Synthesis, score: ScoreOptions) -> "Rehearsal":
        """Read a score, and refuse whatever is wrong with it or the options before any singing."""
        music = read_music(model, path, options, score)
        singings = cast_lines(model, music, options, score.transpose)
        warn_of_idle_skips(
            Material.CHOIR if len(singings) > 1 else Material.SCORE, singings[0].request
        )
        gains = by_part("--gain", options.gain, music)
        gains |= {
            line.name: line.gain + gains.get(line.name, 0) for line in music.lines if line.gain
        }
        pans = by_part("--pan", options.pan, music) if options.pan else None
        soundfont = None
        if music.instruments:
            soundfont = chosen_soundfont(options.soundfont)
            log.info("The accompaniment is played with %s.", soundfont or "the built-in keyboard")
        return cls(music, singings, options, options.rate_for(model), gains, pans, soundfont)

    def warn_if_unaccompanied(self) -> None:
        """Warn, for a user who asked for an accompaniment, if there is none."""
        if not self.music.instruments:
            source = self.music.lines[0].source
            log.warning("%s: has no part without words that could accompany the singing.", source)

    def sounds(self) -> Iterator[Sound]:
        """Give the whole mix, a piece at a time."""
        music = self.music
        if len(self.singings) > 1 or music.instruments or music.clicks or self.gains or self.pans:
            yield from self._sounds_of(self._mix())
            return
        script, request = self.singings[0]  # alone, a line need never be held whole
        pipeline = choose_pipeline(request.voice, Material.SCORE, request.options)
        yield from finished(
            script_pieces(pipeline, script, request),
            *(request.voice.analysis.sample_rate, self.rate, self.options),
            part_names=[music.lines[0].name],
        )

    @property
    def track_names(self) -> list[str]:
        """The names of the practice tracks: those of the lines, and then the full mix's."""
        return distinct_names([*(line.name for line in self.music.lines), FULL_MIX])

    def practice_tracks(self) -> Iterator[Iterator[Sound]]:
        """Give the pieces of each practice track. Every line is synthesized once for them all."""
        mix = self._mix()
        for index in range(len(self.singings)):
            yield self._sounds_of(mix.for_practice(index), lead=index)
        yield self._sounds_of(mix)

    def _mix(self) -> Mix:
        stems = stems_of(self.music, self.singings, self.soundfont, self.rate)
        return Mix.of(stems, self.gains, self.pans)

    def _sounds_of(self, mix: Mix, lead: int = 0) -> Iterator[Sound]:
        names = distinct_names(stem.name for stem in mix.stems)
        return finished(
            mix.pieces(), self.rate, self.rate, self.options, part_names=names, lead=lead
        )
