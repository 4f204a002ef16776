"""A folder in RAM for a tracker that is run by hand, where no unit provides one."""

import logging
import os
import stat
from contextlib import suppress
from pathlib import Path

log = logging.getLogger(__name__)

_SHARED = Path("/dev/shm")


def private_ram_folder() -> str:
    """A folder that outlives the process, and that only this user can enter; or else empty."""
    folder = _SHARED / f"solar-tracker-{os.geteuid()}"
    with suppress(OSError):
        folder.mkdir(0o700, exist_ok=True)
        found = folder.lstat()  # Anyone can have made something of that name.
        if (found.st_mode, found.st_uid) == (stat.S_IFDIR | 0o700, os.geteuid()):
            return str(folder)
    log.warning("Cannot have %s to itself, so the MQTT spool will wear the disk more", folder)
    return ""
