"""What the studio can tell of each take before the voice is made: its faults, and its words."""

import functools
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Literal, TypedDict

from fmllr_tools.adaptation.bases import base_for
from fmllr_tools.checking.findings import check
from fmllr_tools.checking.sound import flaws_of_recordings
from fmllr_tools.corpus.extraction import extract_features
from fmllr_tools.corpus.table import read_corpus_table
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.files import file_name
from fmllr_tools.formats.tables import write_table
from fmllr_tools.frontend.front_end import FrontEnd
from fmllr_tools.preparation.recognition import LONGEST_SECONDS, Recogniser
from fmllr_tools.preparation.voice_making import analysis_for
from fmllr_tools.progress import quietly
from fmllr_tools.serving.advice import for_page
from fmllr_tools.serving.takes import Takes

FEWEST_TO_COMPARE = 4  # takes; with fewer, the base does not know the speaker well enough
LONGEST_CHECKED_SECONDS = 30  # a longer take must be cut first, which only `make-voice` does
USUAL_RATE = 16000  # Hz; the least that a voice is made at


class Verdict(TypedDict):
    """A take's faults, and why its words and its speaker have not been judged, if so."""

    faults: list[str]
    unjudged: Literal["few takes", "no text", "long"] | None


def verdicts(takes: Takes) -> dict[str, Verdict]:
    """Judge every take as far as it can be. The sound of each is checked."""
    seconds = dict(takes.recorded())
    whole = [t for t in seconds if seconds[t] <= LONGEST_CHECKED_SECONDS and takes.text(t)]
    found = {
        take: Verdict(
            faults=faults, unjudged=None if len(whole) >= FEWEST_TO_COMPARE else "few takes"
        )
        for take, faults in _findings(takes, whole).items()
    }
    others = {take: takes.file(take, ".wav") for take in seconds if take not in found}
    flaws = flaws_of_recordings(others, USUAL_RATE)
    for take in others:
        faults = [for_page(f"{flaw.problem}: {flaw.detail}") for flaw in flaws if flaw.id == take]
        is_long = seconds[take] > LONGEST_CHECKED_SECONDS
        found[take] = Verdict(faults=faults, unjudged="long" if is_long else "no text")
    return found


def transcribed(takes: Takes, take: str) -> str:
    """Give a take without text the words that Whisper hears, and return its text."""
    seconds = dict(takes.recorded()).get(take)
    if seconds is None or seconds > LONGEST_SECONDS:
        raise FmllrError(f"{take}: is gone, or too long. It is transcribed when the voice is made.")
    text = _recogniser(_work(takes).parent, takes.language).transcribe(
        takes.file(take, ".wav"), None
    )
    if not text:
        raise FmllrError(f"{take}: no words were heard. Type them, or record it again.")
    if not takes.text(take) and takes.file(take, ".wav").exists():  # the user may have been faster
        takes.save_text(take, text.encode())
    return takes.text(take)


@functools.lru_cache(maxsize=1)
def _recogniser(folder: Path, language: str) -> Recogniser:
    return Recogniser(folder / ".transcripts", language)


def _work(takes: Takes) -> Path:
    return takes.studio / ".checks" / takes.language / file_name(takes.name)


def _findings(takes: Takes, chosen: Sequence[str]) -> dict[str, list[str]]:
    """Return what `fmllr check` finds, by take. A take that passed has an empty list."""
    if not chosen:
        return {}
    rows = (
        (str(k), str(takes.file(take, ".wav").resolve()), " ".join(takes.text(take).split()))
        for k, take in enumerate(chosen)
    )
    write_table(table := _work(takes) / "takes.tsv", ("id", "audio", "text"), rows)
    front_end, found = FrontEnd.create(takes.language), defaultdict[str, list[str]](list)
    with quietly():
        base = base_for(front_end)
        try:
            data = extract_features(
                table,
                table.with_name("data"),
                analysis=analysis_for(read_corpus_table(table), base.analysis),
                front_end=front_end,
                skip_bad=True,
                on_fault=lambda row, fault: found[row.id].append(fault),
                clean=True,
            )
        except FmllrError:
            if len(found) < len(chosen):  # otherwise each take has its own message
                raise
        else:
            for finding in check(base, data):
                if finding.problem not in ("text", "speaker") or len(chosen) >= FEWEST_TO_COMPARE:
                    found[finding.id].append(f"{finding.problem}: {finding.detail}")
    return {take: list(map(for_page, found[str(k)])) for k, take in enumerate(chosen)}
