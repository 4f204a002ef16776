"""Record numbers that never repeat."""

from tracker.control.store import Store

_RECORD = "sequence"
_BLOCK = 2000


class Sequence:
    """A counter that reserves numbers in blocks, so that a crash skips some but repeats none."""

    def __init__(self, store: Store, least: int = 1, resume: int | None = None) -> None:
        """`resume` is the next number, where the spool knows it: then a crash skips none."""
        self._store = store
        reserved = store.load(_RECORD, int) or 0
        # A reservation far ahead means that a run went by which the spool did not see.
        if resume is None or reserved > resume + 2 * _BLOCK:
            resume = max(reserved, least)
        self._next = resume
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
