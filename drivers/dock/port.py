"""The logger's serial commands, after Open Movement's `ax3-technical.md` and the firmware's `Settings.c`.

The firmware matches a command by its first letters, and some destroy the flash. So no caller can send its own text.
"""

import errno
import re
import termios
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime

import serial

from drivers.errors import Fault, LinkError

USB_ID = 0x04D8, 0x0057
RATE_CODE = 74  # 100 Hz and ±8 g.

_REPLY_S, _COMMIT_S = 2.0, 8.0


@dataclass(frozen=True, slots=True)
class Logger:
    """`model` is AX3 or AX6."""

    model: str
    number: int

    def __str__(self) -> str:
        return f"{self.model}-{self.number}"


@contextmanager
def opened(path: str) -> Iterator["Port"]:
    """The logger logs only without USB power. So while this stays open and answers, its file cannot have grown."""
    try:
        line = serial.Serial(path, timeout=0.1, write_timeout=_REPLY_S, exclusive=True)
    except (OSError, termios.error, ValueError) as error:
        raise _not_opened(path, error) from error
    try:
        yield Port(line)
    finally:
        with suppress(OSError, termios.error):
            line.close()


class Port:
    """Each method raises LinkError if the logger is taken off, refuses, or does not answer."""

    def __init__(self, line: serial.Serial) -> None:
        self._line = line
        self._unread = b""

    def identify(self) -> Logger:
        kind, number = self._ask("ID", r"ID=(CWA|AX6),\w+,\d+,(\d+)(?:,\d+)?")
        return Logger("AX3" if kind == "CWA" else kind, int(number))

    def battery_percent(self) -> int:
        """It reads high while charging."""
        percent, charged = self._ask("SAMPLE 1", r"\$BATT=\d+,\d+,mV,(\d+),(\d)")
        return 100 if charged == "1" else min(int(percent), 100)

    def clock_s(self) -> float:
        """What its clock shows, as seconds from 1970. The clock has no zone."""
        *parts, ms = self._ask("SAMPLE 4", r"\$TIME=(\d{4})\D(\d\d)\D(\d\d),(\d\d):(\d\d):(\d\d)\.(\d{3})")
        year, month, day, hour, minute, second = map(int, parts)
        try:
            return datetime(year, month, day, hour, minute, second, tzinfo=UTC).timestamp() + int(ms) / 1000
        except ValueError:
            raise LinkError(Fault.UNREADABLE, "The logger's clock shows no date. Dock it again.") from None

    def set_clock(self, unix_s: int) -> None:
        """To UTC. It takes effect at once."""
        self._ask(f"TIME {datetime.fromtimestamp(unix_s, UTC):%Y-%m-%d,%H:%M:%S}", r"\$TIME=.*")

    def set_to_log(self, *, session: int) -> None:
        """From now on, for ever. It is forgotten on undocking, unless `commit` or `clear` follows."""
        self._ask("HIBERNATE 0", "HIBERNATE=0")
        self._ask("STOP -1", "STOP=-1")
        self._ask(f"RATE {RATE_CODE}", rf"RATE={RATE_CODE},100(?:,\d+)?")
        self._ask(f"SESSION {session % 2**31}", f"SESSION={session % 2**31}")

    def commit(self) -> None:
        """Save the settings and keep the data. The drive must not be mounted."""
        self._ask("COMMIT", "COMMIT", within_s=_COMMIT_S)

    def clear(self) -> None:
        """Save the settings and delete the data. The drive must not be mounted."""
        self._ask("CLEAR DATA", "COMMIT", within_s=_COMMIT_S)

    def _ask(self, command: str, reply: str, *, within_s: float = _REPLY_S) -> tuple[str, ...]:
        try:
            self._line.reset_input_buffer()
            self._unread = b""
            self._line.write(f"\r\n{command}\r\n".encode())
            for line in self._lines(until_s=time.monotonic() + within_s):
                if found := re.fullmatch(reply, line):
                    return found.groups()
                # An unknown command is another program's half line, which our first line end has finished.
                if line.startswith("ERROR") and "Unknown command" not in line:
                    raise LinkError(Fault.REFUSED, _refusal(command, line))
        except (OSError, termios.error) as error:
            raise LinkError(Fault.DROPPED, "The logger was taken off its dock.") from error
        raise LinkError(
            Fault.NO_DATA,
            f"{self._line.port} does not answer `{command}` as a logger does. Dock it again, and check `port`.",
        )

    def _lines(self, *, until_s: float) -> Iterator[str]:
        while time.monotonic() < until_s:
            *lines, rest = (self._unread + self._line.read(max(self._line.in_waiting, 1))).split(b"\n")
            self._unread = rest[-200:]
            yield from (line.decode("ascii", "replace").strip() for line in lines)


def _refusal(command: str, line: str) -> str:
    if "Locked" in line:
        return "The logger has a lock code. Remove it with Open Movement's OmGui."
    return f"The logger refuses `{command}` ({line[:80]!r}). Dock it again; if that fails, try it in OmGui."


def no_permission(path: object) -> str:
    return f"No permission for {path}: add this user to the group 'dialout'."


def _not_opened(path: str, error: Exception) -> LinkError:
    match getattr(error, "errno", None):
        case errno.EACCES | errno.EPERM:
            return LinkError(Fault.NO_PERMISSION, no_permission(path))
        case errno.EAGAIN | errno.EBUSY:
            return LinkError(Fault.BUSY, f"Another program is using {path}: stop it.")
    return LinkError(
        Fault.NOT_FOUND, f"No logger is at {path}: put it on its dock, and check the cable and `port`."
    )
