"""Estimates a portable transform from the sums of one speaker or many.

Speaker g's values are y = φ′(W_0 + U_g + Σ_l ξ_l W_l) + noise. The speakers' own differences U_g
are integrated out. So the effect W_l comes from contrasts within speakers where there are any, as
with emotions, and otherwise from the average of many speakers, as with age.
"""

import logging
from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from fmllr_tools.adaptation.portable.sums import REGRESSORS, Cell
from fmllr_tools.adaptation.statistics import Statistics
from fmllr_tools.arrays import Array
from fmllr_tools.controls.built_ins import BUILT_INS
from fmllr_tools.controls.vector import Controls
from fmllr_tools.corpus.columns import MANNER_COLUMNS
from fmllr_tools.dsp import common_frames
from fmllr_tools.dsp.cepstrum import response_basis
from fmllr_tools.dsp.conversion import with_formants_moved
from fmllr_tools.dsp.settings import Analysis
from fmllr_tools.errors import FmllrError, listing, suggest
from fmllr_tools.model.portable import PortableTransform, Regression

log = logging.getLogger(__name__)

# The weights of the priors that pull towards 0, in seconds of speech. Speakers differ freely, and
# an effect is only kept from following a regressor that was hardly seen.
SPEAKER_PRIOR_SECONDS, EFFECT_PRIOR_SECONDS = 1.0, 0.2
FEW_SECONDS = 10.0  # of speech at one level; with less, the user is warned
WARPS = np.linspace(-0.2, 0.2, 161)  # that are tried; a child's is about −0.12 from a man's
FORMANT_CEPSTRA = slice(3, 20)  # which place the formants; the lower ones hold the voice's tilt
# The change's cepstra fade out between these orders. Finer detail is the speakers' own formants.
BROAD_CEPSTRA = (12, 24)
# Means hold about half of a manner's timbre. Synthesis strengthens a voice's own manners as much.
MANNER_GAIN = 2.5
TOP_HERTZ = (5500, 7500)  # bands above the recordings' change as this one does


def estimate_portable(statistics: Statistics, name: str, analysis: Analysis) -> PortableTransform:
    """Estimate the effect of one control of the statistics, whose data had this analysis."""
    controls = _controls_of(statistics, name)
    cells = {
        cell: sums for cell, sums in statistics.sums.cells.items() if name in dict(cell.values)
    }
    vectors = _vectors(controls, list(cells), name)
    _report(name, controls, cells)
    solved = {
        quantity: mixed_regression(
            [cell.speaker for cell in cells], vectors, [sums[quantity] for sums in cells.values()]
        )
        for quantity in REGRESSORS
    }
    effects = {quantity: effect for quantity, (_, effect) in solved.items()}
    moments = {
        q: np.sum([sums[q][:, : len(REGRESSORS[q])] for sums in cells.values()], axis=0)
        for q in solved
    }
    # Each column's warp is fitted where the column is farthest from its default.
    sizes = vectors[np.abs(vectors).argmax(axis=0), np.arange(vectors.shape[1])]
    warps, spectrum = _warps_and_rest(*solved["spectrum"], moments["spectrum"], sizes)
    effects["spectrum"] = _to_every_band(spectrum, analysis)
    if bands := analysis.bands:
        effects["aperiodicity"][..., bands:] = effects["aperiodicity"][..., bands - 1 : bands]
    if name in MANNER_COLUMNS:
        effects |= {q: MANNER_GAIN * effects[q] for q in ("spectrum", "aperiodicity")}
    effects["pitch"] = _contour_beyond_range(
        *solved["pitch"], moments["pitch"], effects["pitch_range"]
    )
    regressions = {q: Regression(REGRESSORS[q], effect) for q, effect in effects.items()}
    return PortableTransform(name, controls, {"warp": Regression(("1",), warps)} | regressions)


def mixed_regression(
    speakers: Sequence[str], vectors: Array, sums: Sequence[Array]
) -> tuple[Array, Array]:
    """Solve for the (R, D) mean W_0 and the (R, L, D) effects W_l.

    With ψ = (1, ξ) ⊗ φ, a speaker adds A − C (G + λI)⁻¹ C′ to the normal matrix and
    B − C (G + λI)⁻¹ K to its right side, where A = Σ ψψ′, B = Σ ψy′, C = Σ ψφ′, G = Σ φφ′,
    K = Σ φy′, and λ is SPEAKER_PRIOR_SECONDS.

    speakers, vectors, sums: for each cell, a name, the (L,) controls ξ and (R, R + D) sums.
    """
    size, length = len(sums[0]), vectors.shape[1] + 1
    priors = np.r_[1e-6, np.full(length - 1, EFFECT_PRIOR_SECONDS)]
    normal = np.diag(np.repeat(priors, size))
    right = np.zeros((length * size, sums[0].shape[1] - size))
    by_speaker: dict[str, Array] = defaultdict(lambda: np.zeros((length * size, sums[0].shape[1])))
    for speaker, vector, cell in zip(speakers, vectors, sums, strict=True):
        extended = np.r_[1, vector]
        normal += np.kron(np.outer(extended, extended), cell[:, :size])
        by_speaker[speaker] += np.kron(extended[:, None], cell)
    for total in by_speaker.values():
        mixed, cross = total[:, :size], total[:, size:]
        shares = mixed @ np.linalg.inv(mixed[:size] + SPEAKER_PRIOR_SECONDS * np.eye(size))
        normal -= shares @ mixed.T
        right += cross - shares @ cross[:size]
    solution = np.linalg.solve(normal, right).reshape(length, size, -1)
    return solution[0], solution[1:].swapaxes(0, 1).copy()


def _controls_of(statistics: Statistics, name: str) -> Controls:
    """Collect the terms of this control alone, or explain why it cannot be made portable."""
    streams = [stream.controls for stream in statistics.streams.values()]
    known = {variable for each in streams for variable in each.variables} - BUILT_INS.keys()
    terms = (t for each in streams for t in each.terms if {f.variable for f in t.factors} == {name})
    ranges = {key: seen for each in streams for key, seen in each.ranges.items() if key == name}
    controls = Controls(tuple(dict.fromkeys(terms)), ranges)
    if name in BUILT_INS:
        cause = "is a built-in control. Name a column of the corpus table"
    elif not controls.terms:
        remedy = suggest(name, known - {name}) + " Or a" if known - {name} else "A"
        cause = f"the statistics have no such control. {remedy}ccumulate with --control {name}"
    elif not any(name in dict(cell.values) for cell in statistics.sums.cells):
        cause = (
            "the statistics hold no speech with this column. A curve or a song cannot be made "
            "portable; if an older fmllr wrote the statistics, accumulate them again"
        )
    else:
        return controls.trimmed()
    raise FmllrError(f"--portable {name}: {cause}.")


def _vectors(controls: Controls, cells: Sequence[Cell], name: str) -> Array:
    """Compute each cell's control vector less the default one, as (cells, L)."""
    found = [controls.fold({name: dict(cell.values)[name]})[1][0] for cell in cells]
    vectors = np.array(found) - controls.typical()
    if not np.ptp(vectors, axis=0).any():
        raise FmllrError(
            f"--portable {name}: has only one value in the statistics, so it shows no effect. "
            "Accumulate neutral speech too."
        )
    if factor := next((f for f in controls.variables.values() if f.levels), None):
        vectors[:, controls.columns.index(f"{name}={factor.reference}")] = 0
    return vectors


def _report(name: str, controls: Controls, cells: Mapping[Cell, Mapping[str, Array]]) -> None:
    """Say what the transform is learnt from, and warn of what would mislead it."""
    seconds, values = defaultdict[str, float](float), defaultdict[str, set[str]](set)
    for cell, sums in cells.items():
        seconds[dict(cell.values)[name]] += sums["spectrum"][[0, 1], [0, 1]].sum()
        values[cell.speaker].add(dict(cell.values)[name])
    log.info("%s: %.0f s of speech by %s", name, sum(seconds.values()), listing(sorted(values), 4))
    few = sorted(level for level in controls.variables[name].levels if seconds[level] < FEW_SECONDS)
    if few:
        log.warning(
            "%s has under %g s of %s, so its effect is unsure.", name, FEW_SECONDS, listing(few)
        )
    if all(len(own) == 1 for own in values.values()) and len(values) <= 2 * len(seconds):
        log.warning(
            "no speaker has two values of %s, so the transform also holds how these few speakers "
            "differ. If they are one person, say so in a `speaker` column.",
            name,
        )


def _warps_and_rest(
    mean: Array, effects: Array, moments: Array, sizes: Array
) -> tuple[Array, Array]:
    """Split each effect on the spectrum into a move of the formants and what that leaves.

    The warp is the one whose undoing brings the level's spectra nearest to the reference's. It is
    exact on any voice, where a difference of spectra fits only formants that lie as these did.
    Returns the (1, L, 1) warps and the (R, L, D) rest.
    """
    cepstra, band = common_frames.CEPSTRA, common_frames.LOW_BAND
    warps, rest = np.zeros(len(sizes)), effects.copy()
    for column in np.flatnonzero(sizes):
        moved = mean[:, cepstra] + sizes[column] * effects[:, column, cepstra]
        rows = np.tile(moved, (len(WARPS), 1))
        undone = with_formants_moved(rows, band, -WARPS.repeat(len(moved)))
        left = undone.reshape(len(WARPS), *moved.shape) - mean[:, cepstra]
        formants = left[..., FORMANT_CEPSTRA]
        best = (formants * (moments @ formants)).sum(axis=(1, 2)).argmin()
        warps[column], rest[:, column, cepstra] = (
            WARPS[best] / sizes[column],
            left[best] / sizes[column],
        )
    rest[..., cepstra] *= np.interp(np.arange(cepstra.stop), BROAD_CEPSTRA, (1, 0))
    return warps[None, :, None], rest


def _to_every_band(spectrum: Array, analysis: Analysis) -> Array:
    """Give the high bands that the recordings lack the change of the highest that they have."""
    band, bins = common_frames.LOW_BAND, 129
    hertz = np.linspace(0, band.sample_rate / 2, bins)
    cosines = response_basis(band.coefficients, band.alpha, bins).real
    top = cosines[:, (hertz >= TOP_HERTZ[0]) & (hertz <= TOP_HERTZ[1])].mean(axis=1)
    below, filled = spectrum[..., common_frames.CEPSTRA] @ top, spectrum.copy()
    for column in range(common_frames.HIGH.start, common_frames.HIGH.stop):
        if not common_frames.presence(analysis)[column]:
            filled[..., column] = below
        below = filled[..., column]
    return filled


def _contour_beyond_range(mean: Array, effects: Array, moments: Array, ranges: Array) -> Array:
    """Take from the effects on pitch the contour that scaling the melody already gives.

    Scaling by s adds (s − 1) (φ − mean φ)′W_0. The first regressor is the constant.
    """
    contour = mean.copy()
    contour[0] -= moments[0] @ mean / max(moments[0, 0], 1e-9)
    return effects - np.expm1(ranges) * contour[:, None]
