"""Counts of matching templates, on which the regularity entropies are built.

Sorted into bins by first sample, the templates that can match lie side by side. Each is compared with the
next one, then with the next but one, and so on, which makes long loops of vector code. Unsigned indices spare
numba's test for negative ones, which would stop vectorisation.
"""

from typing import NamedTuple

import numpy as np

from edge_agent.dynamics._checks import Floats, Indices
from edge_agent.dynamics._layout import aligned
from edge_agent.runtime.kernels import inlined, kernel

_RUN = 32  # Loops run over a multiple of this, which leaves no slow scalar remainder.
_REACH = 8  # Samples that match lie at most this many bins apart.
_LONG = 32  # One integer holds both counts: that of the long templates starts at this bit.
_SHORT = (1 << _LONG) - 1


class _Sorted(NamedTuple):
    rows: Floats  # [sample of a template, template]. NaN, which matches nothing, fills the rest.
    widest: Floats  # For each pair, the largest difference between their middle samples.
    places: Indices  # Where each template went.
    bins: Indices
    ends: Indices  # Of each bin.


def _memory(count: int, m: int) -> _Sorted:
    width = (count // _RUN + 2) * _RUN
    rows = aligned((m + 2) * width, np.float64).reshape(-1, width)
    rows[-1] = 0
    places, bins, ends = np.empty((3, width), np.int64)
    return _Sorted(rows[:-1], rows[-1], places, bins, ends)


def match_counts(x: Floats, *, m: int, tolerance: float) -> tuple[Indices, Indices]:
    """For each template of m samples, and each of m + 1, how many others stay closer than `tolerance`."""
    count = len(x) - m + 1
    memory = _memory(count, m)
    found = np.zeros((2, len(memory.bins)), np.int64)
    # The last short template has no next sample.
    _totals(np.append(x, np.nan), np.ones(1, np.int64), tolerance, memory, found)
    both = (found[0] + found[1])[memory.places[:count]]
    return both & _SHORT, both[:-1] >> _LONG


def match_totals(x: Floats, scales: Indices, *, m: int, tolerance: float) -> Indices:
    """[scale, short or long]: the matching pairs in all the ways to average `scale` samples at a time.

    Only short templates that have a next sample count.
    """
    return _totals(x, scales, tolerance, _memory(len(x), m), np.empty((2, 0), np.int64))


def _totals(x: Floats, scales: Indices, tolerance: float, memory: _Sorted, found: Indices) -> Indices:
    totals = np.zeros((len(scales), 2), np.int64)
    sums, coarse = np.empty((2, len(x)))
    _count_scales(x, scales, float(tolerance), sums, coarse, memory, found, totals)
    return totals


@kernel()
def _count_scales(
    x: Floats,
    scales: Indices,
    tolerance: float,
    sums: Floats,
    coarse: Floats,
    memory: _Sorted,
    found: Indices,
    totals: Indices,
) -> None:
    rows, widest, places, bins, ends = memory
    for number in range(len(scales)):
        scale = scales[number]
        length = (len(x) - scale + 1) // scale
        for k in range(scale):
            for i in range(length * scale):
                sums[i] = (sums[i] if k else 0.0) + x[np.uint64(i + k)]
        for phase in range(scale):
            for i in range(length):
                coarse[i] = sums[np.uint64(phase + i * scale)]
            short, long = _count(coarse[:length], tolerance * scale, rows, widest, places, bins, ends, found)
            totals[number, 0] += short
            totals[number, 1] += long


@inlined
def _sort(x: Floats, tolerance: float, rows: Floats, places: Indices, bins: Indices, ends: Indices) -> int:
    """Sort the templates that have a next sample, and give their number."""
    count = len(x) - len(rows) + 1
    low = high = x[0]
    for i in range(count):
        low, high = min(low, x[i]), max(high, x[i])
    scale = 1 / max(tolerance / (_REACH - 0.01), (high - low) / count, 1e-300)
    used = int((high - low) * scale) + _REACH + 2
    for k in range(used):
        ends[k] = 0
    for i in range(count):
        places[i] = int((x[i] - low) * scale)
    for i in range(count):
        ends[np.uint64(places[i] + 1)] += 1
    total = 0
    for k in range(used):
        total += ends[k]
        ends[k] = total
    for i in range(count):
        own = np.uint64(places[i])
        at = ends[own]
        ends[own], bins[np.uint64(at)], places[i] = at + 1, own, at
    for row in range(len(rows)):
        for i in range(count):
            rows[row, np.uint64(places[i])] = x[np.uint64(i + row)]
        for i in range(_RUN):
            rows[row, np.uint64(count + i)] = np.nan
    return count


@inlined
def _count(
    x: Floats,
    tolerance: float,
    rows: Floats,
    widest: Floats,
    places: Indices,
    bins: Indices,
    ends: Indices,
    found: Indices,
) -> tuple[int, int]:
    """The short and long matches in all; or, if `found` has room, each template's with later and earlier ones."""
    m, first, end = len(rows) - 1, 0, _sort(x, tolerance, rows, places, bins, ends)
    shorts = longs = 0
    for apart in range(1, end):
        # Only those from `first` to `end` can match one that is so far on.
        while first < end and ends[np.uint64(bins[np.uint64(first)] + _REACH)] <= first + apart:
            first += 1
        while first < end and ends[np.uint64(bins[np.uint64(end - 1)] + _REACH)] <= end - 1 + apart:
            end -= 1
        if first == end:
            break
        width, total = (end - first + _RUN - 1) // _RUN * _RUN, 0
        for row in range(1, m - 1):
            for k in range(width):
                gap = abs(rows[row, np.uint64(first + k)] - rows[row, np.uint64(first + apart + k)])
                widest[k] = max(widest[k] if row > 1 else 0.0, gap)
        if found.shape[1]:
            for k in range(width):
                both = _matches(rows, first + k, apart, widest[k], tolerance)
                found[0, np.uint64(first + k)] += both
                found[1, np.uint64(first + apart + k)] += both
        else:
            for k in range(width):
                total += _matches(rows, first + k, apart, widest[k], tolerance)
        shorts, longs = shorts + (total & _SHORT), longs + (total >> _LONG)
    return shorts, longs


@kernel()
def _matches(rows: Floats, first: int, apart: int, widest: float, tolerance: float) -> int:
    m, i, j = np.uint64(len(rows) - 1), np.uint64(first), np.uint64(first + apart)
    tail = np.uint64(len(rows) - 2)
    matches = (abs(rows[0, i] - rows[0, j]) < tolerance) & (widest < tolerance)
    matches &= abs(rows[tail, i] - rows[tail, j]) < tolerance
    return int((1 + ((abs(rows[m, i] - rows[m, j]) < tolerance) << _LONG)) * matches)
