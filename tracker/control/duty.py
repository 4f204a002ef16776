"""A motor's duty cycle: at most so much run time in any period."""

from collections import deque

_MAX_RUNS = 1000  # Bounds the memory. A period seldom holds a tenth as many.
_RESUME_FRACTION = 0.75  # Once spent, wait for a useful allowance rather than chatter at the limit.


class DutyCycle:
    """A limit on run time over a sliding window."""

    def __init__(self, run_s: float, period_s: float) -> None:
        self._run_s = run_s
        self._period_s = period_s
        self._runs: deque[tuple[float, float]] = deque()
        self._resting = False

    def record(self, start_s: float, end_s: float) -> None:
        """Count a finished run."""
        if len(self._runs) >= _MAX_RUNS:
            # Folding the oldest into the next one only makes it count for longer.
            old_start_s, old_end_s = self._runs.popleft()
            next_start_s, next_end_s = self._runs[0]
            self._runs[0] = (next_start_s - (old_end_s - old_start_s), next_end_s)
        self._runs.append((start_s, end_s))

    def allows(self, now_s: float, running_s: float) -> bool:
        """Whether the motor may run on, given that it has now been on for `running_s`."""
        window_start_s = now_s - self._period_s
        while self._runs and self._runs[0][1] <= window_start_s:
            self._runs.popleft()
        used_s = running_s + sum(end - max(start, window_start_s) for start, end in self._runs)
        self._resting = used_s >= self._run_s * (_RESUME_FRACTION if self._resting else 1.0)
        return not self._resting
