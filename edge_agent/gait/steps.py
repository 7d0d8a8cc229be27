"""Stride time, left and right, and stride intervals of a stretch of walking at 100 Hz.

Contacts are rising sample indexes into the acceleration. Nothing here depends on the sensor's mounting.
"""

import statistics
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edge_agent.dynamics import NotComputableError
from edge_agent.dynamics.spectra import lagged_products
from edge_agent.gait.axes import body_axes
from edge_agent.gait.motion import Floats, checked_motion, without_drift
from edge_agent.records.measures import RATE_HZ

Indexes = NDArray[np.int64]

_MIN_SAMPLES = 300
_MIN_CONTACTS = 3
# 160 to 27 steps a minute: a margin around the 30-150 that is supported.
_STRIDE_SAMPLES = (75, 440)
_MIN_REPETITION = 0.1
_NEAR = 0.15
_USUAL_STRIDES = (0.75, 1.3)
_VOTES = np.hanning(11)


def stride_time_s(accel: Floats, *, contacts: ArrayLike) -> float:
    """The lag at which all three axes repeat, near the usual time from a contact to the next but one."""
    motion = without_drift(checked_motion(accel, at_least=_MIN_SAMPLES)[0])
    proposed = usual_stride_samples(_checked_contacts(contacts, len(accel)))
    if not _STRIDE_SAMPLES[0] <= proposed <= _STRIDE_SAMPLES[1]:
        raise NotComputableError("out_of_range", "The cadence is outside 27-160 steps a minute.")
    curve = _autocorrelation(motion, up_to=round((1 + _NEAR) * proposed) + 2)
    lag = _peak_near(curve.tolist(), proposed)
    if not lag or curve[lag] < _MIN_REPETITION:
        raise NotComputableError("no_fit", "The movement does not repeat from stride to stride.")
    return _vertex(curve, lag) / RATE_HZ


def usual_stride_samples(contacts: Indexes) -> float:
    """The median, of three contacts or more."""
    return float(statistics.median((contacts[2:] - contacts[:-2]).tolist()))


def left_foot(accel: Floats, contacts: ArrayLike, *, stride_samples: float) -> NDArray[np.bool_]:
    """For each contact, whether it is the left foot's.

    The sideways pattern tells the feet apart, and on the whole the trunk is pushed to the right while the
    left foot carries it. Neighbouring steps vote, so that one odd step cannot break the alternation,
    and a missed contact does not swap the feet.
    """
    right = body_axes(accel, stride_samples=stride_samples)[1]
    sideways = np.asarray(accel) @ right
    steps = _checked_contacts(contacts, len(sideways))
    step = round(stride_samples / 2)
    margin = np.full(step, sideways.mean())
    around = np.concatenate([margin, sideways, margin])[steps[:, np.newaxis] + np.arange(2 * step)]
    # The pattern that turns over from each step to the next. The push says only which sense of it is left.
    coarse = around[:, ::3]
    turning = np.diff(coarse, axis=0)
    likeness = (coarse - coarse.mean(axis=0)) @ np.linalg.eigh(turning.T @ turning)[1][:, -1]
    push = likeness * np.sign(likeness @ (around[:, step:].sum(axis=1) - around[:, :step].sum(axis=1)))
    taken = np.concatenate([[0], np.cumsum(np.rint(np.diff(steps) / step))])
    alternation = 1 - 2 * (taken % 2)
    votes = np.convolve(push * alternation, _VOTES)[len(_VOTES) // 2 :][: len(steps)]
    return np.asarray(votes * alternation > 0)


def stride_intervals_s(accel: Floats, contacts: ArrayLike) -> Floats:
    """The times between consecutive contacts of one foot, to a fraction of a sample.

    Each contact is moved to where the half stride around it best matches that foot's mean. Intervals
    outside 0.75-1.3 of the stride time span a stop or a missed contact, and are left out.
    """
    stride = stride_time_s(accel, contacts=contacts) * RATE_HZ
    motion = without_drift(checked_motion(accel, at_least=_MIN_SAMPLES)[0]).T
    half, slack = round(stride / 4), round(stride / 7)
    steps = _checked_contacts(contacts, len(motion))[left_foot(accel, contacts, stride_samples=stride)]
    steps = steps[(steps >= half + 2 * slack) & (steps < len(motion) - half - 2 * slack)]
    if len(steps) < _MIN_CONTACTS:
        raise NotComputableError("too_short", f"Needs at least {_MIN_CONTACTS} whole strides of one foot.")
    # The first round sharpens the mean that the second one matches.
    steps = np.rint(_aligned(motion, steps, half, slack)).astype(np.int64)
    intervals = np.diff(_aligned(motion, steps, half, slack))
    usual = (intervals > _USUAL_STRIDES[0] * stride) & (intervals < _USUAL_STRIDES[1] * stride)
    return intervals[usual] / RATE_HZ


def _checked_contacts(contacts: ArrayLike, samples: int) -> Indexes:
    steps = np.asarray(contacts, dtype=np.int64)
    if steps.ndim != 1 or any(a >= b for a, b in pairwise([-1, *steps.tolist(), samples])):
        raise ValueError("Contacts must be rising indexes into the acceleration.")
    if len(steps) < _MIN_CONTACTS:
        raise NotComputableError(
            "too_short", f"Needs at least {_MIN_CONTACTS} contacts, but got {len(steps)}."
        )
    return steps


def _autocorrelation(motion: Floats, *, up_to: int) -> Floats:
    """Of the three axes together, for lags that leave at least 0.8 s of overlap."""
    count = motion.shape[1]
    lags = min(up_to + 1, count - 80)
    whole = np.vdot(motion, motion)
    # The energy that each lag leaves out at the start, and at the end.
    lost = np.zeros((2, lags))
    ends = np.array([motion[:, : lags - 1], motion[:, :-lags:-1]])
    np.cumsum((ends * ends).sum(axis=1), axis=1, out=lost[:, 1:])
    scale = np.sqrt(np.maximum((whole - lost[0]) * (whole - lost[1]), (1e-6 * whole) ** 2))
    return np.asarray(lagged_products(motion, lags) / scale)


def _peak_near(curve: list[float], lag: float) -> int:
    """The highest peak within `_NEAR` of `lag`, or 0."""
    best = 0
    for k in range(max(round((1 - _NEAR) * lag), 2), min(round((1 + _NEAR) * lag) + 1, len(curve) - 1)):
        if curve[k - 1] < curve[k] >= curve[k + 1] and (not best or curve[k] > curve[best]):
            best = k
    return best


def _vertex(curve: Floats, peak: int) -> float:
    """Where a parabola through a peak and its neighbours is highest."""
    if not 0 < peak < len(curve) - 1:
        return float(peak)
    before, top, after = curve[peak - 1 : peak + 2]
    return float(peak + (after - before) / (2 * (2 * top - before - after)))


def _aligned(motion: Floats, steps: Indexes, half: int, slack: int) -> Floats:
    """Each step moved by up to `slack`, to where `half` samples either side best match the mean step."""
    stretches = np.lib.stride_tricks.sliding_window_view(motion, 2 * half + 1, axis=0)
    taper = np.hanning(2 * half + 1)
    mean = stretches[steps - half].mean(axis=0)
    times = []
    for step in steps:
        nearby = stretches[step - half - slack : step - half + slack + 1]
        match = -(((nearby - mean) ** 2) @ taper).sum(axis=1)
        times.append(step - slack + _vertex(match, int(match.argmax())))
    return np.array(times)
