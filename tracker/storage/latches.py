"""The maintenance lock and the emergency stop, kept a second time beside the state file."""

import os
from collections.abc import Set
from pathlib import Path

import msgspec

from tracker.storage.durable import sync

LOCK = "locked"
# By the field of `OperatorMemory`. The last part of a name is the format's version.
_SUFFIXES = {LOCK: ".maintenance-lock-v1", "emergency_stop": ".emergency-stop-v1"}


class _Control(msgspec.Struct):
    """The part of the control record that holds the latches."""

    operator: dict[str, object]


def latches_in(control_record: bytes) -> frozenset[str] | None:
    """The latches in a control record, whatever its other fields; None if it cannot tell."""
    try:
        operator = msgspec.json.decode(control_record, type=_Control).operator
    except (msgspec.MsgspecError, UnicodeError, RecursionError):
        return None
    return frozenset(name for name in _SUFFIXES if operator.get(name))


class LatchFiles:
    """An empty file for each latch that is on.

    Only its name counts, so there is nothing in it to corrupt, and it needs no room for data.
    """

    def __init__(self, state_file: Path) -> None:
        self._folder = state_file.parent
        self._paths = {name: state_file.with_suffix(end) for name, end in _SUFFIXES.items()}
        self._on_disk: Set[str] | None = None

    def read(self) -> frozenset[str]:
        """The latches that are on. Raises `OSError` if the folder cannot be looked into."""
        self._on_disk = found = frozenset(n for n, path in self._paths.items() if _is_there(path))
        return found

    def write(self, latches: Set[str]) -> None:
        """Have just these on, beyond the reach of a power cut. It waits for the disk."""
        if latches == self._on_disk:
            return
        self._on_disk = None
        self._folder.mkdir(parents=True, exist_ok=True)
        for name, path in self._paths.items():
            if name not in latches:
                path.unlink(missing_ok=True)
            elif not _is_there(path):
                path.touch()
        sync(self._folder)
        self._on_disk = latches


def _is_there(path: Path) -> bool:
    try:
        os.lstat(path)
    except (FileNotFoundError, NotADirectoryError):
        return False
    return True
