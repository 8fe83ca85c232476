"""List the length in frames of each stressed vowel of the test sentences, as recorded and as each
voice says it.
"""

from collections.abc import Iterator, Sequence
from pathlib import Path

from script import paths, read_rows, run, write_rows

from fmllr_tools.controls.values import ControlValues
from fmllr_tools.corpus.data import Utterance, read_data
from fmllr_tools.formats.labels import read_alignments
from fmllr_tools.frontend.front_end import FrontEnd
from fmllr_tools.frontend.script import Phone
from fmllr_tools.model.storage import read_model
from fmllr_tools.synthesis.options import Synthesis
from fmllr_tools.synthesis.planning.plan import plan_states
from fmllr_tools.synthesis.request import Request

VOICES = {
    "neutral": "neutral/voices/hsmm.dependent.model",
    "dependent": "{style}/voices/hsmm.dependent.model",
    "hmm": "{style}/voices/hmm.50.model",
    "hsmm": "{style}/voices/hsmm.50.model",
}


def main() -> None:
    folder, experiment, output = paths(__doc__, "data", "experiment", "output")
    mlf, rows = experiment / "test.mlf", []
    test = read_data(folder).select([f"id={','.join(read_alignments(mlf))}"]).with_alignments(mlf)
    for style in dict.fromkeys(row["style"] for row in read_rows(experiment / "scores.tsv")):
        utterances = test.select([f"emotion={style}"]).utterances
        sources = {
            name: _said(experiment / path.format(style=style), utterances)
            for name, path in VOICES.items()
        }
        for name, lengths in {"recordings": _recorded(utterances), **sources}.items():
            rows += [
                {"style": style, "voice": name, "phone": phone.name, "frames": frames}
                for phone, frames in lengths
                if _is_stressed_vowel(phone, test.front_end)
            ]
    write_rows(output, rows)


def _recorded(utterances: Sequence[Utterance]) -> Iterator[tuple[Phone, int]]:
    for utterance in utterances:
        for phone in utterance.script().phones:
            yield phone, round((phone.end - phone.start) / utterance.analysis.frame_shift)


def _said(voice: Path, utterances: Sequence[Utterance]) -> Iterator[tuple[Phone, int]]:
    model = read_model(voice)
    for utterance in utterances:
        request = Request(model, ControlValues.of(utterance), Synthesis(timing="model"))
        states = plan_states(utterance.script(), request)
        yield from zip(states.script.phones, states.durations.sum(axis=1).tolist(), strict=True)


def _is_stressed_vowel(phone: Phone, front_end: FrontEnd) -> bool:
    return "vowel" in front_end.phone_features(phone.name) and bool(phone.context.get("stress"))


if __name__ == "__main__":
    run(main)
