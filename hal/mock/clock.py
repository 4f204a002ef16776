"""Virtual time: waiting runs the background tasks that fall due, in order, on the same thread."""

import math
import time
from collections.abc import Callable

from hal.clock import Wakeup


class _VirtualTask:
    """A `Task` that runs while the virtual clock is waited on."""

    __slots__ = ("_clock", "due_s", "step")

    def __init__(self, clock: "VirtualClock", step: Callable[[], float]) -> None:
        self._clock = clock
        self.step = step
        self.due_s = clock.now_s

    def wake(self) -> None:
        self.due_s = self._clock.now_s

    def close(self) -> None:
        self._clock.tasks = [task for task in self._clock.tasks if task is not self]


class VirtualClock:
    """A clock that starts at `start_utc_s` and goes as fast as the work allows.

    With `speed`, it takes at least one real second for that many virtual ones.
    """

    def __init__(self, start_utc_s: float, speed: float = math.inf) -> None:
        self.start_utc_s = start_utc_s
        self.now_s = 0.0
        self.error_s = 0.0
        """How far `utc_s` is ahead of the true time."""
        self.tasks: list[_VirtualTask] = []
        self._speed = speed
        self._woken = False
        self._pace = Wakeup() if speed < math.inf else None
        self._real_start_s = time.monotonic()

    def monotonic_s(self) -> float:
        return self.now_s

    def true_utc_s(self) -> float:
        return self.start_utc_s + self.now_s

    def utc_s(self) -> float:
        return self.start_utc_s + self.now_s + self.error_s

    def wake(self) -> None:
        self._woken = True
        if self._pace:
            self._pace.wake()

    def spawn(self, name: str, step: Callable[[], float]) -> _VirtualTask:
        task = _VirtualTask(self, step)
        self.tasks = [*self.tasks, task]
        return task

    def wait(self, timeout_s: float) -> None:
        self._run_until(self.now_s + max(timeout_s, 0.0))
        self._woken = False

    def advance(self, duration_s: float) -> None:
        """Let the whole span pass, whatever wakes the clock."""
        end_s = self.now_s + duration_s
        while True:
            self.wait(end_s - self.now_s)
            if self.now_s >= end_s - 1e-9:
                return

    def _run_until(self, end_s: float) -> None:
        while True:
            next_task, due_s = None, math.inf
            for task in self.tasks:
                if task.due_s < due_s:
                    next_task, due_s = task, task.due_s
            if due_s > self.now_s:
                if self._woken:
                    return
                if self._pace and self._woken_while_pacing(self._pace, min(due_s, end_s)):
                    return
            if next_task is None or due_s > end_s:
                self.now_s = end_s
                return
            self.now_s = due_s
            next_task.due_s = math.inf
            delay_s = next_task.step()
            # A wake during the step has set an earlier time, which stands.
            next_task.due_s = min(next_task.due_s, self.now_s + max(delay_s, 1e-6))

    def _woken_while_pacing(self, pace: Wakeup, until_s: float) -> bool:
        real_until_s = self._real_start_s + until_s / self._speed
        while not self._woken and (left_s := real_until_s - time.monotonic()) > 0.001:
            pace.wait(left_s)
        return self._woken
