"""The one thread that synthesizes and checks, and the queue before it."""

import asyncio
import logging
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

from fmllr_tools import limits
from fmllr_tools.jobs import Recorder
from fmllr_tools.serving.refusals import Refusal

R = TypeVar("R")


class Worker:
    """Runs the requests' tasks on one thread, in turn.

    Speech is queued a sentence at a time, so a long text holds up no short one.
    """

    def __init__(self) -> None:
        self._thread, self._waiting = ThreadPoolExecutor(1), 0

    @contextmanager
    def place_in_queue(self) -> Iterator[None]:
        """Hold a place for the whole of a request, or refuse it if the queue is full.

        Only the event loop takes places, so the count needs no lock.
        """
        if self._waiting >= limits.SERVED_AT_ONCE:
            message = f"{limits.SERVED_AT_ONCE} requests are waiting already. Try again shortly."
            raise Refusal(429, message, code="rate_limit_exceeded")
        self._waiting += 1
        try:
            yield
        finally:
            self._waiting -= 1

    async def run(self, task: Callable[[], R]) -> R:
        """Run a task on the worker's thread, and return its result."""
        return await asyncio.wrap_future(self._thread.submit(task))

    def close(self) -> None:
        """Drop the waiting tasks, and wait for the running one."""
        self._thread.shutdown(cancel_futures=True)


@contextmanager
def warnings_kept() -> Iterator[list[str]]:
    """Collect the warnings that this thread logs, each once. The list is filled at the end."""
    logger, recorder, kept = logging.getLogger("fmllr_tools"), Recorder(), list[str]()
    recorder.setLevel(logging.WARNING)
    logger.addHandler(recorder)
    try:
        yield kept
    finally:
        logger.removeHandler(recorder)
        kept += dict.fromkeys(message for *_, message in recorder.messages)
