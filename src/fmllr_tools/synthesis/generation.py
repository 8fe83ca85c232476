"""Running a pipeline on one utterance: from its script to a plan, features and samples."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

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
    """Run the whole pipeline on one script."""
    yield from vocoded_pieces(pipeline, [generated_line(pipeline, (script, request))], [request])


def generated_line(pipeline: Pipeline, job: tuple[Script, Request]) -> Line:
    """Run the pipeline as far as the features, and note their labels and times."""
    script, request = job
    made = generated(pipeline, script, request)
    labels = request.voice.tying.labels(made.timeline.script.phones, request.values.source)
    return Line(made.features, tuple(labels), timings_of(made.timeline))


def vocoded_pieces(
    pipeline: Pipeline, lines: Sequence[Line], requests: Sequence[Request]
) -> Iterator[Piece]:
    """Vocode lines of one length side by side, a block at a time."""
    pairs = zip(lines, requests, strict=True)
    sounds = zip(*(sounded(pipeline, line.features, own) for line, own in pairs), strict=True)
    spans = block_frames(len(lines[0].features.f0), requests[0].voice.analysis)
    for frames, blocks in zip(spans, track(sounds, len(spans), "Vocoding"), strict=True):
        yield Piece(
            np.array(blocks),
            tuple(_exported(line.features.part(frames), pipeline) for line in lines),
            tuple(line.labels if frames is spans[0] else () for line in lines),
            ends_in_silence=frames is spans[-1],
            timings=tuple(line.timings for line in lines) if frames is spans[0] else (),
        )


def _exported(features: Features, pipeline: Pipeline) -> Features:
    mgc = features.mgc.copy()
    mgc[:, 0] += pipeline.exported_c0_offset
    return replace(features, mgc=mgc)
