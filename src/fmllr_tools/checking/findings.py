"""Every check of a data folder, as one list."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fmllr_tools.adaptation.cross_language import map_phones
from fmllr_tools.checking.sound import find_flaws
from fmllr_tools.checking.speakers import find_other_speakers
from fmllr_tools.checking.summaries import AlignmentSummary, align_for_checking
from fmllr_tools.checking.text import CHANCE_LEAD, are_at_chance, find_wrong_texts
from fmllr_tools.checking.verdicts import Finding
from fmllr_tools.controls.parsing import voice_of
from fmllr_tools.corpus.data import Data, Utterance
from fmllr_tools.model.voice import Model
from fmllr_tools.progress import quietly

# Voiced frames of a usual take. In briefer ones, even a child's right texts may be at chance.
TELLING_FRAMES = 250
DISGUISING = ("silence", "noise", "reverberation", "clipping", "bandwidth")  # a speaker's voice


class Review(NamedTuple):
    """The findings of a data folder, and whether its texts as a whole are no better than chance."""

    findings: list[Finding]
    is_mismatched: bool


def check(base: Model, data: Data) -> list[Finding]:
    """Find the flawed recordings, wrong texts and other speakers, in the utterances' order."""
    return review(base, data).findings


def review(base: Model, data: Data) -> Review:
    """Judge each utterance against what is usual for its speaker, to whom `base` is adapted."""
    if base.speaks_another_language(data):
        with quietly():
            base = map_phones(base, data.front_end)
    findings: list[Finding] = []
    summaries: list[AlignmentSummary] = []
    for group in _groups(data):
        flaws = find_flaws(group)
        silent = {flaw.id for flaw in flaws if flaw.problem == "silence"}
        heard = group.only(u for u in group.utterances if u.id not in silent)
        aligned = align_for_checking(base, heard) if heard.utterances else []
        wrong = find_wrong_texts(aligned)
        # A flaw that most takes lack makes a take sound unlike them, whoever speaks.
        spoilt = {flaw.id for flaw in flaws if flaw.problem in DISGUISING}
        skipped = spoilt if 2 * len(spoilt) < len(aligned) else set()
        others = find_other_speakers([a for a in aligned if a.id not in skipped])
        # Either fault can pass for the other: the adapted voice fits another speaker badly, and a
        # wrong text aligns so badly that the timbre seems another's. The decoys decide.
        for summary in (a for a in aligned if a.id in wrong and a.id in others):
            del (wrong if summary.lead > CHANCE_LEAD else others)[summary.id]
        findings += [*flaws, *wrong.values(), *others.values()]
        summaries += aligned
    order = {utterance.id: number for number, utterance in enumerate(data.utterances)}
    is_telling = np.median([a.voiced_frames for a in summaries] or [0]) >= TELLING_FRAMES
    findings.sort(key=lambda finding: order[finding.id])
    return Review(findings, bool(is_telling) and are_at_chance(summaries))


def _groups(data: Data) -> Iterator[Data]:
    """Group the utterances that should sound alike.

    A group has one speaker, style and emotion, and is all sung or all spoken.
    """
    groups: dict[tuple[object, ...], list[Utterance]] = {}
    for u in data.utterances:
        key = voice_of(u), bool(u.script().notes)
        groups.setdefault(key, []).append(u)
    return map(data.only, groups.values())
