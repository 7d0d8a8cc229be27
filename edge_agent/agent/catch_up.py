"""The threads that serve the dock and analyse logs, beside the live sensor."""

import logging
import sqlite3
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager, suppress

from drivers.dock.dock import Dock, HostClock, State
from drivers.dock.drive import Drive
from edge_agent.agent.timekeeping import Timekeeper
from edge_agent.attention.condition import DAY_S
from edge_agent.config.agent import Config
from edge_agent.inbox.intake import LOGGED_UNTIL, Intake, StoppedError
from edge_agent.ledger.summaries import Late
from edge_agent.records import Value
from edge_agent.records.record import rfc3339
from edge_agent.runtime.allowance import Allowance
from edge_agent.runtime.threads import started
from edge_agent.store.folder import StateFolder
from edge_agent.store.records import Store

log = logging.getLogger(__name__)

_LOOK_S, _RETRY_S, _FAREWELL_S = 1.0, 60.0, 15.0
_MOST_DAYS_OFF_THE_DOCK = 3


class CatchUp:
    """`live_is_behind` makes the analysis of logs give way."""

    def __init__(
        self, config: Config, store: Store, clock: Timekeeper, live_is_behind: Callable[[], bool]
    ) -> None:
        assert config.logs
        self._settings, self._store, self._clock = config.logs, store, clock
        self._live_is_behind = live_is_behind
        self._folder = StateFolder(config.state_dir)
        self._intake = Intake(
            config,
            store,
            known_unix_s=lambda: None if clock.is_unset else time.time(),
            progress=self._progress,
        )
        self._dock = config.dock and Dock(
            config.dock.port,
            Drive(config.dock.drive),
            self._folder.dock,
            HostClock(lambda: not clock.is_unset),
        )
        self._stopping = threading.Event()
        self._jobs: list[Future[None]] = []
        self._writes, self._reaches = Allowance(burst=1, every_s=2), Allowance(burst=1, every_s=600)
        self._told = State()
        self._started_unix_s = time.time()
        self._wait_days = config.wait_days
        self._busy, self._news = True, threading.Event()

    @contextmanager
    def running(self) -> Iterator[None]:
        self._jobs = [started(self._work, name="inbox")]
        if self._dock:
            self._jobs.append(started(self._dock.run, name="dock"))
        try:
            yield
        finally:
            self._stopping.set()
            if self._dock:
                self._dock.stop()
            wait(self._jobs, _FAREWELL_S)

    def check(self) -> None:
        """Raise what has ended a thread, so that the service starts again."""
        for job in self._jobs:
            if job.done():
                job.result()

    def late(self, now_unix_s: float) -> Late:
        awaited_unix_s = max(self._awaited_from_unix_s(), now_unix_s - self._wait_days * DAY_S)
        return Late(
            since_unix_s=self._since_unix_s(),
            awaited_from_unix_s=min(awaited_unix_s, now_unix_s) if self._wait_days else None,
            arriving=self._busy,
        )

    def take_news(self) -> bool:
        """Whether logs have been taken in since the last call, and no more are on their way."""
        if news := self._news.is_set() and not self._busy:
            self._news.clear()
        return news

    def health(self, now_unix_s: float) -> dict[str, Value]:
        problems, state = self._intake.problems, self._dock.state if self._dock else None
        patience_days = _MOST_DAYS_OFF_THE_DOCK if state else self._wait_days
        waited_days = (now_unix_s - max(self._awaited_from_unix_s(), self._since_unix_s())) / DAY_S
        fields: dict[str, Value] = {
            "logged_until": _time(float(self._store.note(LOGGED_UNTIL) or 0)),
            "logs_overdue": 0 < patience_days < waited_days and not self._intake.waiting,
            "logs_waiting": self._intake.waiting,
            "logs_unreadable": len(problems),
            "logs_message": problems[-1][:1000] if problems else None,
        }
        if state:
            error_s = state.clock_error_s
            fields |= {
                "dock": state.phase,
                "docked": _time(state.docked_unix_s),
                "dock_message": state.problem,
                "logger": state.logger,
                "logger_will_log": state.will_log,
                "logger_battery_percent": state.battery_percent,
                "logger_clock_error_s": None if error_s is None else round(error_s, 2),
            }
        return fields

    def _awaited_from_unix_s(self) -> float:
        return float(self._store.note(LOGGED_UNTIL) or self._since_unix_s())

    def _since_unix_s(self) -> float:
        return float(self._store.note("logs_since") or self._started_unix_s)

    def _work(self) -> None:
        settled_s = time.monotonic() + self._settings.settle_s
        while True:
            try:
                # After a kill, a file that was half stored has first to settle again.
                pause_s = 0 if self._take_one() else _LOOK_S
                self._busy = not pause_s or (self._intake.waiting > 0 and time.monotonic() < settled_s)
            except StoppedError:
                return
            except (sqlite3.Error, OSError) as error:
                log.error("Logs cannot be stored (%s). They stay where they are, and are tried again.", error)
                pause_s, self._busy = _RETRY_S, False
            if self._stopping.wait(pause_s):
                return

    def _take_one(self) -> bool:
        # Before the look, which then sees all its copies.
        state = self._dock.state if self._dock else State()
        self._tell(state)
        if not (self._clock.is_unset or self._store.note("logs_since")):
            self._store.set_note("logs_since", str(round(time.time())))
        if self._intake.look():
            self._busy = True
            self._intake.take()
            self._news.set()
            return True
        if state.copied_unix_s and (state.phase == "away" or self._reaches.take()):
            self._intake.reach(state.copied_unix_s)
        self._show(
            f"copying from {state.logger}, {state.share:.0%}"
            if state.phase == "busy" and state.logger
            else ""
        )
        return False

    def _tell(self, state: State) -> None:
        before, self._told = self._told, state
        if state.phase == before.phase:
            return
        if state.phase == "failed":
            log.error("%s", state.problem)
        elif state.phase == "away" and not state.will_log:
            log.warning(
                "The logger was taken off before it was ready, and may not be recording. Put it back."
            )
        elif state.phase == "ready":
            log.info(
                "%s may be taken off. Its clock was %+.1f s out.", state.logger, state.clock_error_s or 0
            )

    def _progress(self, words: str) -> None:
        if self._writes.take():
            self._show(words)
        while self._live_is_behind() and not self._stopping.wait(0.1):
            pass
        if self._stopping.is_set():
            raise StoppedError

    def _show(self, words: str) -> None:
        """For `status`. A file, since a commit every few seconds would wear the card."""
        with suppress(OSError):
            if words:
                self._folder.progress.write_text(words, errors="replace")
            else:
                self._folder.progress.unlink(missing_ok=True)


def _time(unix_s: float | None) -> str | None:
    return rfc3339(round(unix_s)) if unix_s else None
