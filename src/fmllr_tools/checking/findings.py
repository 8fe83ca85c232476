"""Every check of a data folder, as one list."""

import logging
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from fmllr_tools.adaptation.cross_language import map_phones
from fmllr_tools.checking.speakers import find_other_speakers
from fmllr_tools.checking.text import align_for_checking, find_wrong_texts, fits_unadapted
from fmllr_tools.controls.parsing import voice_of
from fmllr_tools.corpus.data import Data, Utterance
from fmllr_tools.corpus.sound_quality import fills, sound_quality
from fmllr_tools.errors import FmllrError, listing
from fmllr_tools.jobs import batches, map_in_batches
from fmllr_tools.model.voice import Model
from fmllr_tools.progress import quietly

log = logging.getLogger(__name__)

# The limits beyond which a flaw of the sound is reported, as a voice would learn the flaw too.
LEAST_SNR_DB = 23.0  # of the voice over the steady noise
LONGEST_DECAY_SECONDS = 0.32  # for the fastest decays to fall by 60 dB
MOST_CLIPPED_PERCENT = 0.15  # of the samples; a few touch the peak in any recording
BATCH = 16  # utterances in one task of a worker
REMEDIES = {
    "text": "Correct the text, or leave the utterance out.",
    "noise": "Record it again in a quieter place, or nearer to the microphone.",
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


def check(base: Model, data: Data) -> list[Finding]:
    """Find the flawed recordings, wrong texts and other speakers, in the order of the utterances.

    To judge texts and speakers, `base` is adapted to each speaker in turn.
    """
    runs = batches(data.utterances, BATCH)
    sounds = list(map_in_batches(_sound_findings, runs, "Checking the sound"))
    if absent := [u.id for u, found in zip(data.utterances, sounds, strict=True) if found is None]:
        log.warning(
            "the recordings of %s cannot be read, so only their text and speaker are checked.",
            listing(absent, 3),
        )
    findings = [finding for found in sounds for finding in found or ()]
    spoilt = {finding.id for finding in findings}
    if base.speaks_another_language(data):
        with quietly():
            base = map_phones(base, data.front_end)
    for group in _groups(data):
        aligned = align_for_checking(base, group)
        wrong = find_wrong_texts(base, aligned)
        # A flawed recording sounds unlike the rest whoever speaks, so its speaker is not judged,
        # unless half of the recordings are flawed.
        skipped = spoilt if 2 * len(spoilt) < len(data.utterances) else set()
        others = find_other_speakers([a for a in aligned if a.id not in skipped])
        # Either fault can pass for the other: the adapted voice fits another speaker badly, and a
        # wrong text aligns so badly that the timbre seems another's. The unadapted base decides.
        for u in (u for u in group.utterances if u.id in wrong and u.id in others):
            if fits_unadapted(base, group.only([u])):
                del wrong[u.id]
            else:
                del others[u.id]
        findings += [Finding(name, "text", cause) for name, cause in wrong.items()]
        findings += [Finding(name, "speaker", cause) for name, cause in others.items()]
    order = {utterance.id: number for number, utterance in enumerate(data.utterances)}
    return sorted(findings, key=lambda finding: order[finding.id])


def _groups(data: Data) -> Iterator[Data]:
    """Group the utterances that should sound alike.

    A group has one speaker, style and emotion, and is all sung or all spoken.
    """
    groups: dict[tuple[object, ...], list[Utterance]] = {}
    for u in data.utterances:
        key = voice_of(u), bool(u.script().notes)
        groups.setdefault(key, []).append(u)
    return map(data.only, groups.values())


def _sound_findings(utterance: Utterance) -> Sequence[Finding] | None:
    """Return the flaws of an utterance's recording, or None if that cannot be read."""
    try:
        found = sound_quality(utterance.audio, utterance.span) if utterance.audio else None
    except FmllrError:
        found = None
    if found is None:
        return None
    causes, rate = {}, utterance.analysis.sample_rate
    if found.decay_seconds > LONGEST_DECAY_SECONDS:  # its tails would also count as noise
        causes["reverberation"] = f"sounds take {found.decay_seconds:.1f} s or more to die away"
    elif found.snr_db < LEAST_SNR_DB:
        causes["noise"] = f"the voice is only {found.snr_db:.0f} dB above the noise"
    if found.clipped_percent > MOST_CLIPPED_PERCENT:
        causes["clipping"] = f"{found.clipped_percent:.1f}% of the samples are clipped"
    if "noise" not in causes and not fills(found.bandwidth_hz, rate):
        causes["bandwidth"] = (
            f"it has no sound above {found.bandwidth_hz / 1000:.1f} kHz, "
            f"of the {rate / 2000:g} that are analysed"
        )
    return [Finding(utterance.id, problem, cause) for problem, cause in causes.items()]
