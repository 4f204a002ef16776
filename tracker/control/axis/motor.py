"""An axis's motor, behind its gate: how hard to drive it, and how far it should have gone."""

import math
from typing import NamedTuple

from hal.settings import DriveSettings
from tracker.control.gate import Refusal, Request, SafetyGate

# The range of a sound DC motor's speed, as shares of the configured one. 11 V, a load of 0.45 of
# the stall torque and frost together give 0.27, and wind takes a little more. 14.6 V with no load
# gives 1.36, and a stopwatch can be 8% out.
SLOWEST, FASTEST = 0.2, 1.5

_LEAST_EFFORT = 0.3  # Twice the duty at which a lightly loaded motor stops.
_SOFT_STALL_S = 1.0  # Longer than the dead zone of any usual soft start.
_SOFT_STALL_SHARE = 0.05  # Of the rated speed: a quarter of the slowest sound motor's.
_LONGEST_RAMPS, _RAMP_MARGIN_S = 2, 2  # A soft start and a soft stop, with time to spare.
_SPIN_UP_S = 0.3  # With a relay's delay, and time to spare.
# An axis is at rest after this long with no count. Four time constants leave 2% of the speed.
_QUIET_S, _QUIET_COASTS = 1.0, 4
_LONGEST_COAST_QUIETS = 3  # Coasting cannot go on for ever: later movement is uncommanded.
_FULL_EFFORT_SHARE = 0.99  # All of a tick, but for rounding.
_TICK_SLACK_S, _ROUNDING_S = 1e-3, 1e-6  # A tick that was due at a time must count as at it.
_LEARN_OVER_DEG = 3.0  # A little less than a usual step.
_LEARN_OVER_NOISES = 15  # So that one lesson is right within about 10%.


def ramp_effort(
    ramp_s: float, running_s: float, left_s: float = math.inf, least: float = _LEAST_EFFORT
) -> float:
    """Effort for a soft start, and a soft stop with `left_s` to go at full speed."""
    if not ramp_s:
        return 1.0
    return max(min(running_s / ramp_s, math.sqrt(2 * left_s / ramp_s), 1.0), least)


class Run(NamedTuple):
    """What the motor did between two ticks. Distances have a sign, and assume the rated speed."""

    heading: int
    """The way that it runs, or last ran."""
    share: float
    """Of its rated speed, as lately measured."""
    at_rest: bool = True
    driven_deg: float = 0.0
    coast_deg: float = 0.0
    """The run-on to expect, if it has just been switched off."""
    full_s: float = 0.0
    """Time at full effort, after the motor was up to speed."""
    is_late: bool = False
    """The motor has been off for longer than it can coast."""


class Motor:
    """An axis's motor as the controller knows it, and the one caller of its gate."""

    def __init__(self, drive: DriveSettings, gate: SafetyGate, shares: tuple[float, float]) -> None:
        self.gate = gate
        self.heading = 0
        self.at_rest = True
        self.rest_at_s = -math.inf
        """When a stopped motor should next be checked for having come to rest."""
        self.shares = {-1: shares[0], 0: 1.0, 1: shares[1]}
        """By direction: its measured speed, as a share of the rated one."""
        self.rated_deg_s = {way: drive.full_speed_deg_s(way) for way in (-1, 0, 1)}
        self._drive = drive
        self._quiet_s = max(_QUIET_S, _QUIET_COASTS * drive.coast_s)
        self._still = Run(0, 1.0)
        self._effort = self._run_s = self._started_run_s = self._read_at_s = 0.0
        self._boosted = False
        self._soft_checks = 0
        self._soft_s = self._soft_deg = 0.0
        self._lessons_deg = {-1: [0.0, 0.0], 1: [0.0, 0.0]}

    def running_s(self, now_s: float) -> float:
        return now_s - self.gate.changed_at_s if self.gate.direction else 0.0

    def speed_deg_s(self, direction: int) -> float:
        """The speed to expect at full effort."""
        return self.rated_deg_s[direction] * self.shares[direction]

    def read(self, now_s: float) -> Run:
        """What it has done since the last call."""
        if self.at_rest:
            return self._still
        heading, effort = self.heading, self._effort
        before_s, self._run_s = self._run_s, self.gate.run_s + self.running_s(now_s)
        span_s = max(self._run_s - before_s, 0.0)
        speed_deg_s = heading * effort * self.rated_deg_s[heading]
        full_s = min(span_s, max(self._run_s - self._started_run_s - _SPIN_UP_S, 0.0))
        coast_s = 0.0
        if effort and not self.gate.direction:
            self._effort, coast_s = 0.0, self._drive.coast_s
            self.rest_at_s = self.gate.changed_at_s + self._quiet_s
        self._soft_s += span_s * (effort < 1)
        driven_deg, coast_deg = speed_deg_s * span_s, speed_deg_s * coast_s
        off_s = self._read_at_s - self.gate.changed_at_s
        is_late = not effort and off_s >= self._quiet_s - _TICK_SLACK_S
        full_s, self._read_at_s = full_s * (effort == 1), now_s
        return Run(heading, self.shares[heading], False, driven_deg, coast_deg, full_s, is_late)

    def feel(self, now_s: float, moved_deg: float, counted: bool) -> None:
        """Take note of the movement since the last tick. `counted` says that it is no noise."""
        if self.gate.direction:
            self._soft_deg += moved_deg * self.heading * (self._effort < 1)
            if self._soft_s >= _SOFT_STALL_S:
                # Under load, a low duty cannot turn the motor. That is no stall.
                due_deg = self._soft_s * self.rated_deg_s[self.heading]
                self._boosted |= self._soft_deg < _SOFT_STALL_SHARE * due_deg
                self._soft_s = self._soft_deg = 0.0
                # A noisy sensor may hide that, so a ramp also has a longest time.
                self._soft_checks += 1
                longest_s = _LONGEST_RAMPS * self._drive.ramp_s + _RAMP_MARGIN_S
                self._boosted |= self._soft_checks * _SOFT_STALL_S > longest_s
        elif not self.at_rest:
            if counted and moved_deg:
                latest_s = self.gate.changed_at_s + _LONGEST_COAST_QUIETS * self._quiet_s
                self.rest_at_s = min(now_s, latest_s) + self._quiet_s
            self.at_rest = now_s >= self.rest_at_s - _ROUNDING_S
            self._still = Run(self.heading, self.shares[self.heading])

    def learn(self, run: Run, moved_deg: float, noise_deg: float, is_moving: bool) -> None:
        """Measure the speed at full effort, over enough distance for the sensor's noise."""
        lesson = self._lessons_deg[run.heading]
        if run.full_s * self.rated_deg_s[run.heading] > _FULL_EFFORT_SHARE * abs(run.driven_deg):
            lesson[0] += run.driven_deg
            lesson[1] += moved_deg
        if is_moving and abs(lesson[0]) >= max(_LEARN_OVER_DEG, _LEARN_OVER_NOISES * noise_deg):
            share = min(max(lesson[1] / lesson[0], SLOWEST), FASTEST)
            self.shares[run.heading] = (self.shares[run.heading] + share) / 2
            self.forget_lesson()

    def forget_lesson(self) -> None:
        """The latest run says nothing of the speed."""
        self._lessons_deg[self.heading or 1] = [0.0, 0.0]

    def drive(self, now_s: float, request: Request, left_deg: float) -> Refusal | None:
        """Ask the gate, at the effort that suits a move with `left_deg` to go."""
        direction, starting = request.direction, not self.gate.direction
        if starting:
            self._boosted, self._soft_checks, self._soft_s, self._soft_deg = False, 0, 0.0, 0.0
        effort = 1.0
        if self._drive.ramp_s and not self._boosted:
            # A motor that is slow at full effort has a wider dead zone.
            least = 1 - (1 - _LEAST_EFFORT) * min(self.shares[direction], 1.0)
            left_s = left_deg / self.speed_deg_s(direction)
            effort = ramp_effort(self._drive.ramp_s, self.running_s(now_s), left_s, least)
            request = request._replace(effort=effort)
        if refusal := self.gate.drive(request):
            return refusal
        if starting:
            self._started_run_s = self._run_s
        self.heading, self._effort, self.at_rest = direction, effort, False
        return None

    def stop(self) -> None:
        if self.gate.direction:
            self.gate.stop()
