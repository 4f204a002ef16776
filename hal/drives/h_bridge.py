"""An H-bridge with one input for each direction, such as the L298N or BTS7960."""

import threading
from contextlib import ExitStack
from typing import Annotated

from hal.board import Board, OutputPin
from hal.interfaces import Drive
from hal.settings import AxisSpec, DriveSettings, Pin, doc


class HBridgeSettings(DriveSettings, frozen=True, kw_only=True):
    """Two active-high inputs. With `ramp_s`, the one in use carries PWM."""

    forward_pin: Annotated[Pin, doc("High to increase the angle")]
    reverse_pin: Annotated[Pin, doc("High to decrease the angle")]
    enable_pin: Annotated[Pin | None, doc("High only while the motor runs")] = None

    def idle_levels(self) -> dict[int, bool]:
        pins = (self.enable_pin, self.forward_pin, self.reverse_pin)
        return {pin: False for pin in pins if pin is not None}

    def open(self, board: Board, axis: AxisSpec) -> Drive:
        enable = None if self.enable_pin is None else board.output(self.enable_pin)
        forward = board.output(self.forward_pin, pwm=self.ramp_s > 0)
        reverse = board.output(self.reverse_pin, pwm=self.ramp_s > 0)
        return _HBridge(forward, reverse, enable)


class _HBridge:
    """The `Drive` of an H-bridge."""

    def __init__(self, forward: OutputPin, reverse: OutputPin, enable: OutputPin | None) -> None:
        self._forward = forward
        self._reverse = reverse
        self._enable = enable
        self._lock = threading.RLock()

    def run(self, direction: int, effort: float) -> None:
        if direction == 0 or not effort > 0:
            self.stop()
            return
        wanted, other = self._forward, self._reverse
        if direction < 0:
            wanted, other = other, wanted
        with self._lock:
            try:
                other.switch_off()
                wanted.set_duty(effort)
                if self._enable:
                    self._enable.set(True)
            except BaseException:
                self.stop()
                raise

    def stop(self) -> None:
        # The stack tries every pin, last first, even if one of them fails.
        with self._lock, ExitStack() as stack:
            for pin in (self._forward, self._reverse, self._enable):
                if pin:
                    stack.callback(pin.switch_off)
