"""The motor side of an axis: inertia, load and hard stops, in degrees of stroke.

Motion is a chain of segments of constant acceleration, each solved exactly, so that the result
does not depend on how often anyone looks.
"""

import math
from bisect import bisect_left, bisect_right

from hal.settings import AxisSpec, FeedbackKind

HYSTERESIS_DEG = 0.05

_LOAD_CELLS = 12
_FULL_WIND_LOAD_M_S = 20.0


class Shaft:
    """Moves one way only until `end_s`, when its owner must call `settle` and `plan` again."""

    def __init__(self, spec: AxisSpec, now_s: float) -> None:
        drive, low, high = spec.drive, spec.min_deg, spec.max_deg
        self._drive = drive
        self._middle_deg, self._half_deg = (low + high) / 2, (high - low) / 2
        self._spin_up_s = min(0.08, drive.coast_s)
        self._swing, self._coast_s = 0.1, drive.coast_s
        if spec.feedback.kind is FeedbackKind.TIMED:
            # Commissioning measures the mean speed, and the run-on net of the slow start.
            self._swing, self._coast_s = 0.01, drive.coast_s + self._spin_up_s / 2
        fastest_deg_s = max(drive.full_speed_deg_s(1), drive.full_speed_deg_s(-1))
        overtravel_deg = max(2.0, 3 * fastest_deg_s * drive.coast_s)
        self.low_stop_deg, self.high_stop_deg = low - overtravel_deg, high + overtravel_deg
        # A segment ends wherever a switch, a stop or the load may change.
        marks = {low + (high - low) * cell / _LOAD_CELLS for cell in range(1, _LOAD_CELLS)}
        marks |= {self.low_stop_deg, low, low + HYSTERESIS_DEG}
        marks |= {self.high_stop_deg, high, high - HYSTERESIS_DEG}
        self._marks_deg = sorted(marks)

        self.stroke_deg = self._middle_deg
        """At the start of the segment."""
        self.end_s = math.inf
        self._start_s = now_s
        self._speed_deg_s = 0.0
        self._rate_deg_s2 = 0.0
        self._end = (self.stroke_deg, 0.0)

    def stroke_at(self, now_s: float) -> float:
        if now_s >= self.end_s:
            return self._end[0]
        span_s = now_s - self._start_s
        return self.stroke_deg + span_s * (self._speed_deg_s + self._rate_deg_s2 * span_s / 2)

    def settle(self, now_s: float) -> None:
        """Make `now_s` the start of the segment."""
        if now_s >= self.end_s:
            self.stroke_deg, self._speed_deg_s = self._end
        else:
            self.stroke_deg = self.stroke_at(now_s)
            self._speed_deg_s += self._rate_deg_s2 * (now_s - self._start_s)
        self._start_s = now_s

    def displace(self, by_deg: float) -> float:
        """Move at once, as far as the stops allow, and say how far that was."""
        old_deg = self.stroke_deg
        self.stroke_deg = min(max(old_deg + by_deg, self.low_stop_deg), self.high_stop_deg)
        return self.stroke_deg - old_deg

    def plan(self, push: float, creep_deg_s: float, wind_m_s: float, jammed: bool) -> bool:
        """Start a segment under a signed effort. Return whether the motor is stalled."""
        wanted = push or creep_deg_s
        if jammed or self._at_stop(self._speed_deg_s):
            self._speed_deg_s = 0.0
        blocked = jammed or self._at_stop(wanted)
        if blocked:
            push = creep_deg_s = wanted = 0.0
        self._rate_deg_s2, self.end_s = 0.0, math.inf
        if self._coast_s == 0 and self._speed_deg_s * wanted <= 0:
            self._speed_deg_s = 0.0
        if self._speed_deg_s or wanted:
            self._head(1 if (self._speed_deg_s or wanted) > 0 else -1, push, creep_deg_s, wind_m_s)
        return blocked

    def _at_stop(self, heading: float) -> bool:
        if heading > 0:
            return self.stroke_deg >= self.high_stop_deg
        return heading < 0 and self.stroke_deg <= self.low_stop_deg

    def _head(self, heading: int, push: float, creep_deg_s: float, wind_m_s: float) -> None:
        """Plan along `heading`, in which speeds and distances are all positive."""
        marks, stroke_deg = self._marks_deg, self.stroke_deg
        index = (
            bisect_right(marks, stroke_deg) if heading > 0 else bisect_left(marks, stroke_deg) - 1
        )
        mark_deg, behind_deg = marks[index], marks[min(max(index - heading, 0), len(marks) - 1)]
        # Leaving the middle lifts the panel, and coming back lowers it.
        lift = heading * ((mark_deg + behind_deg) / 2 - self._middle_deg) / self._half_deg
        load = 0.6 * min(max(lift, -1), 1) + 0.4 * min(abs(wind_m_s) / _FULL_WIND_LOAD_M_S, 1) ** 2
        full = self._drive.full_speed_deg_s(heading) * (1 - self._swing * load)

        speed = abs(self._speed_deg_s)
        goal = max(heading * (push * full or creep_deg_s), 0.0)
        if self._coast_s == 0 or speed == goal:
            speed, rate, span_s, reach_deg = goal, 0.0, math.inf, math.inf
        else:
            rate = full / self._spin_up_s if goal > speed else -full / (2 * self._coast_s)
            span_s = (goal - speed) / rate
            reach_deg = span_s * (speed + goal) / 2
        gap_deg = abs(mark_deg - stroke_deg)
        if gap_deg <= reach_deg:
            goal = math.sqrt(max(speed**2 + 2 * rate * gap_deg, 0.0)) if rate else speed
            span_s = 2 * gap_deg / (speed + goal)
            self._end = (mark_deg, heading * goal)
        else:
            self._end = (stroke_deg + heading * reach_deg, heading * goal)
        self._speed_deg_s, self._rate_deg_s2 = heading * speed, heading * rate
        self.end_s = self._start_s + span_s
