"""A walk cut into whole strides, and the harmonics of each. No contacts are needed."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from edge_agent.dynamics import NotComputableError
from edge_agent.gait.axes import body_axes
from edge_agent.gait.motion import Floats, checked_motion, without_drift
from edge_agent.records.measures import RATE_HZ
from edge_agent.runtime.kernels import kernel

HARMONICS = 20
_LEAST_STRIDES = 2
_LEAST_SAMPLES = 150  # For `without_drift`.
_USUAL_STRIDES = (0.8, 1.25)


@dataclass(frozen=True, slots=True, eq=False)
class Strides:
    """The Fourier series of each stride's acceleration.

    Attributes:
        times_s: How long each stride lasts.
        harmonics: [stride, k, axis] for harmonic k + 1 of V, ML and AP. Its size is the amplitude in m/s².
    """

    times_s: Floats
    harmonics: NDArray[np.complex128]

    @classmethod
    def cut(cls, accel: Floats, *, stride_samples: float) -> Self:
        """Each stride ends where the movement around its start recurs best, 0.8-1.25 stride times later.

        Args:
            accel: Shape (n, 3), in m/s² at 100 Hz, with gravity.
            stride_samples: The usual stride time, in samples.
        """
        shortest, longest = (round(share * stride_samples) for share in _USUAL_STRIDES)
        if shortest <= 2 * HARMONICS:
            raise NotComputableError("out_of_range", f"A stride is too brief to have {HARMONICS} harmonics.")
        motion, _ = checked_motion(accel, at_least=_LEAST_SAMPLES)
        edges = np.zeros(len(accel) // shortest + 1, np.int64)
        edges = edges[: _find_edges(without_drift(motion), round(stride_samples), shortest, longest, edges)]
        if len(edges) <= _LEAST_STRIDES:
            raise NotComputableError("too_short", f"Needs at least {_LEAST_STRIDES} whole strides.")
        body = body_axes(accel, stride_samples=stride_samples) @ motion
        return cls(np.diff(edges) / RATE_HZ, _harmonics(body, edges))


@kernel(fastmath={"reassoc", "contract"})
def _find_edges(motion: Floats, stride: int, shortest: int, longest: int, edges: NDArray[np.int64]) -> int:
    """Write those after the first, and give the number of all."""
    count = motion.shape[1]
    found = 0
    while edges[found] + stride <= count:
        start, best, least = edges[found], stride, np.inf
        for lag in range(shortest, min(longest, count - start) + 1):
            first, stop = max(start - stride // 2, 0), min(start + stride // 2, count - lag)
            squares = 0.0
            for axis in range(3):
                for i in range(np.uint64(first), np.uint64(stop)):
                    squares += (motion[axis, i] - motion[axis, i + np.uint64(lag)]) ** 2
            if squares / (stop - first) < least:
                best, least = lag, squares / (stop - first)
        found += 1
        edges[found] = start + best
    return found + 1


def _harmonics(rows: Floats, edges: NDArray[np.int64]) -> NDArray[np.complex128]:
    """By Goertzel's recurrence: strides differ in length, and only their first harmonics are wanted."""
    counts = np.diff(edges)[:, np.newaxis, np.newaxis]
    turns = np.exp(2j * np.pi / counts * np.arange(1, HARMONICS + 1))
    last, before = np.zeros((2, len(counts), 3, HARMONICS))
    _resonate(rows, edges, 2 * turns.real[:, 0], last, before)
    return np.asarray(((turns * last - before) * (2 / counts)).swapaxes(1, 2))


@kernel(fastmath={"contract"})
def _resonate(rows: Floats, edges: NDArray[np.int64], gains: Floats, last: Floats, before: Floats) -> None:
    """Leave the last two outputs of a resonator for each [stride, axis, harmonic]."""
    for stride in range(len(gains)):
        for axis in range(3):
            for i in range(edges[stride], edges[stride + 1]):
                value = rows[axis, i]
                for k in range(HARMONICS):
                    latest = last[stride, axis, k]
                    last[stride, axis, k] = value + gains[stride, k] * latest - before[stride, axis, k]
                    before[stride, axis, k] = latest
