"""Judges one case from the rig's true state and the scenario.

All that it takes from the controller is an admission of a fault.
"""

import math
from statistics import median

from hal.settings import FeedbackKind
from tests.campaign.cases import HOURS, draw
from tests.support.sim import begin
from tracker.control.gate import LEASE_S

_DOWN = ("power_cut", "restart", "loop_hang")
_WIND_BLIND = ("sensor_dead", "sensor_value")
_MISLEADING = {"feedback_noisy", "feedback_reversed", "creep"}
_MISLEADING_TO_COUNT = {
    "drift",
    "drive_reversed",
    "feedback_glitch",
    "switch_stuck",
    "both_switches",
}


def _misleads(axis, kind):
    """Whether this fault can leave the axis's position wrong with nothing to show it."""
    if axis.feedback.kind in (FeedbackKind.STROKE, FeedbackKind.ANGLE):
        return kind in _MISLEADING
    blind = axis.feedback.kind is FeedbackKind.TIMED or axis.switches.internal
    return blind or kind in _MISLEADING | _MISLEADING_TO_COUNT


def replay_command(seed):
    return f"replay: .venv/bin/python -m tests.campaign --seed {seed}"


class Referee:
    """Looks at the rig at every change in the scenario, and once a minute."""

    def __init__(self, seed):
        self.case = case = draw(seed)
        self.simulation = begin(case.config, case.start, HOURS, case.incidents, seed=seed)
        self.failures = []
        self._rig = self.simulation.world.rig
        self._spoilt = set()
        """Axes that have had a fault of their own."""
        self._misled = set()
        self._faulted_at_s = dict.fromkeys(case.config.axes, -math.inf)
        self._halts = set()
        self._halted_run_s = None
        self._hung_since_s = math.inf
        self._stow_since_s = math.inf
        self._hold_until_s = -math.inf
        self._errors_deg = []

    def judge(self):
        """Run the case, and return what went wrong, in words."""
        simulation, incidents = self.simulation, self.case.incidents
        starts_s = [incident["at"] * 60 for incident in incidents]
        ends_s = [i["at"] * 60 + i.get("duration_s", 0) for i in incidents]
        times_s = {*range(0, HOURS * 3600, 60), *(s + 1e-3 for s in starts_s + ends_s)}
        times_s |= {s + LEASE_S + 0.1 for s in starts_s}
        seen_s = -1.0
        for now_s in sorted(times_s):
            simulation.run_until(now_s)
            self._hear([i for i in incidents if seen_s < i["at"] * 60 <= now_s])
            self._look(now_s)
            seen_s = now_s
            if self.failures:
                return self.failures
        self._check_violations()
        self._check_recovery()
        return self.failures

    def _fail(self, text):
        self.failures.append(f"minute {self.simulation.clock.now_s / 60:.1f}: {text}")

    def _hear(self, begun):
        active = {incident.type for incident in self.simulation.timeline.active}
        for incident in begun:
            if "axis" in incident:
                self._spoilt.add(name := incident["axis"])
                self._faulted_at_s[name] = self.simulation.clock.now_s
                if _misleads(self.case.config.axes[name], incident["type"]):
                    self._misled.add(name)
            word = incident.get("command")
            if incident["type"] == "emergency_stop":
                self._halts.add("button")
            elif word in ("lock", "unlock") and active & set(_DOWN):
                self._halts = self._halts - {"lock"} | {"perhaps locked"}
            elif word == "lock":
                self._halts.add("lock")
            elif word == "unlock":
                self._halts -= {"lock", "perhaps locked"}
            elif word == "reset" and not active & {"emergency_stop", *_DOWN}:
                self._halts.discard("button")

    def _look(self, now_s):
        active = {incident.type for incident in self.simulation.timeline.active}
        run_s = sum(axis.run_s for axis in self._rig.axes.values())
        if "lock" not in self._halts:
            self._halted_run_s = None
        elif self._halted_run_s is None:
            self._halted_run_s = run_s
        elif run_s > self._halted_run_s + 0.01:
            self._fail("a motor ran under the maintenance lock")

        self._hung_since_s = min(self._hung_since_s, now_s) if "loop_hang" in active else math.inf
        running = any(axis.direction for axis in self._rig.axes.values())
        if running and now_s - self._hung_since_s > LEASE_S:
            self._fail("a motor ran on while the loop hung")

        self._check_stow(now_s, active)
        for name, axis in self.case.config.axes.items():
            true_deg, margin_deg = self._rig.axes[name].true_deg, self._tolerance_deg(name)
            inside = axis.min_deg - margin_deg <= true_deg <= axis.max_deg + margin_deg
            if not inside and name not in self._spoilt and "loop_hang" not in self._kinds():
                self._fail(f"{name} is at {true_deg:.1f}°, past its limits")
        if now_s > (HOURS - 3) * 3600 and self.simulation.world.now()[1].altitude_deg > 0:
            self._errors_deg.append(self.simulation.pointing_error_deg(self._rig.true_pose()))

    def _kinds(self):
        return {incident["type"] for incident in self.case.incidents}

    def _check_stow(self, now_s, active):
        wind = self.case.config.wind
        able = not self._halts and not active & set(_DOWN)
        sees_gust = not active & {*_DOWN, *_WIND_BLIND} and "wind" in active
        if sees_gust or (able and "sensor_value" in active and "sensor_dead" not in active):
            self._hold_until_s = now_s + wind.hold_s
        wanted = now_s < self._hold_until_s and able
        self._stow_since_s = min(self._stow_since_s, now_s) if wanted else math.inf
        for name, axis in self.case.config.axes.items() if wanted else ():
            drive = axis.drive
            # At worst it homes from the far end, and comes all the way back.
            travel_s = (axis.max_deg - axis.min_deg) / min(
                drive.speed_deg_s, drive.full_speed_deg_s(-1)
            )
            off_deg = abs(self._rig.axes[name].true_deg - axis.stow_deg)
            if any(
                code.startswith(name) for code in self.simulation.computer.loop.record["faults"]
            ):
                self._faulted_at_s[name] = now_s  # Owning up to a fault is the other right answer.
            late = now_s - max(self._stow_since_s, self._faulted_at_s[name]) > 2.3 * travel_s + 20
            if late and off_deg > self._tolerance_deg(name) and name not in self._misled:
                self._fail(f"{name} is {off_deg:.1f}° from stow in wind")

    def _tolerance_deg(self, name):
        axis = self.case.config.axes[name]
        timed = axis.feedback.kind is FeedbackKind.TIMED
        return 1.5 + 0.04 * (axis.max_deg - axis.min_deg) * timed

    def _check_violations(self):
        config = self.case.config
        for name, axis in config.axes.items():
            steps = 3 * max(axis.max_deg - axis.min_deg, 180) / config.tracking.step_deg
            if (starts := self._rig.axes[name].motor_starts) > steps + 100:
                self._fail(f"{name} started {starts} times")
        for violation in self._rig.violations:
            blind = self.case.config.axes[violation.axis].feedback.kind is FeedbackKind.TIMED
            # Run time alone cannot tell that the axis is stuck.
            if violation.code == "driven_against_stop" and blind and violation.axis in self._spoilt:
                continue
            # A hung loop sees no switch or button: its motor stops when the permission lapses.
            if violation.code != "both_directions" and self._hung_at(violation.at_s):
                continue
            self.failures.append(
                f"minute {violation.at_s / 60:.1f}: {violation.axis} {violation.message}"
            )

    def _hung_at(self, at_s):
        hangs = [i for i in self.case.incidents if i["type"] == "loop_hang"]
        return any(0 <= at_s - hang["at"] * 60 <= LEASE_S for hang in hangs)

    def _check_recovery(self):
        config, record = self.case.config, self.simulation.computer.loop.record
        if not self._errors_deg:
            return  # Polar night: no sun to be back on.
        allowed_deg = config.tracking.step_deg + max(map(self._tolerance_deg, config.axes))
        if median(self._errors_deg) > allowed_deg:
            self._fail(
                f"{median(self._errors_deg):.1f}° off the sun after the faults ended "
                f"(mode {record['mode']}, faults {record['faults']})"
            )
