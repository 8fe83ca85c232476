"""The plan of an utterance: each phone's tied states, their durations and their voicing."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fmllr_tools import limits
from fmllr_tools.arrays import Array
from fmllr_tools.controls.timeline import Timeline
from fmllr_tools.errors import FmllrError
from fmllr_tools.frontend.script import Script
from fmllr_tools.model.durations import phone_edges
from fmllr_tools.model.trees import Leaves
from fmllr_tools.model.voice import Model
from fmllr_tools.portable.facts import Facts
from fmllr_tools.singing.held_vowels import held_vowel_states, sung_vowels
from fmllr_tools.singing.transform import singing_shares, with_singers_timing
from fmllr_tools.synthesis.planning.durations import state_durations
from fmllr_tools.synthesis.request import Request

_GOLDEN_RATIO = (1 + 5**0.5) / 2  # its multiples spread evenly between whole numbers


class SungStates(NamedTuple):
    """The states that a speaking voice sings with, as `held_vowel_states` finds them."""

    steady: Leaves
    in_word: Leaves
    shares: Array  # (phones,) from 0 for the spoken states alone to 1 for these alone


@dataclass(frozen=True, eq=False)
class Plan:
    """All that is decided about an utterance before any frame is generated."""

    request: Request
    script: Script  # the phones that are said
    leaves: Leaves
    durations: Array  # (phones, STATES) whole frames
    voiced: Array  # (phones, STATES) of bool
    sung: SungStates | None = None

    @classmethod
    def of(cls, request: Request, script: Script, leaves: Leaves, durations: Array) -> "Plan":
        """Make a plan in which a state is voiced if most of its frames in training were."""
        voiced = _voicing(request, script, leaves, durations) > 0.5
        return cls(request, script, leaves, durations, voiced)

    @property
    def voice(self) -> Model:
        """Return the voice that the request is synthesized with."""
        return self.request.voice

    @cached_property
    def timeline(self) -> Timeline:
        """A point for each frame."""
        return self.voice.frame_timeline(self.script, phone_edges(self.durations))

    def by_frame(self, values: Array) -> Array:
        """Repeat (phones, STATES) values for each frame of their states, which gives (T,)."""
        return np.repeat(values.ravel(), self.durations.ravel())

    def facts(self, voiced: Array) -> Facts:
        """Give what portable transforms know of each frame, with this (T,) voicing."""
        return Facts(self.voice, self.timeline, self.by_frame(self.leaves["mgc"]), voiced)


def plan_states(script: Script, request: Request) -> Plan:
    """Look up each phone's states in the trees, and time them. Merely possible pauses go."""
    voice, source = request.voice, request.values.source
    if request.options.timing == "labels" and not script.is_timed:
        raise FmllrError(
            f"{source}: has no phone times for --timing labels. "
            "Give --alignments or --timing model."
        )
    if request.options.speed != 1:
        script = script.faster(request.options.speed)
    script = script.keeping(k for k, p in enumerate(script.phones) if p.presence != "possible")
    seconds = (script.phones[-1].end if request.options.uses_times(script) else script.seconds) or 0
    if seconds > limits.AUDIO_SECONDS:
        raise FmllrError(
            f"{source}: lasts {seconds:.0f} s, "
            f"beyond the limit of {limits.AUDIO_SECONDS}. Split it."
        )
    leaves = voice.tying.leaves(script.phones, source)
    return Plan.of(request, script, leaves, state_durations(request, script, leaves))


def with_held_vowels(plan: Plan) -> Plan:
    """Have a speaking voice hold its vowels, and time its consonants, as a singer does.

    The control `singing` moves the states and their boundaries from spoken to sung in proportion.
    """
    voice, script, request = plan.voice, plan.script, plan.request
    shares = singing_shares(request.values, plan.timeline.by_phone())
    steady, in_word, holders = held_vowel_states(voice, script, request.values.source)
    as_singer = replace(request, voice=with_singers_timing(voice, plan.timeline.by_phone()))
    sung_durations = state_durations(as_singer, script, steady, holders)
    spoken_ends, sung_ends = np.cumsum(plan.durations), np.cumsum(sung_durations)
    # Each boundary rounds at its own point, or at a share of ½ half of them would move at once.
    rounding = 0.25 + 0.5 * (np.arange(len(spoken_ends)) * _GOLDEN_RATIO % 1)
    ends = np.floor(spoken_ends + shares.mean() * (sung_ends - spoken_ends) + rounding).astype(int)
    spoken_voicing, sung_voicing = (
        _voicing(request, script, leaves, plan.durations) for leaves in (plan.leaves, steady)
    )
    return replace(
        plan,
        durations=np.diff(np.maximum.accumulate(ends), prepend=0).reshape(plan.durations.shape),
        voiced=(1 - shares[:, None]) * spoken_voicing + shares[:, None] * sung_voicing > 0.5,
        sung=SungStates(steady, in_word, shares),
    )


def with_voiced_vowels(plan: Plan) -> Plan:
    """Close the gaps in a spoken vowel's voicing, and voice a sung vowel throughout."""
    has_begun = np.logical_or.accumulate(plan.voiced, axis=1)
    goes_on = np.logical_or.accumulate(plan.voiced[:, ::-1], axis=1)[:, ::-1]
    is_vowel = np.array([plan.voice.front_end.is_vowel(p.name) for p in plan.script.phones])
    voiced = np.where(is_vowel[:, None], has_begun & goes_on, plan.voiced)
    return replace(plan, voiced=voiced | sung_vowels(plan.voice, plan.script)[:, None])


def _voicing(request: Request, script: Script, leaves: Leaves, durations: Array) -> Array:
    """Find the (phones, STATES) probabilities of voicing, with controls read in mid-phone."""
    pitch, phones = (
        request.voice.pitch,
        request.voice.phone_timeline(script, phone_edges(durations)),
    )
    chances = pitch.voiced[leaves["lf0"], 0]
    if pitch.voicing_effects is None:
        return chances
    vectors = pitch.controls.evaluate(phones, request.values, built_ins=False)
    return chances + np.einsum("psl,pl->ps", pitch.voicing_effects[leaves["lf0"]], vectors)
