"""The features of a row of the corpus table: analysed from its audio, or read from files."""

import hashlib
import json
from functools import cache, lru_cache
from pathlib import Path

import numpy as np

from fmllr_tools import __version__
from fmllr_tools.corpus.store import digest
from fmllr_tools.corpus.table import OWN_FEATURES, CorpusRow
from fmllr_tools.dsp.analysis.aperiodicity import PERIODIC_DB
from fmllr_tools.dsp.features import Features
from fmllr_tools.dsp.settings import Analysis
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.parameters import lf0_to_f0, read_parameters

MOST_FRAMES_APART = 10  # tools differ by a few frames in how they treat the ends
_LARGE_BYTES = 2**22  # such a file may serve many rows, so each process hashes it once
_LF0_RANGE = np.log([20.0, 5000.0])  # Hz, wider than any voice; beyond it, a file is not log F0


def features_name(row: CorpusRow, analysis: Analysis) -> str:
    """Return the name under which a row's features are stored.

    The name is a hash of the content of the row's files, the settings and the analysis code, so a
    change to any of them causes a new analysis.
    """
    columns = [name for name in OWN_FEATURES if name in row.files] or ["audio"]
    taken = row.span, row.level_db
    settings = json.dumps([__version__, _code_hash(), analysis.to_dict(), columns, taken])
    contents = (content_hash(row.files[name]) for name in columns)
    return f"{digest(settings.encode(), *contents)}.features.npy"


def make_features(row: CorpusRow, analysis: Analysis) -> Features:
    """Analyse a row's recording, or read the feature files that the row names."""
    if "mgc" in row.files:
        return _own_features(row, analysis)
    # Imported late: loading these would take most of a rerun that has nothing to analyse.
    from fmllr_tools.corpus.cleaning import cleaned
    from fmllr_tools.dsp.analysis.extraction import analyse
    from fmllr_tools.formats.audio import read_audio

    samples = read_audio(row.files["audio"], analysis.sample_rate, row.span)
    if row.level_db is not None:
        samples = cleaned(samples, analysis.sample_rate, row.level_db)
    features = analyse(samples, analysis)
    if not all(np.isfinite(values).all() for values in (features.mgc, features.f0, features.bap)):
        raise FmllrError(
            f"{row.files['audio']}: its analysis is not finite. Save it again as 16-bit WAV."
        )
    return features


def analysis_sources() -> list[Path]:
    """Return the source files whose code decides the features.

    A test checks this list against the code that an analysis really runs.
    """
    package = Path(__file__).parents[1]
    readers = [package / "formats/parameters.py", *sorted(package.glob("formats/audio/*.py"))]
    return [
        Path(__file__),
        package / "corpus/cleaning.py",
        package / "kernels.py",
        *readers,
        *sorted((package / "dsp").rglob("*.py")),
    ]


@cache
def _code_hash() -> str:
    """Hash the analysis code, which in a checkout can change while the version does not."""
    return digest(*(path.read_bytes() for path in analysis_sources()))


def content_hash(path: Path) -> bytes:
    """Return the SHA-256 of a file. A large file's hash is cached until the file changes."""
    if not path.is_file():
        raise FmllrError(f"{path}: is not a file. Correct the path.")
    status = path.stat()
    if status.st_size < _LARGE_BYTES:
        return _hash.__wrapped__(path, ())
    return _hash(path, (status.st_size, status.st_mtime_ns, status.st_ctime_ns))


@lru_cache(maxsize=16)
def _hash(path: Path, version: tuple[int, ...]) -> bytes:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").digest()


def _own_features(row: CorpusRow, analysis: Analysis) -> Features:
    """Read and check the mgc, lf0 and bap files that the user supplied for a row."""
    if "bap" in row.files and not analysis.bands:
        raise FmllrError(
            "names a bap file, but the analysis has no aperiodicity. "
            "Empty the cell or change --config."
        )
    widths = {"mgc": analysis.coefficients, "lf0": 1, "bap": analysis.bands}
    streams = {
        name: read_parameters(row.files[name], width, analysis.frame_shift)
        for name, width in widths.items()
        if name in row.files
    }
    frames = min(map(len, streams.values()))
    if max(map(len, streams.values())) > frames + MOST_FRAMES_APART:
        counts = ", ".join(f"{name} {len(values)}" for name, values in streams.items())
        raise FmllrError(
            f"its files differ in frames ({counts}), "
            f"read as {analysis.coefficients} mel-cepstra and "
            f"{analysis.bands} bands. Give a --config with their coefficients and sample_rate."
        )
    lf0 = streams["lf0"][:frames, 0]
    if len(odd := lf0[(lf0 > 0) & ((lf0 < _LF0_RANGE[0]) | (lf0 > _LF0_RANGE[1]))]):
        raise FmllrError(
            f"{row.files['lf0']}: {odd[0]:g} is no natural log of a pitch in Hz. "
            "Give log F0, as HTS does."
        )
    f0 = lf0_to_f0(lf0)
    by_voicing = np.where(f0 > 0, PERIODIC_DB, 0.0)[:, None].repeat(analysis.bands, axis=1)
    first, last = np.minimum(
        np.rint(np.divide(row.span or (0, np.inf), analysis.frame_shift)), frames
    )
    if first >= last:
        raise FmllrError(f"its features end at frame {frames}. Correct the start and end.")
    part = slice(int(first), int(last))
    return Features(streams["mgc"][part], f0[part], streams.get("bap", by_voicing)[part])
