"""An output line, with PWM from a thread that sleeps while the level is steady."""

import ctypes
import math
import os
import struct
import threading
import time

import gpiod
from gpiod.line import Value

from hal.clock import SystemClock
from hal.interfaces import Task

# A hobby servo reads the width of each pulse: up to 2.5 ms, at 50 Hz. A motor feels only the mean.
_FASTEST_SERVO_HZ, _LONGEST_SERVO_PULSE_S = 100, 0.003
_MOST_OWED_S = 0.005  # Python's thread switch interval. A longer delay is not made up for.
_LONGEST_WAIT_S = 0.1  # For the PWM thread, which holds the line for one pulse at most.

# From linux/gpio.h: GPIO_V2_LINE_SET_VALUES_IOCTL takes the bits and their mask.
_SET_VALUES = ctypes.c_ulong(0xC010B40F)
_HIGH, _LOW = struct.pack("QQ", 1, 1), struct.pack("QQ", 0, 1)
# gpiod lets other Python threads run during a write, which would stretch a servo's pulse by
# milliseconds. A call through PyDLL does not.
_ioctl = ctypes.PyDLL(None, use_errno=True).ioctl


class Chopper:
    """When to switch, for a mean duty. A phase that ends late is made up for in the next."""

    def __init__(self, now_s: float) -> None:
        self._high = True
        self._owed_s = 0.0
        self._at_s = now_s

    def step(self, now_s: float, duty: float, period_s: float) -> tuple[bool, float]:
        """The level to have now, and for how long. `duty` lies strictly between 0 and 1."""
        swing_s = duty * (1 - duty) * period_s / 2
        owed_s = self._owed_s + (duty - self._high) * (now_s - self._at_s)
        most_s = swing_s + _MOST_OWED_S
        self._owed_s, self._at_s = min(max(owed_s, -most_s), most_s), now_s
        if abs(self._owed_s) >= swing_s:
            self._high = self._owed_s > 0
        if self._high:
            return True, (swing_s + self._owed_s) / (1 - duty)
        return False, (swing_s - self._owed_s) / duty


class OutputLine:
    """A claimed output. A steady level is written by the caller, so it needs no other thread."""

    def __init__(self, request: gpiod.LineRequest, number: int, level: bool) -> None:
        self.frequency_hz: float | None = None
        self.duty = float(level)
        self._request = request
        self._number = number
        self._chopper = Chopper(time.monotonic())
        self._pulse_due_s = -math.inf
        self._task: Task | None = None
        self._lock = threading.Lock()

    def set(self, duty: float) -> None:
        """Be high for this share of the time. On return from 0 or 1, the line has that level."""
        # A servo's pulse is left to finish, but a PWM thread that hangs must not hold up a stop.
        locked = self._lock.acquire(timeout=_LONGEST_WAIT_S)
        try:
            was_steady, self.duty = self.duty in (0, 1), duty
            if duty in (0, 1):
                self._write(duty == 1)
            elif was_steady:
                self._chopper = Chopper(time.monotonic())
                self._task = self._task or SystemClock().spawn(f"pwm-{self._number}", self._step)
            if self._task and was_steady != (duty in (0, 1)):
                self._task.wake()
        finally:
            if locked:
                self._lock.release()

    def close(self) -> None:
        """End PWM, low. A steady level stays."""
        try:
            self.set(float(self.duty == 1))
        finally:
            if self._task:
                self._task.close()

    def _step(self) -> float:
        with self._lock:
            now_s, duty, frequency_hz = time.monotonic(), self.duty, self.frequency_hz
            if duty in (0, 1) or not frequency_hz:
                return math.inf
            try:
                period_s = 1 / frequency_hz
                if frequency_hz > _FASTEST_SERVO_HZ or duty * period_s > _LONGEST_SERVO_PULSE_S:
                    level, for_s = self._chopper.step(now_s, duty, period_s)
                    self._write(level)
                    return now_s + for_s - time.monotonic()
                if now_s >= self._pulse_due_s:
                    self._pulse_due_s = now_s + period_s
                    self._pulse(duty * period_s)
                return self._pulse_due_s - time.monotonic()
            finally:
                if self.duty in (0, 1):  # `set` gave up waiting, and its level was overwritten.
                    self._write(self.duty == 1)

    def _write(self, level: bool) -> None:
        self._request.set_value(self._number, Value(int(level)))

    def _pulse(self, width_s: float) -> None:
        fd, clock = self._request.fd, time.perf_counter
        until_s = clock() + width_s
        failed = _ioctl(fd, _SET_VALUES, _HIGH)
        while clock() < until_s:  # A sleep would end 0.1 ms late, which is 9° or more.
            pass
        if _ioctl(fd, _SET_VALUES, _LOW) or failed:
            raise OSError(code := ctypes.get_errno(), os.strerror(code))
