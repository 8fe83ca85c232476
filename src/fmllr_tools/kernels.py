"""The decorator for compiled inner loops."""

import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

F = TypeVar("F", bound=Callable[..., Any])

# Reordered sums vectorise. Infinities keep their meaning, which plain fastmath would drop.
_RELAXED_MATH = {"reassoc", "contract", "arcp", "nsz"}


def kernel(function: F) -> F:
    """Compile on first call and keep the code on disk. Indices are not checked: the caller must."""
    options: dict[str, Any] = {"nogil": True, "fastmath": _RELAXED_MATH, "error_model": "numpy"}
    try:
        return cast(F, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # no folder for the cache is writable
        return cast(F, numba.njit(**options)(function))


def prepare_kernels() -> None:
    """Numba takes half a second to load its first kernel. Done before forking, that is paid once for all workers."""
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


event.register("numba:compile", _CompileNotice())
