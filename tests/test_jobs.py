import gc
import os

from fmllr_tools.jobs import parallel_map, workers


class Garbage:
    """As FFmpeg's filter graph: in a cycle, and safe to free only where it was made."""

    def __init__(self, folder):
        self.folder, self.cycle = folder, self

    def __del__(self):
        (self.folder / str(os.getpid())).touch()


def collect(_):
    gc.collect()
    return gc.isenabled()


def test_a_worker_never_frees_the_garbage_of_its_parent(tmp_path):
    garbage = Garbage(tmp_path)
    gc.collect()  # so that it is old, and outlives the fork
    del garbage
    with workers(2):
        assert all(parallel_map(collect, range(4), "Collecting"))
    assert collect(None)
    assert [path.name for path in tmp_path.iterdir()] == [str(os.getpid())]
