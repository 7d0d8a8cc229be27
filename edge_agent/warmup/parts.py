"""Parts of the analysis that share few kernels, so that each can be compiled in a process of its own."""

import numpy as np

from edge_agent import dynamics
from edge_agent.gait.bout import measure_bout
from edge_agent.gait.epoch import measure_epoch
from edge_agent.gait.stability import StateSpace
from edge_agent.stream.bout_tracker import AT_REST, BoutTracker
from edge_agent.stream.contacts import StepWeights
from edge_agent.stream.features import Floats, to_frames


def _neighbours(accel: Floats) -> None:
    dynamics.nearest_neighbours(dynamics.embed(accel, lag=10, copies=2), exclude=60)


def _divergence(accel: Floats) -> None:
    dynamics.divergence_curve(accel, np.arange(len(accel))[::-1], steps=50)


def _dimension(accel: Floats) -> None:
    dynamics.correlation_dimension(dynamics.embed(accel, lag=10, copies=2), exclude=60)


def _bout(accel: Floats) -> None:
    measure_bout(accel, stride_time_s=1.1, height_m=1.7)


def _fit(_: Floats) -> None:
    dynamics.fit_fractional(np.linspace(0, 1, 11) ** 0.5, rate_hz=100)


def _entropies(accel: Floats) -> None:
    dynamics.Entropies(accel[:, 0])


def _steps(accel: Floats) -> None:
    tracker = BoutTracker(StepWeights())
    tracker.follow(accel, to_frames(accel), AT_REST.copy(), origin=0, new=0, end=0)


def _epoch(accel: Floats) -> None:
    measure_epoch(accel, stride_time_s=1.1, space=StateSpace(copies=2, lag=10))


# Each takes 30 s of walking. The longest come first, then the rest from the pipeline's end back to meet it.
PARTS = (_steps, _neighbours, _bout, _entropies, _dimension, _fit, _divergence, _epoch)
