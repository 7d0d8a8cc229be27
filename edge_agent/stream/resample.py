"""Streaming band-limited resampling to 100 Hz.

A Kaiser-windowed sinc, flat to 80% of the lower Nyquist frequency and 70 dB down from it on. It looks
24 samples of the lower rate ahead. Audio resamplers work in blocks of hundreds of samples, which at
these rates would hold a walk back for many seconds.
"""

import math

import numpy as np
from numpy.typing import NDArray

from edge_agent.records.measures import RATE_HZ
from edge_agent.runtime.kernels import kernel
from edge_agent.stream.samples import Samples

_REACH = 24
_PHASES = 512
_TAPS_AT = np.arange((_REACH + 1) * _PHASES + 2) / _PHASES
_WINDOW = np.i0(7.5 * np.sqrt(np.clip(1 - (_TAPS_AT / _REACH) ** 2, 0, None))) * (_TAPS_AT < _REACH)
_TAPS = np.sinc(0.9 * _TAPS_AT) * _WINDOW


@kernel(fastmath={"contract"})
def _interpolate(
    accel: NDArray[np.float64],
    offset_s: NDArray[np.float64],
    flags: NDArray[np.uint8],
    first_in: int,
    first_out: int,
    ratio: float,
    taps: NDArray[np.float64],
    out: NDArray[np.float64],
    out_offset_s: NDArray[np.float64],
    out_flags: NDArray[np.uint8],
) -> None:
    stretch = max(ratio, 1.0)
    reach, per_sample, last = int(_REACH * stretch), _PHASES / stretch, len(offset_s) - 1
    for k in range(len(out_offset_s)):
        # The position comes from the two counts alone, so that it is the same however the stream was cut.
        position = (first_out + k) * ratio
        fraction = position - int(position)
        row = int(position) - first_in
        x = y = z = total = 0.0
        for step in range(-reach, reach + 2):
            at = abs(step - fraction) * per_sample
            phase = int(at)
            weight = taps[phase] + (at - phase) * (taps[phase + 1] - taps[phase])
            source = min(max(row + step, 0), last)
            x += weight * accel[source, 0]
            y += weight * accel[source, 1]
            z += weight * accel[source, 2]
            total += weight
        out[k, 0], out[k, 1], out[k, 2] = x / total, y / total, z / total
        out_offset_s[k] = offset_s[row] + fraction * (offset_s[min(row + 1, last)] - offset_s[row])
        out_flags[k] = 0
        for source in range(row, min(max(int((first_out + k + 1) * ratio) - first_in, row + 1), last + 1)):
            out_flags[k] |= flags[source]


class Resampler:
    """One gap-free run of samples to 100 Hz. Input at 100 Hz passes through unchanged."""

    def __init__(self, rate_hz: float) -> None:
        self.rate_hz = float(rate_hz)
        self._ratio = rate_hz / RATE_HZ
        self._reach = int(_REACH * max(self._ratio, 1.0)) + 2
        self._held = Samples.allocate(0)
        self._first_held = 0
        self._made = 0

    def feed(self, samples: Samples) -> Samples:
        if self._ratio == 1.0:
            return samples
        joined = Samples.allocate(len(self._held) + len(samples))
        joined.put(0, self._held)
        joined.put(len(self._held), samples)
        self._held = joined
        return self._make(self._first_held + len(joined) - 1 - self._reach)

    def finish(self) -> Samples:
        """The samples that were waiting for later ones; the last value stands in for those."""
        return self._make(self._first_held + len(self._held) - 1) if len(self._held) else self._held

    def _make(self, last_position: int) -> Samples:
        out = Samples.allocate(max(math.floor(last_position / self._ratio) + 1 - self._made, 0))
        held = self._held
        _interpolate(
            held.accel_m_s2,
            held.offset_s,
            held.flags,
            self._first_held,
            self._made,
            self._ratio,
            _TAPS,
            out.accel_m_s2,
            out.offset_s,
            out.flags,
        )
        self._made += len(out)
        spent = max(int(self._made * self._ratio) - self._reach - self._first_held, 0)
        self._held, self._first_held = held[spent:], self._first_held + spent
        return out


def to_100_hz(accel: NDArray[np.float64], rate_hz: float) -> NDArray[np.float64]:
    """A whole gap-free recording of shape (n, 3) at 100 Hz, as the stream would give it."""
    resampler = Resampler(rate_hz)
    whole = Samples(accel, np.arange(len(accel)) / rate_hz, np.zeros(len(accel), np.uint8))
    return np.concatenate([resampler.feed(whole).accel_m_s2, resampler.finish().accel_m_s2])
