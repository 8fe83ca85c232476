"""Progress of long work: a bar on a terminal, an occasional plain line elsewhere.

Work that is divided into `Steps` also gives its progress as data, to a callback.
"""

import logging
import os
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from typing import TypeVar

T = TypeVar("T")
log = logging.getLogger(__name__)

SECONDS_BETWEEN_LINES = 10.0  # shows that a run is alive without filling a log

# A terminal has room for one bar, so work inside that bar's, or in a worker, writes lines.
_bar_is_up = False


@dataclass(frozen=True)
class Progress:
    """How far a run has come. One is given as each step begins, and as its tasks advance."""

    step: int  # from 1
    steps: int
    title: str  # of the step
    task: str = ""  # what the step is doing now; empty as it begins
    done: int = 0  # items of that task
    total: int = 0


class Steps:
    """The numbered steps of a run. While it is entered, `track` reports to the current step."""

    def __init__(self, count: int, callback: Callable[[Progress], object] | None = None) -> None:
        self._current, self._callback = Progress(0, count, ""), callback
        self._process = os.getpid()

    def __enter__(self) -> "Steps":
        self._token = _steps.set(self)
        return self

    def __exit__(self, *_: object) -> None:
        _steps.reset(self._token)

    def begin(self, title: str) -> None:
        """Start the next step, and log its title."""
        self._current = replace(self._current, step=self._current.step + 1, title=title)
        log.info("Step %d of %d: %s", self._current.step, self._current.steps, title)
        self._tell(self._current)

    def counted(self, items: Iterable[T], total: int, task: str) -> Iterator[T]:
        """Yield the items, reporting each as done once its user asks for the next."""
        self._tell(replace(self._current, task=task, total=total))
        for done, item in enumerate(items, 1):
            yield item
            self._tell(replace(self._current, task=task, done=done, total=total))

    def _tell(self, event: Progress) -> None:
        # A forked worker inherits the steps, but the callback belongs to the parent.
        if self._callback and os.getpid() == self._process:
            self._callback(event)


_steps: ContextVar[Steps | None] = ContextVar("steps", default=None)
# The levels before each `quietly`. Threads may leave theirs in any order, so they share one stack.
_levels: list[tuple[int, int]] = []
_quieting = threading.Lock()


@contextmanager
def quietly() -> Iterator[None]:
    """Hold back what an inner step logs, unless --verbose asks for all. Progress still shows."""
    logger = logging.getLogger("fmllr_tools")
    with _quieting:
        _levels.append((logger.level, log.level))
        if not logger.isEnabledFor(logging.DEBUG):
            log.setLevel(log.getEffectiveLevel())
            logger.setLevel(logging.ERROR)
    try:
        yield
    finally:
        with _quieting:
            own_level, progress_level = _levels.pop()
            logger.setLevel(own_level)
            log.setLevel(progress_level)


def track(items: Iterable[T], total: int, label: str) -> Iterator[T]:
    """Yield the items, showing how many of `total` are done unless logging is quiet."""
    global _bar_is_up
    if total and (steps := _steps.get()):
        items = steps.counted(items, total, label)
    if not log.isEnabledFor(logging.INFO) or total < 2:
        yield from items
    elif sys.stderr.isatty() and not _bar_is_up and not _is_worker():
        from rich.console import Console
        from rich.progress import Progress as Bar

        # No refresh thread: workers may be forked while the bar is up.
        with Bar(
            console=Console(stderr=True), transient=True, auto_refresh=False, redirect_stdout=False
        ) as bar:
            task = bar.add_task(label, total=total)
            _bar_is_up = True
            try:
                for item in items:
                    bar.update(task, advance=1, refresh=True)
                    yield item
            finally:
                _bar_is_up = False
    else:
        last_line = time.monotonic()
        for done, item in enumerate(items, 1):
            if time.monotonic() - last_line > SECONDS_BETWEEN_LINES:
                log.info("%s: %d%%", label, 100 * done // total)
                last_line = time.monotonic()
            yield item


def _is_worker() -> bool:
    import multiprocessing  # slow to import, and a short run does without

    return multiprocessing.parent_process() is not None
