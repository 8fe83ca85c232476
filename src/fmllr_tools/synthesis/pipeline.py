"""The stages of synthesis, and the one place that chooses among them.

No other module of synthesis asks whether a voice is old or imported, or which flags turn a stage
off. docs/sound.md draws the stages, and `choices.STAGES` lists their names.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from enum import Enum, auto
from functools import partial
from typing import TypeVar

from fmllr_tools.choices import STAGES
from fmllr_tools.dsp.features import Trajectories
from fmllr_tools.frontend.script import Script
from fmllr_tools.model.hts_voices import gain_to_hts
from fmllr_tools.model.voice import Model
from fmllr_tools.singing.pitch import MOST_MISTUNED, MOST_OFF_CENTRE
from fmllr_tools.singing.transform import SINGING, borrowed_song, borrows_singing
from fmllr_tools.synthesis import performance, waveform
from fmllr_tools.synthesis.acoustics import refinement, variance_stages
from fmllr_tools.synthesis.acoustics.borrowed_sounds import with_borrowed_sounds
from fmllr_tools.synthesis.acoustics.lent_controls import with_lent_controls
from fmllr_tools.synthesis.acoustics.level_contrast import with_level_contrast
from fmllr_tools.synthesis.acoustics.likeness import with_exemplar_spectra
from fmllr_tools.synthesis.acoustics.trajectories import plain_trajectories
from fmllr_tools.synthesis.options import Synthesis
from fmllr_tools.synthesis.planning.phrasing import with_phrase_breaks, with_sentence_pauses
from fmllr_tools.synthesis.planning.plan import Plan, with_held_vowels, with_voiced_vowels
from fmllr_tools.synthesis.planning.quiet_pauses import with_quiet_pauses
from fmllr_tools.synthesis.request import Request
from fmllr_tools.synthesis.waveform import Samples

ScriptStage = Callable[[Script, Request], Script]
PlanStage = Callable[[Plan], Plan]
TrajectoryStage = Callable[[Trajectories, Plan], Trajectories]
SampleStage = Callable[[Samples, Request], Samples]
S = TypeVar("S")

# `--no-refine` leaves these out, and so does a voice that was imported or stored in format 1.
REFINING = {
    *("phrase-breaks", "sentence-pauses", "quiet-pauses", "question-rise", "exemplars", "refiner"),
    *("high-band", "post-filter", "tuning", "even-notes", "breaths", "borrowed-sounds"),
}
# It leaves these out too, unless `--set singing` asks for them.
SINGING_TRANSFORM = {"held-vowels", "singing-timbre", "singing-pitch", "held-notes"}
# `--no-gv` leaves these out, as well as all that `--no-refine` does.
RESTORING_VARIANCE = {
    "global-covariance",
    "global-variance",
    "engine-variance",
    "pitch-range",
    "level-contrast",
}


class Material(Enum):
    """The kind of input, as far as it decides the stages."""

    TEXT = auto()  # or labels whose times are not used
    TIMED_SPEECH = auto()
    RECORDED_SONG = auto()  # an utterance of a data folder: it has notes, but no marks
    SCORE = auto()
    CHOIR = auto()  # several lines of a score

    @classmethod
    def of(cls, script: Script, options: Synthesis) -> "Material":
        """Tell the kind of one script on its own."""
        if script.notes:
            return cls.SCORE if script.score else cls.RECORDED_SONG
        return cls.TIMED_SPEECH if options.uses_times(script) else cls.TEXT

    @property
    def is_sung(self) -> bool:
        """Return whether the input has notes, from a score or from a recorded song."""
        return self.is_score or self is Material.RECORDED_SONG

    @property
    def is_score(self) -> bool:
        """Return whether the input is a score, of one line or of several."""
        return self in (Material.SCORE, Material.CHOIR)


@dataclass(frozen=True)
class Pipeline:
    """The stages by name, in the order in which they run.

    Three steps always run between the four groups: `plan_states`, `generate` and the vocoder.
    """

    script_stages: Mapping[str, ScriptStage]
    plan_stages: Mapping[str, PlanStage]
    generate: Callable[[Plan], Trajectories]
    trajectory_stages: Mapping[str, TrajectoryStage]
    sample_stages: Mapping[str, SampleStage]
    exported_c0_offset: float  # nepers; an HTS voice's features are given out on HTS's scale

    @property
    def names(self) -> list[str]:
        """Return the names of all the stages, in the order in which they run."""
        return [
            *(*self.script_stages, *self.plan_stages),
            *(*self.trajectory_stages, *self.sample_stages),
        ]


def choose_pipeline(voice: Model, material: Material, options: Synthesis) -> Pipeline:
    """Choose the stages that suit this voice and input, less those that the options leave out."""
    omitted = _omitted(voice, material, options)
    borrows = material.is_sung and borrows_singing(voice)
    as_written = material.is_sung and (options.pitch == "score" or not voice.is_singer)

    script_stages: dict[str, ScriptStage] = {}
    if material is Material.TEXT:
        script_stages["phrase-breaks"] = with_phrase_breaks
        script_stages["sentence-pauses"] = with_sentence_pauses

    plan_stages: dict[str, PlanStage] = {}
    if material is Material.TEXT:
        plan_stages["quiet-pauses"] = with_quiet_pauses
    if borrows:
        plan_stages["held-vowels"] = with_held_vowels
    if material.is_sung or not voice.tying.reads_labels:  # an HTS voice speaks as hts_engine does
        plan_stages["voiced-vowels"] = with_voiced_vowels

    trajectory_stages = _variance_stages(voice, material)
    if voice.exemplars:
        trajectory_stages["exemplars"] = with_exemplar_spectra
    if material.is_sung:
        trajectory_stages |= _song_stages(voice, material, options, omitted)
    else:
        trajectory_stages["question-rise"] = performance.with_question_rise
        trajectory_stages["refiner"] = refinement.with_spoken_detail
        trajectory_stages["high-band"] = refinement.with_high_band_noise
        if len(voice.contrasted_columns("mgc")) or voice.streams["mgc"].fixed_effects is not None:
            trajectory_stages["level-contrast"] = with_level_contrast
        if voice.portable:
            trajectory_stages["lent-controls"] = with_lent_controls
        if material is Material.TEXT:
            trajectory_stages["marked-prosody"] = performance.with_marked_prosody
        trajectory_stages["transposition"] = performance.with_transposition

    sample_stages: dict[str, SampleStage] = {"post-filter": waveform.with_post_filter}
    if material is Material.CHOIR:
        sample_stages["choir-timing"] = waveform.with_singers_delay
    if voice.gain_db:
        sample_stages["standard-level"] = waveform.at_voices_gain

    def kept(stages: Mapping[str, S]) -> dict[str, S]:
        return {name: stage for name, stage in stages.items() if name not in omitted}

    return Pipeline(
        kept(script_stages),
        kept(plan_stages),
        partial(plain_trajectories, as_written=as_written),
        kept(trajectory_stages),
        kept(sample_stages),
        gain_to_hts(voice) if voice.tying.reads_labels else 0.0,
    )


def default_stages(voice: Model) -> list[str]:
    """List the stages that the voice uses for any kind of input when no option is given."""
    used = {name for kind in Material for name in choose_pipeline(voice, kind, Synthesis()).names}
    return [name for name in STAGES if name in used]


def _omitted(voice: Model, material: Material, options: Synthesis) -> set[str]:
    """Name the stages that the flags, or the voice's age, leave out."""
    refines = options.gv and (voice.is_refined if options.refine is None else options.refine)
    omitted = set(options.skip)
    if not options.gv:
        omitted |= RESTORING_VARIANCE
    if not refines:
        omitted |= REFINING
    if not (SINGING.variable in options.settings or (refines and material.is_score)):
        omitted |= SINGING_TRANSFORM
    return omitted


def _variance_stages(voice: Model, material: Material) -> dict[str, TrajectoryStage]:
    """Choose for spectrum and pitch the best restoration that the voice has statistics for."""
    speaker, stages = voice.speaker, dict[str, TrajectoryStage]()
    as_engine = () if material.is_sung else voice.variance_trees.keys()
    if "mgc" not in as_engine and speaker.voiced_spread:
        stages["global-covariance"] = variance_stages.with_global_covariance
    elif "mgc" not in as_engine and speaker.global_variance:
        stages["global-variance"] = variance_stages.with_global_variance
    if as_engine:
        stages["engine-variance"] = variance_stages.with_engine_variance
    if "lf0" not in as_engine and speaker.pitch_spread and not material.is_sung:
        stages["pitch-range"] = variance_stages.with_pitch_range
    return stages


def _song_stages(
    voice: Model, material: Material, options: Synthesis, omitted: Collection[str]
) -> dict[str, TrajectoryStage]:
    """Choose the stages that follow variance restoration in a song."""
    stages: dict[str, TrajectoryStage] = {}
    borrows_pitch = borrows_singing(voice) and "singing-pitch" not in omitted
    moves_pitch = options.pitch == "model" and (voice.is_singer or borrows_pitch)
    if not moves_pitch:
        shares, vibrato = performance.written_pitch, None
    elif voice.is_singer:
        shares, vibrato = performance.own_pitch, voice.speaker.vibrato
    else:
        shares, vibrato = performance.borrowed_pitch, borrowed_song(voice).singer.vibrato
    # The refiner learnt from sung contours, so it is shown one even where the written one is kept.
    guide = performance.with_singing_pitch if borrows_pitch and not moves_pitch else None

    if material.is_score:
        stages["borrowed-sounds"] = with_borrowed_sounds
    if borrows_singing(voice):
        stages["singing-timbre"] = performance.with_singing_timbre
    if borrows_pitch and moves_pitch:
        stages["singing-pitch"] = performance.with_singing_pitch
    stages["refiner"] = partial(refinement.with_sung_detail, pitch_shares=shares, guide=guide)
    stages["high-band"] = refinement.with_high_band_noise
    if borrows_singing(voice):
        stages["held-notes"] = partial(refinement.with_wandering_notes, pitch_shares=shares)
    if moves_pitch:
        wanders = borrows_singing(voice) and "held-notes" not in omitted
        most = MOST_OFF_CENTRE if wanders else MOST_MISTUNED
        stages["tuning"] = partial(performance.with_tuning, pitch_shares=shares, most=most)
    if vibrato:
        stages["vibrato"] = partial(performance.with_vibrato, vibrato=vibrato, pitch_shares=shares)
    if material.is_score:
        stages["drawn-pitch"] = performance.with_drawn_pitch
        stages["whispered-vowels"] = performance.with_whispered_vowels
    stages["even-notes"] = performance.with_even_notes
    if material.is_score:
        stages["dynamics"] = performance.with_dynamics
    stages["breaths"] = performance.with_breaths
    if voice.portable:
        stages["lent-controls"] = with_lent_controls
    if material is Material.CHOIR:
        stages["choir-voices"] = performance.as_choir_singer
    return stages
