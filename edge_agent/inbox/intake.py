"""Work through whatever is new in the inbox and from the dock."""

import logging
import sqlite3
import time
from collections.abc import Callable
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from zoneinfo import ZoneInfo

from drivers.dock.copies import READY, UNDATED
from drivers.dock.drive import HEADER_BYTES
from drivers.errors import InputError
from drivers.files import ReadOptions
from edge_agent.attention.condition import DAY_S
from edge_agent.config.agent import Config
from edge_agent.config.inbox import READ_OPTIONS, InboxSettings
from edge_agent.inbox.filing import file_days
from edge_agent.inbox.folder import Folder, content_digest, signature
from edge_agent.inbox.log import analysed
from edge_agent.records.record import digest, rfc3339
from edge_agent.store.folder import StateFolder
from edge_agent.store.logs import Files, Seen
from edge_agent.store.records import Store

log = logging.getLogger(__name__)

LOGGED_UNTIL = "logged_until"
_FIRST_DATE_S = 1_009_843_200  # 2002. A clock that was never set starts from 1970, 1980, 2000 or 2001.


class StoppedError(Exception):
    """Raised by `progress` to end the work. The file is begun again at the next start."""


def read_options(config: Config, settings: InboxSettings) -> ReadOptions:
    return ReadOptions(
        timezone=settings.timezone or config.timezone, **settings.model_dump(include=READ_OPTIONS)
    )


@dataclass(frozen=True, slots=True)
class _Place:
    """The files of a place that is `ours` are the dock's copies."""

    folder: Folder
    options: ReadOptions
    ours: bool = False


class Intake:
    """`known_unix_s` gives the time, or None while that is a guess.

    Attributes:
        waiting: Files that are still to be analysed.
        problems: Why each file or folder cannot be read.
    """

    def __init__(
        self,
        config: Config,
        store: Store,
        *,
        known_unix_s: Callable[[], float | None],
        progress: Callable[[str], None],
    ) -> None:
        settings = config.logs
        assert settings
        self._config, self._store, self._files = config, store, Files(store.db)
        self._known_unix_s, self._progress = known_unix_s, progress
        self._dock_folder = StateFolder(config.state_dir).dock
        self._places = []
        if config.dock:
            (self._dock_folder / READY).mkdir(parents=True, exist_ok=True)
            ready = Folder(self._dock_folder / READY, settle_s=0)
            self._places.append(_Place(ready, ReadOptions(timezone=ZoneInfo("UTC")), ours=True))
        if settings.folder:
            folder = Folder(settings.folder, settle_s=settings.settle_s)
            self._places.append(_Place(folder, read_options(config, settings)))
        # What could not be read is tried again with other settings, or by another release.
        self._how = digest(f"{settings}{config.timezone}{version('gait-edge-agent')}")
        self._seen = self._files.all()
        self._unlisted: dict[Path, str] = {}
        self._rests_until_s: dict[Path, float] = {}
        self._ready: list[tuple[_Place, Path]] = []
        self.waiting = 0
        self.problems: list[str] = []

    def look(self) -> bool:
        """Returns whether a file is ready for `take`."""
        waiting = [(place, path) for place in self._places for path in self._new_in(place)]
        self._ready = [
            (place, path)
            for place, path in waiting
            if place.folder.is_ready(path) and time.monotonic() >= self._rests_until_s.get(path, 0)
        ]
        self.waiting = len(waiting)
        undated = [
            f"{path}: The logger's clock had lost the time, so this belongs to no day. "
            "Give it to `edge-agent analyze` with --start, or delete it."
            for path in sorted((self._dock_folder / UNDATED).glob("*.cwa"))
        ]
        unread = [seen.problem for seen in self._seen.values() if seen.problem]
        self.problems = [*self._unlisted.values(), *unread, *undated]
        return bool(self._ready)

    def take(self) -> None:
        """Analyse the first file that is ready."""
        place, path = self._ready[0]
        began_s, content, problem = time.monotonic(), "", ""
        try:
            before = signature(path)
        except FileNotFoundError:
            return
        try:
            content = content_digest(path)
            is_copy = any(seen.digest == content and not seen.problem for seen in self._seen.values())
            if not (is_copy or _is_cleared_logger(path)):
                self._analyse(path, place.options)
        except InputError as error:
            problem = str(error)
        except OSError as error:
            problem = f"{path}: It cannot be read: {error.strerror}. Let the agent's user read it."
        except (StoppedError, sqlite3.Error):
            raise
        except Exception as error:  # No file may stop the agent, which would meet it again at each start.
            log.exception("Reading %s failed.", path)
            problem = f"{path}: Reading it failed ({type(error).__name__}). Take it out, and report this with the log."
        if place.ours and not problem:
            self._dispose_of(path)
            return
        # A file that keeps growing is read from its start each time, so it gets a tenth of the time at most.
        if _has_changed(path, before):
            self._rests_until_s[path] = time.monotonic() + 9 * (time.monotonic() - began_s)
            return
        if problem:
            problem = problem.encode(errors="replace").decode()
            log.error("%s", problem)
        self._files.note(path, seen := Seen(f"{before} {self._how}", content, problem))
        self._seen[path] = seen

    def _new_in(self, place: _Place) -> list[Path]:
        root = place.folder.path
        try:
            found = place.folder.look()
        except InputError as error:
            if self._unlisted.get(root) != str(error):
                log.error("%s", error)
            self._unlisted[root] = str(error).encode(errors="replace").decode()
            return []
        self._unlisted.pop(root, None)
        for path in [
            path for path in self._seen if path not in found and not self._is_elsewhere(path, place)
        ]:
            self._files.forget(path)
            del self._seen[path]
        for path in [path for path, until_s in self._rests_until_s.items() if until_s < time.monotonic()]:
            del self._rests_until_s[path]
        return [
            path
            for path, now in found.items()
            if path not in self._seen or self._seen[path].signature != f"{now} {self._how}"
        ]

    def _is_elsewhere(self, path: Path, place: _Place) -> bool:
        return any(path.is_relative_to(other.folder.path) for other in self._places if other is not place)

    def _analyse(self, path: Path, options: ReadOptions) -> None:
        config, more = self._config, f"; {self.waiting - 1} more to come" * (self.waiting > 1)
        self._progress(f"{path.name}, 0%{more}")
        with analysed(
            path, options, config, lambda share: self._progress(f"{path.name}, {share:.0%}{more}")
        ) as found:
            now_unix_s = self._known_unix_s()
            if found.start_unix_s < _FIRST_DATE_S or (now_unix_s and found.end_unix_s > now_unix_s + DAY_S):
                raise InputError(
                    f"{path}: It runs from {rfc3339(found.start_unix_s)[:10]} to {rfc3339(found.end_unix_s)[:10]}, "
                    "so the logger's clock was wrong. Set that clock, and take the file out."
                )
            days, setup = [], config.log_setup(found.sensor)
            for day in file_days(found, self._store, device=config.device, zone=config.timezone, setup=setup):
                days.append(day)
                self._progress(f"{path.name}, storing {day}{more}")
        self.reach(min(found.end_unix_s, now_unix_s or found.end_unix_s))
        new = f"It adds to the days from {days[0]} to {days[-1]}." if days else "It holds nothing new."
        assumed = f" Assumed: {'; '.join(found.assumptions)}." * bool(found.assumptions)
        log.info("Analysed %s, %.1f h of %s. %s%s", path, found.length_s / 3600, found.sensor, new, assumed)

    def reach(self, unix_s: float) -> None:
        """Note that the logs are in up to this time."""
        if unix_s > float(self._store.note(LOGGED_UNTIL) or 0):
            self._store.set_note(LOGGED_UNTIL, str(round(unix_s)))

    def _dispose_of(self, path: Path) -> None:
        if self._config.dock and self._config.dock.keep_raw:
            (kept := self._dock_folder / "kept").mkdir(exist_ok=True)
            path.replace(kept / path.name)
        else:
            path.unlink()


def _is_cleared_logger(path: Path) -> bool:
    return path.suffix.lower() == ".cwa" and path.stat().st_size == HEADER_BYTES


def _has_changed(path: Path, before: str) -> bool:
    try:
        return signature(path) != before
    except OSError:
        return True
