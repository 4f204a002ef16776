"""One tick: sense, decide the mode, choose setpoints, and move the axes."""

import math
from contextlib import ExitStack

from hal.interfaces import Clock, Hardware, TimeSource
from tracker.config import Config
from tracker.control.axis import Axis
from tracker.control.commands import Command, Result
from tracker.control.conditions import Conditions
from tracker.control.events import (
    CLEARED,
    PRIORITIES,
    REPORTED_AS_FAULTS,
    RULES,
    Action,
    Emit,
    Event,
    Rule,
    decide,
    outranks,
)
from tracker.control.journal import Journal
from tracker.control.memory import AxisMemory
from tracker.control.orders import obey
from tracker.control.planner import Plan, Planner
from tracker.control.poses import cleaning, full_tilt
from tracker.control.store import Store
from tracker.control.timebase import Timebase
from tracker.mounts import Pose

HEARTBEAT_S = 0.5
_HOMING_KEEPS_S = 6 * 3600.0
_HOMING_OVERDUE_S = 36 * 3600.0


class Controller:
    """The whole of the tracker's behaviour. It never blocks, and does no I/O of its own."""

    def __init__(
        self,
        config: Config,
        hardware: Hardware,
        clock: Clock,
        time_source: TimeSource,
        store: Store,
        emit: Emit,
    ) -> None:
        now_s = self._started_at_s = clock.monotonic_s()
        self.config = config
        self.mount = config.build_mount()
        self._journal = Journal(store, config.hardware.backend, config.tracking.step_deg)
        memory = self._journal.memory
        button = hardware.inputs.get("emergency_stop")
        self.axes = [
            Axis(name, axis, hardware.axes[name], button, clock, saved, emit)
            for name, axis in config.axes.items()
            for saved in [memory.axes.get(name, AxisMemory())]
        ]
        self.conditions = Conditions(config, hardware, memory, now_s)
        self.time = Timebase(clock, time_source, memory.clock, emit)
        self.rule = RULES["clock_untrusted"]
        self._stow = tuple(axis.stow_deg for axis in config.axes.values())
        self.manual_pose: Pose = self._stow
        self.setpoints: Pose | None = None
        """None while the axes are to stand still."""
        self._clock = clock
        self._emit = emit
        self._heartbeat = hardware.heartbeat
        self._beat, self._beat_at_s = False, now_s
        self._planner = Planner(config, self.mount)
        self._plan: Plan | None = None
        self._preferred: Pose | None = None
        self._replan_at_s = now_s
        self._active: set[str] = set()
        self._action = Action.HALT
        self._chosen_blind = False
        self._urgent = False
        self._stopping = False

    @property
    def mode(self) -> str:
        if self._action is Action.FOLLOW or self._action is Action.MOVE:
            for axis in self.axes:
                if axis.homing or not axis.position.known:
                    return "homing"
        return "diffuse" if self.rule.code == "tracking" and self._preferred else self.rule.mode

    @property
    def faults(self) -> list[str]:
        if self.rule.action is Action.FOLLOW:  # Every fault outranks the day's plan.
            return []
        codes = [f"{axis.name}_{axis.fault.code}" for axis in self.axes if axis.fault.code]
        return codes + [code for code in REPORTED_AS_FAULTS if code in self._active]

    @property
    def at_rest(self) -> bool:
        return all(axis.position.at_rest for axis in self.axes)

    def pose(self) -> Pose | None:
        """The measured angles, or None if any is unknown."""
        angles_deg = [axis.position.angle_deg for axis in self.axes]
        return None if None in angles_deg else tuple(a for a in angles_deg if a is not None)

    def best_guess(self) -> Pose:
        """Angles within the limits that stand for the pose, known or not."""
        return tuple(
            min(max(axis.position.linkage.angle_deg(axis.position.stroke_deg), low), high)
            for axis, (low, high) in zip(self.axes, self.mount.limits_deg, strict=True)
        )

    def imposed_rule(self) -> Rule | None:
        """The highest active rule that no `track` or `stow` command can lift."""
        for rule in PRIORITIES:
            by_order = rule.code in ("hail", "snow") and not self.conditions.is_pressed(rule.code)
            if rule.code in self._active and not by_order and outranks(rule, "manual_stop"):
                return rule
        return None

    def command(self, command: Command) -> Result:
        """Take a command. It acts on the next tick."""
        return obey(self, command, self._clock.monotonic_s())

    def prefer(self, pose: Pose | None) -> None:
        """By day, stand in this pose rather than face the sun. Every other rule comes first."""
        if pose != self._preferred:
            self._preferred = pose
            self._replan(self._clock.monotonic_s())
            self._clock.wake()

    def tick(self) -> float:
        """Do what is due, and return the seconds until the next tick is."""
        now_s = self._clock.monotonic_s()
        for axis in self.axes:
            axis.sense(now_s)
        self._decide(now_s)
        due_s = min(self._replan_at_s, self.conditions.deadline_s) - now_s
        setpoints = None if self._stopping else self.setpoints
        for index, axis in enumerate(self.axes):
            axis.gate.locked = self._stopping or self._action is Action.HALT
            target_deg = setpoints[index] if setpoints else None
            due_s = min(due_s, axis.act(now_s, target_deg, self._urgent, self._may_start))
        self._record(now_s)
        if self._heartbeat:
            due_s = min(due_s, self._beat_heart(now_s))
        return max(due_s, 0.001)

    def begin_stop(self) -> None:
        """Switch off for good. Ticks may go on until `at_rest`, so that coasting is counted."""
        self._stopping = True
        with ExitStack() as stack:
            for axis in self.axes:
                stack.callback(axis.gate.close)
                axis.dirty = True

    def _may_start(self) -> bool:
        now_s = self._clock.monotonic_s()
        self._record(now_s)
        return self._journal.is_safe_to_move(now_s, self._urgent)

    def _record(self, now_s: float) -> None:
        expects_moves = self.rule.code == "tracking" and not self._stopping
        self._journal.record(now_s, self.axes, self.conditions, self.time.memory, expects_moves)

    def _decide(self, now_s: float) -> None:
        if self.time.update():
            self._replan(now_s)
        active = self.conditions.active(now_s)
        for axis in self.axes:
            if axis.fault.code:
                active.add("axis_fault")
        if self.time.trusted:
            if now_s >= self._replan_at_s:
                self._follow_plan(now_s)
            active.add("tracking" if self._plan and self._plan.phase == "day" else "night")
        else:
            self._replan_at_s = now_s + 10
            active.add("clock_untrusted")
        if active != self._active:
            self._change_mode(active, now_s)
        if self._action is Action.FOLLOW and self._plan:
            self.setpoints = self._plan.pose
        elif self._action is Action.MOVE:
            self.setpoints = self.manual_pose
        elif self._chosen_blind and self.pose():
            # Which full tilt is nearer can be told only now.
            self.setpoints, self._chosen_blind = self._pose_for(self._action), False

    def _replan(self, now_s: float) -> None:
        self._planner.restart()
        self._replan_at_s = now_s

    def _follow_plan(self, now_s: float) -> None:
        here = self.best_guess() if self.pose() else None
        before, plan = self._plan, self._planner.plan(self.time.utc_s(now_s), here, self._preferred)
        self._plan, self._replan_at_s = plan, now_s + plan.valid_s
        if before is None:
            return
        morning = before.phase == "night" and plan.phase != "night"
        # Under the midnight sun there is no dawn to home in, so use the daily swing back.
        unwinding = plan.phase == before.phase == "day" and any(
            abs(a - b) > (high - low) / 2
            for a, b, (low, high) in zip(plan.pose, before.pose, self.mount.limits_deg, strict=True)
        )
        for axis in self.axes if morning or unwinding else ():
            since_s = now_s - max(axis.homed_at_s, -math.inf if morning else self._started_at_s)
            due = since_s > (_HOMING_KEEPS_S if morning else _HOMING_OVERDUE_S)
            axis.wants_homing |= due and self._action is Action.FOLLOW
            if morning:
                axis.fault.morning(now_s)

    def _change_mode(self, active: set[str], now_s: float) -> None:
        for rule in PRIORITIES:
            if rule.code in active and rule.code not in self._active:
                self._emit(Event(rule.code, rule.severity, rule.message))
            elif rule.code in self._active and rule.code not in active and rule.code in CLEARED:
                self._emit(Event(f"{rule.code}_cleared", "info", CLEARED[rule.code]))
        self._active = active
        self.rule, action = decide(active)
        self._urgent = not active.isdisjoint(("wind", "wind_sensor", "hail", "snow"))
        if action is self._action:
            return
        self._action, self.setpoints = action, self._pose_for(action)
        self._chosen_blind = self.pose() is None
        if action is Action.FOLLOW:
            self._replan(now_s)
            self._follow_plan(now_s)

    def _pose_for(self, action: Action) -> Pose | None:
        if action is Action.STOW:
            return self._stow
        if action in (Action.NEAREST_TILT, Action.STEEPEST):
            return full_tilt(self.mount, self.best_guess(), steepest=action is Action.STEEPEST)
        if action is Action.CLEAN:
            given = tuple(axis.clean_deg for axis in self.config.axes.values())
            return cleaning(self.mount, self._stow, given)
        return None

    def _beat_heart(self, now_s: float) -> float:
        """Toggle the heartbeat, unless the cut-off relay should take the motors' power away."""
        runaway = any(a.gate.faulted and a.fault.code == "uncommanded_motion" for a in self.axes)
        # The relay cuts every motor, so a sound axis first gets to finish its stow.
        runaway = runaway and all(axis.is_idle or axis.gate.faulted for axis in self.axes)
        alive = not (runaway or self._stopping or self._action is Action.HALT)
        if self._heartbeat and (now_s >= self._beat_at_s or not alive):
            self._beat, self._beat_at_s = alive and not self._beat, now_s + HEARTBEAT_S
            self._heartbeat.set(self._beat)
        return self._beat_at_s - now_s
