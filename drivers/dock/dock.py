"""The exchange with a docked logger, in an order in which it can be taken off at any moment."""

import math
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from pydantic import TypeAdapter, ValidationError

from drivers.dock.copies import Copies, written
from drivers.dock.drive import Drive, Header, data_bytes
from drivers.dock.port import Logger, Port, no_permission, opened
from drivers.dock.stamps import Reading
from drivers.errors import Fault, InputError, LinkError

Phase = Literal["away", "busy", "charging", "ready", "failed"]

CHARGED_PERCENT = 80
DAY_BYTES = {"AX3": 37 * 10**6, "AX6": 55 * 10**6}


@dataclass(frozen=True, slots=True, kw_only=True)
class State:
    """Attributes:
    share: Of the copy, while `busy`.
    docked_unix_s: When the logger was last seen on the dock.
    copied_unix_s: All that it logged before this time is on our disk.
    will_log: Whether it is known to log once it is off the dock; None before the first docking.
    clock_error_s: How far its clock was ahead when it was docked.
    problem: Why the last exchange failed, and the remedy.
    """

    phase: Phase = "away"
    share: float = 0.0
    logger: str | None = None
    docked_unix_s: float | None = None
    copied_unix_s: float | None = None
    will_log: bool | None = None
    battery_percent: int | None = None
    clock_error_s: float | None = None
    problem: str | None = None


_STATE = TypeAdapter(State)


@dataclass(frozen=True, slots=True, kw_only=True)
class Pace:
    """How often to look, how long the system may take to mount or unmount, and the pause after a failure."""

    look_s: float = 1.0
    mount_s: float = 20.0
    retry_s: float = 300.0


class HostClock:
    def __init__(self, is_set: Callable[[], bool] = lambda: True) -> None:
        self.is_set = is_set

    def unix_s(self) -> float:
        return time.time()

    def next_second(self) -> int:
        """Wait for it to begin."""
        second = math.ceil(now_s := self.unix_s())
        time.sleep(second - now_s)
        return second


class _StoppedError(Exception):
    pass


class Dock:
    """`run` takes a thread. Any other may read `state`, which outlasts a restart."""

    def __init__(
        self, port: str, drive: Drive, folder: Path, clock: HostClock, pace: Pace | None = None
    ) -> None:
        self._port, self._drive, self._folder, self._clock = port, drive, folder, clock
        self._pace = pace or Pace()
        self._stopping = threading.Event()
        self.state = State()
        with suppress(OSError, ValidationError):
            self.state = replace(_STATE.validate_json((folder / "state.json").read_bytes()), phase="away")

    def stop(self) -> None:
        self._stopping.set()

    def run(self) -> None:
        with suppress(_StoppedError):
            while True:
                self._wait(self._is_docked)
                self.visit()

    def visit(self) -> None:
        """Serve the logger that is on the dock, until it is taken off or it is time to try again."""
        try:
            self._note(phase="busy", share=0.0, will_log=False, docked_unix_s=self._clock.unix_s())
            with opened(self._port) as port:
                self._exchange(port)
                self._charge(port)
        except (LinkError, InputError, OSError) as error:
            # The drive can vanish a moment before the port does.
            if not (isinstance(error, LinkError) and error.fault is Fault.DROPPED) and not self._leaves(2):
                self._note(phase="failed", problem=self._explain(error), keep=False)
                if not self._leaves(self._pace.retry_s / self._pace.look_s):
                    return
        self._note(phase="away", docked_unix_s=self._clock.unix_s(), keep=False)
        self._wait(lambda: False, self._pace.look_s)

    def _exchange(self, port: Port) -> None:
        logger = port.identify()
        self._note(logger=str(logger), battery_percent=port.battery_percent())
        copies = Copies(self._folder, logger)
        reading = self._read_clock(port, copies)
        header = self._header(logger)
        if header is None:
            # The file may only be out of sight, so nothing is cleared. This makes one if there is none.
            self._save_settings(port, port.commit)
            if (header := self._header(logger)) is None:
                raise InputError(
                    f"The logger's file does not show in {self._drive.folder}. Run the installer again, which sets "
                    "up the mount, and check `drive`. If that does not help, format the logger with OmGui."
                )
        size, free = data_bytes(self._drive.file), self._drive.free_bytes()
        self._note(
            will_log=header.logs_always and free >= DAY_BYTES[logger.model], clock_error_s=reading.error_s
        )
        copies.take(self._drive, reading, self._copying)
        self._note(copied_unix_s=reading.true_s, share=1.0)
        if size or not (header.logs_always and header.usual_rate):
            self._save_settings(port, port.clear)
        if free + size < DAY_BYTES[logger.model]:
            raise InputError(
                "Other files fill the logger's drive. Save them, and format the logger with OmGui."
            )
        self._note(will_log=True, problem=None)
        # Only now, since stamps that run backwards within a file could not be told apart.
        copies.clock_is_now(reading)
        if self._clock.is_set():
            port.set_clock(second := self._clock.next_second())
            copies.clock_is_now(Reading(second, 0.0))

    def _read_clock(self, port: Port, copies: Copies) -> Reading:
        """A host that has not been told the time knows less than a logger whose clock has kept running."""
        sent_s, clock_s = self._clock.unix_s(), port.clock_s()
        last = copies.last_reading or Reading(sent_s, 0.0)
        if not self._clock.is_set() and clock_s >= last.clock_s:
            return Reading(clock_s, last.error_s)
        return Reading(clock_s, clock_s - (sent_s + self._clock.unix_s()) / 2)

    def _header(self, logger: Logger) -> Header | None:
        self._wait(lambda: not self._is_docked() or self._drive.header() is not None, self._pace.mount_s)
        return self._drive.header_of(logger)

    def _save_settings(self, port: Port, save: Callable[[], None]) -> None:
        """The logger rewrites its file system, and may have no file if it is taken off meanwhile."""
        if not self._wait(lambda: not self._drive.is_mounted(), self._pace.mount_s):
            raise InputError(
                f"{self._drive.folder} stays mounted, so the logger cannot be cleared. Close whatever uses it, "
                "and let only the installer's automount unit mount it."
            )
        port.set_to_log(session=round(self._clock.unix_s()))
        self._note(will_log=False)
        save()

    def _copying(self, share: float) -> None:
        self.state = replace(self.state, share=share)
        self._wait(lambda: False, 0)

    def _charge(self, port: Port) -> None:
        """Asking also shows that it has not been away in between. It ends with the error of its leaving."""
        while True:
            percent, now_s = port.battery_percent(), self._clock.unix_s()
            phase: Phase = (
                "ready" if percent >= CHARGED_PERCENT or self.state.phase == "ready" else "charging"
            )
            self.state = replace(
                self.state, phase=phase, battery_percent=percent, docked_unix_s=now_s, copied_unix_s=now_s
            )
            self._wait(lambda: False, 2 * self._pace.look_s)

    def _is_docked(self) -> bool:
        return Path(self._port).exists()

    def _leaves(self, looks: float) -> bool:
        return self._wait(lambda: not self._is_docked(), looks * self._pace.look_s)

    def _wait(self, done: Callable[[], bool], limit_s: float = math.inf) -> bool:
        until_s = time.monotonic() + limit_s
        while not done():
            left_s = max(until_s - time.monotonic(), 0)
            if self._stopping.wait(min(self._pace.look_s, left_s)):
                raise _StoppedError
            if not left_s:
                return False
        return True

    def _note(self, *, keep: bool = True, **changes: object) -> None:
        """With `keep`, the exchange does not go on unless this is on the disk."""
        self.state = replace(self.state, **changes)  # type: ignore[arg-type]
        with suppress(*[OSError] * (not keep)), written(self._folder / "state.json") as file:
            file.write(_STATE.dump_json(self.state))

    def _explain(self, error: Exception) -> str:
        if isinstance(error, PermissionError):
            return no_permission(error.filename)
        if isinstance(error, OSError):
            return (
                f"The logger cannot be copied: {error.strerror}. Check its cable and the room in {self._folder}. "
                "It keeps its data meanwhile."
            )
        return str(error)
