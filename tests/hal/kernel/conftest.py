from collections import defaultdict
from contextlib import ExitStack

import pytest
from gpiozero import Device
from gpiozero.pins.local import LocalPiFactory

from hal.clock import SystemClock
from hal.gpio import open_gpio
from tests.support.gpio_chip import Kernel
from tests.support.rig_specs import spec


@pytest.fixture
def kernel(monkeypatch, tmp_path):
    """A Pi 4 whose GPIO device is the model."""
    kernel, devices = Kernel(), tmp_path / "dev"
    devices.mkdir()
    (devices / "gpiochip0").touch()
    kernel.devices = devices
    monkeypatch.setattr("hal.kernel.chip._DEVICES", str(devices))
    monkeypatch.setattr("hal.kernel.pwm._ioctl", kernel.ioctl)
    monkeypatch.setattr("gpiod.Chip", kernel.open)
    monkeypatch.setattr(Device, "pin_factory", None)
    monkeypatch.setattr(LocalPiFactory, "_get_revision", lambda self: 0xC03114)
    monkeypatch.setattr(LocalPiFactory, "pins", {})
    monkeypatch.setattr(LocalPiFactory, "_reservations", defaultdict(list))
    monkeypatch.delenv("GPIOZERO_PIN_FACTORY", raising=False)
    return kernel


@pytest.fixture
def opened(kernel):
    """`opened(**keys)` gives the real drivers of one axis, on the real clock."""
    with ExitStack() as stack:

        def open_axis(**keys):
            hardware = open_gpio(spec(**keys), SystemClock())
            stack.callback(hardware.close)
            return hardware

        yield open_axis
