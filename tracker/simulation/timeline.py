"""Makes a scenario's incidents happen, each at its time."""

import math
from collections import deque
from collections.abc import Callable, Iterable

from hal.mock.clock import VirtualClock
from tracker.control.commands import Result, parse_command
from tracker.simulation.computer import Computer
from tracker.simulation.scenario import Incident
from tracker.simulation.world import World

INPUTS = ("emergency_stop", "hail", "snow")
_ONE_OFF = ("command", "drift", "feedback_glitch")


class Timeline:
    """Overlapping incidents of one kind last until the last of them ends."""

    def __init__(
        self,
        incidents: Iterable[Incident],
        clock: VirtualClock,
        world: World,
        computer: Computer,
        on_result: Callable[[Result], None],
    ) -> None:
        changes = []
        for incident in incidents:
            start_s = incident.at.timestamp() - clock.start_utc_s
            duration_s = incident.duration_s
            if duration_s is None:
                duration_s = 0.0 if incident.type == "restart" else math.inf
            if start_s + duration_s >= 0:
                changes.append((start_s, True, incident))
                if incident.type not in _ONE_OFF:
                    changes.append((start_s + duration_s, False, incident))
        self.active: list[Incident] = []
        self._changes = deque(sorted(changes, key=lambda change: change[0]))
        self._clock = clock
        self._world = world
        self._computer = computer
        self._on_result = on_result

    @property
    def next_s(self) -> float:
        return self._changes[0][0] if self._changes else math.inf

    def advance(self) -> None:
        """Apply every change that is due, and start the service if it can run."""
        commands = []
        while self.next_s <= self._clock.now_s + 1e-6:
            _, begins, incident = self._changes.popleft()
            if incident.command:
                commands.append(parse_command(incident.command))
                continue
            if not begins:
                self.active.remove(incident)
            elif incident.type not in _ONE_OFF:
                self.active.append(incident)
            self._apply(incident, begins)
        if not (self._computer.loop or self._like("power_cut") or self._like("restart")):
            self._computer.start()
        for command in commands:
            self._computer.submit(command, self._on_result)

    def _like(self, kind: str) -> list[Incident]:
        return [incident for incident in self.active if incident.type == kind]

    def _apply(self, incident: Incident, begins: bool) -> None:
        kind, world, computer = incident.type, self._world, self._computer
        alike = self._like(kind)
        if kind == "power_cut":
            if begins:
                world.rig.cut_power()
                computer.cut_power()
        elif kind == "restart":
            computer.stop()
        elif kind == "loop_hang":
            computer.hung = bool(alike)
        elif kind == "clock_step":
            self._clock.error_s = sum(other.offset_s or 0.0 for other in alike)
        elif kind == "clock_unsynchronised":
            computer.unsynchronised = bool(alike)
        elif kind == "wind":
            world.wind_m_s = max((other.speed_m_s or 0.0 for other in alike), default=None)
        elif kind == "temperature":
            world.temperature_c = alike[-1].temperature_c if alike else None
        elif kind in INPUTS:
            world.rig.set_input(kind, bool(alike))
        else:
            self._break_rig(incident, begins, alike)

    def _break_rig(self, incident: Incident, begins: bool, alike: list[Incident]) -> None:
        place = (incident.axis, incident.sensor, incident.end)
        alike = [other for other in alike if (other.axis, other.sensor, other.end) == place]
        rig, kind, axis = self._world.rig, incident.type, incident.axis
        if kind == "slip":  # Slips add up, and each is undone by itself.
            rig.set_fault(
                kind, axis=axis, value=(incident.angle_deg or 0.0) * (1 if begins else -1)
            )
            return
        active, latest = begins or bool(alike), alike[-1] if alike else incident
        value = latest.angle_deg or latest.speed_deg_s or latest.loss or latest.value or 0.0
        if kind == "both_switches":
            for end in ("min", "max"):
                rig.set_fault("switch_stuck", active, axis=axis, end=end)
        else:
            rig.set_fault(
                kind, active, axis=axis, sensor=latest.sensor, end=latest.end, value=value
            )
