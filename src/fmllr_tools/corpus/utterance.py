"""One utterance of a data folder: a small handle that workers receive and read from."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.corpus.store import damaged, read_matrix, read_script
from fmllr_tools.dsp.conversion import narrowed
from fmllr_tools.dsp.features import Features
from fmllr_tools.dsp.settings import Analysis
from fmllr_tools.formats.labels import Segment
from fmllr_tools.frontend.labelled import fit_to_audio, with_times
from fmllr_tools.frontend.script import Script


@dataclass(frozen=True)
class Alignment:
    """Phone times from outside the data folder, packed so that pickling them costs little."""

    source: str
    names: tuple[str, ...]
    times: bytes  # (phones, 2) float64


@dataclass(frozen=True)
class Utterance:
    """A handle to one utterance, which reads its features and script when asked.

    The files are absolute paths, kept as strings because strings pickle faster.
    """

    id: str
    columns: Mapping[str, str]
    frames: int
    analysis: Analysis
    features_file: str
    script_file: str
    audio_file: str | None = None
    curves_file: str | None = None
    curve_names: tuple[str, ...] = ()
    alignment: Alignment | None = None
    span: tuple[float, float] | None = None  # its part of the recording, in seconds
    stored_analysis: Analysis | None = None  # the file's analysis, if it differs from `analysis`
    phone_names: Mapping[str, str] | None = None  # from stored phone names to a voice's names

    @property
    def audio(self) -> Path | None:
        """Where the recording was when it was analysed. Only reports open it."""
        return Path(self.audio_file) if self.audio_file else None

    @property
    def seconds(self) -> float:
        """The length of the utterance."""
        return self.frames * self.analysis.frame_shift

    def script(self) -> Script:
        """Read the script, applying any renaming of phones and any alignment's times."""
        script = read_script(Path(self.script_file))
        names = self.phone_names or {}
        if names:
            renamed = (replace(p, name=names.get(p.name, p.name)) for p in script.phones)
            script = replace(script, phones=tuple(renamed))
        if self.alignment is None:
            return script
        source = f"{self.alignment.source}: {self.id}"
        times = np.frombuffer(self.alignment.times).reshape(-1, 2).tolist()
        said = {phone.name for phone in script.phones}
        segments = [
            Segment(name if name in said else names.get(name, name), *span)
            for name, span in zip(self.alignment.names, times, strict=True)
        ]
        return fit_to_audio(with_times(script, segments, source), self.seconds, source)

    def narrowed(self, analysis: Analysis) -> "Utterance":
        """Return a handle whose features are converted to `analysis` as they are read."""
        if analysis == self.analysis:
            return self
        return replace(
            self, analysis=analysis, stored_analysis=self.stored_analysis or self.analysis
        )

    def features(self) -> Features:
        """Read the features, converting them if they were stored under another analysis."""
        stored = self.stored_analysis or self.analysis
        width = stored.coefficients + 1 + stored.bands
        features = unpack_features(self._matrix(self.features_file, width), stored)
        return narrowed(features, stored, self.analysis) if self.stored_analysis else features

    def curves(self) -> Mapping[str, Array]:
        """Read the (T,) values of each `curve:` column, in the user's own units."""
        if self.curves_file is None:
            return {}
        values = self._matrix(self.curves_file, len(self.curve_names))
        return dict(zip(self.curve_names, values.T.copy(), strict=True))

    def _matrix(self, file: str, width: int) -> Array:
        values = read_matrix(Path(file))
        if values.shape != (self.frames, width):
            raise damaged(Path(file))
        return values


def pack_features(features: Features) -> Array:
    """Join the mel-cepstrum, F0 in Hz and aperiodicity in dB as (T, coefficients + 1 + bands)."""
    return np.column_stack([features.mgc, features.f0, features.bap])


def unpack_features(values: Array, analysis: Analysis) -> Features:
    """Split a matrix that `pack_features` made into its streams."""
    order = analysis.coefficients
    return Features(
        values[:, :order].copy(), values[:, order].copy(), values[:, order + 1 :].copy()
    )
