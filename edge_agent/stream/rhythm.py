"""How the movement of the last seconds repeats, and the stride time that this shows.

The steps of a limping or shuffling walker differ, but the strides repeat. A stride is the lag at which every
direction repeats, while at half of it the sway to the side is turned over. Each candidate lag is scored by a
learned weighting of the autocorrelations at it and at fractions of it.
"""

import numpy as np

from edge_agent.records.measures import RATE_HZ
from edge_agent.runtime.kernels import inlined, kernel
from edge_agent.stream.features import (
    FRAME_SAMPLES,
    HOP_FRAMES,
    JOLT,
    WINDOW_FRAMES,
    Floats,
    Indexes,
    Vector,
    upright_axes,
)

# In frames: strides of 0.6 to 4.4 s, a margin around 30-150 steps a minute.
SHORTEST_LAG = 12
LAGS = 89
CURVES = ("vertical", "worst_horizontal", "best_horizontal", "jolt")
_FRACTIONS = np.array([1, 1 / 2, 1 / 3, 2 / 3])
# For each fraction of each candidate lag: the whole lag below it, and how far beyond that it lies.
_PLACES = np.outer(_FRACTIONS, np.arange(SHORTEST_LAG, LAGS))
_BELOW = np.minimum(_PLACES.astype(np.uint32), LAGS - 2)
_BEYOND = _PLACES - _BELOW
_LOG_STRIDE_S = np.log(np.maximum(np.arange(LAGS), 1) * FRAME_SAMPLES / RATE_HZ)
STRIDE_TERMS = len(CURVES) * len(_FRACTIONS) + 2

RHYTHM_FEATURES = (
    "stride_time",
    "stride_score",
    "stride_lead",
    "quickness",
    *(f"{curve}_at_{lag}" for lag in ("stride", "step") for curve in CURVES),
)
_FEATURES = len(RHYTHM_FEATURES)

# A second-order Butterworth high-pass at 0.25 Hz, the slowest stride, for frames at 20 Hz.
_HIGH_PASS = (0.945977, -1.889033, 0.894874)
_SMOOTHING = 0.5
# Movement is compressed beyond this, so that a rise from a chair does not drown the steps that follow.
_LARGE_M_S2 = 1.0
_MEMORY = np.exp(-0.5 / 8)  # From hop to hop: a time constant of 8 s, the two longest strides.
_PAST_FRAMES = LAGS - 1


class Repetition:
    """Running autocorrelations of one unbroken stream, which comes `most_windows` at a time or fewer."""

    def __init__(self, most_windows: int) -> None:
        self._filters = np.zeros((4, 5))
        self._motion = np.zeros((4, _PAST_FRAMES + WINDOW_FRAMES + most_windows * HOP_FRAMES))
        self._added = 0  # The frames that the last call put into `_motion`, after the past ones.
        self._products = np.zeros((7, LAGS))
        self._parts = np.empty((4, LAGS))
        self._fading = np.ones(1)

    def write_curves(
        self, frames: Floats, new: int, end: int, moving: Indexes, count: int, curves: Floats
    ) -> None:
        """Take the windows from `new` to `end`. Write [row, curve, lag] for the end of `count` moving ones."""
        stop = (end - 1) * HOP_FRAMES + WINDOW_FRAMES
        first = stop - (end - new) * HOP_FRAMES if self._added else 0
        _filter(frames, first, stop, self._added, self._filters, self._motion)
        self._added = stop - first
        _curves(
            frames,
            first,
            new,
            end,
            moving,
            count,
            self._motion,
            self._products,
            self._parts,
            self._fading,
            curves,
        )


@kernel()
def _filter(frames: Floats, first: int, end: int, spent: int, states: Floats, motion: Floats) -> None:
    """Drop `spent` frames of the motion. Then band-pass and compress the three axes and the jolts of the new ones."""
    gain, a1, a2 = _HIGH_PASS
    for row in range(4):
        for at in range(_PAST_FRAMES):
            motion[row, at] = motion[row, np.uint64(at + spent)]
    for frame in range(first, end):
        at = _PAST_FRAMES + frame - first
        power = 0.0
        for row in range(4):
            state = states[row]
            x = frames[row if row < 3 else JOLT, frame]
            if frame == 0:
                state[0] = state[1] = x
            y = gain * (x - 2 * state[0] + state[1]) - a1 * state[2] - a2 * state[3]
            # A value that is not finite would stay in the filter for good, and a vanishing one slows it.
            y = y if 1e-30 < abs(y) < 1e30 else 0.0
            state[1], state[0], state[3], state[2] = state[0], x, state[2], y
            state[4] = y + _SMOOTHING * (state[4] - y) if y else 0.0
            power += state[4] ** 2 if row < 3 else 0.0
        scale = 1 / np.sqrt(power + _LARGE_M_S2**2)
        for row in range(3):
            motion[row, at] = states[row, 4] * scale
        motion[3, at] = states[3, 4] / np.sqrt(states[3, 4] ** 2 + _LARGE_M_S2**2)


@inlined
def _accumulate(motion: Floats, first: int, last: int, products: Floats) -> None:
    """Add xx, yy, zz, twice xy, xz and yz, and the jolts' products. Column k is the lag LAGS - 1 - k."""
    for frame in range(first, last):
        x, y, z, jolt = motion[0, frame], motion[1, frame], motion[2, frame], motion[3, frame]
        xs, ys = motion[0, frame - _PAST_FRAMES :], motion[1, frame - _PAST_FRAMES :]
        zs, jolts = motion[2, frame - _PAST_FRAMES :], motion[3, frame - _PAST_FRAMES :]
        for k in range(LAGS):
            products[0, k] += x * xs[k]
            products[3, k] += x * ys[k] + y * xs[k]
        for k in range(LAGS):
            products[1, k] += y * ys[k]
            products[5, k] += y * zs[k] + z * ys[k]
        for k in range(LAGS):
            products[2, k] += z * zs[k]
            products[4, k] += x * zs[k] + z * xs[k]
        for k in range(LAGS):
            products[6, k] += jolt * jolts[k]


@inlined
def _along(products: Floats, a: Vector, b: Vector, out: Floats) -> None:
    """The symmetric lagged product of two directions."""
    xx, yy, zz = a[0] * b[0], a[1] * b[1], a[2] * b[2]
    xy, xz, yz = a[0] * b[1] + a[1] * b[0], a[0] * b[2] + a[2] * b[0], a[1] * b[2] + a[2] * b[1]
    for k in range(LAGS):
        mixed = xy * products[3, k] + xz * products[4, k] + yz * products[5, k]
        out[k] = xx * products[0, k] + yy * products[1, k] + zz * products[2, k] + mixed / 2


@kernel(fastmath={"reassoc", "contract"})
def _curves(
    frames: Floats,
    origin: int,
    new: int,
    end: int,
    moving: Indexes,
    count: int,
    motion: Floats,
    products: Floats,
    parts: Floats,
    fading: Floats,
    curves: Floats,
) -> None:
    """After its past, `motion` begins with the frame `origin`."""
    row = 0
    for window in range(new, end):
        # Hop by hop, so that the rounding cannot depend on where a block ends.
        fading[0] = fading[0] * _MEMORY if fading[0] > 1e-9 else 0.0
        if row == count or moving[row] != window:
            continue
        for part in range(len(products)):
            for k in range(LAGS):
                products[part, k] *= fading[0]
        fading[0], first = 1.0, window * HOP_FRAMES
        stop = _PAST_FRAMES + first + WINDOW_FRAMES - origin
        _accumulate(motion, stop - HOP_FRAMES if window else _PAST_FRAMES, stop, products)
        _, up, one, other = upright_axes(frames, first)
        pairs = (up, up), (one, one), (other, other), (one, other)
        for part in range(4):
            _along(products, pairs[part][0], pairs[part][1], parts[part])
        _normalise(parts, products[6], curves[row])
        row += 1


@inlined
def _normalise(parts: Floats, jolts: Floats, curves: Floats) -> None:
    """The horizontal plane is whitened, so that a weak sway counts as much as a strong surge."""
    v, a, b, ab = parts[0, -1], parts[1, -1], parts[2, -1], parts[3, -1]
    vertical, jolt = 1 / (v + 0.02 * (v + a + b) + 1e-9), 1 / (jolts[-1] + 1e-9)
    floor = 0.1 * (a + b) + 1e-9
    a, b = a + floor, b + floor
    inverse = 1 / (a * b - ab * ab)
    for lag in range(LAGS):
        k = LAGS - 1 - lag
        mean = (b * parts[1, k] + a * parts[2, k] - 2 * ab * parts[3, k]) * inverse / 2
        spread = np.sqrt(max(mean * mean - (parts[1, k] * parts[2, k] - parts[3, k] ** 2) * inverse, 0.0))
        curves[0, lag], curves[3, lag] = parts[0, k] * vertical, jolts[k] * jolt
        curves[1, lag], curves[2, lag] = mean - spread, mean + spread


@kernel()
def _between(curve: Floats, fraction: int, candidate: int) -> float:
    below = _BELOW[fraction, candidate]
    return float(curve[below] + _BEYOND[fraction, candidate] * (curve[np.uint32(below + 1)] - curve[below]))


@inlined
def stride_scores(curves: Floats, weights: Floats, scores: Floats) -> None:
    """Score each lag from `SHORTEST_LAG` on.

    The weights are for each curve at each fraction of the lag, then for the lag's logarithm and its square.
    """
    mixed = np.empty(LAGS)
    for candidate in range(len(scores)):
        log_s = _LOG_STRIDE_S[SHORTEST_LAG + candidate]
        scores[candidate] = (weights[-2] + weights[-1] * log_s) * log_s
    for part in range(len(_FRACTIONS)):
        a, b, c, d = weights[4 * part], weights[4 * part + 1], weights[4 * part + 2], weights[4 * part + 3]
        for lag in range(LAGS):
            mixed[lag] = a * curves[0, lag] + b * curves[1, lag] + c * curves[2, lag] + d * curves[3, lag]
        for candidate in range(len(scores)):
            scores[candidate] += _between(mixed, part, candidate)


@kernel(fastmath={"contract"})
def rhythm_features(curves: Floats, count: int, weights: Floats, features: Floats) -> None:
    """Write `RHYTHM_FEATURES` at the end of `count` rows. The first is the logarithm of the stride time in seconds."""
    scores = np.empty(LAGS - SHORTEST_LAG)
    for row in range(count):
        stride_scores(curves[row], weights, scores)
        best, top = 0, scores[0]
        for candidate in range(len(scores)):
            if scores[candidate] > top:
                best, top = candidate, scores[candidate]
        lag, rival = float(SHORTEST_LAG + best), -np.inf
        for candidate in range(len(scores)):
            if abs(candidate - best) > lag / 4:
                rival = max(rival, scores[candidate])
        if 0 < best < len(scores) - 1:
            before, after = scores[best - 1], scores[best + 1]
            lag += (after - before) / (2 * (2 * top - before - after))
        out = features[row, -_FEATURES:]
        out[0], out[1], out[2] = np.log(lag * FRAME_SAMPLES / RATE_HZ), top, top - rival
        # A gentle jog and a brisk walk lie too close together on the scale of all stride times.
        out[3] = min(max(120 / np.exp(out[0]), 125.0), 160.0)
        for term in range(8):
            out[4 + term] = _between(curves[row, term % 4], term // 4, best)
