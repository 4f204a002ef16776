"""A step and direction driver, such as the A4988, DRV8825 or TB6600."""

import math
import threading
import time
from collections.abc import Iterator, Mapping
from typing import Annotated, ClassVar

from msgspec import Meta

from hal.board import Board
from hal.interfaces import Drive, HardwareError, Reading
from hal.settings import AxisSpec, DriveSettings, Pin, doc

MAX_RATE_HZ = 1000.0
_MIN_RATE_HZ = 10.0
_PULSE_S = 10e-6
_WAKE_S = 0.002


class StepperSettings(DriveSettings, frozen=True, kw_only=True):
    """A stepper driver, which makes one step for each rising edge. `speed_deg_s` sets the rate."""

    own_feedback: ClassVar[str | None] = "steps"
    rig_defaults: ClassVar[Mapping[str, object]] = {"steps_per_deg": 30.0}

    step_pin: Annotated[Pin, doc("One rising edge a step")]
    direction_pin: Annotated[Pin, doc("High to increase the angle, unless reverse is set")]
    steps_per_deg: Annotated[
        float, Meta(ge=1, le=100_000, description="Steps a degree, with microsteps and gearing")
    ]
    reverse: Annotated[bool, doc("A low direction_pin increases the angle")] = False
    enable_pin: Annotated[Pin | None, doc("Powers the coils only while the motor runs")] = None
    enable_low: Annotated[bool, doc("A low enable_pin powers the coils")] = True
    coast_s: Annotated[float, Meta(ge=0, le=5, description="Run-on; a stepper has none")] = 0.0
    ramp_s: Annotated[float, Meta(ge=0, le=10, description="Soft start and stop")] = 0.5

    def problems(self) -> Iterator[tuple[str, str]]:
        yield from super().problems()
        low, high = _MIN_RATE_HZ / self.steps_per_deg, MAX_RATE_HZ / self.steps_per_deg
        for key in ("speed_deg_s", "reverse_speed_deg_s"):
            if (speed := getattr(self, key)) is not None and not low <= speed <= high:
                rates = f"{_MIN_RATE_HZ:g} to {MAX_RATE_HZ:g} steps a second"
                yield key, f"from {low:.4g} to {high:.4g}, which is {rates} at this steps_per_deg"

    def idle_levels(self) -> dict[int, bool]:
        enable = {} if self.enable_pin is None else {self.enable_pin: self.enable_low}
        return enable | {self.step_pin: False, self.direction_pin: False}

    def open(self, board: Board, axis: AxisSpec) -> Drive:
        board.reckonings[axis.name] = stepper = _Stepper(self, board, axis.name)
        return stepper


class _Stepper:
    """The `Drive` of a stepper motor."""

    def __init__(self, settings: StepperSettings, board: Board, name: str) -> None:
        self._settings = settings
        self._clock = board.clock
        self._enable = None
        if settings.enable_pin is not None:
            self._enable = board.output(settings.enable_pin, idle_level=settings.enable_low)
        self._pulse = board.output(settings.step_pin)
        self._way = board.output(settings.direction_pin)
        self._direction = self._count = 0
        self._period_s = self._due_s = math.inf
        self._failure: HardwareError | None = None
        self._lock = threading.RLock()
        self._task = board.spawn(f"stepper-{name}", self._step)
        board.resources.callback(self.stop)

    def run(self, direction: int, effort: float) -> None:
        if direction == 0 or not effort > 0:
            self.stop()
            return
        settings = self._settings
        share = min(effort, 1.0) if settings.ramp_s else 1.0
        rate_hz = settings.full_speed_deg_s(direction) * settings.steps_per_deg * share
        with self._lock:
            try:
                if failure := self._failure:
                    self._failure = None
                    raise failure
                self._period_s = 1 / rate_hz
                if direction != self._direction:
                    self._way.set((direction > 0) != settings.reverse)
                    if self._enable:
                        self._enable.set(not settings.enable_low)
                    self._direction = direction
                    self._due_s = self._clock.monotonic_s() + _WAKE_S
                    self._task.wake()
            except BaseException:
                self.stop()
                raise

    def stop(self) -> None:
        with self._lock:
            self._direction = 0
            if self._enable:
                self._enable.switch_off()

    def read(self) -> Reading:
        return Reading(self._count / self._settings.steps_per_deg, self._clock.monotonic_s())

    def _step(self) -> float:
        with self._lock:
            if not self._direction:
                return math.inf
            now_s = self._clock.monotonic_s()
            if now_s >= self._due_s - 1e-6:
                try:
                    self._send()
                except HardwareError as error:
                    self._failure = error  # The next `run` raises it in the control loop.
                    self.stop()
                # A late step is not made up with a burst, which the rotor could not follow.
                self._due_s = max(self._due_s + self._period_s, now_s + 0.75 * self._period_s)
            return self._due_s - self._clock.monotonic_s()

    def _send(self) -> None:
        self._pulse.set(True)
        self._count += self._direction
        until_s = time.perf_counter() + _PULSE_S  # Far too short to sleep for.
        while time.perf_counter() < until_s:
            pass
        self._pulse.set(False)
