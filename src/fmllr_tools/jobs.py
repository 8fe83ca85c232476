"""Runs the package's parallel maps in this process, on local cores or on a Dask cluster."""

import logging
import os
import pickle
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache, lru_cache, partial
from itertools import chain
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from fmllr_tools.choices import check_given
from fmllr_tools.errors import FmllrError
from fmllr_tools.extras import installing
from fmllr_tools.progress import track

T = TypeVar("T")
R = TypeVar("R")

# Time limits for a Dask scheduler, so that a wrong or lost address does not hang the command.
CONNECT_SECONDS, CLOSE_SECONDS = 20, 2
# A short queue of tasks keeps each worker busy and bounds the results that wait in memory.
TASKS_AHEAD_PER_WORKER = 3
# Windows waits on at most 63 handles, of which Python's process pool needs two for itself.
MOST_WINDOWS_WORKERS = 61


@dataclass(frozen=True)
class _Pool:
    submit: Callable[..., Any]
    size: int
    # Wraps a function that is about to be sent with many items.
    prepared: Callable[[Callable[..., Any]], Callable[..., Any]] = lambda function: function


_pool: ContextVar[_Pool | None] = ContextVar("pool", default=None)


def parallel_map(function: Callable[[T], R], items: Sequence[T], label: str) -> Iterator[R]:
    """Yield `function(item)` in the order of `items`, on the enclosing `workers`, if any.

    The function and the items must be picklable. What a worker logs is logged here, in order.
    """
    pool = _pool.get()
    results = (
        map(function, items)
        if pool is None or len(items) < 2
        else _map_on_pool(pool, function, items)
    )
    return track(results, len(items), label)


def meanwhile(function: Callable[[], R]) -> Callable[[], R]:
    """Start a function on a worker, and return one that waits for its result.

    Without workers, the work is done when the result is asked for. What it logs is dropped.
    """
    if (pool := _pool.get()) is None:
        return function
    future = pool.submit(_run, _alone, function)

    def result() -> R:
        try:
            return future.result()[0]  # type: ignore[no-any-return]
        except BrokenExecutor:
            raise _lost_worker() from None

    return result


def _alone(function: Callable[[], R]) -> R:
    """Call a function without the pool that a forked worker has inherited."""
    with workers(1):
        return function()


def map_in_batches(
    function: Callable[[T], R], runs: Sequence[Sequence[T]], label: str
) -> Iterator[R]:
    """Map over every item of the runs, sending the function to a worker only once for each run."""
    if _pool.get() is None or len(runs) < 2:  # so that no result waits for the rest of its run
        return track(map(function, chain.from_iterable(runs)), sum(map(len, runs)), label)
    return chain.from_iterable(parallel_map(partial(_map_batch, function), runs, label))


def _map_batch(function: Callable[[T], R], run: Sequence[T]) -> list[R]:
    return [function(item) for item in run]


def batches(items: Sequence[T], size: int) -> list[Sequence[T]]:
    """Split the items into consecutive batches of `size`. The last batch may be shorter.

    The batches do not depend on the number of workers, so neither does the rounding of their sums.
    """
    return [items[start : start + size] for start in range(0, len(items), size)]


@contextmanager
def workers(jobs: int | None = None, scheduler: str | None = None) -> Iterator[None]:
    """Run the parallel maps inside on `jobs` processes (default: all cores) or a Dask scheduler.

    On macOS and Windows each process imports the main script anew, so a script must keep its work
    under `if __name__ == "__main__":`. Windows allows at most 61 processes.
    """
    check_given(jobs=jobs)
    with (
        threadpool_limits(1),
        _cluster(scheduler) if scheduler else _processes(jobs or core_count()) as pool,
    ):
        token = _pool.set(pool)
        try:
            yield
        finally:
            _pool.reset(token)


def core_count() -> int:
    """Return the number of processor cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _map_on_pool(pool: _Pool, function: Callable[[T], R], items: Sequence[T]) -> Iterator[R]:
    def collect() -> R:
        result, messages = pending.popleft().result()
        for name, level, message in messages:
            logging.getLogger(name).log(level, "%s", message)
        return result  # type: ignore[no-any-return]

    pending: deque[Any] = deque()
    function = pool.prepared(function)
    try:
        for item in items:
            pending.append(pool.submit(_run, function, item))
            if len(pending) >= TASKS_AHEAD_PER_WORKER * pool.size:
                yield collect()
        while pending:
            yield collect()
    except BrokenExecutor:
        raise _lost_worker() from None
    finally:
        for future in pending:
            future.cancel()


def _lost_worker() -> FmllrError:
    remedy = "Try fewer --jobs."
    if sys.platform != "linux":  # where `local_workers` cannot fork
        remedy += (
            " If this is your own Python script, each worker runs it again as it starts: put "
            'its work under `if __name__ == "__main__":`.'
        )
    return FmllrError(f"a worker process died, perhaps out of memory. {remedy}")


def _pickled_once(function: Callable[[T], R]) -> Callable[[T], R]:
    """Wrap a function, which often holds a whole voice, so that each process converts it once."""
    return partial(_call_pickled, pickle.dumps(function, pickle.HIGHEST_PROTOCOL))


def _call_pickled(function: bytes, item: Any) -> Any:
    return _unpickled(function)(item)


_unpickled = lru_cache(maxsize=1)(pickle.loads)  # only of what this run's own parent sent


class Recorder(logging.Handler):
    """Collects the log messages of the thread that created the handler.

    Other threads are ignored, because a Dask worker may run several tasks at once.
    """

    def __init__(self) -> None:
        super().__init__()
        self.thread = threading.get_ident()
        self.messages: list[tuple[str, int, str]] = []

    def emit(self, record: logging.LogRecord) -> None:
        """Store the record's logger name, level and message, unless another thread logged it."""
        if record.thread == self.thread:
            self.messages.append((record.name, record.levelno, record.getMessage()))


def _run(function: Callable[[T], R], item: T) -> tuple[R, list[tuple[str, int, str]]]:
    logger, recorder = logging.getLogger("fmllr_tools"), Recorder()
    logger.setLevel(logging.DEBUG)
    logger.propagate = False
    logger.addHandler(recorder)
    try:
        return function(item), recorder.messages
    finally:
        logger.removeHandler(recorder)


def _run_on_cluster(task: Callable[..., R], *arguments: Any) -> R:
    with threadpool_limits(1):
        return task(*arguments)


@contextmanager
def _processes(count: int) -> Iterator[_Pool | None]:
    """Offer local workers, which are set up only when the first task comes."""
    if sys.platform == "win32":
        count = min(count, MOST_WINDOWS_WORKERS)
    shows_progress = logging.getLogger(__name__).isEnabledFor(logging.INFO)
    with ExitStack() as stack:

        @cache
        def started() -> Callable[..., Any]:
            from fmllr_tools.local_workers import local_workers

            return stack.enter_context(local_workers(count, shows_progress))

        yield _Pool(lambda *task: started()(*task), count, _pickled_once) if count > 1 else None


@contextmanager
def _cluster(address: str) -> Iterator[_Pool]:
    try:
        from distributed import Client, KilledWorker
        from distributed.comm.core import CommClosedError
    except ImportError:
        raise FmllrError(f"--scheduler needs Dask. {installing('dask')}") from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise FmllrError(
            f"no Dask scheduler answers at {address} ({error}). Start one with `dask scheduler`."
        ) from None

    def submit(*task: Any) -> Any:
        return client.submit(_run_on_cluster, *task, pure=False)

    levels = {handler: handler.level for handler in logging.getLogger("distributed").handlers}
    for handler in levels:  # hide the tracebacks that Dask logs for a lost scheduler
        handler.setLevel(logging.CRITICAL)
    try:
        threads = sum(client.nthreads().values())
        if not threads:
            logging.getLogger(__name__).warning("%s has no workers yet; waiting for one.", address)
        yield _Pool(submit, max(threads, 2))
    except KilledWorker:
        raise FmllrError(
            f"a task killed several workers of {address}. Give them more memory."
        ) from None
    except Exception as error:
        if client.status == "running" and not isinstance(error, CancelledError | CommClosedError):
            raise
        raise FmllrError(
            f"the Dask scheduler at {address} was lost. "
            "Start it again and rerun; the stages that were finished are kept."
        ) from None
    finally:
        with suppress(OSError):  # closing times out if the scheduler is lost
            client.close(timeout=CLOSE_SECONDS)
        for handler, level in levels.items():
            handler.setLevel(level)
