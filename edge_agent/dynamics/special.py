"""The two-parameter Mittag-Leffler function of a real argument."""

import math

import numpy as np
from numpy.typing import ArrayLike

from edge_agent.dynamics._checks import Floats, finite, plain_numbers, require_positive
from edge_agent.dynamics.errors import NotComputableError
from edge_agent.runtime.kernels import inlined, kernel

# The contour is s = _APEX·(1 + iu)², sampled at _NODES values of u ≥ 0 that lie _STEP apart.
_APEX = 2.0
_STEP = 0.125
_NODES = 40
# Up to |z| = _SERIES_RADIUS^α the series loses under three digits, and may stop at Γ(_SERIES_END).
_SERIES_RADIUS = 6.0
_SERIES_END = 42.0


@plain_numbers
def mittag_leffler(z: ArrayLike, *, alpha: float, beta: float) -> Floats:
    """E(z) = Σ z^k / Γ(αk + β), for real z of any shape, α in (0, 5] and β in (0, 3].

    The series cancels badly for large negative z, so there the Laplace transform is inverted along a
    parabola (Weideman and Trefethen 2007; Garrappa 2015). Garrappa moves the parabola away from the poles;
    here it is fixed and the error that each pole causes is added back, so all z share the same nodes.
    The error is under 1e-10 of max(1, |E|): values far below 1, such as exp(−50), have no correct digits.

    Parameters
    ----------
    z
        The arguments.
    alpha
        With α and β of 1, the function is exp(z).
    beta
        It is 1/Γ(β) at 0.

    Examples
    --------
    >>> round(float(mittag_leffler(1, alpha=1, beta=1)), 9)
    2.718281828
    """
    require_positive("alpha", alpha, at_most=5)
    require_positive("beta", beta, at_most=3)
    arguments = finite(z)
    values = np.empty(arguments.size)
    evaluate(arguments.ravel(), float(alpha), float(beta), values)
    if not np.isfinite(values).all():
        raise NotComputableError("out_of_range", "The Mittag-Leffler function exceeds the range of float64.")
    return values.reshape(arguments.shape)


@inlined
def _poles(z: float, alpha: float, beta: float) -> tuple[int, float]:
    """Which set of nodes keeps clear of the poles s^α = z, and what the poles add to its sum."""
    radius = abs(z) ** (1 / alpha)
    root = math.sqrt(radius / _APEX)
    whole, half, whole_gap, half_gap = 0.0, 0.0, 1.0, 1.0
    for multiple in range(1 if z < 0 else 0, math.ceil(alpha), 2):
        angle = multiple * math.pi / alpha
        depth = 1 - root * math.cos(angle / 2)
        if depth > 0.8:  # So far inside the contour that the sum already has it right.
            continue
        # Complex numbers are written out, as numba is slow to compile them.
        size, phase = math.exp(2 * math.pi / _STEP * depth), -2 * math.pi / _STEP * root * math.sin(angle / 2)
        real, imag = size * math.cos(phase), size * math.sin(phase)
        size = (
            math.exp(radius * math.cos(angle) + (1 - beta) * math.log(radius))
            * (2 if multiple else 1)
            / alpha
        )
        phase = radius * math.sin(angle) + (1 - beta) * angle
        residue, crossed = size * math.cos(phase), size * (real * math.cos(phase) + imag * math.sin(phase))
        below, above = (1 - real) * (1 - real) + imag * imag, (1 + real) * (1 + real) + imag * imag
        whole += (residue - crossed) / below
        half += (residue + crossed) / above
        whole_gap, half_gap = min(whole_gap, below), min(half_gap, above)
    return (0, whole) if whole_gap >= half_gap else (1, half)


@kernel(fastmath={"reassoc", "contract"})
def _contour(z: Floats, alpha: float, beta: float, beyond: float, values: Floats) -> None:
    """Fill in the values where |z| > `beyond` by the trapezoidal rule, on whole or on half-way nodes."""
    nodes = np.empty((2, 4, _NODES))
    for shift in range(2):
        for k in range(_NODES):
            u = (k + shift / 2) * _STEP
            # s^α, and the weight e^s·s^(α−β)·(1 + iu).
            log_size, angle = math.log(_APEX * (1 + u * u)), 2 * math.atan(u)
            size = math.exp(alpha * log_size)
            nodes[shift, 0, k], nodes[shift, 1, k] = (
                size * math.cos(alpha * angle),
                size * math.sin(alpha * angle),
            )
            size = math.exp(_APEX * (1 - u * u) + (alpha - beta) * log_size) * math.sqrt(1 + u * u)
            size *= (2 if u else 1) * _APEX * _STEP / math.pi
            phase = 2 * _APEX * u + (alpha - beta + 0.5) * angle
            nodes[shift, 2, k], nodes[shift, 3, k] = size * math.cos(phase), size * math.sin(phase)
    for i in range(len(z)):
        if abs(z[i]) > beyond:
            shift, total = _poles(z[i], alpha, beta)
            for k in range(_NODES):
                real, imag = nodes[shift, 0, k] - z[i], nodes[shift, 1, k]
                total += (nodes[shift, 2, k] * real + nodes[shift, 3, k] * imag) / (real * real + imag * imag)
            values[i] = total


@kernel(fastmath={"contract"})
def evaluate(z: Floats, alpha: float, beta: float, values: Floats) -> None:
    """`mittag_leffler` without its checks, for other kernels. Overflow gives infinity or NaN."""
    beyond = -1.0
    if alpha >= 0.5:  # Below this the series needs too many terms.
        beyond = _SERIES_RADIUS**alpha
        for i in range(len(z)):
            values[i] = 0.0
        for k in range(int(_SERIES_END / alpha) + 1, -1, -1):
            coefficient = math.exp(-math.lgamma(alpha * k + beta))
            for i in range(len(z)):
                values[i] = values[i] * z[i] + coefficient
    for i in range(len(z)):
        if abs(z[i]) > beyond:
            _contour(z, alpha, beta, beyond, values)
            return
