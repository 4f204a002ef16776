"""The controller on the rig, with no loop, weather or status record around it."""

from datetime import datetime

from hal.mock import Rig, VirtualClock
from tests.support.sim import config_for
from tracker.control.commands import parse_command
from tracker.control.controller import Controller
from tracker.control.memory import Memory
from tracker.simulation.store import MemoryStore

ABSOLUTE = {"feedback": {"type": "as5600"}}
SIGNED = {"feedback": {"type": "quadrature", "pulses_per_deg": 10}}
TIMED = {"feedback": {"type": "timed"}}
HIDDEN = {"switches": {"internal": True}}
INPUTS = {"emergency_stop": {"pin": 23}, "hail": {"pin": 24}, "snow": {"pin": 25}}


class Bench:
    """Every axis is quick, at 4°/s, so that a test takes few ticks."""

    boot_id = "first"

    def __init__(self, axis=None, mount="polar", start="2024-06-21T10:00-07:00", **tables):
        axis = axis or {}
        axis = axis | {"drive": {"speed_deg_s": 4, "coast_s": 0.02} | axis.get("drive", {})}
        names = ("azimuth", "tilt") if mount == "two_axis" else ("rotation",)
        usual = {"axes": dict.fromkeys(names, axis), "inputs": INPUTS}
        self.config = config_for(mount, **usual | tables)
        self.clock = VirtualClock(datetime.fromisoformat(start).timestamp())
        self.offset_s = self.clock.start_utc_s
        spec = self.config.hardware_spec()
        self.rig = Rig(spec, self.clock, start_deg={names[-1]: 10.0})
        self.motor, self.store, self.events = self.rig.axes[names[-1]], MemoryStore(), []
        self.restart()

    def restart(self):
        """As after a crash."""
        self.controller = Controller(
            self.config, self.rig.open(), self.clock, self, self.store, self.events.append
        )
        self.axis, self.ticks = self.controller.axes[-1], 0
        return self

    def utc_offset_s(self):
        return self.offset_s

    def run(self, span_s, until=lambda: False):
        """Tick only when the controller asks to, or is woken."""
        end_s = self.clock.now_s + span_s
        while True:
            due_s = self.controller.tick()
            self.ticks += 1
            if until() or self.clock.now_s >= end_s - 1e-9:
                return self
            self.clock.wait(min(due_s, end_s - self.clock.now_s))

    def seconds_until(self, condition, most_s=600):
        began_s = self.clock.now_s
        self.run(most_s, condition)
        assert condition()
        return self.clock.now_s - began_s

    def settled(self):
        self.run(150)
        self.events.clear()
        return self

    def send(self, text, then_s=0):
        result = self.controller.command(parse_command(text))
        self.run(then_s)
        return result

    @property
    def codes(self):
        return [event.code for event in self.events]

    @property
    def stored(self):
        return self.store.load("control", Memory)
