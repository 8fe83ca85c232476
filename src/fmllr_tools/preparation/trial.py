"""The trial voice, which tells how like the speaker a made voice will be.

A made voice learns from every recording, so none is left to test it on. The trial voice is adapted
apart, quickly and without a few sentences, and is measured on those.
"""

import re
from collections import defaultdict
from dataclasses import dataclass

from fmllr_tools.adaptation.em import adapt
from fmllr_tools.alignment.forced_alignment import with_found_times
from fmllr_tools.controls.parsing import PAPER_CONTROLS, control_columns, has_scores, voice_of
from fmllr_tools.corpus.data import Data, Utterance
from fmllr_tools.evaluation.measures import evaluate
from fmllr_tools.model.bandwidth import at_analysis, in_common_band
from fmllr_tools.model.voice import Model

HELD_OUT_EVERY = 10  # one sentence in so many, which leaves the trial voice nearly all the rest
MOST_HELD_OUT = 12  # sentences; bounds the time of measuring, and the size of a report
# Of audio to adapt on. It bounds the trial's time, however large the corpus is.
TRIAL_SECONDS = 60.0
TRIAL_ITERATIONS = 1  # EM passes


@dataclass(frozen=True, eq=False)
class Trial:
    """A voice of few controls, adapted without some utterances, and its distortion on those."""

    base: Model  # under the voice's analysis
    voice: Model
    held_out: Data  # with phone times
    mcd_db: tuple[float, float]  # of the base and of the voice, in the base's band


def run_trial(base: Model, data: Data) -> Trial | None:
    """Adapt and measure a trial voice. Return None if no sentence can be held out."""
    training, held_out = _split(data)
    if not held_out.utterances:
        return None
    controls = control_columns(data)
    if has_scores(data):
        controls += PAPER_CONTROLS
    voice = adapt(base, _sample(training), controls, iterations=TRIAL_ITERATIONS)
    timed = with_found_times(voice, held_out)
    narrow_base, narrow_data = in_common_band(base, timed)
    pair = narrow_base, at_analysis(voice, narrow_data.analysis)
    before, after = (evaluate(model, narrow_data)["mcd_db"] or 0.0 for model in pair)
    return Trial(at_analysis(base, data.analysis), voice, timed, (before, after))


def _split(data: Data) -> tuple[Data, Data]:
    """Split the data into utterances to adapt on and utterances to hold out.

    All takes of a sentence go one way, and every style, emotion and speaker is adapted on.
    """

    def sentence(u: Utterance) -> str:
        return re.sub(r"\W", "", u.columns.get("text", "").casefold()) or u.id

    sentences = list(dict.fromkeys(map(sentence, data.utterances)))
    step = max(HELD_OUT_EVERY, len(sentences) // MOST_HELD_OUT)
    held = set(sentences[:0:-step][:MOST_HELD_OUT])
    trained = {voice_of(u) for u in data.utterances if sentence(u) not in held}
    held -= {sentence(u) for u in data.utterances if voice_of(u) not in trained}
    return (
        data.only(u for u in data.utterances if sentence(u) not in held),
        data.only(u for u in data.utterances if sentence(u) in held),
    )


def _sample(data: Data) -> Data:
    """Pick about TRIAL_SECONDS of the data, with a share for each style, emotion and speaker."""
    groups: dict[tuple[str, ...], list[Utterance]] = defaultdict(list)
    for utterance in data.utterances:
        groups[voice_of(utterance)].append(utterance)
    samples = (data.only(group).sample(TRIAL_SECONDS / len(groups)) for group in groups.values())
    return data.only(utterance for sample in samples for utterance in sample.utterances)
