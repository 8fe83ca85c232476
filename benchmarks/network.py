"""The neural baseline: a 3 × 256 feed-forward network from phones, notes and positions to the
spectrum.

It is trained with dropout, AdamW and averaged weights. It gives cepstra and their deltas, which
pass through the same MLPG as a voice's.
"""

import copy
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import torch

from benchmarks.parts import Figures
from fmllr_tools.alignment.segmentation import from_labels
from fmllr_tools.arrays import Array
from fmllr_tools.controls.parsing import AUTO, PAPER_CONTROLS, parse_controls
from fmllr_tools.controls.timeline import Timeline
from fmllr_tools.controls.values import ControlValues
from fmllr_tools.corpus.data import Data, Utterance
from fmllr_tools.dsp.mlpg import mlpg
from fmllr_tools.evaluation.measures import frame_errors
from fmllr_tools.model.observations import with_deltas
from fmllr_tools.model.voice import Model

LAYERS, WIDTH = 3, 256
BATCH = 256
LEARNING_RATE, WEIGHT_DECAY, AVERAGING = 2e-3, 0.1, 0.99
DROPOUTS = (0.2, 0.5)  # the second is tried where data is scarce
SCARCE_FRAMES = 50_000
HELD_BLOCK, HELD_EVERY = 200, 10  # one second in ten is held out
STEPS_A_CHECK = 20, 250  # at least and at most; between them, an epoch
PATIENCE, LEAST_GAIN = 4, 1e-3
MOST_STEPS, QUICK_STEPS = 10_000, 60


class Inputs:
    """The default's own controls, and in place of its trees the names and classes of the phone and
    its neighbours.
    """

    def __init__(self, base: Model, train: Data) -> None:
        self.base = base
        self.controls = parse_controls([AUTO, *PAPER_CONTROLS], train, base.streams)["mgc"]
        names = {
            phone.name for utterance in train.utterances for phone in utterance.script().phones
        }
        self.traits = sorted({trait for name in names for trait in self._traits(name)})

    def timeline(self, utterance: Utterance) -> Timeline:
        script, shift = utterance.script(), self.base.analysis.frame_shift
        return self.base.frame_timeline(script, from_labels(script, utterance, shift).edges)

    def __call__(self, utterance: Utterance) -> Array:
        timeline = self.timeline(utterance)
        known = map(self._traits, (phone.name for phone in timeline.script.phones))
        phones = np.pad(
            [[trait in traits for trait in self.traits] for traits in known], ((1, 1), (0, 0))
        )
        vectors, _ = self.controls.measure(timeline, ControlValues.of(utterance))
        return np.hstack(
            [vectors, *(phones[timeline.phone + offset] for offset in range(3))], dtype=np.float32
        )

    def _traits(self, phone: str) -> set[str]:
        return {f"is {phone}", *self.base.front_end.phone_features(phone)}


def network_distortion(base: Model, train: Data, test: Data, quick: bool) -> Figures:
    """Stop early on held-out training frames, then train as long on all of them.

    The better of the two counts.
    """
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    inputs = Inputs(base, train)
    x = np.concatenate([inputs(utterance) for utterance in train.utterances])
    y = np.concatenate([with_deltas(utterance.features().mgc) for utterance in train.utterances])
    middle, reach = x.mean(axis=0), np.maximum(np.ptp(x, axis=0), 1)
    mean, spread = y.mean(axis=0), _spread(y)
    x -= middle
    x /= reach
    frames, targets = torch.from_numpy(x), torch.from_numpy((y - mean) / spread)
    is_held = np.arange(len(x)) // HELD_BLOCK % HELD_EVERY == HELD_EVERY // 2
    kept, held = (torch.from_numpy(np.flatnonzero(mask)) for mask in (~is_held, is_held))
    dropouts = DROPOUTS if len(x) < SCARCE_FRAMES else DROPOUTS[:1]
    stops = [(*_stopped_early(frames, targets, kept, held, rate, quick), rate) for rate in dropouts]
    _, steps, stopped, dropout = min(stops, key=lambda stop: stop[0])
    refitted = next(
        itertools.islice(_training(frames, targets, torch.arange(len(x)), dropout), steps - 1, None)
    )

    def distortion(network: torch.nn.Module) -> float:
        variances = ((_predict(network, frames[held]) - targets[held].numpy()) * spread).var(axis=0)
        errors = []
        for utterance in test.utterances:
            means = (
                _predict(network, torch.from_numpy((inputs(utterance) - middle) / reach)) * spread
                + mean
            )
            natural, timeline = utterance.features(), inputs.timeline(utterance)
            made = replace(natural, mgc=mlpg(means, np.tile(variances, (len(means), 1))))
            errors.append(frame_errors(natural, made, ~timeline.pauses[timeline.phone])["mcd_db"])
        return round(float(np.concatenate(errors).mean()), 4)

    scores = {"stopped": distortion(stopped), "refitted": distortion(refitted)}
    return {
        "mcd_db": min(scores.values()),
        **scores,
        "steps": steps,
        "dropout": dropout,
        "inputs": x.shape[1],
    }


def _spread(y: Array) -> Array:
    """Coefficients share a scale, as they do in the distortion; the level, which it ignores, must
    not dominate.
    """
    windows = y.std(axis=0).reshape(3, -1)
    shared = np.sqrt((windows[:, 1:] ** 2).mean(axis=1, keepdims=True)) * np.array(
        [[1], [2], [3]], np.float32
    )
    return np.hstack(
        [np.maximum(windows[:, :1], shared), shared.repeat(windows.shape[1] - 1, axis=1)]
    ).ravel()


def _training(
    x: torch.Tensor, y: torch.Tensor, rows: torch.Tensor, dropout: float
) -> Iterator[torch.nn.Module]:
    """After each step, the running average of the weights."""
    torch.manual_seed(0)
    widths: Sequence[int] = [x.shape[1], *[WIDTH] * LAYERS]
    hidden = (
        (torch.nn.Linear(*pair), torch.nn.ReLU(), torch.nn.Dropout(dropout))
        for pair in itertools.pairwise(widths)
    )
    network = torch.nn.Sequential(
        *itertools.chain.from_iterable(hidden), torch.nn.Linear(WIDTH, y.shape[1])
    )
    average = copy.deepcopy(network).eval().requires_grad_(False)
    optimiser = torch.optim.AdamW(
        network.parameters(), LEARNING_RATE, weight_decay=WEIGHT_DECAY, fused=True
    )
    epochs = (rows[torch.randperm(len(rows))].split(BATCH) for _ in itertools.count())
    for step, batch in enumerate(itertools.chain.from_iterable(epochs)):
        optimiser.zero_grad()
        _loss(network(x[batch]), y[batch]).backward()
        optimiser.step()
        for slow, fast in zip(average.parameters(), network.parameters(), strict=True):
            slow.lerp_(fast.detach(), 1 - min(AVERAGING, step / (step + 10)))
        yield average


def _loss(predicted: torch.Tensor, targets: torch.Tensor) -> torch.Tensor:
    """The mean distance and not its square, again as in the distortion."""
    return torch.linalg.vector_norm(predicted - targets, dim=1).mean()


def _stopped_early(
    x: torch.Tensor,
    y: torch.Tensor,
    kept: torch.Tensor,
    held: torch.Tensor,
    dropout: float,
    quick: bool,
) -> tuple[float, int, torch.nn.Module]:
    """The least held-out loss, its step and its network."""
    every, checks = int(np.clip(len(kept) // BATCH, *STEPS_A_CHECK)), []
    for step, network in enumerate(_training(x, y, kept, dropout), 1):
        is_last = step == (QUICK_STEPS if quick else MOST_STEPS)
        if step % every == 0 or is_last:
            checks.append((float(_loss(network(x[held]), y[held])), step, copy.deepcopy(network)))
            losses = [loss for loss, *_ in checks]
            if is_last or min(losses[-PATIENCE:]) > (1 - LEAST_GAIN) * min(
                losses[:-PATIENCE], default=np.inf
            ):
                break
    return min(checks, key=lambda check: check[0])


def _predict(network: torch.nn.Module, x: torch.Tensor) -> Array:
    return network(x).numpy()
