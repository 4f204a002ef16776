"""Writing a file so that a power cut cannot leave half of it."""

import ctypes
import errno
import os
import shutil
from pathlib import Path

_KEEP_SIZE = 1  # FALLOC_FL_KEEP_SIZE, which `os.posix_fallocate` cannot ask for.
_LIBC = ctypes.CDLL(None)


def replace_durably(
    path: Path, content: bytes, reserve_bytes: int = 0, room_bytes: int = 0
) -> None:
    """After a power cut, the file has its old content or this one.

    It may grow to `room_bytes` without a write to the disk's maps of free blocks.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    if reserve_bytes and shutil.disk_usage(path.parent).free < reserve_bytes:
        raise OSError(errno.ENOSPC, "the disk is nearly full")
    draft = path.with_name("draft")
    with draft.open("wb") as file:
        if room_bytes and hasattr(_LIBC, "fallocate64"):  # If it fails, it only saves nothing.
            _LIBC.fallocate64(file.fileno(), _KEEP_SIZE, *map(ctypes.c_int64, (0, room_bytes)))
        file.write(content)
    sync(draft)
    draft.replace(path)
    sync(path.parent)


def sync(path: Path) -> None:
    """Wait until a file, or the names in a folder, are on the disk."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
