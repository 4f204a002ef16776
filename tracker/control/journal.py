"""When the controller's memory is stored: on every change that matters, and no more often."""

import math
from collections.abc import Sequence

from msgspec.structs import replace

from tracker.control.axis import Axis
from tracker.control.conditions import Conditions
from tracker.control.memory import CONTROL_RECORD, ClockMemory, Memory
from tracker.control.store import Store

_FINE_STEP_DEG = 1.0
_LINGER_S = 300.0
_PATIENCE_S = 5.0
_URGENT_PATIENCE_S = 0.3


class Journal:
    """Keeps the stored `Memory` in step with the controller."""

    def __init__(self, store: Store, backend: str | None, step_deg: float) -> None:
        self.memory = store.load(CONTROL_RECORD, Memory) or Memory()
        if self.memory.backend != backend:
            self.memory = replace(self.memory, axes={}, backend=backend)
        if not store.is_current:
            doubted = {
                name: replace(axis, under_way=True) for name, axis in self.memory.axes.items()
            }
            self.memory = replace(self.memory, axes=doubted)
        self._store = store
        # Fine steps come every minute or so; storing each would wear out an SD card.
        self._linger_s = _LINGER_S if step_deg < _FINE_STEP_DEG else 0.0
        self._unflushed_since_s = math.inf

    def record(
        self,
        now_s: float,
        axes: Sequence[Axis],
        conditions: Conditions,
        clock: ClockMemory | None,
        expects_moves: bool,
    ) -> None:
        """Save the memory if it has changed."""
        dirty = False
        for axis in axes:
            if axis.under_way and axis.is_idle:
                linger_s = self._linger_s if expects_moves else 0.0
                if now_s - axis.gate.changed_at_s >= linger_s:
                    axis.under_way, axis.dirty = False, True
            dirty, axis.dirty = dirty or axis.dirty, False
        old, operator = self.memory, conditions.memory()
        hold_s = conditions.wind.stored_hold_s(now_s) if conditions.wind else None
        if dirty or hold_s != old.wind_hold_s or clock is not old.clock or operator != old.operator:
            self.memory = Memory(
                {axis.name: axis.memory() for axis in axes}, operator, hold_s, clock, old.backend
            )
            if self._store.is_flushed:
                self._unflushed_since_s = math.inf
            self._store.save(CONTROL_RECORD, self.memory)

    def is_safe_to_move(self, now_s: float, urgent: bool) -> bool:
        """Whether the last save has reached the disk. A slow disk delays a move only so long."""
        if self._store.is_flushed:
            self._unflushed_since_s = math.inf
            return True
        self._unflushed_since_s = min(self._unflushed_since_s, now_s)
        return now_s - self._unflushed_since_s >= (_URGENT_PATIENCE_S if urgent else _PATIENCE_S)
