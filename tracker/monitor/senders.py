"""Telling a new reading from one that a slow sender has not replaced yet."""

import math
from collections import deque

MAX_INTERVAL_S = 900.0
"""The slowest sender that is served: many inverters and loggers report each quarter of an hour."""

# Judgement: over a minute, with room for jitter. A faster sender's repeats are real readings.
_SLOW_S = 90.0
# Judgement: the least of this many intervals, as a coarse sensor also repeats itself by chance.
_KEPT_INTERVALS = 4
# Judgement: a value that has outlasted the interval by this factor was sent again.
_REPEAT_RATIO = 1.5


class Sender:
    """The pace of one sensor, found from how often its value changes."""

    def __init__(self) -> None:
        self._value: float | None = None
        self._changed_at_s = self._new_at_s = -math.inf
        self._intervals_s: deque[float] = deque(maxlen=_KEPT_INTERVALS)
        self._interval_s = 0.0

    def is_new(self, now_s: float, value: float) -> bool:
        if value != self._value:
            self._intervals_s.append(min(now_s - self._changed_at_s, MAX_INTERVAL_S))
            self._value, self._changed_at_s = value, now_s
            if len(self._intervals_s) > 1:
                self._interval_s = min(self._intervals_s)
        elif self._interval_s > max(_SLOW_S, (now_s - self._new_at_s) / _REPEAT_RATIO):
            return False
        self._new_at_s = now_s
        return True
