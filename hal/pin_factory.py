"""The way to the pins: which gpiozero factory, and how to force outputs off without one."""

import os
import sys
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from typing import Any

from hal.errors import HardwareError

SERVO_HZ = 50


def pin_factory() -> Any:
    """The factory already in use, else the one that GPIOZERO_PIN_FACTORY names, else gpiod's."""
    from gpiozero import Device

    if Device.pin_factory is not None:
        return Device.pin_factory
    if name := _named_factory():
        try:
            Device.ensure_pin_factory()
        except Exception as error:
            raise HardwareError(
                f"cannot use the pin factory that GPIOZERO_PIN_FACTORY names ({name}): {error}. "
                "Install its library, or unset the variable"
            ) from error
    else:
        _require_gpiod()
        from hal.kernel.factory import KernelFactory

        Device.pin_factory = KernelFactory()
    return Device.pin_factory


def release_output(pin: Any, level: bool) -> None:
    """Leave an output driving `level`."""
    pin.state = level
    if pin.frequency is not None:
        pin.frequency = None
        pin.state = level
    if getattr(pin, "keeps_level", False):  # The pins of gpiozero's own factories would float.
        pin.close()


def outputs_off(levels: Mapping[int, bool]) -> None:
    """Force each pin to its idle level and leave it there. One that fails holds up no other."""
    if not levels:
        return
    failures: dict[str, list[str]] = {}
    with ExitStack() as stack:
        force = _forcer(stack)
        for number, level in levels.items():
            try:
                if force(number, level) != level:
                    raise HardwareError("it does not read back as off")
            except Exception as error:
                failures.setdefault(str(error), []).append(f"GPIO{number}")
    if failures:
        causes = ", ".join(f"{', '.join(pins)} ({cause})" for cause, pins in failures.items())
        raise HardwareError(f"cannot switch off {causes}. If a motor runs, cut its supply")


def _forcer(stack: ExitStack) -> Callable[[int, bool], bool]:
    """A function that drives a pin and reads it back. It avoids gpiozero, which loads slowly."""
    gpiozero = sys.modules.get("gpiozero")
    if _named_factory() or (gpiozero and gpiozero.Device.pin_factory):
        factory = pin_factory()

        def through_factory(number: int, level: bool) -> bool:
            pin = factory.pin(number)
            pin.output_with_state(level)
            stack.callback(release_output, pin, level)
            return bool(pin.state)

        return through_factory
    _require_gpiod()
    from hal.kernel.chip import claim, open_header, output_at

    chip = stack.enter_context(open_header())

    def directly(number: int, level: bool) -> bool:
        line = stack.enter_context(claim(chip, number, output_at(level)))
        return bool(line.get_value(number).value)

    return directly


def _named_factory() -> str:
    # lgpio was the default, and can leave a motor on after a stop. Its name now means the default.
    name = os.environ.get("GPIOZERO_PIN_FACTORY", "")
    return "" if name.lower() == "lgpio" else name


def _require_gpiod() -> None:
    try:
        from gpiod import LineSettings  # noqa: F401
    except ImportError as error:
        raise HardwareError(
            "the pins need Linux and version 2 of the gpiod library. Install the tracker again "
            "with pip, which brings it"
        ) from error
