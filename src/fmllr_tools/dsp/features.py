"""What analysis gives and a vocoder takes."""

from dataclasses import dataclass

from fmllr_tools.arrays import Array


@dataclass(frozen=True, eq=False)
class Features:
    """T frames of one utterance; frame t is centred on t times the frame shift."""

    mgc: Array  # (T, coefficients) mel-cepstrum of the log amplitude, for samples in [-1, 1]
    f0: Array  # (T,) Hz, 0 where unvoiced
    bap: Array  # (T, bands) aperiodicity in dB: 0 is noise, -60 purely periodic

    def __post_init__(self) -> None:
        shapes = self.mgc.shape, self.f0.shape, self.bap.shape
        if [len(shape) for shape in shapes] != [2, 1, 2] or len({shape[0] for shape in shapes}) != 1:
            raise ValueError(f"mgc, f0 and bap have shapes {shapes}, expected (T, coefficients), (T,), (T, bands)")
