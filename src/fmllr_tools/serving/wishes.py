"""Keeps track of what each open page wants to hear, so that its last wish wins."""

from collections import OrderedDict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from fmllr_tools.progress import Progress, Steps
from fmllr_tools.serving.refusals import Refusal

REMEMBERED_PAGES = 256


@dataclass
class Wish:
    """One request for a sound. `number` counts its page's wishes."""

    number: int
    is_dropped: bool = False
    task: str = ""
    share: float = 0.0  # of that task

    @contextmanager
    def followed(self) -> Iterator[None]:
        """Note the progress of the work inside, and end it at its next report if it is dropped."""
        self._note(Progress(0, 0, ""))
        with Steps(0, self._note):
            yield

    def _note(self, event: Progress) -> None:
        if self.is_dropped:
            raise Refusal(409, "it was cancelled.", code="cancelled")
        if event.total > 1:  # a task of one item is a detail of a longer one
            self.task, self.share = event.task, event.done / event.total


class Wishes:
    """The latest wish of each page, by a name that the page makes up. Only the event loop calls."""

    def __init__(self) -> None:
        self._latest = OrderedDict[str, Wish]()

    def new(self, page: str, number: int) -> Wish:
        """Record a wish, and drop the older of it and the page's last. With no page, it stays."""
        wish = Wish(number)
        if page:
            older, newer = sorted((self._latest.pop(page, Wish(-1)), wish), key=lambda w: w.number)
            older.is_dropped, self._latest[page] = True, newer
            if len(self._latest) > REMEMBERED_PAGES:
                self._latest.popitem(last=False)
        return wish

    def latest(self, page: str) -> Wish:
        """Return the page's last wish."""
        return self._latest.get(page) or Wish(-1)
