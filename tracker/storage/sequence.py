"""Record numbers that never repeat."""

from tracker.control.memory import Store

_RECORD = "sequence"
_BLOCK = 2000


class Sequence:
    """Reserves numbers in blocks, so that a crash skips some rather than repeat any."""

    def __init__(self, store: Store, least: int = 1) -> None:
        self._store = store
        self._next = max(store.load(_RECORD, int) or 0, least)
        self._reserve()

    def take(self) -> int:
        number, self._next = self._next, self._next + 1
        if self._reserved - number < _BLOCK // 2:
            self._reserve()
        return number

    def close(self) -> None:
        """Give back the unused numbers, so that the next run goes on without a gap."""
        self._store.save(_RECORD, self._next)

    def _reserve(self) -> None:
        self._reserved = self._next + _BLOCK
        self._store.save(_RECORD, self._reserved)
