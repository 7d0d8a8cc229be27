"""Local stability of a walk of any length, with neighbours from the nearest strides of that walk."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from edge_agent.dynamics import NotComputableError
from edge_agent.gait.motion import Floats, checked_motion
from edge_agent.records.measures import RATE_HZ
from edge_agent.runtime.kernels import inlined, kernel

_LAG = 10


def stride_divergences_per_s(accel: Floats, *, stride_samples: float) -> Floats:
    """For each state, how fast it parts from its nearest neighbour during the next step.

    It is Rosenstein's slope, but each neighbour comes from the two strides' worth of states around its
    reference. So the length of the walk does not shift it, and nor does a change of pace within the walk.
    Scale and mounting do not matter. It needs three and a half strides and 0.1 s.

    Args:
        accel: Shape (n, 3), at 100 Hz.
        stride_samples: The stride time, in samples.
    """
    stride, step, candidates = round(stride_samples), round(stride_samples / 2), round(2 * stride_samples)
    # With fewer, the states in the middle would lack candidates.
    needed = 3 * step + _LAG + candidates + 1
    motion, _ = checked_motion(accel, at_least=needed)
    # The moving means are mirrored for a step at each end. That much is dropped, as far as it can be spared.
    dropped = min(step, (len(accel) - needed) // 2)
    kept = slice(dropped, len(accel) - dropped)
    motion -= uniform_filter1d(motion, stride, mode="reflect")
    power = uniform_filter1d((motion * motion).sum(axis=0), stride, mode="reflect")[kept]
    if power.min() <= 1e-12 * power.max():
        raise NotComputableError("constant", "The acceleration does not vary for a whole stride.")
    rows = motion[:, kept] / np.sqrt(power)
    slopes = _slopes(rows, _neighbours(rows, step, candidates), step, step + candidates)
    slopes = slopes[np.isfinite(slopes)]
    if not len(slopes):
        raise NotComputableError("constant", "The strides repeat exactly, so there is no distance to follow.")
    return np.asarray(RATE_HZ * slopes)


def _neighbours(rows: Floats, step: int, candidates: int) -> NDArray[np.int64]:
    """The nearest candidate of each state that can be followed for a step.

    Half of the candidates lie before the state and half after; what one side lacks, the other makes up.
    """
    neighbours, squares = np.empty(rows.shape[1] - _LAG - step, np.int64), np.empty(candidates)
    _search(rows, step, squares, squares.view(np.int64), neighbours)
    return neighbours


@kernel(fastmath={"contract"})
def _search(
    rows: Floats, step: int, squares: Floats, bits: NDArray[np.int64], neighbours: NDArray[np.int64]
) -> None:
    count, candidates = len(neighbours), len(squares)
    for i in range(count):
        earlier, later = max(i - step, 0), max(count - 1 - i - step, 0)
        before = min(earlier, max(candidates // 2, candidates - later))
        for first, at, end in (i - step - before, 0, before), (i + step + 1, before, candidates):
            _squared_distances(rows, i, first, squares[at:end])
        # Numbers that are not negative sort as their bits do, and integers are compared several at once.
        least, best = bits[0], 0
        for k in range(candidates):
            least = min(least, bits[k])
        while bits[best] != least:
            best += 1
        neighbours[i] = i - step - before + best + (2 * step + 1) * (best >= before)


@inlined
def _squared_distances(rows: Floats, state: int, first: int, squares: Floats) -> None:
    """From a state to those from `first` on. A state is the three axes now and a lag later."""
    x, y, z = rows[0, state], rows[1, state], rows[2, state]
    u, v, w = rows[0, state + _LAG], rows[1, state + _LAG], rows[2, state + _LAG]
    for k in range(len(squares)):
        now, then = np.uint64(first + k), np.uint64(first + k + _LAG)
        squares[k] = (
            (rows[0, now] - x) ** 2 + (rows[1, now] - y) ** 2 + (rows[2, now] - z) ** 2
            + (rows[0, then] - u) ** 2 + (rows[1, then] - v) ** 2 + (rows[2, then] - w) ** 2
        )  # fmt: skip


def _slopes(rows: Floats, neighbours: NDArray[np.int64], step: int, reach: int) -> Floats:
    """The least-squares slope of each state's ln(distance) over a step, per sample. Not finite if it has none.

    Successive states have their neighbours at the same few offsets, none over `reach`. So each offset keeps
    its latest logarithms in a ring, and few are new.
    """
    points = step + 1
    weights = (np.arange(2 * points) % points - step / 2) * 6 / (step * points * (step + 2))
    rings, known_until = np.empty((2 * reach + 1, points)), np.zeros(2 * reach + 1, np.int64)
    slopes = np.empty(len(neighbours))
    _fit(rows, neighbours, weights, rings, known_until, slopes)
    return slopes


@kernel(fastmath={"reassoc", "contract"})
def _fit(
    rows: Floats,
    neighbours: NDArray[np.int64],
    weights: Floats,
    rings: Floats,
    known_until: NDArray[np.int64],
    slopes: Floats,
) -> None:
    points = rings.shape[1]
    for i in range(len(neighbours)):
        offset = neighbours[i] - i
        ring = rings[offset]
        for t in range(max(i, known_until[offset]), i + points):
            squared = 0.0
            for axis in range(3):
                for at in t, t + _LAG:
                    squared += (rows[axis, np.uint64(at)] - rows[axis, np.uint64(at + offset)]) ** 2
            ring[t % points] = math.log(squared)
        known_until[offset] = i + points
        slope, turned = 0.0, points - i % points
        for k in range(points):
            slope += ring[k] * weights[np.uint64(turned + k)]
        slopes[i] = slope
