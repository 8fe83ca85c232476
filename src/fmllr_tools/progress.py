"""Progress of long work: a bar on a terminal, an occasional plain line elsewhere."""

import logging
import multiprocessing
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

T = TypeVar("T")
log = logging.getLogger(__name__)

SECONDS_BETWEEN_LINES = 10.0  # shows that a run is alive without filling a log

_bar_is_up = False  # a terminal has room for one, so work inside it, or in a worker, writes lines


@contextmanager
def quietly() -> Iterator[None]:
    """Hold back what an inner step logs, unless --verbose asks for all. Progress still shows."""
    logger = logging.getLogger("fmllr_tools")
    levels = logger.level, log.level
    if not logger.isEnabledFor(logging.DEBUG):
        log.setLevel(log.getEffectiveLevel())
        logger.setLevel(logging.ERROR)
    try:
        yield
    finally:
        logger.setLevel(levels[0])
        log.setLevel(levels[1])


def track(items: Iterable[T], total: int, label: str) -> Iterator[T]:
    """Yield the items, showing how many of `total` are done unless logging is quiet."""
    global _bar_is_up
    if not log.isEnabledFor(logging.INFO) or total < 2:
        yield from items
    elif sys.stderr.isatty() and not _bar_is_up and not multiprocessing.parent_process():
        from rich.console import Console
        from rich.progress import Progress

        # No refresh thread: workers may be forked while the bar is up.
        with Progress(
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
