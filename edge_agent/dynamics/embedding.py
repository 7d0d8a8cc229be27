"""Delay embedding."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from edge_agent.dynamics._checks import Floats, Indices, checked, plain_numbers, require_whole
from edge_agent.dynamics.errors import NotComputableError


@plain_numbers
def embed(signal: ArrayLike, *, lag: int, copies: int) -> Floats:
    """States made of every channel at t, t + lag, ..., t + (copies − 1)·lag (Takens 1981).

    Parameters
    ----------
    signal
        Shape (n,) or (n, channels), in any unit.
    lag
        Samples between two delayed copies.
    copies
        How many copies of each channel a state holds.

    Examples
    --------
    >>> embed([1, 2, 3, 4], lag=2, copies=2).tolist()
    [[1.0, 3.0], [2.0, 4.0]]
    """
    require_whole("lag", lag, at_least=1)
    require_whole("copies", copies, at_least=1)
    span = (copies - 1) * lag
    samples = checked(signal, ndim=2, at_least=span + 1)
    count = len(samples) - span
    states = np.empty((count, copies * samples.shape[1]))
    for column in range(states.shape[1]):
        copy, channel = divmod(column, samples.shape[1])
        states[:, column] = samples[copy * lag : copy * lag + count, channel]
    return states


@plain_numbers
def embed_pieces(pieces: Sequence[ArrayLike], *, lag: int, copies: int) -> tuple[Floats, Indices]:
    """The states of each piece in turn, and the piece that each is from. Pieces too short for one are skipped.

    Parameters
    ----------
    pieces
        Unbroken parts of a signal, each as for `embed`.
    lag
        Samples between two delayed copies.
    copies
        How many copies of each channel a state holds.

    Examples
    --------
    >>> states, piece = embed_pieces([[1, 2, 3], [4], [5, 6]], lag=1, copies=2)
    >>> states.tolist(), piece.tolist()
    ([[1.0, 2.0], [2.0, 3.0], [5.0, 6.0]], [0, 0, 1])
    """
    signals = [checked(piece, ndim=2, at_least=0) for piece in pieces]
    parts = [embed(signal, lag=lag, copies=copies) for signal in signals if len(signal) > (copies - 1) * lag]
    if not parts:
        raise NotComputableError("too_short", "No piece is long enough for one state.")
    return np.concatenate(parts), np.repeat(np.arange(len(parts)), list(map(len, parts)))
