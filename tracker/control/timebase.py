"""The time that the sun is computed from, and whether there is one."""

from hal.interfaces import Clock, TimeSource
from tracker.control.events import Emit, Event
from tracker.control.memory import ClockMemory

_STEP_S = 2.0  # An RTC reads whole seconds, so a smaller change is no step.


class Timebase:
    """UTC as monotonic time plus an offset that a time source has vouched for.

    The offset is kept when the source falls silent, so losing the network changes nothing, and
    a step of the system clock that nothing vouches for is ignored.
    """

    def __init__(
        self, clock: Clock, source: TimeSource, memory: ClockMemory | None, emit: Emit
    ) -> None:
        self._clock = clock
        self._source = source
        self._emit = emit
        # Monotonic time runs on across a restart of the service, but not across a reboot.
        same_boot = memory is not None and source.boot_id and memory.boot_id == source.boot_id
        self.memory = memory if same_boot else None
        self._offset_s = self.memory.utc_offset_s if self.memory else None

    @property
    def trusted(self) -> bool:
        return self._offset_s is not None

    def update(self) -> bool:
        """Ask the source. Return whether the time became trusted or stepped."""
        offset_s = self._source.utc_offset_s()
        if offset_s is None:
            return False
        before_s, self._offset_s = self._offset_s, offset_s
        if self.memory is None or abs(offset_s - self.memory.utc_offset_s) > _STEP_S:
            self.memory = ClockMemory(self._source.boot_id, offset_s)
        if before_s is not None and abs(offset_s - before_s) > _STEP_S:
            message = f"The clock stepped by {offset_s - before_s:+.0f} s."
            self._emit(Event("clock_step", "info", message))
            return True
        return before_s is None

    def utc_s(self, now_s: float) -> float:
        """Trusted time at the monotonic time `now_s`; failing that, the system's word for it."""
        return self._clock.utc_s() if self._offset_s is None else now_s + self._offset_s
