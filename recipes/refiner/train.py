"""Train the refiner by flow matching (Lipman et al., 2023) with straight paths.

With x_0 from N(0, I), x_1 a scaled residual and x_t = (1 − t) x_0 + t x_1, the network's
v(x_t, t, c) is fitted to x_1 − x_0 by least squares.
"""

import argparse
import logging
import math
from pathlib import Path

import numpy as np
import torch
from batches import Batches
from script import run
from torch.nn import functional

from fmllr_tools.arrays import Array
from fmllr_tools.dsp.common_frames import WIDTH
from fmllr_tools.model.credits import read_credit
from fmllr_tools.synthesis.refiner import network
from fmllr_tools.synthesis.refiner.weights import Refiner, write_refiner

log = logging.getLogger("fmllr_tools.recipes")

Weights = dict[str, torch.Tensor]

CHANNELS = 192
STRETCHES, FRAMES = 32, 160  # of a batch
MATRIX_RATE, OTHER_RATE, DECAY, MOMENTUM = 0.012, 0.002, 0.02, 0.92
WARM_STEPS = 60
AVERAGED_STEPS = 150
SAVED_EVERY = 250


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="of the files NAME.pairs.npz")
    parser.add_argument("shares", nargs="+", metavar="NAME=SHARE")
    parser.add_argument("--steps", type=int, required=True)
    parser.add_argument("--credit", type=Path, required=True)
    parser.add_argument("-o", type=Path, required=True)
    options = parser.parse_args()
    torch.set_num_threads(1)  # so that every machine sums in one order
    torch.set_flush_denormal(True)
    torch.manual_seed(0)
    named = (word.split("=") for word in options.shares)
    batches = Batches({options.folder / f"{name}.pairs.npz": float(s) for name, s in named})
    credit, trainer = read_credit(options.credit), _Trainer(batches)
    so_far = options.o.with_suffix(".so-far")
    losses = []
    for step in range(1, options.steps + 1):
        losses.append(trainer.step(min(step / WARM_STEPS, 1), 1 / min(step, AVERAGED_STEPS)))
        if step % SAVED_EVERY == 0:
            log.info("Step %d: loss %.4f", step, np.mean(losses[-SAVED_EVERY:]))
            write_refiner(so_far, trainer.refiner(), credit)
    write_refiner(options.o, trainer.refiner(), credit)
    so_far.unlink(missing_ok=True)


class _Trainer:
    """Hidden matrices move by Muon (Jordan et al., 2024), and the other weights by Adam."""

    def __init__(self, batches: Batches) -> None:
        self.batches, self.random = batches, np.random.default_rng(0)
        self.weights = _first_weights(batches.draw(self.random, 1, FRAMES).conditions.shape[-1])
        self.averages = {name: w.detach().clone() for name, w in self.weights.items()}
        hidden = [name for name in self.weights if name.endswith(("/taps", "/mix", "conditions"))]
        self.momenta = {name: torch.zeros_like(self.weights[name]) for name in hidden}
        others = [w for name, w in self.weights.items() if name not in hidden]
        self.adam = torch.optim.Adam(others, betas=(0.9, 0.98))
        self.network = network.Network(self.weights, _taps, functional.silu)

    def step(self, rate: float, average_share: float) -> float:
        loss = self._loss()
        loss.backward()
        torch.nn.utils.clip_grad_norm_(self.weights.values(), 1.0)
        self.adam.param_groups[0]["lr"] = rate * OTHER_RATE
        self.adam.step()
        with torch.no_grad():
            for name, momentum in self.momenta.items():
                weight = self.weights[name]
                momentum.lerp_(weight.grad, 1 - MOMENTUM)
                direction = _orthogonalised(weight.grad.lerp(momentum, MOMENTUM))
                weight -= rate * MATRIX_RATE * (direction + DECAY * weight)
            for name, weight in self.weights.items():
                self.averages[name].lerp_(weight, average_share)
                weight.grad = None
        return loss.item()

    def refiner(self) -> Refiner:
        weights = {name: average.numpy() for name, average in self.averages.items()}
        return Refiner(weights, self.batches.scales)

    def _loss(self) -> torch.Tensor:
        batch = self.batches.draw(self.random, STRETCHES, FRAMES)
        conditions, targets, presence, importance = map(torch.from_numpy, batch)
        times = (self.random.permutation(STRETCHES) + self.random.random(STRETCHES)) / STRETCHES
        noise, t = torch.randn_like(targets) * presence, _tensor(times[:, None, None])
        terms, encoded = _tensor(network.time_terms(times)), self.network.encode(conditions)
        velocity = self.network.velocity((1 - t) * noise + t * targets, terms, encoded)
        return (importance * (velocity - (targets - noise)) ** 2).sum() / importance.sum()


def _first_weights(inputs: int) -> Weights:
    def random(rows: int, columns: int, gain: float = 1.0) -> torch.Tensor:
        return gain * torch.randn(rows, columns) / math.sqrt(rows)

    outputs = network.STACKED * WIDTH
    weights = {
        "conditions": random(inputs, CHANNELS, 0.7),
        "points": random(outputs, CHANNELS, 0.7),
        "velocity": random(CHANNELS, outputs, 0.05),
        "skip": torch.zeros(network.TIME_TERMS, outputs),
    }
    weights["skip"][1] = -1.1  # near the exact velocity of a standard normal target
    blocks = {"encoder": network.ENCODER_DILATIONS, "decoder": network.DECODER_DILATIONS}
    for part, dilations in blocks.items():
        for name in (f"{part}{block}" for block in range(len(dilations))):
            weights[f"{name}/taps"] = random(3 * CHANNELS, CHANNELS)
            weights[f"{name}/mix"] = random(CHANNELS, CHANNELS, 0.3)
            rows = network.TIME_TERMS if part == "decoder" else 1
            for kind in ("bias", "gain") if part == "decoder" else ("bias",):
                weights[f"{name}/{kind}"] = torch.zeros(rows, CHANNELS)
    return {name: weight.requires_grad_() for name, weight in weights.items()}


def _taps(values: torch.Tensor, dilation: int) -> torch.Tensor:
    padded = functional.pad(values, (0, 0, dilation, dilation))
    return torch.cat([padded[:, : -2 * dilation], values, padded[:, 2 * dilation :]], dim=-1)


def _orthogonalised(matrix: torch.Tensor) -> torch.Tensor:
    """Nearly U V′ of U S V′, by Muon's Newton-Schulz steps. PyTorch's own are in bfloat16, which
    most processors only emulate.
    """
    result = matrix / (matrix.norm() + 1e-12)
    for _ in range(5):
        gram = result.T @ result
        result = 3.4445 * result + result @ (2.0315 * gram @ gram - 4.775 * gram)
    return result


def _tensor(values: Array) -> torch.Tensor:
    return torch.from_numpy(values.astype(np.float32))


if __name__ == "__main__":
    run(main)
