"""Stored voices still give the trajectories of release 0.2.0, but for the learnt stages."""

import numpy as np
import pytest

from fmllr_tools.synthesis import performance
from tests.release import observations_0_2


def check_trajectories(name):
    options = observations_0_2.SYNTHESES[name][2]
    is_plain = not options.get("refine", not name.startswith("format-1"))
    as_it_is = {"settings": {"gender": 0}} if "choir" in name else {}  # as the changelog says
    found = observations_0_2.trajectories(name, skip=observations_0_2.LEARNT_STAGES, **as_it_is)
    file = "results.npz" if is_plain else "without-learnt-stages.npz"
    with np.load(observations_0_2.STORED / file) as archive:
        released = {
            key.removeprefix(f"{name}/"): archive[key]
            for key in archive
            if key.startswith(f"{name}/")
        }
    assert found.keys() == released.keys()
    for key, expected in released.items():
        np.testing.assert_allclose(found[key], expected, rtol=1e-3, atol=2e-3, err_msg=key)


@pytest.mark.parametrize("name", observations_0_2.SYNTHESES)
def test_a_stored_voice_gives_the_same_trajectories(name):
    check_trajectories(name)


@pytest.mark.parametrize("name", ["speaker-song", "singer-choir"])
def test_a_changed_stage_is_noticed(name, monkeypatch):
    monkeypatch.setattr(performance, "with_even_notes", lambda given, _: given)
    with pytest.raises(AssertionError, match="Not equal"):
        check_trajectories(name)
