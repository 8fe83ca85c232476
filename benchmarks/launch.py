"""Run as `python -I -S launch.py CORES COMMAND…`: prints the command's seconds and peak megabytes.

A child's peak memory starts at its parent's size, so the parent has to be this small.
"""

import os
import sys
import time

if __name__ == "__main__":
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[: int(sys.argv[1])])
    began = time.perf_counter()
    child = os.posix_spawnp(
        sys.argv[2], sys.argv[2:], os.environ, file_actions=[(os.POSIX_SPAWN_DUP2, 2, 1)]
    )
    _, status, usage = os.wait4(child, 0)
    print(
        time.perf_counter() - began, usage.ru_maxrss / 2 ** (20 if sys.platform == "darwin" else 10)
    )
    sys.exit(status != 0)
