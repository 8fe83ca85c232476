"""What analysis gives and a vocoder takes."""

from dataclasses import dataclass

from fmllr_tools.arrays import Array

INTEGER_SCALE = 32768.0  # HTS and SPTK analyse 16-bit integers, which adds its log to c0


@dataclass(frozen=True, eq=False)
class Features:
    """T frames of one utterance; frame t is centred on t times the frame shift."""

    mgc: Array  # (T, coefficients) mel-cepstrum of the log amplitude, for samples in [-1, 1]
    f0: Array  # (T,) Hz, 0 where unvoiced
    bap: Array  # (T, bands) aperiodicity in dB: 0 is noise, -60 purely periodic

    def __post_init__(self) -> None:
        shapes = self.mgc.shape, self.f0.shape, self.bap.shape
        if [len(shape) for shape in shapes] != [2, 1, 2] or len(
            {shape[0] for shape in shapes}
        ) != 1:
            raise ValueError(
                f"mgc, f0 and bap have shapes {shapes}, expected (T, coefficients), (T,), (T, "
                "bands)"
            )


def full_scale_at(level: float) -> float:
    """The largest sample, 1 or INTEGER_SCALE, behind mel-cepstra whose c0 reaches `level`.

    c0 is the mean log amplitude in nepers, so samples within ±1 cannot raise it above 0.
    """
    return INTEGER_SCALE if level > 0 else 1.0


def recorded_scale(features: Features) -> float:
    """`full_scale_at` the loudest frame. Only a recording's are sure to obey that bound."""
    return full_scale_at(float(features.mgc[:, 0].max()))
