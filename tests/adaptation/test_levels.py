"""Variances, voicing, spreads and power follow the levels of a control, as they were planted."""

from dataclasses import replace

import numpy as np
import pytest

from fmllr_tools import api
from fmllr_tools.corpus.utterance import Utterance
from fmllr_tools.dsp.cepstrum import DB_PER_NEPER, mean_power_db, power_db
from fmllr_tools.formats.archive import read_header
from fmllr_tools.model.bandwidth import at_analysis
from fmllr_tools.model.mixing import mix

TEXT = "さまみせめむすま。"
LOUDER_DB, WIDER_MELODY, NOISE = 6.0, 3.0, 0.08


@pytest.fixture(scope="module")
def planted(toy):
    """Bo, whose happiness is louder, livelier, rougher and tilted, and is voiced throughout."""
    read, random = Utterance.features, np.random.default_rng(0)

    def features(utterance):
        found = read(utterance)
        if utterance.columns["emotion"] != "happy":
            return found
        mgc, f0, voiced = found.mgc.copy(), found.f0.copy(), found.f0 > 0
        mgc[:, 0] += LOUDER_DB / DB_PER_NEPER
        mgc[:, 5] += 0.1
        mgc[:, 15:] += NOISE * random.normal(size=mgc[:, 15:].shape)
        middle, inside = np.median(f0[voiced]), np.flatnonzero(voiced)
        frames = np.arange(len(f0))
        f0[:] = middle * (np.interp(frames, inside, f0[voiced]) / middle) ** WIDER_MELODY
        return replace(found, mgc=mgc, f0=f0)

    base, data = api.read_model(toy / "base.model"), api.read_data(toy / "data")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Utterance, "features", features)
        chosen = data.select(["speaker=bo"])
        textbook = api.adapt(base, chosen, ["emotion"], api.Estimation(prior="none", classes=2))
        return api.adapt(base, chosen), textbook, chosen


def said(voice, emotion=None, **options):
    settings = {"emotion": emotion} if emotion else {}
    return api.synthesize(voice, TEXT, api.Synthesis(settings=settings, refine=False, **options))


def test_each_level_has_its_own_melody_voicing_and_variances(planted):
    voice, levels = planted[0], ("neutral", "happy")
    calm, happy = (said(voice, level).features.f0 for level in levels)
    ranges = [np.log(f0[f0 > 0]).std() for f0 in (calm, happy)]
    assert ranges[1] / ranges[0] == pytest.approx(WIDER_MELODY, rel=0.3)
    gaps = [np.count_nonzero(np.trim_zeros(f0) == 0) for f0 in (calm, happy)]
    assert gaps[0] > 20 and gaps[1] < 5
    variances = [voice.fold({"emotion": level}).streams["mgc"].variances for level in levels]
    ratios = (variances[1] / variances[0]).mean(axis=0)
    assert ratios[15:25].min() > 2 * ratios[1:5].max()


def test_each_level_is_as_loud_as_its_recordings(planted):
    voice = planted[0]
    for level in ("neutral", "happy"):
        features = said(voice, level).features
        made = mean_power_db(power_db(features.mgc[features.mgc[:, 0] > -6], voice.analysis))
        assert made == pytest.approx(voice.speaker.levels[f"emotion={level}"].power.mean, abs=1.2)
    calm, happy = (voice.speaker.levels[f"emotion={e}"].power.mean for e in ("neutral", "happy"))
    assert happy - calm == pytest.approx(LOUDER_DB, abs=1.5)


def test_contrast_widens_a_level_at_the_same_power_and_leaves_the_reference(planted):
    voice, skip = planted[0], ["level-contrast"]
    assert said(voice).samples.tobytes() == said(voice, skip=skip).samples.tobytes()
    wider, plain = (said(voice, "happy", skip=some).features for some in ([], skip))
    assert (wider.mgc - plain.mgc)[plain.f0 > 0, 5].mean() == pytest.approx(0.15, abs=0.06)
    powers = [power_db(features.mgc, voice.analysis) for features in (wider, plain)]
    np.testing.assert_allclose(*powers, atol=0.01)


@pytest.mark.parametrize("setting", ["happy", "happy:0.3", "happy:1.4"])
@pytest.mark.parametrize("gv", [True, False])
def test_a_fixed_level_gives_the_same_trajectories_from_a_file(planted, setting, gv, tmp_path):
    api.write_model(tmp_path / "m", planted[0].fold({"emotion": setting}))
    fixed, turned = said(api.read_model(tmp_path / "m"), gv=gv), said(planted[0], setting, gv=gv)
    np.testing.assert_allclose(fixed.features.mgc, turned.features.mgc, atol=2e-4)
    np.testing.assert_allclose(fixed.features.f0, turned.features.f0, rtol=1e-4)


def test_a_glide_ends_at_its_levels_and_does_not_overshoot(planted):
    sounds = (
        said(planted[0], setting).features.f0 for setting in ("neutral", "happy", "neutral~happy")
    )
    calm, happy, glide = (f0[f0 > 0] for f0 in sounds)
    assert glide.min() > 0.93 * calm.min() and glide.max() < 1.03 * happy.max()
    assert np.median(glide[-30:]) > 1.15 * np.median(glide[:30])


def test_the_textbook_estimators_keep_one_spread_and_their_format(planted, tmp_path):
    api.write_model(tmp_path / "m", planted[1])
    assert not planted[1].speaker.levels and read_header(tmp_path / "m")["format_version"] == 4


def test_levels_survive_converting_mixing_and_adapting_again(planted):
    voice, _, data = planted
    converted = at_analysis(voice, replace(voice.analysis, coefficients=30))
    for other in (converted, mix({"a": (voice, 1), "b": (voice, 2)})):
        np.testing.assert_allclose(
            *(said(v, "happy").features.f0 for v in (other, voice)), rtol=1e-4
        )
        found, expected = (said(v, "happy").features.mgc[:, :10] for v in (other, voice))
        np.testing.assert_allclose(found, expected, atol=0.15)
    again = api.adapt(voice.fold({"emotion": "happy"}), data.select(["emotion=neutral"]))
    assert again.streams["mgc"].fixed_effects is None and again.speaker.level_gain is None
    f0 = said(again).features.f0
    assert np.median(f0[f0 > 0]) == pytest.approx(120, rel=0.06)
