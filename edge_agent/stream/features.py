"""The shape of the movement in each 4-s window.

The signal is averaged down to 20 Hz and split along the window's mean acceleration into a vertical
part and a horizontal vector. Only lengths and dot products of these are used, so no rotation of the
sensor can change a feature. A model file is tied to these definitions: they must not change.
"""

import numpy as np
from numpy.typing import NDArray

from edge_agent.records.measures import RATE_HZ
from edge_agent.runtime.kernels import inlined, kernel

Floats = NDArray[np.float64]
Indexes = NDArray[np.int64]
Vector = tuple[float, float, float]

WINDOW_SAMPLES = 400
HOP_SAMPLES = 50
# A window's verdict is about this sample of it, which leaves 1.5 s to see what comes next.
JUDGED_SAMPLE = 250
FRAME_SAMPLES = 5

WINDOW_FRAMES = WINDOW_SAMPLES // FRAME_SAMPLES
HOP_FRAMES = HOP_SAMPLES // FRAME_SAMPLES
# The rows of frames, after the mean x, y and z: the variance that averaging removed, the length of the mean,
# and the size of the jolt in and before the frame.
VARIANCE, LENGTH, JOLT = 3, 4, 5
FRAME_ROWS = 6
_LAGS = 60
_RUN = 16  # Loops over lags run to a multiple of this, which leaves no slow scalar remainder.
_STEP_LAGS = (6, 30)
_REST_SD_M_S2 = 0.07
# Keeps ratios finite, and sensor noise out of the logarithms; in (m/s²)².
_FLOOR = 1e-3
# The rows of the parts whose dot products are needed: each with itself, and these.
_PAIRS = np.array(
    [*((row, row) for row in range(9)), (0, 1), (0, 2), (0, 4), (0, 5), (3, 1), (3, 2), (1, 2), (4, 5)]
)

WINDOW_FEATURES = (
    *(f"level_{part}" for part in range(8)),
    "vertical_power",
    "horizontal_power",
    "vertical_jerk",
    "horizontal_jerk",
    "vertical_slow",
    "horizontal_slow",
    "fast_power",
    "lowest",
    "highest",
    "skewness",
    "kurtosis",
    "jerk_skewness",
    "tilt",
    "late_tilt",
    "coupling",
    "jerk_coupling",
    "coupling_angle",
    "horizontal_roundness",
    "jerk_roundness",
    "step_time",
    "vertical_step",
    "vertical_half_step",
    "vertical_stride",
    "horizontal_step",
    "horizontal_half_step",
    "horizontal_stride",
    "vertical_best",
    "horizontal_best",
    *(f"jolt_{part}" for part in range(8)),
    *(f"sway_{part}" for part in range(4)),
    "flight",
    "impact",
    *(f"bounce_{part}" for part in range(8)),
    *(f"lean_{part}" for part in range(7)),
)


def to_frames(accel: Floats) -> Floats:
    frames = np.empty((FRAME_ROWS, len(accel) // FRAME_SAMPLES))
    write_frames(accel, 0, frames.shape[1], frames)
    return frames


@kernel()
def write_frames(accel: Floats, first: int, end: int, frames: Floats) -> None:
    """Those before `first` must be there."""
    for frame in range(np.uint64(first), np.uint64(end)):
        x = y = z = square = 0.0
        for offset in range(FRAME_SAMPLES):
            i = np.uint64(np.int64(frame) * FRAME_SAMPLES + offset)
            a, b, c = accel[i, 0], accel[i, 1], accel[i, 2]
            x, y, z, square = x + a, y + b, z + c, square + (a * a + b * b + c * c)
        x, y, z = x / FRAME_SAMPLES, y / FRAME_SAMPLES, z / FRAME_SAMPLES
        variance = max(square / FRAME_SAMPLES - x * x - y * y - z * z, 0.0)
        frames[0, frame], frames[1, frame], frames[2, frame], frames[VARIANCE, frame] = x, y, z, variance
        before = frame - np.uint64(frame > 0)
        a, b, c = x - frames[0, before], y - frames[1, before], z - frames[2, before]
        frames[LENGTH, frame] = np.sqrt(x * x + y * y + z * z)
        frames[JOLT, frame] = np.sqrt(variance + a * a + b * b + c * c)


@inlined
def _at_rest(frames: Floats, first: int) -> bool:
    """Whether the length of the acceleration is steady in the 2 s around the judged sample."""
    total = square = 0.0
    count = 4 * HOP_FRAMES
    for offset in range(count):
        power = frames[LENGTH, np.uint64(first + JUDGED_SAMPLE // FRAME_SAMPLES - count // 2 + offset)] ** 2
        total, square = total + power, square + power * power
    mean = total / count
    # The SD of the squared length is twice the length times the SD of the length.
    return not square / count - mean * mean > 4 * mean * _REST_SD_M_S2**2


@kernel(fastmath={"reassoc", "contract"})
def upright_axes(frames: Floats, first: int) -> tuple[float, Vector, Vector, Vector]:
    """The size and direction of the window's mean acceleration, and any two directions square to it."""
    gx = gy = gz = 0.0
    for i in range(np.uint64(first), np.uint64(first + WINDOW_FRAMES)):
        gx, gy, gz = gx + frames[0, i], gy + frames[1, i], gz + frames[2, i]
    length = np.sqrt(gx * gx + gy * gy + gz * gz)
    x, y, z = (gx / length, gy / length, gz / length) if length > 0 else (0.0, 0.0, 1.0)
    sign = 1.0 if z >= 0 else -1.0
    a = -1.0 / (sign + z)
    one, other = (1 + sign * x * x * a, sign * x * y * a, -sign * x), (x * y * a, sign + y * y * a, -y)
    return length / WINDOW_FRAMES, (x, y, z), one, other


@inlined
def _split(frames: Floats, first: int, parts: Floats) -> float:
    """Fill rows 0-2 with the vertical and two horizontal parts, less their means; return gravity."""
    gravity, up, one, other = upright_axes(frames, first)
    for i in range(WINDOW_FRAMES):
        at = np.uint64(first + i)
        x, y, z = frames[0, at], frames[1, at], frames[2, at]
        parts[0, i] = x * up[0] + y * up[1] + z * up[2] - gravity
        parts[1, i] = x * one[0] + y * one[1] + z * one[2]
        parts[2, i] = x * other[0] + y * other[1] + z * other[2]
    return gravity


@inlined
def _tilts(parts: Floats, out: Floats) -> None:
    """How far the mean horizontal part moves from the first second to the last, and around the judged sample."""
    for feature, early, late in (20, 0, 6 * HOP_FRAMES), (21, 3 * HOP_FRAMES, 5 * HOP_FRAMES):
        x = y = 0.0
        for i in range(2 * HOP_FRAMES):
            x += parts[1, late + i] - parts[1, early + i]
            y += parts[2, late + i] - parts[2, early + i]
        out[feature] = np.log((x * x + y * y) / (2 * HOP_FRAMES) ** 2 + 0.05)


@inlined
def _derive(parts: Floats) -> None:
    """Remove drift from rows 0-2; fill rows 3-5 with their changes and 6-8 with their slow parts."""
    middle = (WINDOW_FRAMES - 1) / 2
    for axis in range(3):
        row = parts[axis]
        slope = 0.0
        for i in range(WINDOW_FRAMES):
            slope += row[i] * (i - middle)
        slope *= 12 / (WINDOW_FRAMES * (WINDOW_FRAMES**2 - 1))
        for i in range(WINDOW_FRAMES):
            row[i] -= slope * (i - middle)
        for i in range(WINDOW_FRAMES - 1):
            parts[3 + axis, i] = row[i + 1] - row[i]
        for i in range(WINDOW_FRAMES - 4):
            parts[6 + axis, i + 2] = (row[i] + row[i + 1] + row[i + 2] + row[i + 3] + row[i + 4]) / 5


@inlined
def _multiply(parts: Floats, dots: Floats) -> None:
    for pair in range(len(_PAIRS)):
        a, b, total = _PAIRS[pair, 0], _PAIRS[pair, 1], 0.0
        for i in range(WINDOW_FRAMES):
            total += parts[a, i] * parts[b, i]
        dots[a, b] = total


@inlined
def _shape(parts: Floats, dots: Floats, gravity: float, frames: Floats, first: int, out: Floats) -> None:
    """The features up to `jerk_skewness`: how strong the movement is, when, and of what shape."""
    power = dots[0, 0] / WINDOW_FRAMES + _FLOOR
    for part in range(8):
        level = 0.0
        for i in range(HOP_FRAMES):
            level += parts[0, part * HOP_FRAMES + i] ** 2
        out[part] = np.log(level / HOP_FRAMES / power + 0.02)
    across = (dots[1, 1] + dots[2, 2]) / WINDOW_FRAMES + _FLOOR
    jerk_power = dots[3, 3] / WINDOW_FRAMES + _FLOOR
    out[8] = np.log(power)
    out[9] = np.log(across / power)
    out[10] = np.log(jerk_power / power)
    out[11] = np.log(((dots[4, 4] + dots[5, 5]) / WINDOW_FRAMES + _FLOOR) / across)
    out[12] = dots[6, 6] / WINDOW_FRAMES / power
    out[13] = (dots[7, 7] + dots[8, 8]) / WINDOW_FRAMES / across
    lowest = highest = third = fourth = jerk_third = fast_power = 0.0
    for i in range(WINDOW_FRAMES):
        vertical, jerk = parts[0, i], parts[3, i]
        lowest, highest = min(lowest, vertical), max(highest, vertical)
        third += vertical * vertical * vertical
        fourth += vertical * vertical * (vertical * vertical)
        jerk_third += jerk * jerk * jerk
        fast_power += frames[VARIANCE, np.uint64(first + i)]
    out[14] = np.log(fast_power / WINDOW_FRAMES / (power + across) + 0.01)
    out[15] = lowest / max(gravity, 1.0)
    out[16] = highest / max(gravity, 1.0)
    out[17] = third / WINDOW_FRAMES / (power * np.sqrt(power))
    out[18] = np.log(fourth / WINDOW_FRAMES / power**2 + 0.5)
    out[19] = jerk_third / WINDOW_FRAMES / (jerk_power * np.sqrt(jerk_power))


@inlined
def _roundness(xx: float, yy: float, xy: float) -> float:
    """0 for movement along a line, as in rocking; 1 for movement in all directions alike."""
    return float(2 * np.sqrt(max(xx * yy - xy * xy, 0.0) + 1e-6) / (xx + yy + WINDOW_FRAMES * _FLOOR))


@inlined
def _coupling(dots: Floats, out: Floats) -> None:
    """How the horizontal part follows the vertical one, in phase and a quarter cycle apart."""
    floor = WINDOW_FRAMES * _FLOOR
    across = dots[1, 1] + dots[2, 2] + floor
    scale = np.sqrt((dots[0, 0] + floor) * across)
    jerk_scale = 2 * np.sqrt((dots[3, 3] + floor) * across)
    x, y = dots[0, 1] / scale, dots[0, 2] / scale
    jerk_x = (dots[3, 1] - dots[0, 4]) / jerk_scale
    jerk_y = (dots[3, 2] - dots[0, 5]) / jerk_scale
    out[22] = np.sqrt(x * x + y * y)
    out[23] = np.sqrt(jerk_x * jerk_x + jerk_y * jerk_y)
    out[24] = x * jerk_x + y * jerk_y
    out[25] = _roundness(dots[1, 1], dots[2, 2], dots[1, 2])
    out[26] = _roundness(dots[4, 4], dots[5, 5], dots[4, 5])


@inlined
def _autocorrelate(parts: Floats, curves: Floats) -> None:
    """Rows: the autocorrelation of the vertical part, of the horizontal one, and of the slow vertical."""
    for row in range(3):
        for lag in range(curves.shape[1]):
            curves[row, lag] = 0.0
    for part, row, lags in (0, 0, _LAGS), (1, 1, _LAGS), (2, 1, _LAGS), (6, 2, _STEP_LAGS[1]):
        for first in range(0, WINDOW_FRAMES, 8):
            # Rows are padded with zeros, so a sum may run past the window.
            for lag in range((min(lags, WINDOW_FRAMES - first - 1) // _RUN + 1) * _RUN):
                total = curves[row, lag]
                for i in range(8):
                    total += parts[part, np.uint64(first + i)] * parts[part, np.uint64(first + i + lag)]
                curves[row, lag] = total
    for row in range(3):
        scale = WINDOW_FRAMES / (curves[row, 0] + WINDOW_FRAMES * _FLOOR)
        for lag in range(_LAGS + 1):
            curves[row, lag] *= scale / (WINDOW_FRAMES - lag)


@inlined
def _step_lag(curves: Floats) -> int:
    """The lag in frames at which the vertical part repeats, having been opposite half way there."""
    best, best_score = _STEP_LAGS[0], -np.inf
    for lag in range(_STEP_LAGS[0], _STEP_LAGS[1] + 1):
        score = 0.0
        for row in (0, 2):
            score += curves[row, lag] - (curves[row, lag // 2] + curves[row, (lag + 1) // 2]) / 2
        # Sway to the side turns over from step to step. The slope keeps three steps from winning.
        score += 0.3 * (curves[1, 2 * lag] - curves[1, lag]) - 0.03 * lag
        if score > best_score:
            best, best_score = lag, score
    return best


@inlined
def _rhythm(curves: Floats, out: Floats) -> None:
    """The features from `step_time` on: how well the movement repeats by step and by stride."""
    lag = _step_lag(curves)
    # A gentle jog differs from a brisk walk by less than a frame a step.
    before, top, after = curves[0, lag - 1], curves[0, lag], curves[0, lag + 1]
    shift = min(max((after - before) / (2 * max(2 * top - before - after, 0.05)), -1.0), 1.0)
    out[27] = np.log((lag + shift) * FRAME_SAMPLES / RATE_HZ)
    for row in range(2):
        out[28 + 3 * row] = curves[row, lag]
        out[29 + 3 * row] = (curves[row, lag // 2] + curves[row, (lag + 1) // 2]) / 2
        beside = max(curves[row, 2 * lag - 1], curves[row, min(2 * lag + 1, _LAGS)])
        out[30 + 3 * row] = max(beside, curves[row, 2 * lag])
        best = -1.0
        for other in range(14, 50):
            best = max(best, curves[row, other])
        out[34 + row] = best


@inlined
def _loading(parts: Floats, gravity: float, out: Floats) -> None:
    """The features from `jolt_0` on: when the trunk is jolted and sways, and how it flies and lands."""
    for part in range(8):
        jolt = 0.0
        for i in range(part * HOP_FRAMES, (part + 1) * HOP_FRAMES):
            jolt += parts[3, i] ** 2 + parts[4, i] ** 2 + parts[5, i] ** 2
        out[36 + part] = np.log(jolt / HOP_FRAMES + 10 * _FLOOR)
    for part in range(4):
        sway = 0.0
        for i in range(2 * part * HOP_FRAMES, 2 * (part + 1) * HOP_FRAMES):
            sway += parts[1, i] ** 2 + parts[2, i] ** 2
        out[44 + part] = np.log(sway / (2 * HOP_FRAMES) + 10 * _FLOOR)
    flight = impact = 0.0
    for i in range(WINDOW_FRAMES):
        # A walker's feet always carry some of the weight. In a flight phase they carry none.
        flight += min(max(-parts[0, i] / max(gravity, 1.0) - 0.4, 0.0), 0.5)
        impact += max(parts[3, i], 0.0) ** 2
    out[48] = np.sqrt(flight / WINDOW_FRAMES)
    out[49] = np.log(impact / WINDOW_FRAMES + 10 * _FLOOR)


@inlined
def _bounces(frames: Floats, first: int, lengths: Floats, out: Floats) -> None:
    """The features from `bounce_0` on, by half second. Steps show in the length however the trunk leans."""
    for i in range(len(lengths)):
        lengths[i] = frames[LENGTH, np.uint64(first + min(max(i - 6, 0), WINDOW_FRAMES - 1))]
    for part in range(8):
        bounce = 0.0
        for i in range(6 + part * HOP_FRAMES, 6 + (part + 1) * HOP_FRAMES):
            near = far = 0.0
            for k in range(3):
                near += lengths[np.uint64(i - 1 + k)]
                far += lengths[np.uint64(i - 6 + k)] + lengths[np.uint64(i + 4 + k)]
            bounce += (near / 3 - far / 6) ** 2
        out[50 + part] = np.log(bounce / HOP_FRAMES + 10 * _FLOOR)
    for part in range(7):
        lean = 0.0
        for axis in range(3):
            change = 0.0
            for i in range(part * HOP_FRAMES, (part + 1) * HOP_FRAMES):
                change += frames[axis, np.uint64(first + i + HOP_FRAMES)] - frames[axis, np.uint64(first + i)]
            lean += (change / HOP_FRAMES) ** 2
        out[58 + part] = np.log(lean + 0.1)


def window_count(frames: int) -> int:
    return max((frames - WINDOW_FRAMES) // HOP_FRAMES + 1, 0)


def window_memory() -> tuple[Floats, Floats, Floats, Floats]:
    """For `window_features` to work in."""
    return (
        np.zeros((9, WINDOW_FRAMES + _RUN + 8)),
        np.empty((9, 9)),
        np.empty((3, (_LAGS // _RUN + 1) * _RUN)),
        np.empty(WINDOW_FRAMES + 12),
    )


@kernel(fastmath=True)
def window_features(
    frames: Floats,
    new: int,
    end: int,
    parts: Floats,
    dots: Floats,
    curves: Floats,
    lengths: Floats,
    moving: Indexes,
    features: Floats,
) -> int:
    """Write the number and the features of each window from `new` to `end` that is not at rest. Gives how many."""
    count = 0
    for window in range(new, end):
        first = window * HOP_FRAMES
        if _at_rest(frames, first):
            continue
        out = features[count]
        gravity = _split(frames, first, parts)
        _tilts(parts, out)
        _derive(parts)
        _multiply(parts, dots)
        _shape(parts, dots, gravity, frames, first, out)
        _coupling(dots, out)
        _autocorrelate(parts, curves)
        _rhythm(curves, out)
        _loading(parts, gravity, out)
        _bounces(frames, first, lengths, out)
        moving[count] = window
        count += 1
    return count
