"""Exact nearest neighbours, from the leaves of a k-d tree (Friedman, Bentley and Finkel 1977).

Descending a tree is not vector code, so only the leaves are kept. The states of a leaf search together: they
take the other leaves in the order of their distance, and each state enters only those whose box could hold
a nearer state than it has found.

Squared distances are compared by their bits: floats of one sign sort as those do, and an integer minimum
vectorises. Unsigned indices spare numba's test for negative ones, which would stop vectorisation.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edge_agent.dynamics._checks import Floats, Indices, checked, plain_numbers
from edge_agent.dynamics._distances import (
    allowance,
    copy_in_single_precision,
    exact_square,
    require_searchable,
)
from edge_agent.dynamics._layout import GROUP, Index, Singles, aligned, group_of, in_groups
from edge_agent.runtime.kernels import inlined, kernel

Words = NDArray[np.uint32]

_LEAF = 64  # States in a leaf.
_BINS = 64
_SAMPLE = 16
_NUMBER = 4095  # The last bits of a box's squared distance give way to the number of its leaf.
_FAR = np.uint32(0x7F000000)  # The bits of a float32 above every squared distance, and under infinity.


class _Tree(NamedTuple):
    rough: Singles  # [coordinate, state]
    order: Words  # The states, leaf by leaf.
    members: Singles  # [leaf, coordinate, state], flat for fixed strides.
    boxes: Singles  # [coordinate, leaf]: the lows, then the highs.


class _Scratch(NamedTuple):
    """The memory for the search from one leaf, called home."""

    gaps: Singles  # From home's box to each other.
    keys: Words  # The bits of those, with the number of the leaf.
    to_box: Singles  # From each state at home to the box of the leaf that is next.
    limits: Words  # For each state at home, the rough square over which none can win.
    leads: Words  # The place in `order` of a state, a leaf that may hold its neighbour, and the least square.
    squares: Singles  # [lead, state of its leaf], flat.


@plain_numbers
def nearest_neighbours(states: ArrayLike, *, exclude: int, merge_ties: bool = False) -> Indices:
    """For each state, the index of the nearest one more than `exclude` samples away, or −1 if there is none.

    Rosenstein, Collins and De Luca (1993). Squared Euclidean distances are summed in float64 in the order
    of the coordinates, and the earliest state wins a tie. Takes at most 200,000 states.

    Quantised data has true ties that rounding splits, differently for each rotation or scale of the data.
    `merge_ties` compares the squares to 30 bits, so that these stay ties.

    Parameters
    ----------
    states
        Shape (n,) or (n, coordinates), as from `embed`, in any one unit.
    exclude
        A neighbour is more than this many samples away.
    merge_ties
        Compare squared distances to 30 bits only.

    Examples
    --------
    >>> nearest_neighbours([0, 1, 5, 2], exclude=1).tolist()
    [3, 3, 0, 1]
    """
    points = checked(states, ndim=2, at_least=1)
    count, dimension = points.shape
    require_searchable(count, exclude)
    leaves, padded = -(-count // _LEAF), in_groups(dimension)
    rough = np.zeros((padded, count), np.float32)
    # Copies of the last state fill the last leaf.
    order = np.minimum(np.arange(leaves * _LEAF, dtype=np.uint32), count - 1)
    copy_in_single_precision(points, 0, count, rough)
    _arrange(rough, order, np.empty((2, len(order)), np.uint32), np.empty(_BINS + 1, np.uint32))
    members = aligned(len(order) * padded, np.float32)
    tree = _Tree(rough, order, members, np.empty((2 * padded, leaves), np.float32))
    _fill(*tree)
    scratch = _Scratch(
        gaps=np.empty(leaves, np.float32),
        keys=np.empty(leaves, np.uint32),
        to_box=np.empty(_LEAF, np.float32),
        limits=np.empty(_LEAF, np.uint32),
        leads=np.empty((len(order), 3), np.uint32),
        squares=aligned(len(order) * _LEAF, np.float32),
    )
    best, neighbours = np.full(count, np.inf), np.full(count, -1, np.int64)
    _search(points, tree, scratch, int(min(exclude, count)), bool(merge_ties), best, neighbours)
    return neighbours


@kernel()
def _arrange(rough: Singles, order: Words, spare: Words, starts: Words) -> None:
    """Halve `order` along its widest coordinate, down to leaves. A coarse sort will do: any order is exact."""
    leaves, parts = len(order) // _LEAF, 1
    while parts < leaves:
        for part in range(parts):
            first, end = part * leaves // parts * _LEAF, (part + 1) * leaves // parts * _LEAF
            if end - first == _LEAF:
                continue
            widest, mean, spread = 0, 0.0, 0.0
            for c in range(len(rough)):
                total = squares = 0.0
                for k in range(_SAMPLE):
                    value = rough[c, order[np.uint64(first + k * (end - first) // _SAMPLE)]] / _SAMPLE
                    total += value
                    squares += value * value * _SAMPLE
                if squares - total * total > spread:
                    widest, mean, spread = c, total, squares - total * total
            scale = _BINS / (4 * math.sqrt(spread) + 1e-30)
            for k in range(_BINS + 1):
                starts[k] = 0 if k else first
            for k in range(np.uint64(first), np.uint64(end)):
                place = (rough[widest, order[k]] - mean) * scale + _BINS / 2
                spare[0, k], spare[1, k] = order[k], np.uint32(min(max(place, 0.0), _BINS - 1.0))
                starts[np.uint64(spare[1, k] + 1)] += 1
            for k in range(_BINS):
                starts[k + 1] += starts[k]
            for k in range(np.uint64(first), np.uint64(end)):
                order[starts[spare[1, k]]] = spare[0, k]
                starts[spare[1, k]] += 1
        parts *= 2


@kernel()
def _fill(rough: Singles, order: Words, members: Singles, boxes: Singles) -> None:
    for leaf in range(len(order) // _LEAF):
        for c in range(len(rough)):
            low = high = rough[c, order[leaf * _LEAF]]
            for k in range(_LEAF):
                value = rough[c, order[np.uint64(leaf * _LEAF + k)]]
                members[np.uint64((leaf * len(rough) + c) * _LEAF + k)] = value
                low, high = min(low, value), max(high, value)
            boxes[c, leaf], boxes[len(rough) + c, leaf] = low, high


@inlined
def _between_boxes(boxes: Singles, home: int, gaps: Singles) -> None:
    """Write the squared distances from the box of `home` to every box."""
    padded = len(boxes) // 2
    for c in range(padded):
        low, high = boxes[c, home], boxes[padded + c, home]
        for k in range(len(gaps)):
            gap = max(boxes[c, k] - high, low - boxes[padded + c, k], np.float32(0))
            gaps[k] = (gaps[k] if c else np.float32(0)) + gap * gap


@inlined
def _to_box(members: Singles, home: int, boxes: Singles, leaf: Index, squares: Singles) -> None:
    """Write the squared distances from the states of `home` to the box of `leaf`."""
    padded = len(boxes) // 2
    # Cleared first, as NEON has no conditional load.
    for k in range(_LEAF):
        squares[k] = 0
    for group in range(padded // GROUP):
        low, high = group_of(boxes, group * GROUP, leaf), group_of(boxes, padded + group * GROUP, leaf)
        for k in range(_LEAF):
            square = squares[k]
            for c in range(GROUP):
                own = members[np.uint64((home * padded + group * GROUP + c) * _LEAF + k)]
                gap = own - min(max(own, low[c]), high[c])
                square += gap * gap
            squares[k] = square


@inlined
def _measure(
    rough: Singles,
    order: Words,
    members: Singles,
    exclude: int,
    leaf: Index,
    leads: Words,
    first: Index,
    end: Index,
    squares: Singles,
) -> None:
    """Measure the leads from `first` to `end`, which all go to `leaf`. Excluded states are infinitely far."""
    for group in range(len(rough) // GROUP):
        for lead in range(first, end):
            i = np.int64(order[np.uint64(leads[np.uint64(lead), 0])])
            own, least = group_of(rough, group * GROUP, i), _FAR
            for k in range(_LEAF):
                apart, at = order[np.uint64(leaf * _LEAF + k)] - i, np.uint64(lead * _LEAF + k)
                excluded = np.uint32(apart + exclude) <= np.uint32(2 * exclude)
                square = squares[at] if group else np.float32(np.inf if excluded else 0)
                for c in range(GROUP):
                    gap = own[c] - members[np.uint64((leaf * len(rough) + group * GROUP + c) * _LEAF + k)]
                    square += gap * gap
                squares[at] = square
                least = min(least, _bits(square))
            leads[np.uint64(lead), 2] = least


@kernel()
def _bits(square: float | np.float32) -> np.uint32:
    return np.float32(square).view(np.uint32)


@inlined
def _least_from(keys: Words, lowest: np.uint32) -> np.uint32:
    """The least key that is not under `lowest`. The others wrap around."""
    step = np.uint32(0xFFFFFFFF)
    for k in range(len(keys)):
        step = min(step, np.uint32(keys[k] - lowest))
    return np.uint32(lowest + step)


@inlined
def _sift(tree: _Tree, scratch: _Scratch, exclude: int, home: int) -> np.int64:
    """Set the limits and leads of the states of `home`, and give the number of leads."""
    rough, order, members, boxes = tree
    gaps, keys, to_box, limits, leads, squares = scratch
    size = 0.0
    for c in range(len(rough)):
        size += np.float64(max(-boxes[c, home], boxes[len(rough) + c, home])) ** 2
    slack, margin = allowance(size, len(rough))
    # A rough distance d rules out those over (d + 2·slack)·margin². These bound its square, with no root.
    added, growth = np.float32(2**13 * slack**2), np.float32((1 + 2**-9) * margin**4)
    for k in range(_LEAF):
        limits[k] = _FAR - 1
    _between_boxes(boxes, home, gaps)
    for k in range(len(keys)):
        keys[k] = 0 if k == home else (_bits(gaps[k]) & ~_NUMBER | k) + 1
    key, leaf, total = np.uint32(0), np.int64(home), np.int64(0)
    for _ in range(len(keys)):
        _to_box(members, home, boxes, leaf, to_box)
        # The list grows without a branch, which would often be mispredicted.
        first = total
        for k in range(_LEAF):
            leads[np.uint64(total), 0] = home * _LEAF + k
            total += _bits(to_box[k]) <= limits[k]
        _measure(rough, order, members, exclude, leaf, leads, first, total, squares)
        for at in range(np.uint64(first), np.uint64(total)):
            k, leads[at, 1] = leads[at, 0] % np.uint32(_LEAF), leaf
            limits[k] = min(limits[k], _bits((np.uint32(leads[at, 2]).view(np.float32) + added) * growth))
        widest = np.uint32(0)
        for k in range(len(limits)):  # With a constant length this is unrolled as scalar code.
            widest = max(widest, limits[k])
        key = _least_from(keys, np.uint32(key + 1))
        leaf = np.int64((key - 1) & _NUMBER)
        if (key - 1) & ~_NUMBER > widest:
            break
    return total


@kernel(fastmath={"contract", "nnan", "nsz"})
def _search(
    states: Floats,
    tree: _Tree,
    scratch: _Scratch,
    exclude: int,
    merge_ties: bool,
    best: Floats,
    neighbours: Indices,
) -> None:
    """Follow the leads that are still within their limit, and decide in float64."""
    order, limits, leads, squares = tree.order, scratch.limits, scratch.leads, scratch.squares
    for home in range(len(order) // _LEAF):
        for lead in range(_sift(tree, scratch, exclude, home)):
            limit, leaf = limits[leads[lead, 0] % _LEAF], np.int64(leads[lead, 1])
            if leads[lead, 2] > limit:
                continue
            i = np.int64(order[leads[lead, 0]])
            first, last = np.uint32(_LEAF), np.uint32(0)
            for k in range(_LEAF):
                near = _bits(squares[np.uint64(lead * _LEAF + k)]) <= limit
                first, last = (
                    min(first, np.uint32(k if near else _LEAF)),
                    max(last, np.uint32(k if near else 0)),
                )
            for k in range(first, last + 1):
                if _bits(squares[lead * _LEAF + k]) <= limit:
                    j = np.int64(order[leaf * _LEAF + k])
                    square = exact_square(states, i, j, merge_ties)
                    if square < best[i] or (square == best[i] and j < neighbours[i]):
                        best[i], neighbours[i] = square, j
