"""What the core asks of storage."""

from typing import Protocol, TypeVar

T = TypeVar("T")


class Store(Protocol):
    """Named records that outlive the process. No call blocks on a disk."""

    @property
    def is_flushed(self) -> bool:
        """Whether nothing that was saved is still waiting to be written."""

    @property
    def is_current(self) -> bool:
        """False if the last run may have failed to write its final records."""

    @property
    def is_lock_stored(self) -> bool | None:
        """Whether a restart would find the maintenance lock as last saved; None until known."""

    def load(self, name: str, kind: type[T]) -> T | None:
        """The record as it was last saved, or None."""

    def save(self, name: str, record: object) -> None:
        """Have a record (anything that msgspec can encode) written soon."""
