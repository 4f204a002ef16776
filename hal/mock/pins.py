"""The rig behind gpiozero's mock pins and fake buses, for the real drivers to run against."""

import math
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from typing import Any, Self

import smbus2
from gpiozero import Device
from gpiozero.pins.mock import MockFactory, MockPWMPin

from hal.interfaces import Task
from hal.mock.buses import I2cBuses, SpiBus
from hal.mock.fakes import FAKES
from hal.mock.rig import Rig
from hal.settings import Settings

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


class PinRig:
    """Wires a rig to pins and buses of its own. As a context manager, it installs them."""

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
        self._contacts: list[tuple[int, bool, Callable[[], bool]]] = []
        self._previous_factory: Any = None
        self._wire_devices()
        self._set_contacts()
        self._task = rig.world.clock.spawn("pin rig", self._step)
        with rig.world.lock:
            rig.world.edge_watchers.append(self._on_edge)
            rig.world.plan_watchers.append(self._task.wake)

    def __enter__(self) -> Self:
        self._previous_factory, Device.pin_factory = Device.pin_factory, self.factory
        self._undo.callback(setattr, smbus2, "SMBus", smbus2.SMBus)
        smbus2.SMBus = self.i2c.open  # type: ignore[assignment, misc, unused-ignore]
        return self

    def __exit__(self, *exception: object) -> None:
        Device.pin_factory = self._previous_factory
        self._task.close()
        self._undo.close()
        with self.rig.world.lock:
            self.rig.world.edge_watchers.remove(self._on_edge)
            self.rig.world.plan_watchers.remove(self._task.wake)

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
        """Close an input to ground for this long. lgpio drops a pulse within the debounce time."""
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

    def _wire_devices(self) -> None:
        rig, spec = self.rig, self.rig.spec
        for axis in rig.axes.values():
            self._plug(axis.spec.drive, axis)
            self._plug(axis.spec.feedback, axis)
            switches = axis.spec.switches
            for side, number in ((-1, switches.min_pin), (1, switches.max_pin)):
                if number is not None:
                    is_active = partial(getattr, axis.ends[side], "active")
                    self._contacts.append((number, switches.normally_closed, is_active))
        for role, sensor in rig.sensors.items():
            self._plug(spec.sensors[role], sensor)
        for role, contact in spec.inputs.items():
            is_tripped = partial(rig.world.inputs.__getitem__, role)
            self._contacts.append((contact.pin, contact.normally_closed, is_tripped))
        if (heartbeat := spec.heartbeat_pin) is not None:
            self.watch(heartbeat, lambda: rig.see_heartbeat(self.level(heartbeat) > 0))

    def _plug(self, settings: Settings, part: object) -> None:
        if type(settings) not in FAKES:
            raise ValueError(f"hal.mock.fakes has no fake for {type(settings).__name__}")
        FAKES[type(settings)](self, settings, part)

    def _set_contacts(self) -> None:
        for number, normally_closed, is_active in self._contacts:
            self.drive(number, is_active() == normally_closed)

    def _on_edge(self) -> None:
        self._set_contacts()
        self._task.wake()

    def _step(self) -> float:
        with self.rig.world.lock:
            return min([step() for step in self._polls], default=math.inf)
