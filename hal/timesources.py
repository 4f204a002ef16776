"""What can vouch for the time on a Pi: the kernel's NTP state, an RTC, gpsd, or nothing."""

import ctypes
import json
import logging
import math
import socket
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from hal.interfaces import Clock

log = logging.getLogger(__name__)

EARLIEST_UTC_S = 1_767_225_600.0
"""2026-01-01. A flat RTC battery or a GPS week rollover gives a time before this software."""

_TIME_ERROR = 5
_RTC_POLL_S = 600.0
_RETRY_S = 5.0
_GPS_TIMEOUT_S = 10.0
_GPS_POLL_S = 60.0
_GPS_MAX_LINES = 200
_GPS_MAX_LINE_BYTES = 16_384
_JITTER_S = 1.5


def kernel_is_synchronised() -> bool:
    """Whether an NTP client (or chrony) keeps the system clock. It changes nothing."""
    timex = ctypes.create_string_buffer(512)  # Larger than the struct anywhere; modes is 0.
    return bool(0 <= _LIBC.adjtimex(timex) < _TIME_ERROR) if hasattr(_LIBC, "adjtimex") else False


_LIBC = ctypes.CDLL(None)


class SystemTime:
    """The system clock, for as long as `is_right` says so."""

    def __init__(self, clock: Clock, is_right: Callable[[], bool] = lambda: True) -> None:
        self.boot_id = ""
        with suppress(OSError):
            self.boot_id = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
        self._clock = clock
        self._is_right = is_right

    def utc_offset_s(self) -> float | None:
        # Read first: a step by hand clears the kernel's flag, and so cannot slip in between.
        offset_s = self._clock.utc_s() - self._clock.monotonic_s()
        return offset_s if self._is_right() else None

    def close(self) -> None:
        """Stop any background work."""


class DeviceTime(SystemTime):
    """A device that knows the time, read in the background. NTP wins while it is in sync.

    The device's time is used as it is, so the system clock need not be set from it.
    """

    def __init__(
        self,
        clock: Clock,
        read_utc_s: Callable[[], float],
        poll_s: float,
        is_synchronised: Callable[[], bool] = kernel_is_synchronised,
    ) -> None:
        super().__init__(clock, is_synchronised)
        self._read_utc_s = read_utc_s
        self._poll_s = poll_s
        self._offset_s: float | None = None
        self._problem = ""
        self._task = clock.spawn("time-source", self._poll)

    def utc_offset_s(self) -> float | None:
        offset_s = super().utc_offset_s()
        return self._offset_s if offset_s is None else offset_s

    def close(self) -> None:
        self._task.close()

    def _poll(self) -> float:
        try:
            utc_s = self._read_utc_s()
            if not EARLIEST_UTC_S <= utc_s < math.inf:
                raise ValueError("its time is in the past; it has lost power or was never set")
        except (OSError, ValueError) as error:
            if str(error) != self._problem:
                log.warning("The time source cannot vouch for the time: %s", error)
            self._problem, self._offset_s = str(error), None
            return _RETRY_S
        offset_s, self._problem = utc_s - self._clock.monotonic_s(), ""
        # Both devices give whole seconds, which must not show as a clock that jitters.
        if self._offset_s is None or abs(offset_s - self._offset_s) > _JITTER_S:
            self._offset_s = offset_s
            self._clock.wake()
        return self._poll_s


def rtc_time(
    clock: Clock,
    device: str,
    sysfs: Path = Path("/sys/class/rtc"),
    is_synchronised: Callable[[], bool] = kernel_is_synchronised,
) -> DeviceTime:
    """A battery-backed clock, which must be kept in UTC."""
    path = sysfs / device / "since_epoch"
    return DeviceTime(clock, lambda: float(path.read_text()), _RTC_POLL_S, is_synchronised)


def gps_time(clock: Clock, host: str, port: int) -> DeviceTime:
    """A GPS receiver behind gpsd."""
    return DeviceTime(clock, lambda: read_gpsd_utc_s(host, port), _GPS_POLL_S)


def read_gpsd_utc_s(host: str, port: int) -> float:
    """The time of the next report that has a fix. Without one, a receiver's time is a guess."""
    with (
        socket.create_connection((host, port), _GPS_TIMEOUT_S) as link,
        link.makefile("rb") as lines,
    ):
        link.sendall(b'?WATCH={"enable":true,"json":true};')
        for _ in range(_GPS_MAX_LINES):
            if not (line := lines.readline(_GPS_MAX_LINE_BYTES)):
                break
            with suppress(ValueError, KeyError, TypeError, RecursionError):
                report = json.loads(line)
                if report["class"] == "TPV" and report["mode"] >= 2:
                    time = datetime.fromisoformat(report["time"])
                    if time.tzinfo:
                        return time.timestamp()
    raise ValueError("gpsd has no fix")
