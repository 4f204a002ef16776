"""A hobby servo, for table-top models.

It gets pulses only while the gate lets it run. It cannot say where it is, so its first pulse
sends it, at its own top speed, to where it was last left, or else to the middle of its travel.
"""

import math
import threading
from collections.abc import Iterator
from typing import Annotated, ClassVar

from msgspec import Meta

from hal.board import Board
from hal.interfaces import Drive, HardwareError, Reading
from hal.pin_factory import SERVO_HZ
from hal.settings import AxisSpec, DriveSettings, Pin, doc

_FRAME_S = 1 / SERVO_HZ

_Width = Annotated[float, Meta(ge=0.0005, le=0.0025)]


class ServoSettings(DriveSettings, frozen=True, kw_only=True):
    """A positional servo, whose pulse width is slewed at `speed_deg_s`."""

    own_feedback: ClassVar[str | None] = "commanded"

    pin: Annotated[Pin, doc("The servo's signal wire")]
    min_pulse_s: Annotated[_Width, doc("The pulse at min_deg; swap the two to reverse")] = 0.001
    max_pulse_s: Annotated[_Width, doc("The pulse at max_deg")] = 0.002
    coast_s: Annotated[float, Meta(ge=0, le=5, description="Run-on; a servo has none")] = 0.0

    def problems(self) -> Iterator[tuple[str, str]]:
        yield from super().problems()
        if abs(self.max_pulse_s - self.min_pulse_s) < 0.00005:
            yield "max_pulse_s", f"at least 0.00005 from min_pulse_s ({self.min_pulse_s:g})"

    def idle_levels(self) -> dict[int, bool]:
        return {self.pin: False}

    def open(self, board: Board, axis: AxisSpec) -> Drive:
        board.reckonings[axis.name] = servo = _Servo(self, board, axis)
        board.resumers[axis.name] = servo.resume
        return servo


class _Servo:
    """The `Drive` of a hobby servo."""

    def __init__(self, settings: ServoSettings, board: Board, axis: AxisSpec) -> None:
        self._settings = settings
        self._axis = axis
        self._clock = board.clock
        self._signal = board.output(settings.pin)
        self._stroke_deg = (axis.min_deg + axis.max_deg) / 2
        self._speed_deg_s = 0.0
        self._due_s = -math.inf
        self._has_run = False
        self._failure: HardwareError | None = None
        self._lock = threading.RLock()
        self._task = board.spawn(f"servo-{axis.name}", self._step)
        board.resources.callback(self.stop)

    def resume(self, stroke_deg: float) -> None:
        with self._lock:
            if not self._has_run and math.isfinite(stroke_deg):
                self._stroke_deg = self._within_travel(stroke_deg)

    def run(self, direction: int, effort: float) -> None:
        if direction == 0 or not effort > 0:
            self.stop()
            return
        share = min(effort, 1.0) if self._settings.ramp_s else 1.0
        with self._lock:
            if failure := self._failure:
                self._failure = None
                self.stop()
                raise failure
            if not self._speed_deg_s:
                self._task.wake()
            self._has_run = True
            self._speed_deg_s = direction * share * self._settings.full_speed_deg_s(direction)

    def stop(self) -> None:
        with self._lock:
            self._speed_deg_s = 0.0
            self._signal.set_servo_pulse(0.0)

    def read(self) -> Reading:
        return Reading(self._stroke_deg, self._clock.monotonic_s())

    def _step(self) -> float:
        with self._lock:
            if not self._speed_deg_s:
                return math.inf
            now_s = self._clock.monotonic_s()
            if now_s >= self._due_s - 1e-6:
                # One frame's worth however late it is: a stall of this thread must not be a jump.
                stroke_deg = self._within_travel(self._stroke_deg + self._speed_deg_s * _FRAME_S)
                self._due_s = now_s + _FRAME_S
                try:
                    self._signal.set_servo_pulse(self._width_s(stroke_deg))
                    self._stroke_deg = stroke_deg
                except HardwareError as error:
                    self._failure = error  # The next `run` raises it in the control loop.
                    self.stop()
            return self._due_s - now_s

    def _within_travel(self, stroke_deg: float) -> float:
        return min(max(stroke_deg, self._axis.min_deg), self._axis.max_deg)

    def _width_s(self, stroke_deg: float) -> float:
        settings, axis = self._settings, self._axis
        share = (stroke_deg - axis.min_deg) / (axis.max_deg - axis.min_deg)
        return settings.min_pulse_s + share * (settings.max_pulse_s - settings.min_pulse_s)
