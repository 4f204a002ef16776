"""Getting to a target: when to start, and when to let go."""

import math

from tracker.control.axis.estimate import Estimate

_MAX_TRIES = 3  # One move and two corrections. More would be hunting.
_CLEAR_MISS_DEG = 0.5  # Less costs under 0.004% of the light.
_CLEAR_MISS_DEADBANDS = 4  # Well outside what the sensor's own steps could show.
_SOFT_COAST = 0.3  # A soft stop ends at this share of the speed.
_SPIN_UP_S = 0.1  # A small DC motor's mechanical time constant, with a relay's delay.
_LEAST_DEADBAND_DEG = 0.02  # A tenth of the finest step that is of use.
# In steps of the sensor. An absolute one flickers by a step, and a counter can move by just one.
_ABSOLUTE_DEADBAND_STEPS, _COUNTED_DEADBAND_STEPS = 1.5, 0.9
_LEAST_LEFT_DEG = 0.002  # The shortest tick's travel, at 1°/s.
_LONGEST_COAST_S = 5  # No geared motor runs on for longer.
# The weights of the old and the new coast. One odd stop must not spoil the next.
_COAST_KEPT, _COAST_LEARNED = 0.7, 0.3


class Approach:
    """The position control of one axis. It stops short by the coast that it has learned."""

    def __init__(self, estimate: Estimate) -> None:
        self._estimate = estimate
        drive = estimate.spec.drive
        resolution_deg = estimate.resolution_deg
        steps = _ABSOLUTE_DEADBAND_STEPS if estimate.is_absolute else _COUNTED_DEADBAND_STEPS
        self._deadband_deg = max(_LEAST_DEADBAND_DEG, resolution_deg * steps)
        coast_s = drive.coast_s * (_SOFT_COAST if drive.ramp_s else 1)
        self._coast_deg = {d: coast_s * drive.full_speed_deg_s(d) for d in (-1, 1)}
        # Run time tells nothing of a motor that is switched off before it is up to speed.
        fastest_deg_s = max(drive.full_speed_deg_s(d) for d in (-1, 1))
        self._blind_deadband_deg = fastest_deg_s * (coast_s + _SPIN_UP_S)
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
            estimate, spec = self._estimate, self._estimate.spec
            for way in (-1, 1):  # The motor goes past the target by the backlash.
                end_deg = estimate.linkage.stroke_deg(target_deg + way * estimate.half_play_deg)
                self._ends_deg[way] = min(max(end_deg, spec.min_deg), spec.max_deg)

    def afresh(self) -> None:
        """Forget earlier tries, as after homing or a fault."""
        self._tries, self._let_go = 0, None

    def give_up(self) -> None:
        """The way is barred: this is as near as the axis gets."""
        self._tries = _MAX_TRIES

    def direction(self) -> int:
        """The way that an axis at rest should set off, or 0 if it has arrived."""
        estimate = self._estimate
        self._learn_coast()
        self._start_deg = estimate.stroke_deg
        error_deg = (
            estimate.linkage.stroke_deg(self._target_deg - estimate.slack_deg) - self._start_deg
        )
        direction = 1 if error_deg > 0 else -1
        enough_deg = self._blind_deadband_deg if estimate.is_blind else self._deadband_deg
        if self._tries:  # A second start is worth its wear only for a clear miss.
            enough_deg = max(_CLEAR_MISS_DEADBANDS * enough_deg, _CLEAR_MISS_DEG)
            if estimate.is_absolute and not estimate.is_blind:
                enough_deg = min(enough_deg, estimate.tolerance_deg / 2)
                enough_deg = max(enough_deg, (estimate.high_deg - estimate.low_deg) / 2)
        if self._tries >= _MAX_TRIES or abs(error_deg) <= enough_deg:
            self._tries = max(self._tries, 1)
            return 0
        return direction if self.left_deg(direction) > 0 else 0

    def left_deg(self, direction: int) -> float:
        """Stroke to drive before letting go; 0 if that is now."""
        estimate, end_deg = self._estimate, self._ends_deg[direction]
        coast_deg = self._coast_deg[direction]
        if not estimate.is_blind:  # A short move never gets up the speed to coast far.
            coast_deg = min(coast_deg, abs(end_deg - self._start_deg) / 2)
        left_deg = (end_deg - estimate.stroke_deg) * direction - coast_deg
        return left_deg if left_deg > max(estimate.resolution_deg / 2, _LEAST_LEFT_DEG) else 0.0

    def let_go(self, direction: int) -> None:
        """The motor has been switched off, at or past the target."""
        estimate = self._estimate
        self._tries += not self._retargeted
        # It takes as far to get up to speed as to stop.
        at_speed = abs(estimate.stroke_deg - self._start_deg) > 2 * self._coast_deg[direction]
        clear = not estimate.is_blind and estimate.noise_deg <= estimate.resolution_deg
        self._let_go = (direction, estimate.odometer_deg) if at_speed and clear else None

    def _learn_coast(self) -> None:
        if self._let_go:
            (direction, odometer_deg), drive = self._let_go, self._estimate.spec.drive
            coast_deg = (self._estimate.odometer_deg - odometer_deg) * direction
            longest_deg = drive.full_speed_deg_s(direction) * _LONGEST_COAST_S
            learned_deg = _COAST_KEPT * self._coast_deg[direction] + _COAST_LEARNED * coast_deg
            self._coast_deg[direction] = min(max(learned_deg, 0.0), longest_deg)
        self._let_go = None
