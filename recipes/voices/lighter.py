"""Average the built-in controls out of a spectrum, so that the voice is a third as large."""

import argparse
from pathlib import Path

from script import run

from fmllr_tools import api


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("voice", type=Path)
    parser.add_argument("output", type=Path)
    options = parser.parse_args()
    voice = api.read_model(options.voice)
    api.write_model(options.output, voice.with_streams({"mgc": voice.streams["mgc"].averaged()}))


if __name__ == "__main__":
    run(main)
