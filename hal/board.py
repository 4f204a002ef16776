"""What a driver's `open` is given: time, MQTT, and pins and buses that are released for it."""

import logging
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Hashable
from contextlib import AbstractContextManager, ExitStack
from typing import Any, Literal, TypeVar, cast

from hal.errors import HardwareError, StuckOutputError
from hal.interfaces import Clock, Sensor, Subscribe, Task
from hal.motion import Motion
from hal.pin_factory import SERVO_HZ, pin_factory, release_output

log = logging.getLogger(__name__)

_PWM_HZ = 1000
# A Pi's pin empties a 100 nF filter in some 30 µs. The rest is for an emulator or an expander.
_READ_BACKS, _READ_BACK_GAP_S = 4, 0.0005

T = TypeVar("T")
Edges = Literal["both", "falling", "rising"]


class OutputPin:
    """A claimed output. Once released, it stays at its idle level whatever it is asked."""

    def __init__(self, number: int, pin: Any, idle_level: bool, pwm: bool) -> None:
        self._number = number
        self._pin = pin
        self._idle_level = idle_level
        self._pwm = pwm
        self._pulsing = self._is_stuck = False
        self._lock = threading.RLock()

    def set(self, level: bool) -> None:
        self._write(level)

    def switch_off(self) -> None:
        """Go to the idle level, and raise `StuckOutputError` unless the pin reads back so."""
        with self._lock:
            for tries in range(1 if self._is_stuck else _READ_BACKS):
                if tries:
                    time.sleep(_READ_BACK_GAP_S)
                self._write(self._idle_level)
                if self._pin is None or self._pin.state == self._idle_level:
                    self._is_stuck = False
                    return
            problem = f"GPIO{self._number} is switched off, but does not read back as off"
            if not self._is_stuck:
                log.error("%s", problem)
            self._is_stuck = True
            raise StuckOutputError(problem)

    def set_duty(self, duty: float) -> None:
        """Be high for this share of the time. Without PWM, any share above 0 is all of it."""
        self._write(min(max(duty, 0.0), 1.0) if self._pwm else duty > 0)

    def set_servo_pulse(self, width_s: float) -> None:
        """Send a pulse of this width fifty times a second; none for 0."""
        with self._lock:
            try:
                if self._pin is not None and (width_s or self._pulsing):
                    if self._pin.frequency is None:
                        self._pin.frequency = SERVO_HZ
                    self._pin.state = width_s * SERVO_HZ
                    self._pulsing = width_s > 0
            except Exception as error:
                raise HardwareError(f"cannot pulse GPIO{self._number}: {error}") from error

    def close(self) -> None:
        with self._lock:
            try:
                self.set_servo_pulse(0.0)
            finally:
                pin, self._pin = self._pin, None
                if pin is not None:
                    release_output(pin, self._idle_level)

    def _write(self, state: float) -> None:
        with self._lock:
            try:
                if self._pin is not None:
                    self._pin.state = state
            except Exception as error:
                raise HardwareError(f"cannot drive GPIO{self._number}: {error}") from error


class InputPin:
    """A claimed input with a pull-up."""

    def __init__(
        self, number: int, pin: Any, on_edge: Callable[[], None], on_lost: Callable[[int], None]
    ) -> None:
        self._number = number
        self._pin = pin
        self._on_edge = on_edge
        self._on_lost = on_lost
        self._failed = self._has_lost = False
        self.edge_level: bool | None = None
        """The level that the last edge brought. By the time it is handled, the pin may differ."""

    def is_high(self) -> bool:
        try:
            return bool(self._pin.state)
        except Exception as error:
            raise HardwareError(f"cannot read GPIO{self._number}: {error}") from error

    def changed(self, ticks: object, state: object) -> None:
        self.edge_level = bool(state)
        # One thread serves every pin, and an exception would end it.
        try:
            self._on_edge()
        except Exception:
            if not self._failed:
                log.exception("the handler for GPIO%d failed", self._number)
            self._failed = True

    def lost(self, count: int) -> None:
        if not self._has_lost:
            log.warning(
                "GPIO%d changed faster than it was read: %d edges lost", self._number, count
            )
        self._has_lost = True
        self._on_lost(count)

    def close(self) -> None:
        self._pin.when_changed = None
        self._pin.close()


class Board:
    """A driver's source of pins and buses. Closing `resources` releases them, last first."""

    def __init__(self, clock: Clock, subscribe: Subscribe | None = None) -> None:
        self.clock = clock
        self.subscribe = subscribe
        self.resources = ExitStack()
        self.reckonings: dict[str, Sensor] = {}
        """By axis: the position that a stepper or servo believes it has."""
        self.resumers: dict[str, Callable[[float], None]] = {}
        """By axis: see `AxisHardware.resume`."""
        self.missed_deg: defaultdict[str, float] = defaultdict(float)
        """By axis: see `AxisHardware.missed_deg`."""
        self._shared: dict[Hashable, object] = {}
        self._motions: dict[str, Motion] = {}

    def output(self, number: int, *, idle_level: bool = False, pwm: bool = False) -> OutputPin:
        """Claim an output that is at `idle_level` from its first instant."""
        try:
            pin = self._reserve(number)
            output = OutputPin(number, pin, idle_level, pwm)
            pin.output_with_state(idle_level)
            self.resources.callback(output.close)
            if pwm:
                pin.frequency = _PWM_HZ
                pin.state = idle_level
        except HardwareError:
            raise
        except Exception as error:
            raise _claim_error(number, error) from error
        return output

    def input(
        self,
        number: int,
        on_edge: Callable[[], None],
        *,
        edges: Edges = "both",
        debounce_s: float = 0.0,
        on_lost: Callable[[int], None] = lambda _count: None,
    ) -> InputPin:
        """Claim an input. `on_edge` runs on the thread that serves every pin: keep it short.

        `on_lost` gets the number of edges that the kernel dropped, since its queue was full.
        """
        try:
            pin = self._reserve(number)
            pin.input_with_pull("up")
            claimed = InputPin(number, pin, on_edge, on_lost)
            # gpiozero holds callbacks weakly; this reference is what keeps the handler alive.
            self.resources.callback(claimed.close)
            pin.bounce = debounce_s or None
            pin.edges = edges
            pin.when_lost = claimed.lost
            pin.when_changed = claimed.changed
        except HardwareError:
            raise
        except Exception as error:
            raise _claim_error(number, error) from error
        return claimed

    def spawn(self, name: str, step: Callable[[], float]) -> Task:
        """Run a device's work off the control loop, until the board is released."""
        task = self.clock.spawn(name, step)
        self.resources.callback(task.close)
        return task

    def motion(self, axis_name: str) -> Motion:
        """Whether this axis has been driven lately."""
        return self._motions.setdefault(axis_name, Motion(self.clock))

    def shared(self, key: Hashable, open_bus: Callable[[], AbstractContextManager[T]]) -> T:
        """The bus called `key`, such as ("i2c", 1), opened for the first driver that asks."""
        if key not in self._shared:
            self._shared[key] = self.resources.enter_context(open_bus())
        return cast(T, self._shared[key])

    def _reserve(self, number: int) -> Any:
        factory = pin_factory()
        owner = _Claim()
        factory.reserve_pins(owner, number)
        self.resources.callback(factory.release_all, owner)
        return factory.pin(number)


class _Claim:
    """A hold on a pin in gpiozero's register, so that a second claim is refused."""

    def __repr__(self) -> str:
        return "another device of this tracker"

    def _conflicts_with(self, other: object) -> bool:
        return True


def _claim_error(number: int, error: Exception) -> HardwareError:
    return HardwareError(f"cannot claim GPIO{number}: {str(error) or type(error).__name__}")
