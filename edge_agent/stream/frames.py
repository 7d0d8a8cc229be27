"""The stream at 20 frames a second, and the moments in it that deserve a closer look.

Rises and falls are judged on frames, so a source of 20 Hz serves as well as a fast one. Judging costs
far more than framing, and happens only at a cue: a day of rest has none.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from drivers.samples import GRAVITY_M_S2
from edge_agent.records.measures import RATE_HZ
from edge_agent.runtime.kernels import inlined, kernel
from edge_agent.stream.samples import AT_FULL_SCALE, REPEATS_EXTREME, Samples

Floats = NDArray[np.float64]
Vector = tuple[float, float, float]

FRAME_HZ = 20
HELD_FRAMES = 256
IMPACT_FRAMES = 3  # The load of an impact is the mean magnitude over this many.

# Where the range is not known, clipping is an extreme that repeats. Once may be chance.
_LOWEST_RANGE_M_S2 = 1.9 * GRAVITY_M_S2
_CLIPPING_REPEATS = 2
_FRAME_SAMPLES = round(RATE_HZ / FRAME_HZ)
_POSTURE_FRAMES = 4  # The time constant of the running posture.
# The cues are loose on purpose: each is well inside what `rises` or `falls` goes on to ask.
_REST_FRAMES = 20
_REST_M_S2 = 0.8  # About 5° of tilt.
_LEAN_WITHIN_FRAMES = 60
_LEAN_COS = math.cos(math.radians(12))
_IMPACT_M_S2 = 1.25 * GRAVITY_M_S2
_SETTLE_FRAMES = 30  # An impact is cued this long after, if none was harder meanwhile.
_TURN_COS = math.cos(math.radians(25))

# What is carried from one sample to the next: the frame being filled, the rest, and the impact.
_STATE = np.dtype(
    [
        *((name, np.int64) for name in ("count", "filled", "clipped", "steady", "rest_end", "impact")),
        *((name, np.float64) for name in ("x", "y", "z", "peak", "load")),
        *((name, np.float64, 3) for name in ("level", "rest")),
    ]
)
_NONE = -1
# Columns of the ring, after x, y and z. The peak is kept as its square.
_PEAK, _CLIPPED, _OFFSET, _MAGNITUDE, _POSTURE = 3, 4, 5, 6, 7


@dataclass(frozen=True, slots=True)
class Frames:
    """Means of 0.05 s, with the largest magnitude in each, whether it was clipped, and where it ends."""

    accel_m_s2: Floats
    peak_m_s2: Floats
    clipped: NDArray[np.bool_]
    offset_s: Floats

    def __len__(self) -> int:
        return len(self.offset_s)

    def __getitem__(self, rows: slice) -> Self:
        return type(self)(
            self.accel_m_s2[rows], self.peak_m_s2[rows], self.clipped[rows], self.offset_s[rows]
        )


@kernel()
def _is_turned(first: Vector, second: Vector, cosine: float) -> bool:
    (x, y, z), (a, b, c) = first, second
    return x * a + y * b + z * c < cosine * math.sqrt((x * x + y * y + z * z) * (a * a + b * b + c * c))


@inlined
def _rest_cue(state: np.void, number: int, frame: Vector, posture: Vector) -> int:
    """The end of the last rest, the first time that the trunk has leaned away from it."""
    level, rest = state["level"], state["rest"]
    away = (frame[0] - level[0]) ** 2 + (frame[1] - level[1]) ** 2 + (frame[2] - level[2]) ** 2
    state["steady"] = state["steady"] + 1 if away < _REST_M_S2**2 else 0
    for axis in range(3):
        level[axis] += (1 / _REST_FRAMES if state["steady"] else 1.0) * (frame[axis] - level[axis])
    rest_end: int = state["rest_end"]
    if state["steady"] >= _REST_FRAMES:
        state["rest_end"] = number
        rest[0], rest[1], rest[2] = level[0], level[1], level[2]
    elif number - rest_end <= _LEAN_WITHIN_FRAMES and _is_turned(
        posture, (rest[0], rest[1], rest[2]), _LEAN_COS
    ):
        state["rest_end"] = _NONE
        return rest_end
    return _NONE


@kernel()
def _fill(
    accel: Floats,
    offset_s: Floats,
    flags: NDArray[np.uint8],
    until: int,
    states: NDArray[np.void],
    ring: Floats,
) -> tuple[int, int, int]:
    """Read samples up to a cue, or until there are `until` frames. Returns how many, and the two cues."""
    state, row = states[0], 0
    while row < len(offset_s):
        x, y, z, peak, clipped = state["x"], state["y"], state["z"], state["peak"], state["clipped"]
        stop = min(row + _FRAME_SAMPLES - state["filled"], len(offset_s))
        for sample in range(row, stop):
            at = np.uint64(sample)
            a, b, c = accel[at, 0], accel[at, 1], accel[at, 2]
            x, y, z, peak = x + a, y + b, z + c, max(peak, a * a + b * b + c * c)
            if flags[at] & AT_FULL_SCALE:
                clipped += _CLIPPING_REPEATS
            elif flags[at] & REPEATS_EXTREME:
                clipped += max(abs(a), abs(b), abs(c)) >= _LOWEST_RANGE_M_S2
        state["filled"] += stop - row
        row = stop
        if state["filled"] < _FRAME_SAMPLES:
            state["x"], state["y"], state["z"], state["peak"], state["clipped"] = x, y, z, peak, clipped
            break
        state["x"] = state["y"] = state["z"] = state["peak"] = 0.0
        state["filled"] = state["clipped"] = 0

        number = state["count"]
        state["count"] += 1
        now, last = number % HELD_FRAMES, (number - 1) % HELD_FRAMES
        frame = x, y, z = x * (1 / _FRAME_SAMPLES), y * (1 / _FRAME_SAMPLES), z * (1 / _FRAME_SAMPLES)
        share = 1 / _POSTURE_FRAMES if number else 1.0
        for axis in range(3):
            ring[now, axis] = frame[axis]
            ring[now, _POSTURE + axis] = (1 - share) * ring[last, _POSTURE + axis] + share * frame[axis]
        ring[now, _PEAK], ring[now, _OFFSET] = peak, offset_s[row - 1]
        ring[now, _CLIPPED] = clipped
        ring[now, _MAGNITUDE] = math.sqrt(x * x + y * y + z * z)
        posture = ring[now, _POSTURE], ring[now, _POSTURE + 1], ring[now, _POSTURE + 2]
        rest_end = _rest_cue(state, number, frame, posture)

        impact, load = _NONE, 0.0
        for back in range(IMPACT_FRAMES):
            load += ring[(number - back) % HELD_FRAMES, _MAGNITUDE] * (1 / IMPACT_FRAMES)
        if load > state["load"]:
            state["impact"], state["load"] = number - IMPACT_FRAMES // 2, load
        elif state["impact"] != _NONE and number - state["impact"] >= _SETTLE_FRAMES:
            # Steps and jumps end as they began. Two earlier moments, since the trunk may sway at one.
            for back in (_SETTLE_FRAMES, 2 * _SETTLE_FRAMES):
                then = max(state["impact"] - back, 0) % HELD_FRAMES
                earlier = ring[then, _POSTURE], ring[then, _POSTURE + 1], ring[then, _POSTURE + 2]
                if _is_turned(posture, earlier, _TURN_COS):
                    impact = state["impact"]
            state["impact"], state["load"] = _NONE, _IMPACT_M_S2

        if rest_end != _NONE or impact != _NONE or state["count"] == until:
            return row, rest_end, impact
    return row, _NONE, _NONE


class Framer:
    """Makes frames, numbered from 0, and holds the latest `HELD_FRAMES`. It passes over any gap."""

    def __init__(self) -> None:
        self._state = np.zeros(1, _STATE)
        self._state[["rest_end", "impact", "load"]] = (_NONE, _NONE, _IMPACT_M_S2)
        self._count = self._state["count"]
        self._ring = np.zeros((HELD_FRAMES, _POSTURE + 3))

    @property
    def count(self) -> int:
        return int(self._count[0])

    def feed(self, samples: Samples, *, until: int | None) -> tuple[int, int | None, int | None]:
        """Take samples up to the first cue, or until there are that many frames.

        Returns how many it took, and two cues as frame numbers: the end of a rest that the trunk has leaned
        out of, and an impact that has left it turned.
        """
        taken, rest_end, impact = _fill(
            samples.accel_m_s2, samples.offset_s, samples.flags, until or _NONE, self._state, self._ring
        )
        return taken, None if rest_end == _NONE else rest_end, None if impact == _NONE else impact

    def since(self, first: int) -> Frames:
        """The frames from that number on."""
        if not max(self.count - HELD_FRAMES, 0) <= first <= self.count:
            raise IndexError(f"Frame {first} is not held.")
        rows = self._ring[np.arange(first, self.count) % HELD_FRAMES]
        return Frames(
            rows[:, :3], np.sqrt(rows[:, _PEAK]), rows[:, _CLIPPED] >= _CLIPPING_REPEATS, rows[:, _OFFSET]
        )


def magnitude(vectors: Floats) -> Floats:
    return np.asarray(np.sqrt(np.einsum("...a,...a", vectors, vectors)))


def angle_deg(first: Floats, second: Floats) -> Floats:
    """
    >>> float(angle_deg(np.array([2.0, 0, 0]), np.array([0, 0, 5.0])))
    90.0
    """
    sizes = np.maximum(magnitude(first) * magnitude(second), 1e-12)
    return np.asarray(np.degrees(np.arccos(np.clip(np.einsum("...a,...a", first, second) / sizes, -1, 1))))


def smoothed(values: Floats, *, sd_s: float) -> Floats:
    """Through a Gaussian window along the first axis, with the first and last values continued."""
    reach = math.ceil(3 * sd_s * FRAME_HZ)
    weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) / (sd_s * FRAME_HZ)) ** 2)
    weights /= weights.sum()
    padded = values.take(np.arange(-reach, len(values) + reach), axis=0, mode="clip")
    columns = [np.convolve(column, weights, "valid") for column in padded.reshape(len(padded), -1).T]
    return np.array(columns).T.reshape(values.shape)
