"""How every numba kernel is compiled."""

import logging
from collections.abc import Callable
from contextlib import suppress
from typing import ParamSpec, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

log = logging.getLogger(__name__)

P = ParamSpec("P")
R = TypeVar("R")

KERNELS: set[object] = set()
"""Those of the modules imported so far."""


class _HealingCache(FunctionCache):  # type: ignore[misc]
    """numba never syncs its files, so a power cut can leave them empty. It would then fail at every start.

    numba has no public hook into its cache. This class and `_cache` below are why its version is bounded.
    """

    def load_overload(self, signature: object, context: object) -> object:
        try:
            return super().load_overload(signature, context)
        except Exception:  # A damaged pickle can raise anything.
            log.warning("The compiled code of %s is damaged, and is compiled again.", self._py_func.__name__)
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: object, compiled: object) -> None:
        with suppress(Exception):  # It is only a cache; a full or read-only disk must not stop the work.
            super().save_overload(signature, compiled)


def kernel(*, fastmath: bool | set[str] = False) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Compile a function on first use, releasing the GIL, and keep the machine code on disk if possible."""

    def compile_lazily(function: Callable[P, R]) -> Callable[P, R]:
        # The last option is undocumented. It leaves out an entry for callers in C, a twentieth of the compiling.
        jit = numba.njit(nogil=True, fastmath=fastmath, error_model="numpy", no_cfunc_wrapper=True)
        compiled = jit(function)
        with suppress(RuntimeError):  # No folder is writable: compile at every start instead.
            compiled._cache = _HealingCache(function)
        KERNELS.add(compiled)
        return cast("Callable[P, R]", compiled)

    return compile_lazily


def inlined(function: Callable[P, R]) -> Callable[P, R]:
    """A part of a kernel, which is compiled only within that kernel and with its options.

    A kernel that another calls is optimised twice, by itself and again in its caller. That pays only where
    it is called in several places, or needs options of its own.
    """
    return cast("Callable[P, R]", numba.njit(inline="always")(function))
