"""Say that kernels are being compiled, and let the idle cores compile those that are needed next."""

import gc
import multiprocessing
import os
import signal
import sys
import time
from collections.abc import Callable, MutableSequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, Self, cast

import numpy as np
from numba.core import event

from edge_agent.runtime.kernels import KERNELS
from edge_agent.stream.features import to_frames
from edge_agent.warmup.parts import PARTS

_MOST_PROCESSES = 4
_BYTES_PER_PROCESS = 800e6  # Each takes under half of this, so a small Pi compiles in one.
_REPORT_EVERY_S = 5


class _Listener(event.Listener):  # type: ignore[misc]
    """Tells of each of our kernels as numba begins on it, which it does only if the cache lacks it."""

    def __init__(self, begun: Callable[[], None]) -> None:
        self._begun = begun
        self._depth = 0
        self._process = os.getpid()

    def on_start(self, compiling: Any) -> None:
        if os.getpid() != self._process:  # A forked helper has its own.
            return
        self._depth += 1
        gc.disable()  # Scanning the compiler's many objects would take a tenth of its time.
        if compiling.data["dispatcher"] in KERNELS:
            self._begun()

    def on_end(self, _: Any) -> None:
        if os.getpid() != self._process:
            return
        self._depth -= 1
        if not self._depth:
            gc.enable()


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class SharedCompiling:
    """A context that costs nothing unless something has to be compiled. Helpers deliver through the cache."""

    def __init__(self) -> None:
        self._exit = ExitStack()
        self._counts: MutableSequence[int] = []  # Of the kernels that each process has begun.
        self._report_at_s = 0.0

    def __enter__(self) -> Self:
        self._exit.enter_context(event.install_listener("numba:compile", _Listener(self._count)))
        return self

    def __exit__(self, *_: object) -> None:
        self._exit.close()

    def is_needed(self) -> bool:
        """Whether the cache lacks the first kernel that any analysis needs."""
        to_frames(np.zeros((0, 3)))
        return bool(self._counts)

    def _count(self) -> None:
        if not self._counts:
            self._begin()
        self._counts[0] += 1
        if time.monotonic() >= self._report_at_s:
            done = min(sum(self._counts), len(KERNELS))
            self._report(f"Compiled {done} of at most {len(KERNELS)} functions.")

    def _report(self, text: str) -> None:
        print(text, file=sys.stderr, flush=True)
        self._report_at_s = time.monotonic() + _REPORT_EVERY_S

    def _begin(self) -> None:
        self._report("Compiling the analysis for this machine. This is done once, and takes minutes on a Pi.")
        self._counts = [0]
        with suppress(OSError):
            context = (
                multiprocessing.get_context("fork") if _can_fork() else multiprocessing.get_context("spawn")
            )
            self._counts = cast("MutableSequence[int]", context.RawArray("i", _processes()))
            for number in range(1, len(self._counts)):
                helper = context.Process(target=_help, args=(number, self._counts), daemon=True)
                helper.start()
                self._exit.callback(helper.join)
                self._exit.callback(helper.terminate)


def _can_fork() -> bool:
    """A fork has the compiler loaded already, but would copy the locks that other threads hold."""
    return len(list(Path("/proc/self/task").glob("*"))) == 1


def _processes() -> int:
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") if hasattr(os, "sysconf") else 0
    return max(min(usable_cores(), _MOST_PROCESSES, int(memory / _BYTES_PER_PROCESS)), 1)


def _help(number: int, counts: MutableSequence[int]) -> None:
    from edge_agent.simulate import walk

    signal.signal(signal.SIGINT, signal.SIG_DFL)

    def begun() -> None:
        counts[number] += 1

    accel = walk(30, seed=0).accel_m_s2
    with event.install_listener("numba:compile", _Listener(begun)):
        for part in PARTS[number - 1 :: len(counts) - 1]:
            part(accel)
