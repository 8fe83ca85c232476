"""Chooses the takes that `make-voice` adapts on: all but those that would surely do harm."""

import logging
from collections.abc import Sequence

from fmllr_tools.checking.findings import Review
from fmllr_tools.checking.verdicts import REMEDIES, Finding
from fmllr_tools.corpus.data import Data
from fmllr_tools.errors import FmllrError, listing
from fmllr_tools.preparation.left_out import LeftOut

log = logging.getLogger(__name__)


def check_enough(used: int, lost: Sequence[LeftOut]) -> None:
    """Refuse to go on if most takes could not be analysed."""
    if len(lost) > used:
        raise FmllrError(
            f"only {used} of {used + len(lost)} recordings can be used. {lost[0]} "
            "Mend the others, or make a voice of these alone with --skip-bad."
        )


def songs_or_speech(data: Data, left_out: list[LeftOut]) -> Data:
    """Keep the songs or the speech, whichever lasts longer, and add the rest to `left_out`.

    A voice learns to sing only from data in which every utterance has notes.
    """
    songs = data.only(u for u in data.utterances if u.script().notes)
    speech = data.only(u for u in data.utterances if not u.script().notes)
    kept, other = (songs, speech) if songs.seconds >= speech.seconds else (speech, songs)
    cause = "is spoken among songs" if kept is songs else "is sung among speech"
    left_out += [LeftOut(u.id, f"{cause}. Make its voice apart.") for u in other.utterances]
    return kept


def without_harmful_takes(
    data: Data, review: Review, keep_all: bool, left_out: list[LeftOut]
) -> tuple[Data, list[Finding]]:
    """Add the harmful takes to `left_out`. Return the rest, and what was found in those."""
    count = len(data.utterances)
    harms = {f.id: f for f in reversed(review.findings) if f.is_harmful and not keep_all}
    if not keep_all and review.is_mismatched:
        raise FmllrError(
            "the texts fit the recordings no better than other texts would. Check that they and "
            "--language are those of the recordings. If they are, the check has failed on this "
            "voice: give --keep-all."
        )
    doubted = {f.id for f in review.findings if f.is_harmful or f.problem in ("text", "speaker")}
    if not keep_all and 2 * len(doubted) > count:
        log.warning(
            "the check doubts %d of %d takes. That is so many that it may be failing on this voice "
            "or microphone, so all are kept. Listen to the voice, and check the texts.",
            *(len(doubted), count),
        )
        harms = {}
    left_out += [
        LeftOut(u.id, f"{harm.problem}: {harm.detail}", u.columns.get("text", ""))
        for u in data.utterances
        if (harm := harms.get(u.id))
    ]
    doubts = [finding for finding in review.findings if finding.id not in harms]
    for problem in REMEDIES:
        if found := [finding for finding in doubts if finding.problem == problem]:
            names = listing([finding.id for finding in found], 5)
            log.warning(
                "%s in %d of %d takes, which are kept (%s). %s: %s",
                *(problem, len(found), count, names, found[0].id, found[0].detail),
            )
    return data.only(u for u in data.utterances if u.id not in harms), doubts
