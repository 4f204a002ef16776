"""A driver with one input for speed and one for direction, such as Cytron's MD10C and MDD10A."""

import threading
from typing import Annotated

from hal.board import Board
from hal.interfaces import Drive
from hal.settings import AxisSpec, DriveSettings, Pin, doc


class PwmDirectionSettings(DriveSettings, frozen=True, kw_only=True):
    """A speed input and a direction input. Without `ramp_s`, the speed input is on or off."""

    pwm_pin: Annotated[Pin, doc("High, or pulsed, to run the motor")]
    direction_pin: Annotated[Pin, doc("Low to increase the angle, unless reverse is set")]
    reverse: Annotated[bool, doc("A high direction_pin increases the angle")] = False

    def idle_levels(self) -> dict[int, bool]:
        return {self.pwm_pin: False, self.direction_pin: False}

    def open(self, board: Board, axis: AxisSpec) -> Drive:
        return _PwmDirection(self, board)


class _PwmDirection:
    """The `Drive` of a driver with speed and direction inputs."""

    def __init__(self, settings: PwmDirectionSettings, board: Board) -> None:
        self._speed = board.output(settings.pwm_pin, pwm=settings.ramp_s > 0)
        self._way = board.output(settings.direction_pin)
        self._reverse = settings.reverse
        self._direction = 0
        self._lock = threading.RLock()
        # Releasing the direction pin first would reverse a motor that still runs.
        board.resources.callback(self.stop)

    def run(self, direction: int, effort: float) -> None:
        if direction == 0 or not effort > 0:
            self.stop()
            return
        with self._lock:
            try:
                if direction != self._direction:
                    self._speed.switch_off()
                    self._way.set((direction > 0) == self._reverse)
                    self._direction = direction
                self._speed.set_duty(effort)
            except BaseException:
                self.stop()
                raise

    def stop(self) -> None:
        with self._lock:
            self._direction = 0
            self._speed.switch_off()
