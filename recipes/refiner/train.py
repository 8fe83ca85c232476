"""Train the refiner on pairs of recordings and what their speakers' voices generate."""

from batches import Batches
from flow_training import options_of, train
from script import run

from fmllr_tools.synthesis.refiner.weights import DILATIONS

CHANNELS = 192


def main() -> None:
    options = options_of(__doc__)
    batches = Batches(options.shares)
    train("refiner", batches, DILATIONS, CHANNELS, batches.scales._asdict(), options)


if __name__ == "__main__":
    run(main)
