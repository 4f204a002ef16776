"""The hardware layer: interfaces, real drivers (`hal.gpio`) and a physical rig (`hal.mock`)."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from hal.clock import SystemClock
    from hal.errors import HardwareError
    from hal.interfaces import Clock, Hardware, Reading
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


def __getattr__(name: str) -> object:
    """Import on first use, so that `outputs-off` reaches the pins at once."""
    if name not in __all__:
        raise AttributeError(f"module 'hal' has no attribute {name!r}")
    homes = (import_module(f"hal.{home}") for home in ("interfaces", "clock", "settings"))
    return next(getattr(home, name) for home in homes if hasattr(home, name))


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
