"""Commissioning the simulated rig, which nobody can see or touch."""

import time
from collections.abc import Callable, Mapping

from hal.mock.clock import VirtualClock
from tracker.config import Config
from tracker.control.memory import AxisMemory
from tracker.simulation.world import World

_FAST = 40.0
_NAP_S = 0.01


class _HurriedClock(VirtualClock):
    """A clock that passes only while it is waited on, at a speed that can change."""

    def __init__(self, speed: Callable[[], float]) -> None:
        super().__init__(time.time())
        self._speed_now = speed
        self._owed_s = 0.0

    def wait(self, timeout_s: float) -> None:
        before_s = self.now_s
        super().wait(timeout_s)
        self._owed_s += (self.now_s - before_s) / self._speed_now()
        if self._owed_s >= _NAP_S:
            time.sleep(self._owed_s)
            self._owed_s = 0.0


class Rehearsal:
    """The rig on a fast clock, and a `SimulatedOwner` for its owner."""

    def __init__(self, config: Config, left_at: Mapping[str, AxisMemory]) -> None:
        self._axes = config.axes
        self.clock = _HurriedClock(self._speed)
        self.rig = World(config, self.clock, left_at=left_at).rig

    def angle_deg(self, axis: str) -> float:
        return self.rig.axes[axis].true_deg

    def strokes_deg(self) -> dict[str, float]:
        return {
            name: axis.build_linkage().stroke_deg(self.angle_deg(name))
            for name, axis in self._axes.items()
        }

    def is_moving(self, axis: str) -> bool:
        return self.rig.axes[axis].moving

    def press(self, role: str, active: bool) -> None:
        self.rig.set_input(role, active)

    def _speed(self) -> float:
        # The owner may be timing a hidden switch, and reacts in real time.
        powered = [axis for axis in self.rig.axes.values() if axis.direction]
        return 1.0 if any(not axis.moving for axis in powered) else _FAST
