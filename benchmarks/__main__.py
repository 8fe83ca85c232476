"""Run one benchmark and write its report. `make bench` and its siblings call this."""

import argparse
import importlib
import logging
import sys
from pathlib import Path

from benchmarks.parts import run_benchmark
from benchmarks.workspace import Workspace
from fmllr_tools.errors import FmllrError


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument(
        "name",
        choices=(
            "speed",
            "scale",
            "quality",
            "prior",
            "wer",
            "voices",
            "sound",
            "songs",
            "serving",
            "outputs",
            "controls",
            "people",
            "texts",
        ),
    )
    parser.add_argument(
        "--corpora", type=Path, default=Path("corpora"), help="folder of the public recordings"
    )
    parser.add_argument(
        "--exp", type=Path, default=Path("exp"), help="results go into its folder bench"
    )
    parser.add_argument("--hts-bin", default="", help="folder of HERest and the other HTS programs")
    parser.add_argument(
        "--only", default="", metavar="A,B", help="run these parts anew; `report` runs none"
    )
    parser.add_argument("--quick", action="store_true", help="try every path on a few utterances")
    options = parser.parse_args()
    logging.getLogger("fmllr_tools").addHandler(
        logging.NullHandler()
    )  # sweeps overfit on purpose, and are warned
    space = Workspace(
        options.exp.resolve() / ("bench-quick" if options.quick else "bench"),
        options.corpora.resolve(),
        Path(options.hts_bin).resolve() if options.hts_bin else None,
        options.quick,
    )
    benchmark = importlib.import_module(f"benchmarks.{options.name}").benchmark(space)
    try:
        sys.exit(not run_benchmark(benchmark, space, options.only.replace(",", " ").split()))
    except FmllrError as error:
        sys.exit(f"Error: {error}")


if __name__ == "__main__":
    main()
