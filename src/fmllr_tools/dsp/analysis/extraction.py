"""Runs the whole analysis of a recording: pitch, envelope and aperiodicity."""

from fmllr_tools.arrays import Array
from fmllr_tools.dsp.analysis.aperiodicity import band_aperiodicity
from fmllr_tools.dsp.analysis.envelope import mcep_envelope, world_envelope
from fmllr_tools.dsp.analysis.pitch import track_pitch
from fmllr_tools.dsp.features import Features
from fmllr_tools.dsp.settings import Analysis
from fmllr_tools.dsp.spectra import as_signal


def analyse(samples: Array, analysis: Analysis) -> Features:
    """Extract a recording's mel-cepstra, F0 and band aperiodicity, all finite and in float32.

    samples: (samples,) within ±1, at the analysis's rate. `analysis.frame_count` gives T.
    """
    signal = as_signal(samples)
    f0 = track_pitch(signal, analysis)
    mgc = (
        world_envelope(signal, f0, analysis)
        if analysis.envelope == "world"
        else mcep_envelope(signal, analysis)
    )
    return Features(mgc, f0, band_aperiodicity(signal, f0, analysis))
