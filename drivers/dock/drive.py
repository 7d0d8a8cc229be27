"""The logger's drive, which the system mounts read-only while it is in use."""

import shutil
import struct
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from drivers.dock.port import RATE_CODE, Logger, no_permission
from drivers.errors import InputError

HEADER_BYTES, BLOCK_BYTES = 1024, 512
_ALWAYS = 0, 0xFFFFFFFF


@dataclass(frozen=True, slots=True)
class Header:
    """The settings that the logger reads from its file on undocking. Its serial port tells only unsaved ones."""

    logger: Logger
    logs_always: bool
    usual_rate: bool

    @classmethod
    def of(cls, head: bytes) -> Self | None:
        """From the first bytes of a `.cwa` file; None for any other."""
        if len(head) < HEADER_BYTES or not head.startswith(b"MD"):
            return None
        hardware, low, _, high, start, stop = struct.unpack_from("<BHIHII", head, 4)
        logger = Logger("AX6" if hardware == 0x64 else "AX3", low | (high << 16 if high != 0xFFFF else 0))
        return cls(logger, (start, stop) == _ALWAYS, head[36] == RATE_CODE)


def data_bytes(path: Path) -> int:
    """The size of a `.cwa` file's whole blocks."""
    return max(path.stat().st_size - HEADER_BYTES, 0) // BLOCK_BYTES * BLOCK_BYTES


class Drive:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.file = folder / "CWA-DATA.CWA"

    def header(self) -> Header | None:
        """None if there is no file, which looks the same as a drive that is not mounted."""
        try:
            with self.file.open("rb") as file:
                return Header.of(file.read(HEADER_BYTES))
        except PermissionError as error:
            raise InputError(no_permission(self.file)) from error
        except OSError:
            return None

    def header_of(self, logger: Logger) -> Header | None:
        """The same, unless the file is another logger's."""
        header = self.header()
        if header and header.logger.number != logger.number:
            raise InputError(
                f"The port is that of {logger}, but the file is that of {header.logger}. Dock one logger at a time. "
                "If there is only one, save its file, and clear it with OmGui."
            )
        return header

    def free_bytes(self) -> int:
        return shutil.disk_usage(self.folder).free

    def is_mounted(self) -> bool:
        """Told without looking at the folder, since a look would mount it."""
        for line in Path("/proc/self/mountinfo").read_text(errors="replace").splitlines():
            place, _, source = line.partition(" - ")
            if place.split()[4].replace("\\040", " ") == str(self.folder) and not source.startswith("autofs"):
                return True
        return False
