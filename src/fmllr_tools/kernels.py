"""The decorator for compiled inner loops, and the guards that go before them."""

import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from fmllr_tools.arrays import Array

F = TypeVar("F", bound=Callable[..., Any])

# Reordered sums vectorise. Infinities keep their meaning, which plain fastmath would drop.
_RELAXED_MATH = {"reassoc", "contract", "arcp", "nsz"}


def kernel(function: F) -> F:
    """Compile on first call and keep the code on disk. It checks no index: see `require_fit`."""
    options: dict[str, Any] = {"nogil": True, "fastmath": _RELAXED_MATH, "error_model": "numpy"}
    try:
        return cast(F, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # no folder for the cache is writable
        return cast(F, numba.njit(**options)(function))


def require_fit(what: str, *conditions: object) -> None:
    """The guard before a kernel, which would read and write beyond arrays that do not fit."""
    if not all(conditions):
        raise ValueError(f"{what} do not fit")


def are_indices(values: Array, count: int) -> bool:
    """Whether all are whole numbers from 0 to count − 1."""
    return values.dtype.kind in "iu" and (
        not values.size or 0 <= values.min() <= values.max() < count
    )


def prepare_kernels() -> None:
    """Numba takes half a second to load its first kernel.

    Done before forking, that is paid once for all workers.
    """
    _nothing()


@kernel
def _nothing() -> None:
    pass


class _CompileNotice(event.Listener):
    said = False

    def on_start(self, _: event.Event) -> None:
        if not self.said:
            self.said = True
            logging.getLogger(__name__).info("Compiling inner loops; only the first run needs to.")

    def on_end(self, _: event.Event) -> None:
        pass


_NOTICE = _CompileNotice()
event.register("numba:compile", _NOTICE)
