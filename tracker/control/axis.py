"""One axis in motion: it senses, homes and approaches its target, through the safety gate."""

import math
from collections.abc import Callable

from hal.interfaces import AxisHardware, Clock, Input
from tracker.config.axes import AxisSettings
from tracker.control.approach import Approach, ramp_effort
from tracker.control.events import AXIS_FAULTS, Emit, Event
from tracker.control.gate import TICK_S, Refusal, Request, SafetyGate
from tracker.control.homing import Homing, choose_end
from tracker.control.memory import AxisMemory
from tracker.control.position import Position
from tracker.control.retry import Fault
from tracker.control.watch import ProgressWatch, SwitchWatch

_RAMP_TICK_S = 0.05
_SHORTEST_TICK_S = 0.002
_DUTY_POLL_S = 5.0
_MAX_SURPRISES = 3


class Axis:
    """Call `sense` and then `act` on every tick. Neither blocks."""

    def __init__(
        self,
        name: str,
        settings: AxisSettings,
        hardware: AxisHardware,
        emergency_stop: Input | None,
        clock: Clock,
        memory: AxisMemory,
        emit: Emit,
    ) -> None:
        now_s = clock.monotonic_s()
        self.name = name
        self.spec = spec = settings.spec(name)
        self.gate = SafetyGate(spec, hardware, emergency_stop, clock)
        linkage, self._tolerance_deg = settings.build_linkage(), settings.tolerance_deg
        self.position = Position(spec, linkage, hardware.feedback, self._tolerance_deg, now_s)
        if self.position.restore(memory) and hardware.resume:
            hardware.resume(self.position.stroke_deg)
        self.fault = Fault(memory.fault, now_s)
        self.homing: Homing | None = None
        self.homed_at_s = -math.inf
        self.wants_homing = False
        self.is_idle = True
        """At rest, with nothing that it is waiting to do."""
        self.under_way = False
        """Set before a move starts; the journal clears it once the axis has been left alone."""
        self.dirty = True
        """Whether `memory` has changed in a way that must be stored."""
        self._emit = emit
        self._switches = SwitchWatch(spec, hardware)
        self._progress = ProgressWatch(spec, self.position.gauge.resolution_deg)
        self._approach = Approach(spec, self.position)
        self._unchanged = False
        self._task_deg: float | None = math.nan
        self._heading = 0
        self._speed_deg_s = 0.0
        self._run_s = 0.0
        self._powered = False
        self._lapses = 0
        self._bad_end = 0
        self._surprises = 0
        """Ends met in the wrong place on the way to one target."""
        self._overrun_deg = 0.0

    def memory(self) -> AxisMemory:
        position = self.position
        return AxisMemory(
            position.fingerprint,
            position.stroke_deg,
            position.slack_deg,
            position.known,
            self.under_way,
            self.fault.memory(),
        )

    def reset(self) -> None:
        """The owner has dealt with whatever was wrong."""
        self.fault.reset()
        self._approach.afresh()
        self._bad_end = 0
        self.dirty, self.is_idle = True, False

    def sense(self, now_s: float) -> None:
        """Account for the time since the last tick, and stop on anything wrong."""
        gate, position = self.gate, self.position
        run_s = gate.run_s + (now_s - gate.changed_at_s if gate.direction else 0.0)
        driven_deg = max(run_s - self._run_s, 0.0) * self._speed_deg_s
        self._run_s = run_s
        if self._powered and not gate.direction:
            self._powered = False
            if not position.gauge.measures:
                driven_deg += self._speed_deg_s * self.spec.drive.coast_s
        moved_deg = position.update(now_s, driven_deg * self._heading, self._heading)
        switched = self._switches.read()
        if gate.lapses != self._lapses:
            self._lapses = gate.lapses
            self._warn("loop_stalled", "the control loop stalled, so the motor was switched off.")
        gate.faulted = now_s < self.fault.retry_at_s
        # An idle axis whose readings have not changed has nothing new to judge or to plan.
        self._unchanged = self.is_idle and not (moved_deg or switched or self.fault.code)
        code = position.gauge.fault(now_s) or (
            "uncommanded_motion" if position.has_strayed() else None
        )
        if not (code or self._unchanged):
            code = self._find_fault(driven_deg, moved_deg)
        if code and (gate.faulted or gate.locked):
            # Nothing was being tried, or someone is at work on it: no retry is used up.
            self.dirty = self.dirty or position.known
            position.lose()
        elif code:
            self._trip(code, now_s)

    def act(
        self, now_s: float, target_deg: float | None, urgent: bool, may_start: Callable[[], bool]
    ) -> float:
        """Head for the target, or stand still for None. Return the seconds to the next tick."""
        gate, position = self.gate, self.position
        same_task = target_deg == self._task_deg and not self.wants_homing
        if self._unchanged and same_task and position.known:
            return self._idle_s(now_s)
        self.is_idle, self._task_deg = False, target_deg
        if target_deg is None or gate.faulted:
            self.homing = None
            if gate.direction:
                gate.stop()
            self.is_idle = position.at_rest
            return self._idle_s(now_s)
        self._approach.aim(target_deg)
        self._choose_homing(now_s, target_deg, urgent)
        left_deg = math.inf
        if self.homing:
            direction = self.homing.direction
        elif not position.known:
            direction = 0
        elif gate.direction:
            left_deg = self._approach.left_deg(gate.direction)
            direction = gate.direction if left_deg else 0
            if not direction:
                self._approach.let_go(gate.direction)
        elif position.at_rest:
            direction = self._approach.direction()
            left_deg = self._approach.left_deg(direction) if direction else self._arrive()
        else:
            direction = 0

        if gate.direction and direction != gate.direction:
            gate.stop()
            return self._idle_s(now_s)
        if not direction or not (gate.direction or position.at_rest):
            return self._idle_s(now_s)
        if not gate.direction and not self._ready(may_start):
            return _RAMP_TICK_S
        return self._drive(now_s, direction, left_deg, urgent)

    def _ready(self, may_start: Callable[[], bool]) -> bool:
        """A counted position must be marked as in doubt, on disk, before the motor starts."""
        if not self.under_way:
            self.under_way = self.dirty = True
        return self.position.gauge.is_absolute or may_start()

    def _drive(self, now_s: float, direction: int, left_deg: float, urgent: bool) -> float:
        gate, position, drive = self.gate, self.position, self.spec.drive
        full_deg_s = drive.full_speed_deg_s(direction)
        starting = not gate.direction
        running_s = 0.0 if starting else now_s - gate.changed_at_s
        effort = ramp_effort(drive.ramp_s, running_s, left_deg / full_deg_s)
        stroke_deg = position.stroke_deg if position.known else None
        refusal = gate.drive(Request(direction, effort, stroke_deg, bool(self.homing), urgent))
        if refusal is Refusal.TOO_LONG:
            self._trip("move_timeout", now_s)
        elif refusal is Refusal.SWITCH and not (self.homing or self._is_near(direction)):
            self._trip("wrong_switch", now_s)
        elif refusal in (Refusal.SWITCH, Refusal.LIMIT):
            self._approach.give_up()
        if refusal:
            return _DUTY_POLL_S if refusal is Refusal.DUTY and starting else TICK_S
        if starting:
            self._progress.restart()
            self._switches.restart()
        self._heading, self._speed_deg_s = direction, full_deg_s * effort
        self._powered, position.at_rest = True, False
        # Wake as a soft stop must begin, or in time for the end even if the load has eased.
        left_s = left_deg / self._speed_deg_s * (0.9 if position.gauge.measures else 1.0)
        ramping = effort < 1 or left_s < drive.ramp_s
        return max(min(left_s, _RAMP_TICK_S if ramping else TICK_S), _SHORTEST_TICK_S)

    def _idle_s(self, now_s: float) -> float:
        position = self.position
        if not position.at_rest:
            return max(position.rest_at_s - now_s, _RAMP_TICK_S)
        if self.gate.faulted:
            return self.fault.retry_at_s - now_s
        return TICK_S if position.gauge.in_doubt or not position.gauge.is_live else math.inf

    def _arrive(self) -> float:
        self.is_idle, self._surprises = True, 0
        if self.fault.code:
            self._emit(Event("axis_recovered", "info", f"The {self.name} axis works again."))
            self.dirty = True
        if self.fault.code or self._heading:
            self.fault.succeed()
            self._heading = 0
        return 0.0

    def _choose_homing(self, now_s: float, target_deg: float, urgent: bool) -> None:
        position, homing = self.position, self.homing
        if position.gauge.is_absolute:
            self.wants_homing = False
            return
        if homing and homing.done:
            self._report_drift(homing.drift_deg)
            self.homing, self.homed_at_s, self.wants_homing = None, now_s, False
            self._approach.afresh()
        elif homing and urgent and not homing.urgent:
            self.homing = None
        if not self.homing and (not position.known or (self.wants_homing and not urgent)):
            ends = self._switches.ends or (-1, 1)
            ends = tuple(end for end in ends if end != self._bad_end) or ends
            end = choose_end(self.spec, ends, position.stroke_deg, target_deg)
            self.homing = Homing(self.spec, position, self._switches, end, urgent)

    def _find_fault(self, driven_deg: float, moved_deg: float) -> str | None:
        position, switches = self.position, self._switches
        code = switches.check(driven_deg, self._heading)
        if self.gate.direction and position.gauge.measures and not code:
            code = self._progress.check(driven_deg, moved_deg * self._heading)
            code = self._stalled() if code == "stall" else code
        if code:
            return code
        if switches.closed_end == self._bad_end:
            self._bad_end = 0
        if self.homing:
            self.homing.advance(moved_deg)
            return self.homing.fault
        bounced = switches.closed_end == -self._heading and not position.at_rest
        if switches.closed_end and position.known and not bounced:
            self._touch(switches.closed_end, not position.at_rest)
        return "wrong_switch" if self._surprises >= _MAX_SURPRISES else self._over_travel()

    def _stalled(self) -> str | None:
        if self.homing:
            return self.homing.stalled()
        if not (self.spec.switches.internal and self._is_near(self._heading)):
            return "stall"
        self._touch(self._heading, True)
        self.gate.stop()
        self._approach.give_up()
        return None

    def _touch(self, end: int, moving: bool) -> None:
        """An end was met outside homing: correct small drift, and check a large one by homing."""
        position, drift_deg = self.position, self._past_deg(end) * end
        if abs(drift_deg) > self._tolerance_deg:
            self._report_drift(drift_deg)
            position.lose()
            self.dirty, self._surprises = True, self._surprises + 1
        elif moving and end == self._heading and not position.gauge.is_absolute:
            position.fix(position.stroke_deg - drift_deg, end)

    def _over_travel(self) -> str | None:
        if not self.position.known:
            return None
        stroke_deg = self.position.stroke_deg
        if self.spec.min_deg <= stroke_deg <= self.spec.max_deg:
            self._overrun_deg = 0.0
            return None
        past_deg = max(self._past_deg(1), self._past_deg(-1))
        coast_deg = 2 * self._speed_deg_s * self.spec.drive.coast_s
        margin_deg = self._tolerance_deg / 2 + coast_deg + 2 * self.position.gauge.resolution_deg
        # Once reported, only going further out counts, so that a retry can come back in.
        if past_deg <= self._overrun_deg + margin_deg:
            return None
        self._overrun_deg = past_deg
        return "over_travel"

    def _is_near(self, end: int) -> bool:
        """Whether the axis is where that end's switch might honestly trip."""
        return self._past_deg(end) >= -3 * self._tolerance_deg

    def _past_deg(self, end: int) -> float:
        limit_deg = self.spec.max_deg if end > 0 else self.spec.min_deg
        return (self.position.stroke_deg - limit_deg) * end

    def _trip(self, code: str, now_s: float) -> None:
        self.gate.faulted = True
        self.gate.stop()
        if self.homing and code in ("stall", "switch_never_closes"):
            self._bad_end = self.homing.end
        self.homing, self.dirty, self._surprises = None, True, 0
        self.position.lose()
        self._approach.afresh()
        self._switches.forgive()
        outlook = self.fault.trip(code, now_s)
        self._emit(
            Event(f"{self.name}_{code}", "error", f"{self.name}: {AXIS_FAULTS[code]} {outlook}")
        )

    def _report_drift(self, drift_deg: float) -> None:
        if abs(drift_deg) > self._tolerance_deg:
            self._warn(
                "position_drift",
                f"an end of travel was met {abs(drift_deg):.1f}° from where it was expected. "
                "If this recurs, check the switch, the feedback and its scale.",
            )

    def _warn(self, code: str, message: str) -> None:
        self._emit(Event(code, "warning", f"{self.name}: {message}"))
