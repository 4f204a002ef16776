"""The spool's `complete` file."""

import os
from contextlib import suppress
from pathlib import Path

from tracker.storage.durable import replace_durably

_NAME = "complete"
_CLOSED = b"closed\n"
_BOOT_ID = Path("/proc/sys/kernel/random/boot_id")


class CompletenessMarker:
    """A file that tells the next run whether the spool holds every published record.

    Unsynced writes survive a crash but not a reboot, so it holds the boot's id until `close`.
    """

    def __init__(self, disk: Path, staging: Path) -> None:
        self._disk, self._staging = disk / _NAME, staging / _NAME
        # It names the folder, so that what an earlier run left in another one is not believed.
        self._staged = b"staged in %s\n" % os.fsencode(staging)
        self._found = _read(self._disk).replace(b"staged\n", self._staged)

    @property
    def was_set(self) -> bool:
        return bool(self._found)

    @property
    def all_was_on_disk(self) -> bool:
        return self._found not in (b"", self._staged)

    @property
    def was_complete(self) -> bool:
        found = _read(self._staging) if self._found == self._staged else self._found
        return bool(found) and found in (_CLOSED, _read(_BOOT_ID))

    def set(self, *, staged: bool) -> None:
        if staged:
            replace_durably(self._staging, _read(_BOOT_ID))
        replace_durably(self._disk, self._staged if staged else _read(_BOOT_ID))

    def close(self) -> None:
        with suppress(OSError):  # Then `seq` jumps after the next boot, as after a power cut.
            replace_durably(self._disk, _CLOSED)

    def remove(self) -> None:
        for path in (self._disk, self._staging):
            with suppress(OSError):  # This works even on a full disk.
                path.unlink()


def _read(path: Path) -> bytes:
    with suppress(OSError):
        return path.read_bytes()
    return b""
