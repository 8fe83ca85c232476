"""`fmllr serve` as users run it, on a free port of the loopback."""

import subprocess
import sys
from contextlib import contextmanager


@contextmanager
def served(folder, *words, port=0):
    """Its address, and its process."""
    words = sys.executable, "-m", "fmllr_tools", "serve", "--folder", folder, "--port", port, *words
    with subprocess.Popen(list(map(str, words)), stdout=subprocess.PIPE, text=True) as process:
        try:
            line = process.stdout.readline()
            assert line.startswith("Open http://"), line
            yield line.split()[1], process
        finally:
            process.terminate()
