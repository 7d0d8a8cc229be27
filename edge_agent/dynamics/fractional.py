"""Fractional stability: a Mittag-Leffler curve fitted to the start of the divergence curve.

The search runs over (α, β, w) on a time axis scaled to end at 1, where λ = Γ(α + 1)·sinh(w). That puts
the shapes of every α on one range of w. C is linear and is solved out.
"""

import math
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edge_agent.dynamics._checks import Floats, checked, finite, plain_numbers, require_positive
from edge_agent.dynamics._spline import spline_at
from edge_agent.dynamics.errors import NotComputableError
from edge_agent.dynamics.special import evaluate, mittag_leffler
from edge_agent.runtime.kernels import kernel

_UPSAMPLING = 5
_LONGEST_LAG = 200
_LOWER = np.array([0.01, 1.0, -12.0])
_UPPER = np.array([5.0, 3.0, 12.0])
_GRID_TIMES = (np.arange(40) + 0.5) / 40
_ALPHA_BANDS = (0, 1.5, 3.4, 6)
_ITERATIONS = 300
_DIFFERENCE = 1e-6
_NUDGES = _DIFFERENCE * np.eye(4, 3)


@dataclass(frozen=True, kw_only=True)
class FractionalFit:
    """C·t^(β−1)·E_{α,β}(λf·t^α) with t in seconds, and how it compares with a straight line.

    Attributes
    ----------
    alpha, beta
        The orders α and β, which have no unit.
    lambda_f
        λf, in 1/s^α.
    c
        C, in 1/s^(β−1).
    r_squared
        The share of the curve's variance that the fit explains.
    aicc, aicc_exponential
        The corrected Akaike criterion of this fit, and of the straight line.
    """

    alpha: float
    beta: float
    lambda_f: float
    c: float
    r_squared: float
    aicc: float
    aicc_exponential: float

    @property
    def relative_likelihood(self) -> float:
        """exp((aicc − aicc_exponential) / 2); the paper prefers the fractional model below 0.05.

        Interpolated points are not independent, so this overstates the evidence.
        """
        return math.exp(min((self.aicc - self.aicc_exponential) / 2, 700))

    def predict(self, t_s: ArrayLike) -> Floats:
        """The fitted y(t) − y(0) at times of zero or more seconds."""
        t = finite(t_s)
        if (t < 0).any():
            raise ValueError("Times must not be negative.")
        values = mittag_leffler(self.lambda_f * t**self.alpha, alpha=self.alpha, beta=self.beta)
        return np.where(t > 0, self.c * t ** (self.beta - 1) * values, 0.0)


@plain_numbers
def fit_fractional(curve: ArrayLike, *, rate_hz: float) -> FractionalFit:
    """Fit equation 2 of Ihlen et al. (2017) to a divergence curve y(0..l), for l from 4 to 200.

    The paper's appendix is not available, so this reading is ours: the fit is to y(k) − y(0), upsampled
    five times by a not-a-knot cubic spline. The paper's bounds are α ≤ 5, β ≤ 3 and C > 0. Departures:

    - β ≥ 1, as the model is otherwise infinite at t = 0, and α ≥ 0.01, as it is undefined at 0.
    - The search starts from the best shapes of a grid, not from one point, because there are local minima.
    - A curve that never rises, or whose best λf is unbounded, is refused as "no_fit".

    The exponential model is a straight line through the same points, since y is a logarithm.

    Parameters
    ----------
    curve
        The start of a `divergence_curve`, up to the lag.
    rate_hz
        The sample rate.

    Examples
    --------
    >>> t_s = np.arange(11) / 100
    >>> fit = fit_fractional(20 * t_s * mittag_leffler(-100 * t_s**1.3, alpha=1.3, beta=2), rate_hz=100)
    >>> round(fit.alpha, 1), round(fit.beta, 1)
    (1.3, 2.0)
    """
    require_positive("rate_hz", rate_hz)
    y = checked(curve, ndim=1, at_least=5, varying=True)
    lag = len(y) - 1
    if lag > _LONGEST_LAG:
        raise ValueError(f"Pass the curve up to the lag only: at most {_LONGEST_LAG + 1} points.")
    height = float(np.ptp(y))
    times = np.linspace(0, 1, _UPSAMPLING * lag + 1)
    upsampled = spline_at((y - y[0]) / height, lag * np.concatenate([times, _GRID_TIMES]))
    target, coarse = upsampled[: len(times)], upsampled[len(times) :]

    log_times = np.log(times[1:])  # At t = 0 both the model and the target are 0.
    fits = [_descend(start, log_times, target[1:]) for start in _starts(coarse)]
    error, scale, point = min(fits, key=lambda fit: fit[0])
    alpha, beta, w = point.tolist()
    if y.max() == y[0] or scale <= 0 or abs(w) >= _UPPER[2]:
        raise NotComputableError("no_fit", "No rising Mittag-Leffler curve with a finite λf fits.")

    deviations, centred_times = target - target.mean(), times - 0.5
    off_line = deviations - centred_times * (centred_times @ deviations) / (centred_times @ centred_times)
    duration_s = lag / rate_hz
    return FractionalFit(
        alpha=alpha,
        beta=beta,
        lambda_f=math.gamma(alpha + 1) * math.sinh(w) / duration_s**alpha,
        c=scale * height / duration_s ** (beta - 1),
        r_squared=1 - error / float(deviations @ deviations),
        aicc=_aicc(error, height=height, points=len(times), parameters=4),
        aicc_exponential=_aicc(float(off_line @ off_line), height=height, points=len(times), parameters=2),
    )


def _aicc(error: float, *, height: float, points: int, parameters: int) -> float:
    """Burnham and Anderson's AICc for a squared error in units of `height`; the variance is a parameter."""
    k = parameters + 1
    variance = max(error / points, 1e-20)  # Two perfect fits differ in their parameter counts alone.
    return points * (math.log(variance) + 2 * math.log(height)) + 2 * k * points / (points - k - 1)


@cache
def _grid() -> tuple[Floats, NDArray[np.float32]]:
    """Points (α, β, w) across the search range, and the model's shape at each with unit length."""
    alphas = np.concatenate([[0.05], np.arange(0.2, 2.05, 0.15), np.arange(2.25, 5.1, 0.25)])
    ws = np.concatenate([np.arange(-9, -5, 0.5), np.arange(-5, 0, 0.125), np.arange(0, 4.1, 0.5)])
    points = np.stack(np.meshgrid(alphas, np.linspace(1.1, 3, 11), ws, indexing="ij"), axis=-1)
    points = points.reshape(-1, 3)
    shapes = np.empty((len(points), len(_GRID_TIMES)))
    _unit_shapes(points, np.log(_GRID_TIMES), np.empty(len(_GRID_TIMES)), shapes)
    return points, shapes.astype(np.float32)


def _starts(coarse: Floats) -> list[Floats]:
    """The grid's best point in each band of α, since rival minima lie far apart in α."""
    points, shapes = _grid()
    match = shapes @ coarse.astype(np.float32)
    edges = np.searchsorted(points[:, 0], _ALPHA_BANDS)
    return [points[first + match[first:last].argmax()] for first, last in pairwise(edges)]


def _descend(start: Floats, log_times: Floats, target: Floats) -> tuple[float, float, Floats]:
    """Levenberg-Marquardt within the bounds. Gives the squared error, the scale and the point reached."""
    point, damping = start, 1e-3
    rows = np.empty((4, len(target)))
    scale = _linearise(point, log_times, target, rows)
    products = rows @ rows.T
    for _ in range(_ITERATIONS):
        trial = _step(point, products, damping, _LOWER, _UPPER)
        if not np.abs(trial - point).max() > 1e-8:
            break
        trial_scale = _linearise(trial, log_times, target, rows)
        trial_products = rows @ rows.T
        if trial_products[3, 3] < products[3, 3]:
            point, scale, products, damping = trial, trial_scale, trial_products, max(damping / 5, 1e-12)
        else:
            damping *= 8
    return float(products[3, 3]), scale, point


@kernel()
def _step(point: Floats, products: Floats, damping: float, lower: Floats, upper: Floats) -> Floats:
    """The damped Gauss-Newton step, by elimination. A parameter pressed against its bound stays there."""
    system, trial = np.empty((3, 4)), np.empty(3)
    for i in range(3):
        held = point[i] <= lower[i] if products[i, 3] > 0 else point[i] >= upper[i]
        for j in range(4):
            system[i, j] = 0.0 if held else products[i, j]
        system[i, i] += damping * products[i, i] + 1e-30
    for i in range(3):
        for other in range(3):
            factor = system[other, i] / system[i, i] if other != i else 0.0
            for j in range(4):
                system[other, j] -= factor * system[i, j]
    for i in range(3):
        trial[i] = min(max(point[i] - system[i, 3] / system[i, i], lower[i]), upper[i])
    return trial


@kernel()
def _unit_shapes(points: Floats, log_times: Floats, z: Floats, shapes: Floats) -> float:
    """Fill in each point's model, scaled to unit length or all zeros if it overflows. Gives the last factor."""
    factor = 0.0
    for row in range(len(points)):
        alpha, beta, shape = points[row, 0], points[row, 1], shapes[row]
        rate = math.gamma(alpha + 1) * math.sinh(points[row, 2])
        for i in range(len(z)):
            z[i] = rate * math.exp(alpha * log_times[i])
        evaluate(z, alpha, beta, shape)
        total = 0.0
        for i in range(len(z)):
            shape[i] *= math.exp((beta - 1) * log_times[i])
            total += shape[i] * shape[i]
        factor = 1 / math.sqrt(total) if 0 < total < math.inf else 0.0
        for i in range(len(z)):
            shape[i] = shape[i] * factor if factor else 0.0
    return factor


def _linearise(point: Floats, log_times: Floats, target: Floats, rows: Floats) -> float:
    """Put the residuals in row 3 and their derivatives by α, β and w in rows 0-2. Gives the scale C."""
    factor = _unit_shapes(point + _NUDGES, log_times, np.empty(len(target)), rows)
    return factor * _to_residuals(rows, target)


@kernel()
def _to_residuals(rows: Floats, target: Floats) -> float:
    """Gives how much of the last shape fits the target."""
    match = 0.0
    for row in range(4):
        match = 0.0
        for i in range(len(target)):
            match += rows[row, i] * target[i]
        match = max(match, 0.0)
        for i in range(len(target)):
            rows[row, i] = match * rows[row, i] - target[i]
    for row in range(3):
        for i in range(len(target)):
            rows[row, i] = (rows[row, i] - rows[3, i]) / _DIFFERENCE
    return match
