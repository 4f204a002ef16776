"""What commissioning owes to the service's stored state."""

import os
import stat
import time
from collections.abc import Mapping
from contextlib import suppress

from msgspec.structs import replace

from hal.clock import SystemClock
from tracker.config import Config
from tracker.control.events import Event
from tracker.control.memory import CONTROL_RECORD, AxisMemory, Memory
from tracker.errors import TrackerError
from tracker.storage.database import StateFile

_PATIENCE_S = 10.0


class StoredState:
    """The state file, opened by the holder of `sole_instance`."""

    def __init__(self, config: Config) -> None:
        self._config = config
        self._events: list[Event] = []
        path = config.state_directory() / f"{config.id}.sqlite"
        self._store = StateFile(path, SystemClock(), self._events.append)
        self.memory = self._store.load(CONTROL_RECORD, Memory) or Memory()
        hand_back(config)

    def check(self) -> None:
        """Raise `TrackerError` unless the state is sound and allows movement."""
        codes = {event.code for event in self._events}
        if "storage_failed" in codes:
            raise TrackerError(
                f"cannot use {self._store.path}, so a maintenance lock could be missed and an old "
                "position believed. Use sudo, and check that the disk is not full or read-only."
            )
        if self.memory.operator.locked:
            raise TrackerError(
                "the maintenance lock is on, so someone may be at work on the tracker. When all "
                "is clear, start the service, send stop and then unlock, and stop the service."
            )
        if "state_corrupt" in codes:
            raise TrackerError(
                f"{self._store.path} was damaged, and a maintenance lock that only it held is "
                "lost. Make sure that nobody is at work on the tracker, then run commission again."
            )

    def distrust_positions(self, hints_deg: Mapping[str, float] | None = None) -> None:
        """Have it on disk that every axis must home, before this returns."""
        axes = dict.fromkeys(self._config.axes, AxisMemory()) | self.memory.axes
        for name, axis in axes.items():
            stroke_deg = (hints_deg or {}).get(name, axis.stroke_deg)
            axes[name] = replace(axis.doubted(), stroke_deg=stroke_deg, under_way=True)
        self.memory = replace(self.memory, axes=axes)
        self._store.save(CONTROL_RECORD, self.memory)
        deadline_s = time.monotonic() + _PATIENCE_S
        while not self._store.is_flushed:
            if time.monotonic() > deadline_s:
                raise TrackerError(f"the disk under {self._store.path} does not answer")
            time.sleep(0.01)
        # Now as well as at the end, which a power cut would skip.
        hand_back(self._config)
        self.check()

    def close(self) -> None:
        self._store.close()
        hand_back(self._config)


def hand_back(config: Config) -> None:
    """Give what root made in the state folder to the folder's owner, the service's user."""
    if os.geteuid() != 0:
        return
    with suppress(OSError):
        folder = config.state_directory()
        prompter = folder.stat()
        for path in [*folder.glob(f"{config.id}.*"), *folder.glob("outputs-*.json")]:
            with suppress(OSError):
                _give(path, prompter)


def _give(path: os.PathLike[str], prompter: os.stat_result) -> None:
    # A link in the folder must not make root give away a file from elsewhere.
    handle = os.open(path, os.O_PATH | os.O_NOFOLLOW)
    try:
        found = os.fstat(handle)
        if (
            found.st_uid == 0 != prompter.st_uid
            and stat.S_ISREG(found.st_mode)
            and found.st_nlink == 1
        ):
            os.chown(f"/proc/self/fd/{handle}", prompter.st_uid, prompter.st_gid)
    finally:
        os.close(handle)
