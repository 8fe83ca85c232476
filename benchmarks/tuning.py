"""The best that a maximum-likelihood transform can do, as judged on the test set itself.

Diagonal, block and full matrices are each tried with 1 to 512 classes, and with occupancy
thresholds on the context trees and on a tree of 256 classes. FMLLR has ξ = (1, log pitch, log
duration). `results.json` has every setting tried.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from benchmarks.parts import Figures
from fmllr_tools.adaptation.accumulation import accumulate
from fmllr_tools.adaptation.em import adapt
from fmllr_tools.adaptation.estimation import estimate
from fmllr_tools.adaptation.settings import Estimation
from fmllr_tools.adaptation.transform import apply
from fmllr_tools.controls.parsing import PAPER_CONTROLS
from fmllr_tools.corpus.data import Data
from fmllr_tools.evaluation.measures import evaluate
from fmllr_tools.model.voice import Model

STRUCTURES = ("diagonal", "block", "full")
CLASS_COUNTS = tuple(2**power for power in range(10))
THRESHOLDS = (30_000, 10_000, 5000, 2500, 1200, 600, 300, 150, 70, 30)  # frames
FINE_TREE = 256  # classes, which a threshold then merges, as in HTK
PATIENCE = 3
CLEARLY_WORSE = 0.5  # dB
# Too few parameters to overfit, so its alignments are sound at any amount of data.
SAFE = Estimation(method="mllr", prior="none", structure="diagonal")


def best_tuned(method: str, base: Model, train: Data, test: Data, quick: bool) -> Figures:
    """The spectrum's settings are swept on one set of statistics; the winner then also gets passes
    of its own.
    """
    controls = PAPER_CONTROLS if method == "fmllr" else ()
    aligner = adapt(base, train, (), SAFE, iterations=2)
    statistics = accumulate(aligner, train, controls)
    timing = estimate(base, statistics, replace(SAFE, method=method, streams=("dur",)))
    scores: dict[str, tuple[float, Estimation]] = {}

    def score(options: Estimation) -> float:
        spectrum = estimate(base, statistics, replace(options, streams=("mgc",)))
        scores[describe(options)] = mcd(apply(base, timing, spectrum), test), options
        return scores[describe(options)][0]

    for ladder in ladders(replace(SAFE, method=method), statistics.frames):
        climb(ladder[:1] if quick else ladder, score)
    swept, options = min(scores.values(), key=lambda pair: pair[0])
    iterated = mcd(adapt(base, train, controls, options), test)
    tried = {name: value for name, (value, _) in scores.items()}
    frames = evaluate(base, test)["frames"]
    return {
        "mcd_db": min(swept, iterated),
        "setting": describe(options),
        "frames": frames,
        "tried": tried,
    }


def mcd(voice: Model, test: Data) -> float:
    return evaluate(voice, test)["mcd_db"] or float("inf")


def ladders(options: Estimation, frames: int) -> Iterator[list[Estimation]]:
    """Runs of settings, each from few parameters to many."""
    thresholds = [{"mgc": float(least)} for least in THRESHOLDS if least < frames / 2]
    for structure in STRUCTURES:
        shaped = replace(options, structure=structure)
        yield [replace(shaped, classes=count) for count in CLASS_COUNTS]
        for classes in (FINE_TREE, None):
            yield [replace(shaped, classes=classes, thresholds=least) for least in thresholds]


def climb(ladder: Iterable[Estimation], score: Callable[[Estimation], float]) -> None:
    """Stop where overfitting has set in."""
    best, worse = float("inf"), 0
    for options in ladder:
        value = score(options)
        best, worse = min(best, value), worse + 1 if value > best else 0
        if worse >= PATIENCE or value > best + CLEARLY_WORSE:
            return


def describe(options: Estimation) -> str:
    classes = f" --classes {options.classes}" if options.classes else ""
    threshold = "".join(
        f" --threshold {name}={least:g}" for name, least in options.thresholds.items()
    )
    return f"--structure {options.structure}{classes}{threshold}"
