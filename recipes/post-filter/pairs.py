"""Write the post-filter's training pairs: the band levels of each recording's copy synthesis, and
how the recording differs from those. No text is needed.
"""

import argparse
import zlib
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from script import run

from fmllr_tools import api
from fmllr_tools.arrays import Array, smoothed
from fmllr_tools.corpus.table import CorpusRow, corpus_rows
from fmllr_tools.dsp.analysis.extraction import analyse
from fmllr_tools.dsp.band_levels import band_levels, band_presence, short_time_spectra
from fmllr_tools.dsp.features import Features
from fmllr_tools.dsp.settings import Analysis
from fmllr_tools.dsp.vocoders.waveform import vocode
from fmllr_tools.formats.audio import read_recording
from fmllr_tools.formats.files import replacing
from fmllr_tools.formats.tables import read_table
from fmllr_tools.jobs import batches, map_in_batches
from fmllr_tools.preparation.rows import rows_meeting

# The mel-cepstra of the presets and of `make-voice`, at each rate.
COEFFICIENTS = {16000: (25, 40, 40), 22050: (35, 48, 48), 48000: (50, 60, 60)}
# Generated features move less than analysed ones. These deviations, in frames, blur them most.
SPECTRUM_BLUR, APERIODICITY_BLUR = 3.0, 8.0
WHISPERED_SHARE = 0.04


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", type=Path)
    parser.add_argument("-o", type=Path, required=True)
    parser.add_argument("--where", action="append", default=[])
    parser.add_argument("--rate", type=int, choices=COEFFICIENTS, default=16000)
    parser.add_argument(
        "--speeds", type=float, nargs="+", default=[1.0], help="play each at one of these"
    )
    parser.add_argument("--jobs", type=int)
    options = parser.parse_args()
    listed = corpus_rows(read_table(options.table), options.table, needs_words=False)
    rows = rows_meeting(listed, options.where)
    task = partial(_pair, options.rate, options.speeds)
    with api.workers(options.jobs):
        pairs = list(map_in_batches(task, batches(rows, 8), "Pairing"))
    arrays = {name: np.concatenate([pair[name] for pair in pairs]) for name in pairs[0]}
    lengths = [len(pair["blur"]) for pair in pairs]
    with replacing(options.o) as temporary, temporary.open("wb") as file:
        np.savez(file, presence=band_presence(options.rate), lengths=lengths, **arrays)


def _pair(rate: int, speeds: list[float], row: CorpusRow) -> dict[str, Array]:
    random = np.random.default_rng(zlib.crc32(f"{row.id} {speeds}".encode()))
    # Played faster, a recording stands for a smaller person, and for higher notes.
    natural = read_recording(row.files["audio"], round(rate / random.choice(speeds))).samples
    analysis = Analysis(rate, coefficients=int(random.choice(COEFFICIENTS[rate])))
    features, blur = analyse(natural, analysis), max(random.uniform(-0.3, 1), 0)
    if random.random() < WHISPERED_SHARE:
        # We have no real whispers. These teach the network to leave one without harmonics.
        features = replace(features, f0=np.zeros_like(features.f0))
        natural = vocode(features, analysis)
    copy = vocode(_blurred(features, blur), analysis)[: len(natural)]
    ours, theirs = (
        band_levels(short_time_spectra(samples[: len(copy)], rate), rate)
        for samples in (copy, natural)
    )
    return {
        "levels": ours.astype(np.float16),
        "residual": (theirs - ours).astype(np.float16),
        "blur": np.full(len(ours), blur, np.float16),
    }


def _blurred(features: Features, blur: float) -> Features:
    return Features(
        smoothed(features.mgc, blur * SPECTRUM_BLUR),
        features.f0,
        smoothed(features.bap, blur * APERIODICITY_BLUR),
    )


if __name__ == "__main__":
    run(main)
