"""All that the walking model sees of a stream: each window, the seconds before it, and how they repeat."""

from typing import NamedTuple, Self

import numpy as np

from edge_agent.runtime.kernels import kernel
from edge_agent.stream.features import (
    WINDOW_FEATURES,
    Floats,
    Indexes,
    window_count,
    window_features,
    window_memory,
)
from edge_agent.stream.rhythm import CURVES, LAGS, RHYTHM_FEATURES, Repetition

# One window of a slow walk holds a single stride, and one of a gentle jog can pass for walking.
_AVERAGED = (
    "vertical_power",
    "horizontal_power",
    "vertical_jerk",
    "horizontal_jerk",
    "lowest",
    "skewness",
    "kurtosis",
    "jerk_skewness",
    "tilt",
    "coupling",
    "jerk_coupling",
    "coupling_angle",
    "flight",
)
_COLUMNS = np.array([WINDOW_FEATURES.index(name) for name in _AVERAGED])
_FIRST_AVERAGE = len(WINDOW_FEATURES)
_MEMORY = np.exp(-0.5 / 4)  # From hop to hop: a time constant of 4 s.

MOVEMENT_FEATURES = (*WINDOW_FEATURES, *(f"recent_{name}" for name in _AVERAGED))
FEATURE_NAMES = (*MOVEMENT_FEATURES, *RHYTHM_FEATURES)


class Observations(NamedTuple):
    """One row for each window that is not at rest.

    Attributes:
        total: Of all the windows, those at rest included.
        windows: Its number among them.
        features: Its `FEATURE_NAMES`. Those of the rhythm are the model's to fill in.
        curves: The autocorrelations at its end.
    """

    total: int
    windows: Indexes
    features: Floats
    curves: Floats

    @classmethod
    def allocate(cls, total: int) -> Self:
        features, curves = np.empty((total, len(FEATURE_NAMES))), np.empty((total, len(CURVES), LAGS))
        return cls(total, np.empty(total, np.int64), features, curves)

    @property
    def movement(self) -> Floats:
        return self.features[:, : len(MOVEMENT_FEATURES)]


class Observer:
    """Follows one unbroken stream, and writes into `seen`, whose size is the most windows in a call."""

    def __init__(self, seen: Observations) -> None:
        self._seen = seen
        self._memory = window_memory()
        self._repetition = Repetition(seen.total)
        self._means = np.zeros(len(_AVERAGED))
        self._weight = np.zeros(2)
        self._judged = 0

    def observe(self, frames: Floats, new: int, end: int) -> int:
        """Take the stream's next windows, which are those from `new` to `end` in `frames`. Gives the rows written."""
        _, windows, features, curves = self._seen
        count = window_features(frames, new, end, *self._memory, windows, features)
        _add_averages(features, windows, count, self._judged - new, self._means, self._weight)
        self._repetition.write_curves(frames, new, end, windows, count, curves)
        self._judged += end - new
        return count


def observe_all(frames: Floats) -> Observations:
    """Those of a whole stream."""
    seen = Observations.allocate(window_count(frames.shape[1]))
    count = Observer(seen).observe(frames, 0, seen.total) if seen.total else 0
    return Observations(seen.total, seen.windows[:count], seen.features[:count], seen.curves[:count])


@kernel()
def _add_averages(
    features: Floats, windows: Indexes, count: int, origin: int, means: Floats, weight: Floats
) -> None:
    """`weight` holds the total weight of the means, and the number of the last window in them."""
    for row in range(count):
        number = origin + windows[row]
        weight[0], weight[1] = 1 + weight[0] * _MEMORY ** (number - weight[1]), number
        for i in range(len(means)):
            value = features[row, _COLUMNS[i]]
            if np.isfinite(value):
                means[i] += (value - means[i]) / weight[0]
            features[row, _FIRST_AVERAGE + i] = means[i]
