"""Exports features as the files that HTS and SPTK read."""

from pathlib import Path
from typing import Literal

from fmllr_tools.arrays import Array
from fmllr_tools.corpus.data import Data
from fmllr_tools.dsp.features import Features
from fmllr_tools.formats.files import file_name, filling
from fmllr_tools.formats.parameters import f0_to_lf0, write_parameters
from fmllr_tools.progress import track

FeatureFormat = Literal["sptk", "htk"]


def export_features(data: Data, folder: Path, format: FeatureFormat) -> None:
    """Write the feature files of every utterance into a folder."""
    with filling(folder) as temporary:
        for utterance in track(data.utterances, len(data.utterances), "Exporting"):
            write_features(
                temporary, utterance.id, utterance.features(), format, data.analysis.frame_shift
            )


def write_features(
    folder: Path, id: str, features: Features, format: FeatureFormat, frame_shift: float
) -> None:
    """Write one utterance's `feature_files` into the folder."""
    for name, values in feature_files(id, features).items():
        write_parameters(folder / name, values, format, frame_shift)


def feature_files(id: str, features: Features) -> dict[str, Array]:
    """Return the values of ID.mgc, ID.lf0 and, if the analysis has aperiodicity, ID.bap."""
    streams = {"mgc": features.mgc, "lf0": f0_to_lf0(features.f0), "bap": features.bap}
    return {f"{file_name(id)}.{name}": values for name, values in streams.items() if values.size}
