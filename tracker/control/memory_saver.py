"""When the controller's memory is stored: on every change that matters, and no more often."""

import math

from msgspec.structs import replace

from tracker.control.memory import CONTROL_RECORD, Memory
from tracker.control.store import Store

_PATIENCE_S = 5.0  # An SD card can pause for seconds, and the sun does not mind.
_URGENT_PATIENCE_S = 0.3  # Enough for a healthy card. A stow matters more than its record.
_SAME_WAIT_S = 0.5  # A waiting axis asks at each quick tick, which is far more often.


class MemorySaver:
    """The one writer of the stored `Memory`, which it keeps in step with the controller."""

    def __init__(self, store: Store, backend: str | None) -> None:
        self.memory = store.load(CONTROL_RECORD, Memory) or Memory()
        if self.memory.backend != backend:
            self.memory = replace(self.memory, axes={}, backend=backend)
        if not store.is_current:
            doubted = {name: axis.doubted() for name, axis in self.memory.axes.items()}
            self.memory = replace(self.memory, axes=doubted)
        self._store = store
        self._unflushed_since_s = math.inf
        self._refused_at_s = -math.inf
        self._caught_up = False

    def record(self, memory: Memory) -> None:
        """Save the memory if it has changed."""
        if memory != self.memory:
            self.memory = memory
            self._caught_up |= self._store.is_flushed
            self._store.save(CONTROL_RECORD, memory)

    def is_safe_to_move(self, now_s: float, urgent: bool) -> bool:
        """Whether the last save has reached the disk. A slow disk delays a move only so long."""
        # New saves do not make one wait longer, or a memory that kept changing would stop a stow.
        is_new_wait = self._caught_up and now_s - self._refused_at_s > _SAME_WAIT_S
        self._refused_at_s, self._caught_up = -math.inf, False
        if self._store.is_flushed:
            self._unflushed_since_s = math.inf
            return True
        self._unflushed_since_s = now_s if is_new_wait else min(self._unflushed_since_s, now_s)
        if now_s - self._unflushed_since_s >= (_URGENT_PATIENCE_S if urgent else _PATIENCE_S):
            return True
        self._refused_at_s = now_s
        return False
