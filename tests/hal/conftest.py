from contextlib import ExitStack

import pytest
from gpiozero import Device
from gpiozero.pins.mock import MockFactory

from hal.gpio import open_gpio
from hal.mock import Rig, VirtualClock
from hal.mock.pins import PinRig
from tests.support import rig_specs


class Harness:
    """A rig of one axis, opened through either backend."""

    def __init__(self, stack, backend="mock", start_deg=0.0, clock=None, sky=None, **keys):
        self.clock = clock or VirtualClock(0)
        self.spec = rig_specs.spec(**keys)
        self.rig = Rig(self.spec, self.clock, sky=sky, start_deg={"rotation": start_deg})
        stack.callback(self.rig.close)
        self.axis = self.rig.axes["rotation"]
        self.pins = stack.enter_context(PinRig(self.rig)) if backend == "gpio" else None
        self.open()
        stack.callback(lambda: self.hardware.close())
        self.clock.wait(0)

    def open(self, subscribe=None):
        if self.pins:
            self.hardware = open_gpio(self.spec, self.clock, subscribe)
        else:
            self.hardware = self.rig.open(subscribe)
        devices = self.hardware.axes["rotation"]
        self.drive, self.feedback = devices.drive, devices.feedback
        self.switches = {-1: devices.min_switch, 1: devices.max_switch}

    def move(self, direction, run_s, effort=1.0):
        """Run, stop and rest. Return how far the panel went."""
        before_deg = self.axis.true_deg
        self.drive.run(direction, effort)
        self.clock.advance(run_s)
        self.drive.stop()
        self.clock.advance(3)
        return self.axis.true_deg - before_deg

    def woken(self):
        """Whether a wake was waiting."""
        before_s = self.clock.monotonic_s()
        self.clock.wait(0.001)
        return self.clock.monotonic_s() == before_s

    def codes(self):
        return [violation.code for violation in self.rig.violations]


@pytest.fixture
def harness():
    with ExitStack() as stack:
        yield lambda *args, **keys: Harness(stack, *args, **keys)


@pytest.fixture
def plain_pins(monkeypatch):
    """gpiozero's default mock pins, which have no PWM."""
    factory = MockFactory()
    monkeypatch.setattr(Device, "pin_factory", factory)
    yield factory
    factory.reset()
