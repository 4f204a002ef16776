"""The mock pins and buses as a fake device sees them."""

import math
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

from gpiozero.pins.mock import MockFactory, MockPWMPin

from hal.interfaces import Task
from hal.mock.buses import I2cBuses, SpiBus
from hal.mock.rig import Rig

_KEPT_STATES = 1000


class _WiredPin(MockPWMPin):  # type: ignore[misc]
    """A mock pin that tells the rig of each change, and whose wire outweighs its pull."""

    wire_level: bool | None = None
    on_change: Callable[[], None] | None = None

    def drive_high(self) -> None:
        self._follow_wire(True)

    def drive_low(self) -> None:
        self._follow_wire(False)

    def _follow_wire(self, pull_level: bool) -> None:
        if pull_level if self.wire_level is None else self.wire_level:
            super().drive_high()
        else:
            super().drive_low()

    def _set_function(self, value: str) -> None:
        super()._set_function(value)
        if self.on_change and value == "input":
            self.on_change()

    def output_with_state(self, state: float) -> None:
        # In one step, as the kernel does it: the pull's level is never driven.
        self._change_state(float(state))
        self._function = "output"
        if self.on_change:
            self.on_change()

    def _change_state(self, value: float) -> bool:
        if len(self.states) > _KEPT_STATES:
            self.clear_states()
        changed: bool = super()._change_state(value)
        if changed and self.on_change:
            self.on_change()
        return changed


class Wires:
    """The far end of every pin and bus, where a fake device reads levels and sets them."""

    def __init__(self, rig: Rig) -> None:
        self.rig = rig
        self.factory = MockFactory(pin_class=_WiredPin)
        self.i2c = I2cBuses()
        self.spi = SpiBus()
        self.factory.spi = self.spi.open
        self.slopes_deg: dict[str, float] = {}
        """By axis: how steeply its hinge slopes, for an inclinometer. Level if left out."""
        self._undo = ExitStack()
        self._pins: dict[int, Any] = {}
        self._polls: list[Callable[[], float]] = []

    def level(self, number: int, undriven: float = 0.0) -> float:
        """An output's level or duty, from 0 to 1. `undriven` is the resistor on the device."""
        pin = self._pin(number)
        return float(pin.state) if pin.function == "output" else undriven

    def drive(self, number: int, level: bool) -> None:
        """Hold an input at a level, as a device would."""
        pin = self._pin(number)
        pin.wire_level = level
        if pin.function == "input":
            pin.drive_high()

    def pulse(self, number: int, closed_s: float) -> None:
        """Close an input to ground for this long. A pulse within the debounce time is dropped."""
        if closed_s >= (self._pin(number).bounce or 0.0):
            self.drive(number, False)
            self.drive(number, True)

    def pulse_width_s(self, number: int) -> float:
        """How long each pulse of a PWM output lasts; 0 if there are none."""
        frequency = self._pin(number).frequency
        return self.level(number) / frequency if frequency else 0.0

    def spawn(self, step: Callable[[], float]) -> Task:
        """Run a device that has a pace of its own."""

        def locked() -> float:
            with self.rig.world.lock:
                return step()

        task = self.rig.world.clock.spawn("fake device", locked)
        self._undo.callback(task.close)
        return task

    def watch(self, number: int, on_change: Callable[[], None]) -> None:
        """Call `on_change` whenever the controller changes this output."""

        def changed() -> None:
            with self.rig.world.lock:
                self._step()  # Pulses that are owed belong to the old direction.
                on_change()

        self._pin(number).on_change = changed

    def poll(self, step: Callable[[], float]) -> None:
        """Call `step` whenever the rig is disturbed, and again after the seconds it returns."""
        self._polls.append(step)

    def _pin(self, number: int) -> Any:
        if number not in self._pins:
            self._pins[number] = self.factory.pin(number)
        return self._pins[number]

    def _step(self) -> float:
        with self.rig.world.lock:
            return min([step() for step in self._polls], default=math.inf)
