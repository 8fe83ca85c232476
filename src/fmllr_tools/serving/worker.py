"""The threads that synthesize and check, and the queue before them."""

import asyncio
import logging
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Literal, TypeVar, get_args

from fmllr_tools import limits
from fmllr_tools.jobs import Recorder
from fmllr_tools.serving.refusals import Refusal

R = TypeVar("R")
# Speech for other programs, their short messages, and the page's three kinds of work.
Lane = Literal["speech", "short", "playing", "checking", "files"]


class Worker:
    """Runs tasks in turn, on one thread for each lane, so that no kind waits for another.

    Speech is queued a sentence at a time, so one long text does not hold up the next.
    """

    def __init__(self) -> None:
        self._threads = {lane: ThreadPoolExecutor(1) for lane in get_args(Lane)}
        self._waiting = Counter[str]()

    @contextmanager
    def place_in_queue(self, kind: Literal["requests", "uploads"] = "requests") -> Iterator[None]:
        """Hold a place among those of one kind, or refuse the request if they are all taken.

        Only the event loop takes places, so the count needs no lock.
        """
        if self._waiting[kind] >= limits.SERVED_AT_ONCE:
            message = f"{limits.SERVED_AT_ONCE} {kind} are waiting already. Try again shortly."
            raise Refusal(429, message, code="rate_limit_exceeded")
        self._waiting[kind] += 1
        try:
            yield
        finally:
            self._waiting[kind] -= 1

    async def run(self, task: Callable[[], R], lane: Lane = "speech") -> R:
        """Run a task on its lane's thread, and return its result."""
        return await asyncio.wrap_future(self._threads[lane].submit(task))

    def close(self) -> None:
        """Drop the waiting tasks, and wait for the running ones."""
        for thread in self._threads.values():
            thread.shutdown(cancel_futures=True)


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
