"""Getting to a target: when to start, how hard to drive, and when to let go."""

import math

from hal.settings import AxisSpec
from tracker.control.position import Position

_MAX_TRIES = 3
_LEAST_EFFORT = 0.3
_SPIN_UP_S = 0.1


def ramp_effort(ramp_s: float, running_s: float, left_s: float = math.inf) -> float:
    """Effort for a soft start, and a soft stop with `left_s` to go at full speed."""
    if not ramp_s:
        return 1.0
    return max(min(running_s / ramp_s, math.sqrt(2 * left_s / ramp_s), 1.0), _LEAST_EFFORT)


class Approach:
    """Stops short by the coasting distance, which it learns, and never hunts."""

    def __init__(self, spec: AxisSpec, position: Position) -> None:
        self._spec = spec
        self._position = position
        gauge = position.gauge
        self._deadband_deg = max(0.02, gauge.resolution_deg * (1.5 if gauge.is_absolute else 0.9))
        coast_s = spec.drive.coast_s * (_LEAST_EFFORT if spec.drive.ramp_s else 1)
        self._coast_deg = {d: coast_s * spec.drive.full_speed_deg_s(d) for d in (-1, 1)}
        if not gauge.measures:
            # Run time tells nothing of a motor that is switched off before it is up to speed.
            fastest_deg_s = max(spec.drive.full_speed_deg_s(d) for d in (-1, 1))
            self._deadband_deg = fastest_deg_s * (coast_s + _SPIN_UP_S)
        self._target_deg = math.nan
        self._ends_deg = {-1: 0.0, 1: 0.0}
        self._tries = 0
        self._retargeted = False
        self._start_deg = 0.0
        self._let_go: tuple[int, float] | None = None

    def aim(self, target_deg: float) -> None:
        self._retargeted = target_deg != self._target_deg
        if self._retargeted:
            self._target_deg, self._tries = target_deg, 0
            position, spec = self._position, self._spec
            for way in (-1, 1):  # The motor goes past the target by the backlash.
                end_deg = position.linkage.stroke_deg(target_deg + way * position.half_play_deg)
                self._ends_deg[way] = min(max(end_deg, spec.min_deg), spec.max_deg)

    def afresh(self) -> None:
        """Forget earlier tries, as after homing or a fault."""
        self._tries, self._let_go = 0, None

    def give_up(self) -> None:
        """The way is barred: this is as near as the axis gets."""
        self._tries = _MAX_TRIES

    def direction(self) -> int:
        """The way that an axis at rest should set off, or 0 if it has arrived."""
        position = self._position
        self._learn_coast()
        self._start_deg = position.stroke_deg
        error_deg = (
            position.linkage.stroke_deg(self._target_deg - position.slack_deg) - self._start_deg
        )
        direction = 1 if error_deg > 0 else -1
        # A second start is worth its wear only for a clear miss.
        enough_deg = max(4 * self._deadband_deg, 0.5) if self._tries else self._deadband_deg
        if self._tries >= _MAX_TRIES or abs(error_deg) <= enough_deg:
            self._tries = max(self._tries, 1)
            return 0
        return direction if self.left_deg(direction) > 0 else 0

    def left_deg(self, direction: int) -> float:
        """Stroke to drive before letting go; 0 if that is now."""
        position, end_deg = self._position, self._ends_deg[direction]
        coast_deg = self._coast_deg[direction]
        if position.gauge.measures:  # A short move never gets up the speed to coast far.
            coast_deg = min(coast_deg, abs(end_deg - self._start_deg) / 2)
        left_deg = (end_deg - position.stroke_deg) * direction - coast_deg
        return left_deg if left_deg > max(position.gauge.resolution_deg / 2, 0.002) else 0.0

    def let_go(self, direction: int) -> None:
        """The motor has been switched off, at or past the target."""
        self._tries += not self._retargeted
        stroke_deg = self._position.stroke_deg
        at_speed = abs(stroke_deg - self._start_deg) > 2 * self._coast_deg[direction]
        self._let_go = (direction, stroke_deg) if at_speed else None

    def _learn_coast(self) -> None:
        if self._let_go and self._position.gauge.measures:
            direction, stroke_deg = self._let_go
            coast_deg = (self._position.stroke_deg - stroke_deg) * direction
            longest_deg = self._spec.drive.full_speed_deg_s(direction) * 5
            learned_deg = 0.7 * self._coast_deg[direction] + 0.3 * coast_deg
            self._coast_deg[direction] = min(max(learned_deg, 0.0), longest_deg)
        self._let_go = None
