"""The steps that best fit the acceleration, the stride time and the model's verdicts.

This is beat tracking by dynamic programming (Ellis, J New Music Res 36:51, 2007), with the step as the beat. A
sequence of steps gains from the peaks that it lands on and from the walking that it spans, and pays for each
interval that is not half a stride. So the rhythm says how many steps to expect: a second hump in a slow step
is not counted, and the soft step of a limp is. The length of the acceleration stands in for the vertical
axis, so that mounting cannot matter.
"""

from typing import NamedTuple

import numpy as np

from edge_agent.runtime.kernels import inlined, kernel
from edge_agent.stream.features import FRAME_SAMPLES, Floats, Indexes

# A longer pause ends a bout, as in Mobilise-D's definition.
MAX_PAUSE_FRAMES = 60
_SHORTEST_STEP_FRAMES = 6
_LOGS = np.log(np.maximum(np.arange(MAX_PAUSE_FRAMES + 1), 1))
# As shares of a step: the smoothing that leaves one peak in each, and how far its contact may lie before it.
_SMOOTHING_STEPS = 0.17
_RISE_STEPS = 0.2


class StepWeights(NamedTuple):
    """What a sequence of steps gains and pays, in units of a typical step's peak. Training chooses them.

    Attributes:
        verdict: The gain for a second spanned, for each unit of the log-odds of walking.
        bias: Added to those log-odds.
        most: The most that a second gains so, however sure the model is.
        running: The log-odds of running above which there are no steps.
        jolt: The share of a peak that comes from jolts in any direction, as a soft step has.
        step: The cost of each step.
        rhythm: The cost of an interval, times its squared logarithm in half strides.
        pause: The most that a long interval costs.
        opening: The least total that opens a bout.
        stairs: The log-odds of stairs, averaged over 4 s, above which steps are flagged.
    """

    verdict: float = 0.5
    bias: float = 0.0
    most: float = 1.0
    running: float = 0.0
    jolt: float = 0.5
    step: float = 0.5
    rhythm: float = 6.0
    pause: float = 2.5
    opening: float = 2.0
    stairs: float = 1.0


@kernel(fastmath={"reassoc", "contract"})
def _add_peaks(signal: Floats, step: float, share: float, peaks: Floats) -> None:
    """Add the signal, smoothed, less its mean over a step, and scaled so that a sine would peak at `share`."""
    count, sigma = len(signal), _SMOOTHING_STEPS * step
    reach = int(step / 2 + 0.5)
    padded, taps, smooth = np.empty(count + 2 * reach), np.empty(2 * reach + 1), np.empty(count)
    for i in range(len(padded)):
        padded[i] = signal[min(max(i - reach, 0), count - 1)]
    total = 0.0
    for tap in range(len(taps)):
        taps[tap] = np.exp(-0.5 * ((tap - reach) / sigma) ** 2)
        total += taps[tap]
    for tap in range(len(taps)):
        weight, shifted = taps[tap] / total - 1 / len(taps), padded[tap:]
        for i in range(count):
            smooth[i] = (smooth[i] if tap else 0.0) + weight * shifted[i]
    power = 0.0
    for i in range(count):
        power += smooth[i] ** 2
    scale = 1 / np.sqrt(2 * power / count + 1e-6)
    for i in range(count):
        height = smooth[i] * scale
        peaks[i] += share * 1.4 * height / np.sqrt(1 + height * height)


@inlined
def best_steps(
    length: Floats, jolts: Floats, gains: Floats, step: float, anchored: bool, weights: StepWeights
) -> tuple[Indexes, float]:
    """The frames of the best sequence of steps, and its total.

    Args:
        length: With `jolts`, those rows of the frames up to now. Their size over these frames sets the scale.
        gains: What spanning each of the last frames is worth. The steps lie among these frames.
        step: Half the stride time, in frames.
        anchored: Whether the first of those frames is a step already, from which the sequence must go on.
    """
    peaks = np.empty(len(length))
    for i in range(len(peaks)):
        peaks[i] = 0.0
    _add_peaks(length, step, 1 - weights.jolt, peaks)
    _add_peaks(jolts, step, weights.jolt, peaks)
    count, log_step = len(gains), np.log(step)
    costs = np.empty(MAX_PAUSE_FRAMES + 1)  # From the longest interval down.
    for interval in range(min(len(costs), count)):
        cost = weights.rhythm * (_LOGS[interval] - log_step) ** 2
        costs[MAX_PAUSE_FRAMES - interval] = min(cost, weights.pause) if interval > step else cost
    # Totals are kept less the gains up to their frame, which takes those out of the inner loop.
    totals, before = np.empty(count), np.empty(count, np.int64)
    gained, best, best_total = 0.0, -1, 0.0
    for frame in range(count):
        gained += gains[frame]
        total, origin = -np.inf if anchored else -gained, -1
        longest, most = frame - MAX_PAUSE_FRAMES, -np.inf
        first, last = max(longest, 0), frame - _SHORTEST_STEP_FRAMES
        for k in range(last + 1 - first):
            reached = totals[np.uint64(first + k)] - costs[np.uint64(first + k - longest)]
            most = reached if reached > most else most
        # Quantised input has exact ties, which rounding must not decide. The shortest interval wins them.
        if most > total + 1e-9:
            total, origin = most, last
            while origin > first and totals[origin] - costs[origin - longest] < most - 1e-9:
                origin -= 1
        before[frame] = origin
        totals[frame] = total + peaks[len(peaks) - count + frame] - weights.step
        if anchored and frame == 0:
            totals[0] = -gained
        if totals[frame] + gained > best_total + 1e-9:
            best, best_total = frame, totals[frame] + gained
    steps, at = np.empty(count, np.int64), count
    while best >= anchored:
        at -= 1
        steps[at], best = best, before[best]
    return steps[at:], best_total


@kernel()
def _length(accel: Floats, i: int) -> float:
    return float(np.sqrt(accel[i, 0] ** 2 + accel[i, 1] ** 2 + accel[i, 2] ** 2))


@inlined
def initial_contact(accel: Floats, frame: int, step: float, earliest: int) -> int:
    """The steepest rise before the peak of a step, no sooner than `earliest`."""
    peak = frame * FRAME_SAMPLES + FRAME_SAMPLES // 2
    best, best_slope = max(peak - int(_RISE_STEPS * step * FRAME_SAMPLES), earliest), -np.inf
    for i in range(best, peak + 1):
        slope = _length(accel, i + 3) - _length(accel, max(i - 3, 0))
        if slope > best_slope + 1e-9:
            best, best_slope = i, slope
    return best
