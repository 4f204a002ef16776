"""The hardware layer: interfaces, real drivers (`hal.gpio`) and a physical rig (`hal.mock`)."""

from hal.clock import SystemClock
from hal.interfaces import Clock, Hardware, HardwareError, Reading
from hal.settings import AxisSpec, HardwareSpec

__all__ = [
    "AxisSpec",
    "Clock",
    "Hardware",
    "HardwareError",
    "HardwareSpec",
    "Reading",
    "SystemClock",
]
