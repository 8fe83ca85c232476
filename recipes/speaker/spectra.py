"""Draw the paper's Figure 2: the spectra with which each voice starts the first test sentence, and
the recording's.
"""

import numpy as np
from script import paths, run

from fmllr_tools.controls.values import ControlValues
from fmllr_tools.corpus.data import read_data
from fmllr_tools.dsp.cepstrum import log_spectrum
from fmllr_tools.formats.labels import read_alignments
from fmllr_tools.model.storage import read_model
from fmllr_tools.reporting.figures import COLOURS, drawing, save_figure
from fmllr_tools.synthesis.generation import generate
from fmllr_tools.synthesis.options import Synthesis

TITLES = ("(a) Speaker-independent", "(b) Adapted", "(c) Speaker-dependent", "(d) Recording")
SECONDS = 0.6
EVERY = 3  # frames
DB_PER_SECOND = 600  # how far apart the curves are drawn


def main() -> None:
    folder, *voices, mlf, output = paths(
        __doc__, "data", "unadapted", "adapted", "dependent", "mlf", "output"
    )
    data = read_data(folder).select([f"id={next(iter(read_alignments(mlf)))}"]).with_alignments(mlf)
    (utterance,), analysis = data.utterances, data.analysis
    script, options = utterance.script(), Synthesis(gv=False)
    made = [
        generate(read_model(voice), script, ControlValues.of(utterance), options).features
        for voice in voices
    ]
    spoken = [phone for phone in script.phones if not phone.is_pause]
    start = spoken[0].start
    shown = [phone for phone in spoken if phone.start < start + SECONDS]
    frames = np.arange(
        round(start / analysis.frame_shift), round(shown[-1].end / analysis.frame_shift) - 1, EVERY
    )
    with drawing(10, 5) as figure:
        panels = figure.subplots(1, len(TITLES), sharey=True)
        for axes, title, features in zip(
            panels, TITLES, [*made, utterance.features()], strict=True
        ):
            spectra = log_spectrum(features.mgc[frames], analysis)
            heights = (spectra - spectra.mean(axis=1, keepdims=True)) / DB_PER_SECOND
            kilohertz = np.linspace(0, analysis.sample_rate / 2000, spectra.shape[1])
            axes.plot(
                kilohertz,
                (frames[:, None] * analysis.frame_shift - heights).T,
                color=COLOURS[0],
                linewidth=0.7,
            )
            axes.set(title=title, xlabel="Frequency (kHz)")
        panels[0].set_yticks(
            [(phone.start + phone.end) / 2 for phone in shown], [phone.name for phone in shown]
        )
        panels[0].invert_yaxis()
        save_figure(figure, output)


if __name__ == "__main__":
    run(main)
