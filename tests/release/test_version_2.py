"""What format version 2 adds is read, and gives the results that it gave when it was written."""

from pathlib import Path

import numpy as np
import pytest

from fmllr_tools import api

FOLDER = Path(__file__).parents[1] / "fixtures" / "version-2"


def observed():
    base, speaker = (api.read_model(FOLDER / f"{name}.model") for name in ("base", "speaker"))
    statistics = api.read_statistics(FOLDER / "speech.stats")
    constrained = api.estimate(base, statistics, api.Estimation(method="cmllr")).streams["mgc"]
    said = api.synthesize(speaker, "さまみ", api.Synthesis(gv=False)).features
    return {
        "mgc": said.mgc,
        "f0": said.f0,
        "averaged": speaker.streams["mgc"].averaged().means,
        "cmllr_means": constrained.means,
        "cmllr_variances": constrained.variances,
        "spans": np.array([u.span for u in api.read_data(FOLDER / "data").utterances]),
    }


def test_the_results_are_as_recorded():
    with np.load(FOLDER / "results.npz") as recorded:
        for name, values in observed().items():
            np.testing.assert_allclose(values, recorded[name], rtol=1e-3, atol=1e-3, err_msg=name)


def test_a_refined_singer_keeps_its_breath():
    voice = api.read_model(FOLDER / "refined.model")
    assert voice.is_refined and not api.read_model(FOLDER / "speaker.model").is_refined
    breaths = voice.speaker.breaths
    assert (breaths.weight, breaths.seconds) == (4, pytest.approx(0.3))
    np.testing.assert_allclose(breaths.mgc[:3], [-4, 0.25, 0])


def test_the_files_still_work_together():
    base, data = api.read_model(FOLDER / "base.model"), api.read_data(FOLDER / "data")
    speaker = api.apply(base, api.read_transform(FOLDER / "speech.xform"))
    assert speaker.fingerprint() == api.read_model(FOLDER / "speaker.model").fingerprint()
    assert (speaker.analysis, speaker.credits[0].licence) == (data.analysis, "CC0")
    assert base.eigenvoices.matrices.shape == (3, 2, 12)
    plain, spread = (
        api.synthesize(speaker, "さまみ", api.Synthesis(gv=gv)).features.mgc for gv in (False, True)
    )
    assert not np.allclose(plain, spread, atol=0.01)
