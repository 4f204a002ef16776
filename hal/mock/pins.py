"""The rig behind gpiozero's mock pins and fake buses, for the real drivers to run against."""

from collections.abc import Callable
from functools import partial
from typing import Any, Self

import smbus2
from gpiozero import Device

from hal.mock.fakes import FAKES
from hal.mock.rig import Rig
from hal.mock.wires import Wires
from hal.settings import Settings


class PinRig(Wires):
    """A rig with a fake for each of its devices. As a context manager, it installs the pins."""

    def __init__(self, rig: Rig) -> None:
        super().__init__(rig)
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
