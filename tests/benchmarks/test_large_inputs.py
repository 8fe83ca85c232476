from benchmarks.large_inputs import planted
from fmllr_tools import api


def test_the_planted_voice_can_be_stored_and_estimated(toy, tmp_path):
    songs = api.read_data(toy / "data").select(["style=song"])
    model, statistics, truth = planted(api.read_model(toy / "base.model"), songs, 40)
    api.write_model(tmp_path / "planted.model", model)
    options = api.Estimation(prior="none", streams=("mgc",))
    transform = api.estimate(api.read_model(tmp_path / "planted.model"), statistics, options)
    assert transform.streams["mgc"].means.shape == truth.shape
