"""Running a pipeline on one utterance: from its script to a plan, features and samples."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from fmllr_tools import limits
from fmllr_tools.controls.timeline import Timeline
from fmllr_tools.controls.values import ControlValues
from fmllr_tools.dsp.features import Features
from fmllr_tools.dsp.vocoders.waveform import block_frames
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.timings import Timings
from fmllr_tools.frontend.script import Script
from fmllr_tools.model.voice import Model
from fmllr_tools.progress import track
from fmllr_tools.synthesis.mastering.pieces import Piece
from fmllr_tools.synthesis.options import Synthesis
from fmllr_tools.synthesis.pipeline import Material, Pipeline, choose_pipeline
from fmllr_tools.synthesis.planning.plan import Plan, plan_states
from fmllr_tools.synthesis.request import Request
from fmllr_tools.synthesis.timings import timings_of
from fmllr_tools.synthesis.waveform import Samples, vocoded


@dataclass(frozen=True, eq=False)
class Generated:
    """The features of one utterance, at the voice's frame shift and on its scale of samples."""

    features: Features
    timeline: Timeline  # of frames


class Line(NamedTuple):
    """What the trajectory stages made of one script."""

    features: Features
    labels: tuple[str, ...]
    timings: Timings


def generate(voice: Model, script: Script, values: ControlValues, options: Synthesis) -> Generated:
    """Generate the features of one utterance, by the stages that suit it."""
    pipeline = choose_pipeline(voice, Material.of(script, options), options)
    return generated(pipeline, script, Request(voice, values, options))


def planned(pipeline: Pipeline, script: Script, request: Request) -> Plan:
    """Run the pipeline as far as the states and their durations."""
    for script_stage in pipeline.script_stages.values():
        script = script_stage(script, request)
    plan = plan_states(script, request)
    if not 0 < plan.durations.sum() * request.voice.analysis.frame_shift <= limits.AUDIO_SECONDS:
        raise FmllrError(
            f"{request.values.source}: would last no time, or over {limits.AUDIO_SECONDS} s. "
            "Check its length."
        )
    for plan_stage in pipeline.plan_stages.values():
        plan = plan_stage(plan)
    return plan


def generated(pipeline: Pipeline, script: Script, request: Request) -> Generated:
    """Run the pipeline as far as the features."""
    plan = planned(pipeline, script, request)
    trajectories = pipeline.generate(plan)
    for stage in pipeline.trajectory_stages.values():
        trajectories = stage(trajectories, plan)
    request.values.check_curves(plan.timeline)
    return Generated(trajectories.features(), plan.timeline)


def sounded(pipeline: Pipeline, features: Features, request: Request) -> Samples:
    """Run the rest of the pipeline. The samples are made as they are asked for."""
    samples = vocoded(features, request)
    for stage in pipeline.sample_stages.values():
        samples = stage(samples, request)
    return samples


def script_pieces(pipeline: Pipeline, script: Script, request: Request) -> Iterator[Piece]:
    """Run the whole pipeline on one script, and vocode it a block at a time."""
    line = generated_line(pipeline, script, request)
    spans = block_frames(len(line.features.f0), request.voice.analysis)
    blocks = track(sounded(pipeline, line.features, request), len(spans), "Vocoding")
    for frames, block in zip(spans, blocks, strict=True):
        yield Piece(
            block[None],
            (exported(line.features.part(frames), pipeline),),
            (line.labels if frames is spans[0] else (),),
            ends_in_silence=frames is spans[-1],
            timings=(line.timings,) if frames is spans[0] else (),
        )


def generated_line(pipeline: Pipeline, script: Script, request: Request) -> Line:
    """Run the pipeline as far as the features, and note their labels and times."""
    made = generated(pipeline, script, request)
    labels = request.voice.tying.labels(made.timeline.script.phones, request.values.source)
    return Line(made.features, tuple(labels), timings_of(made.timeline))


def exported(features: Features, pipeline: Pipeline) -> Features:
    """Put features on the scale on which they are given out."""
    mgc = features.mgc.copy()
    mgc[:, 0] += pipeline.exported_c0_offset
    return replace(features, mgc=mgc)
