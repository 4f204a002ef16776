"""The line that holds a cut-off relay in, for as long as it toggles."""

import math

from hal.interfaces import Output

HEARTBEAT_S = 0.5  # Two edges within the time that a motor may run on without the loop.
_PULL_IN_S = 1.0  # A relay that follows edges needs two or three of them.


class Heartbeat:
    """The cut-off relay's line, which toggles while the motors may have power."""

    def __init__(self, line: Output, now_s: float) -> None:
        self._line = line
        self._level, self._due_s, self._since_s = False, now_s, math.inf

    def gives_power(self, now_s: float) -> bool:
        """Whether the relay has had time to pull in. Before that, a motor would seem stalled."""
        return now_s - self._since_s >= _PULL_IN_S

    def beat(self, now_s: float, alive: bool) -> float:
        """Return the seconds until the next beat is due."""
        self._since_s = min(self._since_s, now_s) if alive else math.inf
        if now_s >= self._due_s or not alive:
            self._level, self._due_s = alive and not self._level, now_s + HEARTBEAT_S
            self._line.set(self._level)
        return self._due_s - now_s
