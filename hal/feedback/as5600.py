"""The AS5600 magnetic angle sensor. Nothing is ever written to it: one write can burn it."""

from collections.abc import Iterator
from typing import Any

from hal.board import Board
from hal.buses import i2c
from hal.buses.poller import Measured, Steps
from hal.feedback.angular import AngularSettings
from hal.interfaces import HardwareError, Sensor
from hal.settings import AxisSpec, Use

ADDRESS = 0x36

_STATUS, _RAW_ANGLE = 0x0B, 0x0C
_MAGNET_PRESENT, _TOO_WEAK, _TOO_STRONG = 0x20, 0x10, 0x08


class As5600Settings(AngularSettings, frozen=True, kw_only=True):
    """A magnet on the end of the axis. Tie the chip's DIR pin to ground."""

    @property
    def resolution_deg(self) -> float:
        return 360 / 4096

    def uses(self) -> Iterator[Use]:
        # Its address is fixed, so only another bus can settle a clash.
        return (use._replace(key="bus") for use in i2c.uses(self.bus, ADDRESS, "AS5600"))

    def open(self, board: Board, axis: AxisSpec) -> Sensor:
        advice = i2c.advice(self.bus, ADDRESS, "AS5600")
        return i2c.poller(board, self.bus).feedback(axis, _As5600(self, axis), advice)


class _As5600:
    """The bus `Device` of an AS5600."""

    def __init__(self, settings: As5600Settings, axis: AxisSpec) -> None:
        self._settings = settings
        self._axis = axis

    def start(self, link: Any) -> Steps[None]:
        yield from ()

    def measure(self, link: Any) -> Steps[Measured]:
        yield from ()
        (status,) = link.read_i2c_block_data(ADDRESS, _STATUS, 1)
        if not status & _MAGNET_PRESENT:
            raise HardwareError("the AS5600 finds no magnet. Centre it 0.5 to 3 mm above the chip")
        raw_deg = (i2c.read_word(link, ADDRESS, _RAW_ANGLE) & 0x0FFF) * 360 / 4096
        # The angle is only noisier with these, so they are no reason to stop.
        remark = ", magnet too far" if status & _TOO_WEAK else ""
        remark = ", magnet too near" if status & _TOO_STRONG else remark
        angle_deg = self._settings.angle_deg(raw_deg, self._axis)
        return Measured(angle_deg, f"raw angle {raw_deg:.1f}°{remark}")
