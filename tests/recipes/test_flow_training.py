"""The trainer of both networks, on a planted task."""

import argparse
import importlib
from pathlib import Path

import numpy as np
import pytest

from fmllr_tools.synthesis.flow import Dilations, Network, read_network

COMMON = Path(__file__).parents[2] / "recipes" / "_common"
DILATIONS = Dilations((1,), (1,))


@pytest.fixture
def training(monkeypatch):
    pytest.importorskip("torch")
    monkeypatch.syspath_prepend(COMMON)
    module = importlib.import_module("flow_training")
    monkeypatch.setattr(module, "SAVED_EVERY", 100)
    return module


def trained(training, path, fails_at=None):
    """The target is the condition at the next position."""

    class Shifted:
        drawn = 0

        def draw(self, random, held_out=False):
            self.drawn += 1
            if self.drawn == fails_at:
                raise KeyboardInterrupt
            values = random.standard_normal((8, 17, 2), np.float32)
            ones = np.ones((8, 16, 2), np.float32)
            return training.Batch(values[:, :-1], values[:, 1:], ones[:, :1], ones)

    options = argparse.Namespace(steps=300, credit=COMMON / "networks.CREDIT.txt", o=path)
    training.train("refiner", Shifted(), DILATIONS, 16, {}, options)
    return path.read_bytes()


def test_it_learns_and_a_run_that_was_cut_off_ends_with_the_same_weights(training, tmp_path):
    whole = trained(training, tmp_path / "whole")
    with pytest.raises(KeyboardInterrupt):
        trained(training, tmp_path / "cut", fails_at=250)
    assert trained(training, tmp_path / "cut", fails_at=150) == whole
    assert {path.name for path in tmp_path.iterdir()} == {"whole", "cut"}
    conditions, noise = np.random.default_rng(0).standard_normal((2, 200, 2), np.float32)
    network = Network(read_network(tmp_path / "whole", "refiner")[0], DILATIONS)
    found = network.flow(conditions, noise, np.ones(2, np.float32), 4)
    assert np.corrcoef(found[:-1].ravel(), conditions[1:].ravel())[0, 1] > 0.8
