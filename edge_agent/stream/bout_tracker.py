"""From the model's verdicts to bouts: when to announce one, which steps are settled, and when it has ended."""

from typing import NamedTuple

import numpy as np

from edge_agent.records.measures import RATE_HZ
from edge_agent.runtime.kernels import inlined, kernel
from edge_agent.stream.contacts import (
    MAX_PAUSE_FRAMES,
    StepWeights,
    best_steps,
    initial_contact,
)
from edge_agent.stream.features import (
    FRAME_SAMPLES,
    HOP_FRAMES,
    HOP_SAMPLES,
    JOLT,
    JUDGED_SAMPLE,
    LENGTH,
    WINDOW_FRAMES,
    Floats,
    Indexes,
)
from edge_agent.stream.rhythm import LAGS

# What a bout is.
_MIN_BOUT_SAMPLES = 300
_MIN_BOUT_STEPS = 4
# Its first step begins before its contact, and its last one ends after it.
_LEAD_SAMPLES = 40
_LAST_TAIL_SAMPLES = 45
# Every update reaches this far past its last contact, which is less than the shortest step.
_TAIL_SAMPLES = 25

# A bout is announced within 5 s or four strides. Half a stride is kept in hand, as the stride time is an estimate.
_ANNOUNCE_FRAMES = 100
_ANNOUNCE_STRIDES = 3.5
LOOK_BACK_SAMPLES = (int(_ANNOUNCE_STRIDES * LAGS) // HOP_FRAMES + 2) * HOP_SAMPLES
# A step is settled once a second, and at least a step, has been seen after it.
_SETTLING_FRAMES = 20
RECENT_WINDOWS = WINDOW_FRAMES // HOP_FRAMES

# The rows of verdicts, which have a column for each window: three log-odds, and the stride time or 0 at rest.
GAIT, STAIRS, RUNNING, STRIDE_S = range(4)
# No window counts for more against walking than one at rest, so that a hesitation does not end a bout.
_REST_LOG_ODDS = -8.0
AT_REST = np.array([[_REST_LOG_ODDS], [_REST_LOG_ODDS], [_REST_LOG_ODDS], [0.0]])
# More than the steps of any second can make up for.
_RUNNING_GAIN_PER_S = -4.0
_NO_BOUT = -1
_HEAD = 4  # In the news, an update is its start, until, stairs flag and number of contacts, and then those.


class BoutUpdate(NamedTuple):
    """News of a bout. Indexes count from the detector's first sample.

    Attributes:
        start: The bout's first sample, the same in all its updates.
        until: The samples from `start` to just before this one are part of the bout for good.
        contacts: The initial contacts that no earlier update held.
        stairs: Whether the stretch added by this update looks like stairs.
        ended: Whether this is the bout's last update.
    """

    start: int
    until: int
    contacts: tuple[int, ...]
    stairs: bool
    ended: bool


class BoutTracker:
    """Follows one unbroken stream. It holds the open bout's start and last step, or the last bout's end."""

    def __init__(self, weights: StepWeights) -> None:
        self._weights = np.array(weights, np.float64)
        self._state = np.array([_NO_BOUT, 0, 0])

    def follow(
        self,
        accel: Floats,
        frames: Floats,
        verdicts: Floats,
        *,
        origin: int,
        new: int,
        end: int,
        last: int = 0,
    ) -> list[BoutUpdate]:
        """Take the windows from `new` to `end`, which needs the `LOOK_BACK_SAMPLES` before them.

        The samples, frames and verdicts all begin at sample `origin`. `last` is the number of frames,
        if the stream ends with them.
        """
        # A turn adds two updates at most, and its contacts lie in its own hop or in the look-back.
        room = (end - new + 1) * (2 * _HEAD + HOP_FRAMES) + 2 * LOOK_BACK_SAMPLES // FRAME_SAMPLES
        news = np.empty(room, np.int64)
        size = _follow(accel, frames, verdicts, origin, new, end, last, self._state, self._weights, news)
        updates, at, told = [], 0, news[:size].tolist() if size else []
        while at < size:
            start, until, stairs, steps = told[at : at + _HEAD]
            at += _HEAD + steps
            updates.append(BoutUpdate(start, until, tuple(told[at - steps : at]), stairs > 0, steps == 0))
        return updates


@kernel()
def _gain(verdicts: Floats, window: int, weights: StepWeights) -> float:
    """What a frame of steps gains by a window's verdict."""
    per_s = min(weights.verdict * (max(verdicts[GAIT, window], _REST_LOG_ODDS) + weights.bias), weights.most)
    per_s = _RUNNING_GAIN_PER_S if verdicts[RUNNING, window] > weights.running else per_s
    return float(per_s * (FRAME_SAMPLES / RATE_HZ))


@inlined
def _frame_gains(verdicts: Floats, latest: int, first: int, end: int, weights: StepWeights) -> Floats:
    """For each frame, from the window that judged it, or from the latest.

    A stream's first seconds have no window of their own. The first one can speak against them, but not for them.
    """
    gains = np.empty(end - first)
    for frame in range(first, end):
        judge = (frame - JUDGED_SAMPLE // FRAME_SAMPLES + HOP_FRAMES // 2) // HOP_FRAMES
        gain = _gain(verdicts, min(max(judge, 0), latest), weights)
        gains[frame - first] = gain if judge >= 0 else min(gain, 0.0)
    return gains


@inlined
def _context(verdicts: Floats, window: int, weights: StepWeights) -> tuple[float, bool]:
    """From the last 4 s of verdicts: the stride in frames, or 0 if none speaks for gait; and whether on stairs."""
    stride_s = stairs = 0.0
    for recent in range(max(window - RECENT_WINDOWS + 1, 0), window + 1):
        stairs += verdicts[STAIRS, recent] - weights.stairs
        # The stride of the walk itself, not of the sitting down that follows it.
        if _gain(verdicts, recent, weights) > 0:
            stride_s = verdicts[STRIDE_S, recent]
    return stride_s * RATE_HZ / FRAME_SAMPLES, stairs > 0


@inlined
def _tell(news: Indexes, size: int, start: int, until: int, stairs: bool, steps: int) -> int:
    """Put a head before the contacts that have been written, and give the new size."""
    news[size], news[size + 1], news[size + 2], news[size + 3] = start, until, stairs, steps
    return size + _HEAD + steps


@kernel(fastmath={"nnan", "nsz"})
def _follow(
    accel: Floats,
    frames: Floats,
    verdicts: Floats,
    origin: int,
    new: int,
    end: int,
    last: int,
    state: Indexes,
    w: Floats,
    news: Indexes,
) -> int:
    """Write the news, and give its size."""
    size = 0
    # numba takes an array from Python several times as fast as a named tuple.
    weights = StepWeights(w[0], w[1], w[2], w[3], w[4], w[5], w[6], w[7], w[8], w[9])
    start, until, last_peak = state[0], state[1] - origin, state[2] - origin // FRAME_SAMPLES
    for turn in range(new, end + (last > 0)):
        window, final = min(turn, end - 1), turn == end
        now = last if final else window * HOP_FRAMES + WINDOW_FRAMES
        stride, stairs = _context(verdicts, window, weights)
        settled = now - (_TAIL_SAMPLES // FRAME_SAMPLES if final else max(_SETTLING_FRAMES, int(stride / 2)))
        deadline = (now - max(_ANNOUNCE_FRAMES, int(_ANNOUNCE_STRIDES * stride))) * FRAME_SAMPLES
        oldest = max(deadline, until, 0)
        is_open = start != _NO_BOUT
        first = last_peak if is_open else -(-oldest // FRAME_SAMPLES)
        if stride and first < settled:
            scaled = max(min(first, now - max(WINDOW_FRAMES, int(2 * stride))), 0)
            gains = _frame_gains(verdicts, window, first, now, weights)
            length, jolts = frames[LENGTH, scaled:now], frames[JOLT, scaled:now]
            peaks, total = best_steps(length, jolts, gains, stride / 2, is_open, weights)
            steps, reached, peak = 0, until if is_open else oldest, last_peak
            while steps < len(peaks) and first + peaks[steps] < settled:
                peak = first + peaks[steps]
                contact = initial_contact(accel, peak, stride / 2, reached)
                news[size + _HEAD + steps] = origin + contact
                steps, reached = steps + 1, contact + _TAIL_SAMPLES
            if not is_open and total >= weights.opening and steps >= _MIN_BOUT_STEPS:
                begins = max(news[size + _HEAD] - origin - _LEAD_SAMPLES, oldest)
                # It waits as long as it may, since the stride time gets surer with every step.
                if (final or begins < deadline + HOP_SAMPLES) and reached - begins >= _MIN_BOUT_SAMPLES:
                    start = origin + begins
            if start != _NO_BOUT and steps:
                until, last_peak = reached, peak
                size = _tell(news, size, start, origin + until, stairs, steps)
        if start != _NO_BOUT and (final or settled > last_peak + MAX_PAUSE_FRAMES + _SETTLING_FRAMES):
            until = min(until + _LAST_TAIL_SAMPLES - _TAIL_SAMPLES, now * FRAME_SAMPLES)
            size, start = _tell(news, size, start, origin + until, False, 0), _NO_BOUT
    state[0], state[1], state[2] = start, origin + until, origin // FRAME_SAMPLES + last_peak
    return size
