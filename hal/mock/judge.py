"""The rig's verdict on whoever drives it. It trusts nothing that the controller says."""

import math
from typing import NamedTuple

from hal.settings import AxisSpec

MAX_VIOLATIONS = 1000

# How long each condition may last, and what to say when it lasts longer.
_LIMITS = {
    "driven_against_stop": (10.0, "powered against a hard stop or jam"),
    "driven_into_switch": (0.5, "powered into a tripped limit switch"),
    "moved_in_emergency_stop": (0.1, "powered during an emergency stop"),
}


class Violation(NamedTuple):
    """Something that a controller must never do. `at_s` is monotonic."""

    at_s: float
    code: str
    axis: str
    message: str


class Judge:
    """The checker of one axis. It adds one violation an episode to a list that it shares."""

    def __init__(self, spec: AxisSpec, violations: list[Violation]) -> None:
        self.due_s = math.inf
        """When a condition that holds now becomes a violation."""
        self._spec = spec
        self._violations = violations
        self._deadlines_s: dict[str, float] = {}
        self._both = False
        self._last_direction = 0
        self._off_at_s = -math.inf

    def see_outputs(self, now_s: float, both: bool) -> None:
        if both and not self._both:
            self._report(now_s, "both_directions", "both directions were on at once")
        self._both = both

    def see_switching(self, now_s: float, old_direction: int, direction: int) -> None:
        if old_direction:
            self._last_direction, self._off_at_s = old_direction, now_s
        rest_s, pause_s = now_s - self._off_at_s, self._spec.drive.reverse_pause_s
        if direction * self._last_direction < 0 and rest_s < 0.9 * pause_s:
            message = f"reversed after {rest_s:.2f} s of rest; it needs {pause_s:g} s"
            self._report(now_s, "reversed_without_pause", message)

    def see_conditions(
        self, now_s: float, against_stop: bool, into_switch: bool, in_emergency_stop: bool
    ) -> None:
        conditions = (against_stop, into_switch, in_emergency_stop)
        if not (self._deadlines_s or any(conditions)):
            return
        for (code, (limit_s, what)), holds in zip(_LIMITS.items(), conditions, strict=True):
            if not holds:
                self._deadlines_s.pop(code, None)
            elif now_s >= self._deadlines_s.setdefault(code, now_s + limit_s + 1e-6):
                self._deadlines_s[code] = math.inf
                self._report(now_s, code, f"{what} for more than {limit_s:g} s")
        self.due_s = min(self._deadlines_s.values(), default=math.inf)

    def _report(self, now_s: float, code: str, message: str) -> None:
        if len(self._violations) < MAX_VIOLATIONS:
            self._violations.append(Violation(now_s, code, self._spec.name, message))
