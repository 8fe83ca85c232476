"""Compiles inner loops with Numba, and checks the arrays that are passed to those loops."""

import logging
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.runtime.nrt import rtsys

from fmllr_tools.arrays import Array

F = TypeVar("F", bound=Callable[..., Any])

# These flags let the compiler reorder sums and so vectorise them. Full fastmath is avoided because
# it assumes that no value is infinite.
_RELAXED_MATH = {"reassoc", "contract", "arcp", "nsz"}


def kernel(function: F) -> F:
    """Compile a function on its first call, and keep the code on disk.

    The compiled code checks no index, so its caller must: see `require_fit`. Leave reductions
    such as `values.sum()` to the caller too, since loading their code imports SciPy. The kernels of
    synthesis also leave it to allocate arrays, which would add a twentieth of a second to start-up.
    """
    options: dict[str, Any] = {"nogil": True, "fastmath": _RELAXED_MATH, "error_model": "numpy"}
    compiled = numba.njit(**options)(function)
    with suppress(RuntimeError):  # no folder for the cache is writable
        compiled._cache = _QuickCache(function)
    return cast(F, compiled)


class _QuickCache(FunctionCache):
    """Loads code from Numba's disk cache without first setting up the whole compiler.

    The set-up takes a third of a second, mostly in importing SciPy, and stored code needs only the
    memory allocator. If the code is not on disk, compiling it sets up the rest.
    """

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)


def require_fit(what: str, *conditions: object) -> None:
    """Raise ValueError, naming the arrays in `what`, unless every condition holds.

    Check shapes with this before calling a kernel, which would read and write out of bounds.
    """
    if not all(conditions):
        raise ValueError(f"{what} do not fit")


def are_indices(values: Array, count: int) -> bool:
    """Return whether all the values are integers from 0 to count − 1."""
    if values.dtype.kind not in "iu":
        return False
    # As an unsigned number a negative one is huge, so one pass checks both bounds.
    unsigned = values.astype(np.int64, copy=False).view(np.uint64)
    return not values.size or bool(np.maximum.reduce(unsigned, axis=None) < count)


class _CompileNotice(event.Listener):
    """Tells the user once why the first run is slow."""

    said = False

    def on_start(self, _: event.Event) -> None:
        if not self.said:
            self.said = True
            logging.getLogger(__name__).info("Compiling inner loops; only the first run needs to.")

    def on_end(self, _: event.Event) -> None:
        pass


_NOTICE = _CompileNotice()
event.register("numba:compile", _NOTICE)
