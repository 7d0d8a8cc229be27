"""Try the inbox and the dock. Nothing here changes a file or the logger."""

import os
import time
from collections.abc import Iterator
from pathlib import Path

from drivers.dock.drive import Drive, data_bytes
from drivers.dock.port import opened
from drivers.errors import InputError, LinkError
from edge_agent.config.agent import Config
from edge_agent.config.inbox import DockSettings
from edge_agent.inbox.folder import Folder
from edge_agent.mqtt.probe import Finding


def check_logs(config: Config) -> Iterator[Finding]:
    if config.inbox and config.inbox.folder:
        yield _check_inbox(config.inbox.folder)
    if config.dock:
        yield from _check_dock(config.dock)


def _check_inbox(folder: Path) -> Finding:
    try:
        files = Folder(folder, settle_s=0).look()
    except InputError as error:
        return Finding("inbox", False, str(error))
    if closed := next((path for path in files if not os.access(path, os.R_OK)), None):
        return Finding("inbox", False, f"No permission to read {closed}. Let the agent's user read it.")
    return Finding("inbox", True, f"{folder}, with {len(files)} file{'s' * (len(files) != 1)}.")


def _check_dock(dock: DockSettings) -> Iterator[Finding]:
    try:
        with opened(dock.port) as port:
            logger, percent, error_s = port.identify(), port.battery_percent(), port.clock_s() - time.time()
    except LinkError as error:
        yield Finding("dock", False, str(error))
        return
    yield Finding("dock", True, f"{logger}, battery {percent}%, its clock {error_s:+.1f} s from UTC.")
    drive = Drive(dock.drive)
    try:
        header = drive.header_of(logger)
    except InputError as error:
        yield Finding("drive", False, str(error))
        return
    if header is None:
        remedy = "Start the agent, which makes one. If there is still none, run the installer again, and check `drive`."
        yield Finding("drive", False, f"No file of the logger shows in {drive.folder}. {remedy}")
    else:
        idle = " It is not set to record; the agent will do that." * (not header.logs_always)
        yield Finding("drive", True, f"{drive.file} holds {data_bytes(drive.file) / 1e6:.1f} MB.{idle}")
