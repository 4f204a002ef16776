"""Writing a file so that a power cut cannot leave half of it."""

import errno
import os
import shutil
from pathlib import Path


def replace_durably(path: Path, content: bytes, reserve_bytes: int = 0) -> None:
    """After a power cut, the file has its old content or this one."""
    path.parent.mkdir(parents=True, exist_ok=True)
    if reserve_bytes and shutil.disk_usage(path.parent).free < reserve_bytes:
        raise OSError(errno.ENOSPC, "the disk is nearly full")
    draft = path.with_name("draft")
    draft.write_bytes(content)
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
