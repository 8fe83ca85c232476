import numpy as np
import pytest

from fmllr_tools.synthesis.refiner import network, sampling
from fmllr_tools.synthesis.refiner.weights import read_refiner


def block(hidden, weights, name, dilation, gain, bias):
    """One residual block, a position and a tap at a time."""
    taps, result = np.split(weights[f"{name}/taps"].astype(float), 3), hidden.copy()
    for n in range(len(hidden)):
        inner = sum(
            hidden[at] @ tap
            for at, tap in zip((n - dilation, n, n + dilation), taps, strict=True)
            if 0 <= at < len(hidden)
        )
        inner = inner * gain + bias
        result[n] += inner / (1 + np.exp(-inner)) @ weights[f"{name}/mix"]
    return result


def velocity(weights, conditions, points, time):
    terms = np.cos(np.pi * np.arange(network.TIME_TERMS) * time)
    hidden = conditions @ weights["conditions"].astype(float)
    for k, dilation in enumerate(network.ENCODER_DILATIONS):
        hidden = block(hidden, weights, f"encoder{k}", dilation, 1, weights[f"encoder{k}/bias"][0])
    hidden += points @ weights["points"]
    for k, dilation in enumerate(network.DECODER_DILATIONS):
        gain, bias = (terms @ weights[f"decoder{k}/{kind}"] for kind in ("gain", "bias"))
        hidden = block(hidden, weights, f"decoder{k}", dilation, 1 + gain, bias)
    return hidden @ weights["velocity"] + points * (terms @ weights["skip"])


@pytest.mark.parametrize("positions", [1, 2, 9, 14])
def test_the_flow_is_eulers_method_on_the_network_written_out(positions):
    refiner, random = read_refiner(), np.random.default_rng(positions)
    conditions, noise = (
        random.normal(0, 0.5, (positions, len(refiner.weights[name]))).astype(np.float32)
        for name in ("conditions", "points")
    )
    present = (random.random(noise.shape[1]) < 0.8).astype(np.float32)
    expected = noise * present
    step = 1 / sampling.STEPS
    for time in np.arange(sampling.STEPS) * step:
        expected = expected + step * present * velocity(refiner.weights, conditions, expected, time)
    found = sampling.flow(refiner, conditions, noise, present)
    np.testing.assert_allclose(found, expected, atol=2e-3)
    assert found.dtype == np.float32
