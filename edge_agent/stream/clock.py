"""Place a live sensor's packets on one timeline, and tie that timeline to the host's clock.

Offsets advance by one sample period a sample, and by the length of each loss, so they carry no radio
jitter. Drift against the host goes into the timeline's origin instead, which follows the packets that
arrived soonest.
"""

import math
from collections import OrderedDict, deque
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from drivers.lag import NOISE_MARGIN, WINDOW_S, departure_from_line, floor_noise_s
from drivers.samples import MAX_BRIDGED_IN_A_ROW, Packet, SampleBlock

# Enough missing samples to end a bout, for a loss whose length is not known.
_BREAK_SAMPLES = 5
# Without stamps, samples that fall this far behind the host's clock are taken as lost.
_UNSTAMPED_LOSS_S = 1.0
_ORIGIN_WINDOW_S = 30.0
# A stamp this much further ahead than the host's clock explains means that the sensor's clock was set.
_CLOCK_SET_S = 120.0
_OFF_NOMINAL = 0.08  # The furthest that a sensor's true rate is taken to be from the one that it was set to.
_WATCHED_S = 40.0
_VAGUE_LOSSES = 3
_REMEMBERED = 64  # Stamped packets or samples, to know a repeat by.
# The radio's rhythm beats against the sensor's. That moves the floor by under a packet, and by under this.
_LONGEST_RADIO_INTERVAL_S = 0.1


class _Stamps:
    """Counts the samples missing before each stamped one.

    Attributes:
        vague_s: When the last few short losses stood out from stamps that jitter. Others then hide in the jitter.
    """

    def __init__(self, wrap_s: float | None) -> None:
        self._wrap_s = wrap_s
        self._last: tuple[int, float] | None = None
        # A board that empties its FIFO stamps several samples alike; these say how late the next may then be.
        self._lateness: deque[float] = deque()
        self._counts: deque[int] = deque()  # The samples that those belong to.
        self._before_restart_s = math.inf
        self.elapsed_s = 0.0
        self.vague_s = deque([-math.inf] * _VAGUE_LOSSES, maxlen=_VAGUE_LOSSES)

    def missing_before(self, count: int, stamp_s: float, *, rate_hz: float, longest_s: float) -> int | None:
        """`count` numbers the samples received. None means that the sensor's clock started anew."""
        last, self._last = self._last, (count, stamp_s)
        if last is None:
            self._lateness, self._counts = deque([0.0]), deque([count])
            return 0
        span, step_s = count - last[0], stamp_s - last[1]
        if self._wrap_s and step_s < 0 and step_s + self._wrap_s < 60:
            step_s += self._wrap_s
        before_restart_s, self._before_restart_s = self._before_restart_s, math.inf
        if 0 <= stamp_s - before_restart_s < 1:  # It was no restart, but one damaged stamp.
            return 0
        if not 0 <= step_s <= longest_s:
            self._before_restart_s = last[1]
            self._lateness, self._counts = deque([0.0]), deque([count])
            return None
        self.elapsed_s += step_s
        late = self._lateness[-1] + step_s * rate_hz - span
        excess = late - max(self._lateness)
        # Packets are lost whole, so a fraction of one is jitter or a rate that is a little off.
        missing = round(excess) if excess > max(0.7, min(0.4 * span, 3.5), 1.25 * _OFF_NOMINAL * span) else 0
        if 0 < missing <= MAX_BRIDGED_IN_A_ROW and self._jitters():
            self.vague_s.append(self.elapsed_s)
        self._lateness.append(late - missing)
        self._counts.append(count)
        while self._counts[0] < count - 16:
            self._counts.popleft()
            self._lateness.popleft()
        return missing

    def _jitters(self) -> bool:
        return any(before - after > 0.25 for before, after in pairwise(self._lateness))


class _TrueRate:
    """The rate over the span since the last long loss, taken up once it is sure and differs."""

    def __init__(self, nominal_hz: float) -> None:
        self.hz = self.nominal_hz = nominal_hz
        self._since: tuple[int, float] | None = None

    def restart(self) -> None:
        self._since = None

    def observe(self, count: int, time_s: float, *, jitter_s: float) -> None:
        if self._since is None:
            self._since = count, time_s
        span_s = time_s - self._since[1]
        if span_s < 200 * jitter_s:
            return
        seen_hz = (count - self._since[0]) / span_s
        if (
            abs(seen_hz / self.hz - 1) > 0.002 + jitter_s / span_s
            and abs(seen_hz / self.nominal_hz - 1) < _OFF_NOMINAL
        ):
            self.hz = round(seen_hz, 2)
        if span_s > 3600:  # Oscillators follow the temperature.
            self.restart()


class _UnseenLoss:
    """Whether samples have lately gone missing that no stamp showed. That bends the floor of their lag."""

    def __init__(self) -> None:
        self.found = False
        self._seen: deque[tuple[int, float]] = deque()
        self._due_s = -math.inf

    def observe(self, count: int, time_s: float, *, nominal_hz: float) -> None:
        self._seen.append((count, time_s))
        if time_s < self._due_s:
            return
        self._due_s = time_s + WINDOW_S
        while self._seen[0][1] < time_s - _WATCHED_S:
            self._seen.popleft()
        counts, times_s = (np.array(self._seen) - self._seen[0]).T
        # Samples that come faster than the sensor measures are a backlog, whose lag says nothing.
        if len(counts) < 8 or counts[-1] > (1 + _OFF_NOMINAL) * nominal_hz * times_s[-1]:
            self.found = False
            return
        packet_s = float(times_s[-1]) / (len(counts) - 1)
        lag_s = times_s - counts * (times_s[-1] / counts[-1])
        window = max(round(WINDOW_S / packet_s), 4)
        strays_s, noise_s = departure_from_line(lag_s, 1 / nominal_hz, window)
        if math.isfinite(noise_s):  # Against a rate that loss has lowered, loss itself looks like noise.
            noise_s = min(
                noise_s, NOISE_MARGIN * floor_noise_s(times_s - counts / nominal_hz, 1 / nominal_hz, window)
            )
        beat_s = max(min(1.25 * packet_s, _LONGEST_RADIO_INTERVAL_S), 2.5 / nominal_hz)
        self.found = strays_s > max(noise_s, beat_s)


class SensorClock:
    """Packets to blocks, over any number of connections to one sensor.

    Attributes:
        lost: Samples known to be missing while connected.
        stamped: Whether the sensor has a clock. Without one, a loss of under a second cannot be placed,
            and the blocks after it are marked as lossy.
    """

    def __init__(self) -> None:
        self.lost = 0
        self.stamped = False
        self._rate = _TrueRate(1.0)
        self._stamps: _Stamps | None = None
        self._unseen = _UnseenLoss()
        self._recent: OrderedDict[bytes, None] = OrderedDict()
        self._count = 0  # Samples handed on, and those found missing between stamps.
        self._handed = 0
        self._next_s = 0.0
        self._origin_s: float | None = None
        self._last_arrival_s = self._last_delay_s = self._window_ends_s = 0.0
        self._least_delay_s = math.inf

    def disconnected(self) -> None:
        self._stamps = None

    def place(
        self,
        packets: Sequence[Packet],
        *,
        arrival_s: float,
        nominal_hz: float,
        wrap_s: float | None = None,
        range_m_s2: float | None = None,
    ) -> SampleBlock | None:
        """The packets that arrived together as one block, whose origin is on the clock of `arrival_s`."""
        packets = [new for packet in packets if len((new := self._unrepeated(packet)).accel_m_s2)]
        if not packets:
            return None
        if nominal_hz != self._rate.nominal_hz:
            self._rate, self._stamps = _TrueRate(nominal_hz), None
        accel = np.concatenate([packet.accel_m_s2 for packet in packets])
        self.stamped = packets[-1].stamps_s is not None
        rate_hz = self._rate.hz
        missing = np.zeros(len(accel))
        broken_at = 0 if self._stamps is None else None
        self._stamps = self._stamps or _Stamps(wrap_s)
        restarted_at = self._read_stamps(self._stamps, packets, missing, arrival_s)
        broken_at = broken_at if restarted_at is None else restarted_at
        self.lost += int(missing.sum())
        self._count += len(accel) + int(missing.sum())

        if self._origin_s is None:
            self._origin_s = arrival_s - (len(accel) + missing.sum()) / rate_hz
            self._window_ends_s = arrival_s + _ORIGIN_WINDOW_S
        else:
            delay_s = arrival_s - self._next_s - (len(accel) + missing.sum()) / rate_hz
            if broken_at is not None:
                missing[broken_at] += max(round((delay_s - self._origin_s) * rate_hz), _BREAK_SAMPLES)
                self._restart()
            elif not self.stamped and delay_s - self._last_delay_s > _UNSTAMPED_LOSS_S:
                missing[0] = round((delay_s - self._last_delay_s) * rate_hz)
                self.lost += int(missing[0])
                self._restart()

        offset_s = self._next_s + (np.arange(len(accel)) + np.cumsum(missing)) / rate_hz
        self._next_s = float(offset_s[-1]) + 1 / rate_hz
        self.lost += int(np.isnan(accel[:, 0]).sum())
        self._observe(self._stamps.elapsed_s if self.stamped else arrival_s)
        self._follow_host(arrival_s)
        return SampleBlock(
            accel_m_s2=accel,
            offset_s=offset_s,
            rate_hz=rate_hz,
            origin_unix_s=self._origin_s,
            range_m_s2=range_m_s2,
            lossy=self._unseen.found or self._stamps.vague_s[0] > self._stamps.elapsed_s - _WATCHED_S,
        )

    def _restart(self) -> None:
        self._rate.restart()
        self._unseen = _UnseenLoss()

    def _observe(self, time_s: float) -> None:
        was_losing = self._unseen.found
        self._unseen.observe(self._count, time_s, nominal_hz=self._rate.nominal_hz)
        if was_losing and not self._unseen.found:  # The rate so far is that of the samples that arrived.
            self._rate = _TrueRate(self._rate.nominal_hz)
        self._rate.observe(self._count, time_s, jitter_s=0.01 if self.stamped else 0.3)

    def _unrepeated(self, packet: Packet) -> Packet:
        """The packet without what was sent twice: the same samples under the same stamp."""
        if packet.stamps_s is None:
            return packet
        # Where every sample has its stamp, each can be repeated by itself.
        size = len(packet.stamps_s) if np.isnan(packet.stamps_s).any() else 1
        table = np.column_stack((packet.stamps_s, packet.accel_m_s2))
        content, width = table.tobytes(), table.shape[1] * table.itemsize
        fresh = np.ones(len(table), bool)
        for start in range(0, len(table), size):
            sent = content[start * width : (start + size) * width]
            if sent in self._recent:
                fresh[start : start + size] = False
            else:
                self._recent[sent] = None
                if len(self._recent) > _REMEMBERED:
                    self._recent.popitem(last=False)
        return packet if fresh.all() else Packet(packet.accel_m_s2[fresh], packet.stamps_s[fresh])

    def _read_stamps(
        self, stamps: _Stamps, packets: Sequence[Packet], missing: NDArray[np.float64], arrival_s: float
    ) -> int | None:
        """Fill in `missing`, and return the row at which the sensor's clock started anew, if it did."""
        restarted_at, start = None, 0
        longest_s = arrival_s - self._last_arrival_s + _CLOCK_SET_S
        for packet in packets:
            after = start  # A loss lies between packets, wherever in the packet the stamp is.
            for row, stamp_s in enumerate([] if packet.stamps_s is None else packet.stamps_s.tolist(), start):
                if math.isnan(stamp_s):
                    continue
                count = self._handed + row
                lost = stamps.missing_before(count, stamp_s, rate_hz=self._rate.hz, longest_s=longest_s)
                if lost is None:
                    restarted_at, lost = after, _BREAK_SAMPLES
                missing[after], after = lost, row + 1
            start += len(packet.accel_m_s2)
        self._handed += start
        return restarted_at

    def _follow_host(self, arrival_s: float) -> None:
        self._last_arrival_s, self._last_delay_s = arrival_s, arrival_s - self._next_s
        self._least_delay_s = min(self._least_delay_s, self._last_delay_s)
        if arrival_s >= self._window_ends_s:
            self._origin_s, self._least_delay_s = self._least_delay_s, math.inf
            self._window_ends_s = arrival_s + _ORIGIN_WINDOW_S
