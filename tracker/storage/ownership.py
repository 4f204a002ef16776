"""Whose the stored files are, so that `sudo` leaves none that the service cannot write."""

import ctypes
import os
import pwd
import shlex
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import chain, islice
from pathlib import Path

from tracker.errors import TrackerError
from tracker.folders import INSTALLED_STATE

# From linux/prctl.h and linux/securebits.h.
_GET_SECUREBITS, _SET_SECUREBITS, _NO_SETUID_FIXUP = 27, 28, 4
_MAX_FILES = 2000  # More than a state folder and its spool hold by default.


@contextmanager
def writing_as_owner(folder: Path) -> Iterator[None]:
    """As root, have new files belong to the owner of the folder, or of its nearest parent.

    They do from their first instant, so a kill or a power cut cannot leave them as root's. It holds
    for this thread and those that it starts, which keep root's rights to devices and the config.
    """
    owner = _nearest(folder) if os.geteuid() == 0 else None
    if owner is None or owner.st_uid == 0:
        yield
        return
    libc, bytecode = ctypes.CDLL(None), sys.dont_write_bytecode
    bits = libc.prctl(_GET_SECUREBITS, 0, 0, 0, 0)
    if libc.prctl(_SET_SECUREBITS, ctypes.c_ulong(bits | _NO_SETUID_FIXUP), 0, 0, 0) != 0:
        raise TrackerError(
            f"{folder} belongs to {_name(owner.st_uid)}, and root may not write as that user "
            "here. Run this as that user."
        )
    sys.dont_write_bytecode = True  # That user must not come to own any of the program.
    group, user = libc.setfsgid(owner.st_gid), libc.setfsuid(owner.st_uid)
    try:
        yield
    finally:
        libc.setfsuid(user)
        libc.setfsgid(group)
        libc.prctl(_SET_SECUREBITS, ctypes.c_ulong(bits), 0, 0, 0)
        sys.dont_write_bytecode = bytecode


def ownership_remedy(folder: Path) -> str | None:
    """The cause and its cure, if another user's files there are what cannot be written."""
    user = os.geteuid()
    with suppress(OSError):
        if os.statvfs(folder).f_flag & os.ST_RDONLY:
            return None
        for path in islice(chain([folder], folder.glob("*")), _MAX_FILES):
            owner = path.lstat().st_uid
            if owner != user and not os.access(path, os.W_OK, effective_ids=True):
                cure = f"chown {_name(user)} -R {shlex.quote(str(folder))}"
                if folder.is_relative_to(INSTALLED_STATE):
                    cure = "solar-tracker install"
                return (
                    f"{path} belongs to {_name(owner)}, and this runs as {_name(user)}. "
                    f"Run `sudo {cure}`, and restart the service"
                )
    return None


def _nearest(folder: Path) -> os.stat_result | None:
    for path in (folder, *folder.absolute().parents):
        with suppress(OSError):
            return path.stat()
    return None


def _name(user: int) -> str:
    try:
        return pwd.getpwuid(user).pw_name
    except KeyError:
        return str(user)
