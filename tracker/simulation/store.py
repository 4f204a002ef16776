"""The stored state of a simulation."""

from typing import TypeVar

import msgspec

T = TypeVar("T")


class MemoryStore:
    """A `Store` that outlives a simulated power cut, and touches no disk."""

    is_flushed = True
    is_current = True
    is_lock_stored: bool | None = True

    def __init__(self) -> None:
        self._records: dict[str, bytes] = {}

    def load(self, name: str, kind: type[T]) -> T | None:
        return (
            msgspec.json.decode(self._records[name], type=kind) if name in self._records else None
        )

    def save(self, name: str, record: object) -> None:
        self._records[name] = msgspec.json.encode(record)
