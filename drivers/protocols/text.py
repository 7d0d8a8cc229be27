"""Lines of `x,y,z` or `milliseconds,x,y,z`, as a do-it-yourself board prints them."""

import math
import re

import numpy as np

from drivers.protocols.base import SensorProtocol
from drivers.samples import GRAVITY_M_S2, Packet

MAX_LINE_BYTES = 256
_LINE_END = re.compile(rb"[\r\n]")
_SEPARATOR = re.compile(rb"\s*[,;]\s*|\s+")
_PLAIN = b"0123456789+-.,"  # A line of only these needs no pattern, which is slower.
_DATA_START = re.compile(rb"[-+.,0-9]|.*[0-9], ?-?[0-9]")
_LOST = (math.nan,) * 3
# An overlong line hides an unknown number of samples: more than can be bridged.
_LOST_IN_OVERLONG_LINE = 4

_Row = tuple[float, ...]


class TextProtocol(SensorProtocol):
    """Blank lines, banners and headers are passed over. A damaged line of numbers is a lost sample.

    >>> [packet] = TextProtocol(m_s2_per_unit=1).feed(b"ready\\n0,0,9.8\\n0,0.1,9.8\\n0,0.")
    >>> packet.accel_m_s2.tolist()
    [[0.0, 0.0, 9.8], [0.0, 0.1, 9.8]]
    """

    wrap_s = 2**32 / 1000

    def __init__(
        self, *, rate_hz: float = 100.0, m_s2_per_unit: float = GRAVITY_M_S2, range_m_s2: float | None = None
    ) -> None:
        self.rate_hz = rate_hz
        self.range_m_s2 = range_m_s2
        self._scale = m_s2_per_unit
        self._unfinished = b""
        self._width = self._lost_in_a_row = 0
        self._doubtful: _Row | None = None

    def _parse(self, data: bytes, channel: str) -> list[Packet]:
        *lines, rest = _LINE_END.split(self._unfinished + data)
        self._unfinished = rest[: MAX_LINE_BYTES + 1]
        runs: list[list[_Row]] = []
        for line in lines:
            for row in self._rows(line):
                if not runs or len(runs[-1][0]) != len(row):
                    runs.append([])
                runs[-1].append(row)
        tables = [np.array(run) for run in runs]
        return [Packet(t[:, -3:] * self._scale, t[:, 0] / 1000 if t.shape[1] == 4 else None) for t in tables]

    def _rows(self, line: bytes) -> list[_Row]:
        if len(line) > MAX_LINE_BYTES:
            return self._lost(_LOST_IN_OVERLONG_LINE)
        line = line.strip(b" \t\0")
        row = self._numbers(line)
        if row is None:
            return self._lost(1 if _DATA_START.match(line) and not line.startswith(b"#") else 0)
        if len(row) == self._width:
            self._doubtful, self._lost_in_a_row = None, 0
            return [row]
        # The first line may lack its start, and a damaged one a field: the next line must bear it out.
        before, self._doubtful = self._doubtful, row
        if before is None or not self._alike(before, row):
            return self._lost(1)
        self._width, self._doubtful = len(row), None
        return [before, row]

    def _lost(self, count: int) -> list[_Row]:
        """Where lines carry a time, that shows the loss instead."""
        if self._width != 3 or self._lost_in_a_row > _LOST_IN_OVERLONG_LINE:
            return []  # Endless noise must come to silence, so that the link reports it.
        self._lost_in_a_row += count
        return [_LOST] * count

    def _numbers(self, line: bytes) -> _Row | None:
        line = line.rstrip(b",;")
        try:
            row = tuple(map(float, _SEPARATOR.split(line) if line.strip(_PLAIN) else line.split(b",")))
        except ValueError:
            return None
        if len(row) not in (3, 4) or (len(row) == 4 and not abs(row[0]) < 1e15):
            return None
        # Values in a wrong unit pass, so that the signal checks can say so.
        return (
            row if abs(row[-3]) < 1e6 and abs(row[-2]) < 1e6 and abs(row[-1]) < 1e6 else (*row[:-3], *_LOST)
        )

    def _alike(self, first: _Row, second: _Row) -> bool:
        if len(first) != len(second):
            return False
        if len(first) == 4:
            return 0 <= second[0] - first[0] <= 1000
        return abs(first[0] - second[0]) <= sum(map(abs, second))
