"""Train a network by flow matching (Lipman et al., 2023) with straight paths.

With x_0 from N(0, I), x_1 a scaled residual and x_t = (1 − t) x_0 + t x_1, the network's
v(x_t, t, c) is fitted to x_1 − x_0 by least squares.
"""

import argparse
import logging
import math
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np
import torch
from torch.nn import functional

from fmllr_tools.arrays import Array
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.files import replacing
from fmllr_tools.model.credits import read_credit
from fmllr_tools.synthesis.flow import TIME_TERMS, Dilations, Network, time_terms, write_network

log = logging.getLogger("fmllr_tools.recipes")

Weights = dict[str, torch.Tensor]

MATRIX_RATE, OTHER_RATE, DECAY, MOMENTUM = 0.012, 0.002, 0.02, 0.92
WARM_STEPS, COOLING_SHARE = 60, 0.5  # the rates rise, stay, and fall to 0 over the last steps
AVERAGED_STEPS = 150
SAVED_EVERY = 250
HELD_OUT_SHARE, HELD_OUT_BATCHES = 0.04, 8  # of each kind of pair, the last frames


class Batch(NamedTuple):
    conditions: Array  # (stretches, positions, inputs)
    targets: Array  # (stretches, positions, D)
    presence: Array  # (stretches, 1, D)
    importance: Array  # as the targets


class Batches(Protocol):
    def draw(self, random: np.random.Generator, held_out: bool = False) -> Batch: ...


def options_of(description: str | None) -> argparse.Namespace:
    """The command line's options, with `shares` as the share of each file of pairs."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("folder", type=Path, help="of the files NAME.pairs.npz")
    parser.add_argument("shares", nargs="+", metavar="NAME=SHARE")
    parser.add_argument("--steps", type=int, required=True)
    parser.add_argument("--credit", type=Path, required=True)
    parser.add_argument("-o", type=Path, required=True)
    options = parser.parse_args()
    named = (word.split("=") for word in options.shares)
    options.shares = {options.folder / f"{name}.pairs.npz": float(share) for name, share in named}
    return options


def stretch_of(random: np.random.Generator, loud: Array, frames: int, held_out: bool) -> slice:
    """So many frames around one of the `loud` ones, from the part that trains or from the rest."""
    border = min(round(len(loud) * (1 - HELD_OUT_SHARE)), len(loud) - 1)
    middle = loud[random.integers(border, len(loud)) if held_out else random.integers(border)]
    end = loud[-1] if held_out else loud[border]
    start = max(min(middle - frames // 2, end - frames), 0)
    return slice(start, start + frames)


def train(
    kind: str,
    batches: Batches,
    dilations: Dilations,
    channels: int,
    scales: Mapping[str, Array],
    options: argparse.Namespace,
) -> None:
    """Train from the checkpoint beside the output, if there is one, and write the weights.

    A run that goes on from a checkpoint ends with the same weights as one that was never stopped.
    """
    torch.set_num_threads(1)  # so that every machine sums in one order
    torch.set_flush_denormal(True)
    credit, trainer = read_credit(options.credit), _Trainer(batches, dilations, channels)
    checkpoint = options.o.with_suffix(".checkpoint")
    first = trainer.resume(checkpoint) + 1 if checkpoint.exists() else 1
    for step in range(first, options.steps + 1):
        cooled = (options.steps + 1 - step) / (COOLING_SHARE * options.steps)
        trainer.step(step, min(step / WARM_STEPS, cooled, 1))
        if step % SAVED_EVERY == 0:
            log.info("Step %d: held-out loss %.4f", step, trainer.held_out_loss())
            trainer.save(checkpoint, step)
    weights = {name: average.numpy() for name, average in trainer.averages.items()}
    write_network(options.o, kind, weights, scales, credit)
    checkpoint.unlink(missing_ok=True)


class _Trainer:
    """Hidden matrices move by Muon (Jordan et al., 2024), and the other weights by Adam."""

    def __init__(self, batches: Batches, dilations: Dilations, channels: int) -> None:
        self.batches, self.dilations = batches, dilations
        example = batches.draw(np.random.default_rng(0))
        widths = example.conditions.shape[-1], example.targets.shape[-1]
        self.weights = _first_weights(*widths, channels, dilations)
        self.averages = {name: w.detach().clone() for name, w in self.weights.items()}
        hidden = [name for name in self.weights if name.endswith(("/taps", "/mix", "conditions"))]
        self.momenta = {name: torch.zeros_like(self.weights[name]) for name in hidden}
        others = [w for name, w in self.weights.items() if name not in hidden]
        self.adam = torch.optim.Adam(others, betas=(0.9, 0.98))

    def step(self, number: int, rate: float) -> None:
        self._loss(self.weights, np.random.default_rng(number)).backward()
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
                self.averages[name].lerp_(weight, 1 / min(number, AVERAGED_STEPS))
                weight.grad = None

    def held_out_loss(self) -> float:
        randoms = map(np.random.default_rng, range(HELD_OUT_BATCHES))
        return float(np.mean([self._loss(self.averages, r, held_out=True) for r in randoms]))

    def save(self, path: Path, step: int) -> None:
        state = {name: getattr(self, name) for name in ("weights", "averages", "momenta")}
        with replacing(path) as temporary:
            torch.save(state | {"adam": self.adam.state_dict(), "step": step}, temporary)

    def resume(self, path: Path) -> int:
        """Take up the stored state, and return its step."""
        state = torch.load(path, weights_only=True)
        shapes = ({n: w.shape for n, w in ws.items()} for ws in (state["weights"], self.weights))
        if next(shapes) != next(shapes):
            raise FmllrError(f"{path}: is of another network. Delete it to train from the start.")
        with torch.no_grad():
            for name, weight in self.weights.items():
                weight.copy_(state["weights"][name])
        self.averages, self.momenta = state["averages"], state["momenta"]
        self.adam.load_state_dict(state["adam"])
        log.info("Going on from step %d of %s", state["step"], path)
        return state["step"]

    def _loss(
        self, weights: Weights, random: np.random.Generator, held_out: bool = False
    ) -> torch.Tensor:
        conditions, targets, presence, importance = map(
            _tensor, self.batches.draw(random, held_out)
        )
        count = len(targets)
        times = (random.permutation(count) + random.random(count)) / count
        noise = _tensor(random.standard_normal(targets.shape, np.float32)) * presence
        network, t = Network(weights, self.dilations, _convolved, functional.silu), _tensor(times)
        points = noise.lerp(targets, t[:, None, None])
        velocity = network.velocity(points, _tensor(time_terms(times)), network.encode(conditions))
        return (importance * (velocity - (targets - noise)) ** 2).sum() / importance.sum()


def _first_weights(inputs: int, outputs: int, channels: int, dilations: Dilations) -> Weights:
    generator = torch.Generator().manual_seed(0)

    def random(rows: int, columns: int, gain: float = 1.0) -> torch.Tensor:
        return gain * torch.randn(rows, columns, generator=generator) / math.sqrt(rows)

    weights = {
        "conditions": random(inputs, channels, 0.7),
        "points": random(outputs, channels, 0.7),
        "velocity": random(channels, outputs, 0.05),
        "gate": torch.zeros(channels, outputs),
        "skip": torch.zeros(TIME_TERMS, outputs),
    }
    weights["skip"][1] = -1.1  # near the exact velocity of a standard normal target
    for part, some in dilations._asdict().items():
        for name in (f"{part}{block}" for block in range(len(some))):
            weights[f"{name}/taps"] = random(3 * channels, channels)
            weights[f"{name}/mix"] = random(channels, channels, 0.3)
            rows = TIME_TERMS if part == "decoder" else 1
            for kind in ("bias", "gain") if part == "decoder" else ("bias",):
                weights[f"{name}/{kind}"] = torch.zeros(rows, channels)
    return {name: weight.requires_grad_() for name, weight in weights.items()}


def _convolved(values: torch.Tensor, weights: torch.Tensor, dilation: int) -> torch.Tensor:
    padded = functional.pad(values, (0, 0, dilation, dilation))
    taps = padded[:, : -2 * dilation], values, padded[:, 2 * dilation :]
    return torch.cat(taps, dim=-1) @ weights


def _orthogonalised(matrix: torch.Tensor) -> torch.Tensor:
    """Nearly U V′ of U S V′, by Muon's Newton-Schulz steps on the small square Gram matrix.

    PyTorch's own are in bfloat16, which most processors only emulate.
    """
    result = matrix / (matrix.norm() + 1e-12)
    identity = torch.eye(result.shape[1])
    for steps in (3, 2):  # more steps on one Gram matrix would lose its small directions
        gram, factors = result.T @ result, []
        for step in range(steps):
            factors.append(3.4445 * identity - 4.775 * gram + 2.0315 * gram @ gram)
            if step < steps - 1:
                gram = factors[-1] @ gram @ factors[-1]
        result = result @ torch.linalg.multi_dot(factors)
    return result


def _tensor(values: Array) -> torch.Tensor:
    return torch.from_numpy(values.astype(np.float32, copy=False))
