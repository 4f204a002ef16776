"""The way to the pins: which gpiozero factory, and how to claim an output without a glitch."""

import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from hal.interfaces import HardwareError

SERVO_HZ = 50
_LAST_CYCLE_US = 1000

_DEVICES = Path("/dev")
_GET_CHIP_INFO = 0x8044B401  # Fills a name and a label of 32 bytes each, and a count of lines.
_HEADER_LABELS = (b"pinctrl-rp1", b"pinctrl-bcm2711", b"pinctrl-bcm2835")


def pin_factory() -> Any:
    """The factory already in use, else the one that GPIOZERO_PIN_FACTORY names, else lgpio."""
    from gpiozero import Device

    if Device.pin_factory is not None:
        return Device.pin_factory
    name = os.environ.get("GPIOZERO_PIN_FACTORY")
    try:
        if name:
            Device.ensure_pin_factory()
        else:
            # Left to itself, gpiozero falls back on factories that do not work on every Pi.
            from gpiozero.pins.lgpio import LGPIOFactory

            Device.pin_factory = LGPIOFactory(_header_chip())
    except Exception as error:
        raise HardwareError(_advice(name, error)) from error
    return Device.pin_factory


def claim_output(pin: Any, level: bool) -> None:
    """Make a gpiozero pin an output that is never, even briefly, at the other level."""
    if _is_lgpio(pin):
        # gpiozero claims the line low and then writes, which would pulse an active-low relay.
        import lgpio  # type: ignore[import-not-found, import-untyped, unused-ignore]

        # It has also removed the Pi's own pull, which should hold a line that a crash releases.
        pull = lgpio.SET_PULL_UP if level else lgpio.SET_PULL_DOWN
        lgpio.gpio_claim_output(pin.factory._handle, pin._number, int(level), pull)
        pin.state = level
    else:
        pin.output_with_state(level)


def release_output(pin: Any, level: bool) -> None:
    """Leave an output driving `level`. Closing the pin would let it float."""
    pin.state = level
    if pin.frequency is not None:
        pin.frequency = None
        pin.state = level
    if _is_lgpio(pin):
        # At exit gpiozero closes the pins it knows of. A Pi keeps the level of the others.
        pin.factory.pins.pop(pin.info, None)


def send_servo_pulses(pin: Any, width_s: float) -> None:
    """Repeat a pulse at `SERVO_HZ`. With a width of 0, no further pulse begins."""
    if _is_lgpio(pin):
        # gpiozero cuts the duty to a whole percent, which is some 18° of a servo's travel.
        import lgpio  # type: ignore[import-not-found, import-untyped, unused-ignore]

        if width_s:
            lgpio.tx_servo(pin.factory._handle, pin._number, round(width_s * 1e6), SERVO_HZ)
        else:
            # A width of 0 would cut a pulse short, which a servo takes for a far-off position.
            # One cycle that is all low follows the present one instead.
            lgpio.tx_pulse(pin.factory._handle, pin._number, 0, _LAST_CYCLE_US, 0, 1)
    else:
        if pin.frequency is None:
            pin.frequency = SERVO_HZ
        pin.state = width_s * SERVO_HZ


def _header_chip() -> int | None:
    """Found by its label, since kernel updates renumber a Pi 5's. None leaves it to gpiozero."""
    import fcntl

    for path in sorted(_DEVICES.glob("gpiochip*")):
        with suppress(OSError, ValueError), path.open("rb", buffering=0) as chip:
            info = fcntl.ioctl(chip, _GET_CHIP_INFO, bytes(68))
            if info[32:64].rstrip(b"\0") in _HEADER_LABELS:
                return int(path.name.removeprefix("gpiochip"))
    return None


def _is_lgpio(pin: Any) -> bool:
    return type(pin).__name__ == "LGPIOPin"


def _advice(name: str | None, error: Exception) -> str:
    if name and name != "lgpio":
        return (
            f"cannot use the pin factory that GPIOZERO_PIN_FACTORY names ({name}): {error}. "
            "Install its library, or unset the variable to use lgpio"
        )
    if isinstance(error, ImportError):
        return (
            "lgpio is not installed. On Raspberry Pi OS, run `sudo apt install python3-lgpio` "
            "and create the virtual environment with --system-site-packages"
        )
    return (
        f"lgpio cannot open the pins: {error}. It needs a Raspberry Pi, a user in the gpio group "
        "and a working directory that it can write to"
    )
