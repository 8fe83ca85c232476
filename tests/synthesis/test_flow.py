import numpy as np
import pytest

from fmllr_tools.synthesis.flow import TIME_TERMS
from fmllr_tools.synthesis.post_filter import read_post_filter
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


def velocity(network, conditions, points, time):
    weights = network.weights
    terms = np.cos(np.pi * np.arange(TIME_TERMS) * time)
    hidden = conditions @ weights["conditions"].astype(float)
    for k, dilation in enumerate(network.dilations.encoder):
        hidden = block(hidden, weights, f"encoder{k}", dilation, 1, weights[f"encoder{k}/bias"][0])
    hidden += points @ weights["points"]
    for k, dilation in enumerate(network.dilations.decoder):
        gain, bias = (terms @ weights[f"decoder{k}/{kind}"] for kind in ("gain", "bias"))
        hidden = block(hidden, weights, f"decoder{k}", dilation, 1 + gain, bias)
    return hidden @ weights["velocity"] + points * (
        terms @ weights["skip"] + hidden @ weights["gate"]
    )


@pytest.mark.parametrize("read", [lambda: read_refiner().network, read_post_filter])
@pytest.mark.parametrize("positions", [1, 2, 9, 30])
def test_the_flow_is_eulers_method_on_the_network_written_out(read, positions):
    network, random = read(), np.random.default_rng(positions)
    conditions, noise = (
        random.normal(0, 0.5, (positions, len(network.weights[name]))).astype(np.float32)
        for name in ("conditions", "points")
    )
    present = (random.random(noise.shape[1]) < 0.8).astype(np.float32)
    expected = noise * present
    for time in (0, 1 / 3, 2 / 3):
        expected = expected + present * velocity(network, conditions, expected, time) / 3
    found = network.flow(conditions, noise, present, 3)
    np.testing.assert_allclose(found, expected, atol=2e-3)
    assert found.dtype == np.float32
