"""Runs the `fmllr` command line as `python -m fmllr_tools`."""

from fmllr_tools.cli.main import run

run()
