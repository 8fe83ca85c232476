"""Starts and stops the worker processes on this machine, for `jobs`."""

import gc
import logging
import multiprocessing
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any

from threadpoolctl import threadpool_limits

PIPE_BYTES = 2**20  # the most that Linux grants by default; its usual 64 kB make workers wait


@contextmanager
def local_workers(count: int, shows_progress: bool) -> Iterator[Callable[..., Any]]:
    """Yield the function that submits a task to one of `count` processes. Ctrl-C ends them."""
    # Forking spares each worker the import of NumPy and Numba.
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    notice_lock = context.Lock() if shows_progress else None
    executor = ProcessPoolExecutor(count, context, _start_worker, (notice_lock,))
    _widen_pipes(executor)

    def submit(*task: Any) -> Any:
        with _without_collecting(), warnings.catch_warnings():  # the other threads are idle
            warnings.filterwarnings("ignore", ".*multi-threaded.*fork", DeprecationWarning)
            return executor.submit(*task)

    others = set(multiprocessing.active_children())
    try:
        yield submit
    except KeyboardInterrupt:
        for child in set(multiprocessing.active_children()) - others:
            child.terminate()
        raise
    finally:
        executor.shutdown(cancel_futures=True)


def _widen_pipes(executor: Any) -> None:
    """Let tasks and results pass in large steps, where the system and Python's version allow it."""
    with suppress(ImportError, AttributeError, OSError):
        import fcntl

        for queue in (executor._call_queue, executor._result_queue):
            fcntl.fcntl(queue._writer.fileno(), fcntl.F_SETPIPE_SZ, PIPE_BYTES)  # type: ignore[attr-defined, unused-ignore]


class _CompileNoticePrinter(logging.Handler):
    """Prints at once that kernels are compiling.

    A worker's other log messages reach the user only with the task's result.
    """

    def __init__(self, notice_lock: Any) -> None:
        super().__init__()
        self.notice_lock = notice_lock  # never released, so only the first worker prints

    def emit(self, record: logging.LogRecord) -> None:
        if self.notice_lock and self.notice_lock.acquire(block=False):
            print(record.getMessage(), file=sys.stderr, flush=True)


def _start_worker(notice_lock: Any) -> None:
    def follow_parent() -> None:
        parent = multiprocessing.parent_process()
        if parent is not None:
            parent.join()
            os._exit(1)

    # Never collect the parent's garbage: freeing FFmpeg's objects would wait for threads that do
    # not exist in a forked process.
    gc.freeze()
    gc.enable()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent reports Ctrl-C
    logging.getLogger("fmllr_tools").handlers.clear()
    kernel_log = logging.getLogger("fmllr_tools.kernels")
    kernel_log.handlers, kernel_log.propagate = [_CompileNoticePrinter(notice_lock)], False
    # Progress is printed directly, because it is useless once the task has finished.
    progress_log = logging.getLogger("fmllr_tools.progress")
    progress_log.handlers, progress_log.propagate = (
        [logging.StreamHandler()] if notice_lock else [],
        False,
    )
    threadpool_limits(1)
    threading.Thread(target=follow_parent, daemon=True).start()


@contextmanager
def _without_collecting() -> Iterator[None]:
    """Pause garbage collection, so that a forked worker collects none before `_start_worker`."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
