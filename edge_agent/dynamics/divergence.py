"""The logarithmic divergence curve and its slope."""

import math

import numpy as np
from numpy.typing import ArrayLike

from edge_agent.dynamics._checks import (
    Floats,
    Indices,
    checked,
    largest_size,
    per_state,
    plain_numbers,
    require_whole,
)
from edge_agent.dynamics._layout import GROUP, aligned, in_groups
from edge_agent.dynamics.errors import NotComputableError
from edge_agent.runtime.kernels import kernel

_LINE = 8  # Values in a cache line.
_RUN = 16  # Loops run over a multiple of this, which leaves no slow scalar remainder.
_ZERO = 2.0**-120  # Eight squares above this have a product that float64 can hold.


@plain_numbers
def divergence_curve(
    states: ArrayLike,
    neighbours: ArrayLike,
    *,
    steps: int,
    piece: ArrayLike | None = None,
    least_pairs: int = 1,
) -> Floats:
    """y(0..steps): the mean ln(distance) between each state and its neighbour, k samples later.

    Rosenstein, Collins and De Luca (1993), who leave the ends open. Here a pair counts while both members
    are still inside the data or, given a label per state in `piece`, inside their own run of equal labels.
    States with neighbour −1 are skipped, and so are zero distances (under about 1e-18 of the largest value).

    Parameters
    ----------
    states
        Shape (n,) or (n, coordinates), as from `embed`, in any one unit.
    neighbours
        Each state's partner, as from `nearest_neighbours`.
    steps
        How many samples to follow the pairs for.
    piece
        For each state, an integer that labels the unbroken part of the signal which it is from.
    least_pairs
        With fewer pairs that last to the end, the reason is "too_short".

    Examples
    --------
    >>> curve = divergence_curve([1, 2, 4, 8], [1, -1, -1, -1], steps=2)
    >>> np.exp(curve).round(9).tolist()
    [1.0, 2.0, 4.0]
    """
    require_whole("steps", steps, at_least=0)
    points = checked(states, ndim=2, at_least=steps + 2, varying=True)
    count, dimension = points.shape
    partners = per_state("neighbours", neighbours, count)
    if partners.min() < -1 or partners.max() >= count:
        raise ValueError("Each neighbour must be the index of a state, or -1.")
    room = np.arange(count, 0, -1) if piece is None else _room(per_state("piece", piece, count))
    # Sorted by how far apart they are, pairs that pass through the same states share their distances.
    keys, reaching = np.empty(count, np.int64), np.zeros(steps + 2, np.int64)
    keys = keys[: _list_pairs(partners, room, keys, reaching)]
    keys.sort()
    if reaching[-1] < max(least_pairs, 1):
        raise NotComputableError(
            "too_short", f"Too few pairs of neighbours can be followed for {steps} steps."
        )

    # Scaling by a power of two is exact.
    exponent = max(math.frexp(largest_size(points.ravel()))[1], -1000)
    width = (count // _RUN + 2) * _RUN
    rows = aligned((in_groups(dimension) + 1) * width, np.float64).reshape(-1, width)
    _transpose(points, 2.0**-exponent, rows)
    products = aligned((steps // _RUN + 1) * _RUN, np.float64)
    products[:] = 1
    doublings, zeros = np.zeros((2, len(products)), np.int64)
    _multiply(rows[:-1], keys, room, steps, rows[-1], products, products.view(np.int64), doublings, zeros)
    pairs = len(keys) - np.cumsum(reaching[:-1]) - zeros[: steps + 1]
    if not pairs.all():
        raise NotComputableError("constant", "The signal repeats exactly, so neighbours do not separate.")
    totals = (np.log2(products) + doublings)[: steps + 1]
    curve: Floats = (totals / (2 * pairs) + exponent) * math.log(2)
    return curve


@plain_numbers
def curve_slope(curve: ArrayLike, first: int, last: int) -> float:
    """The least-squares slope per sample from curve[first] to curve[last], both included.

    Parameters
    ----------
    curve
        One value a sample. Multiply the slope by the sample rate for one per second.
    first
        The index at which the fit starts.
    last
        The index at which it ends.

    Examples
    --------
    >>> curve_slope([9, 0, 2, 4], 1, 3)
    2.0
    """
    require_whole("first", first, at_least=0)
    require_whole("last", last, at_least=first + 1)
    y = checked(curve, ndim=1, at_least=last + 1)[first : last + 1]
    k = np.arange(len(y)) - (len(y) - 1) / 2
    return float(k @ (y - y[0]) / (k @ k))


def _room(labels: Indices) -> Indices:
    """How many states are left in each state's piece, itself included."""
    ends = np.append(np.flatnonzero(np.diff(labels)) + 1, len(labels))
    room: Indices = np.repeat(ends, np.diff(ends, prepend=0)) - np.arange(len(labels))
    return room


@kernel()
def _list_pairs(partners: Indices, room: Indices, keys: Indices, reaching: Indices) -> int:
    """Give each pair a key of its offset and first state, and count them by how far they can be followed."""
    count = 0
    for i in range(len(partners)):
        j = partners[i]
        if j >= 0:
            keys[count] = abs(i - j) << 32 | min(i, j)
            reaching[min(room[i], room[j], len(reaching) - 1)] += 1
            count += 1
    return count


@kernel()
def _transpose(points: Floats, scale: float, rows: Floats) -> None:
    """Whatever of `rows` is left over becomes zero."""
    for c in range(len(rows)):
        used = len(points) if c < points.shape[1] else 0
        for i in range(used):
            rows[c, i] = points[i, c] * scale
        for i in range(np.uint64(used), np.uint64(rows.shape[1])):
            rows[c, i] = 0.0


@kernel(fastmath={"contract"})
def _multiply(
    rows: Floats,
    keys: Indices,
    room: Indices,
    steps: int,
    squares: Floats,
    products: Floats,
    product_bits: Indices,
    doublings: Indices,
    zeros: Indices,
) -> None:
    """Per step, the product of all squared distances as products·2^doublings, to need one logarithm."""
    known, any_zero = 0, False
    for i in range(len(keys)):
        first, offset = keys[i] & 0xFFFFFFFF, keys[i] >> 32
        length = min(room[first], room[first + offset], steps + 1)
        # `squares` holds the distances at this offset, up to the state `known`.
        if i == 0 or offset != keys[i - 1] >> 32 or first >= known:
            known, any_zero = first // _LINE * _LINE, False
        width = max(first + length - known + _RUN - 1, 0) // _RUN * _RUN
        for group in range(len(rows) // GROUP):
            small = 0
            for k in range(width):
                # Unsigned indices spare numba's test for negative ones, which would stop vectorisation.
                a, b = np.uint64(known + k), np.uint64(known + offset + k)
                square = squares[a] if group else 0.0
                for c in range(GROUP):
                    square += (rows[group * GROUP + c, a] - rows[group * GROUP + c, b]) ** 2
                squares[a] = square
                small += square <= _ZERO
            any_zero |= small > 0
        known += width
        for k in range((length + _RUN - 1) // _RUN * _RUN):
            square = squares[np.uint64(first + k)]
            products[k] *= square if (k < length) & (square > _ZERO) else 1.0
        if any_zero:
            for k in range(length):
                zeros[k] += squares[np.uint64(first + k)] <= _ZERO
        if i % 8 == 7:
            for k in range(len(products)):
                exponent = (product_bits[k] >> 52) - 1023
                doublings[k] += exponent
                product_bits[k] -= exponent << 52
