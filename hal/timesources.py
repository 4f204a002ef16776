"""What can vouch for the time on a Pi: the kernel's NTP state, an RTC, gpsd, or nothing."""

import ctypes
import json
import logging
import math
import socket
import struct
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from hal.interfaces import Clock

log = logging.getLogger(__name__)

EARLIEST_UTC_S = 1_767_225_600.0
"""2026-01-01. A flat RTC battery or a GPS week rollover gives a time before this software."""

# From linux/timex.h: the return value, two status bits, and the error of a clock that nobody keeps.
_TIME_ERROR = 5
_PLL, _UNSYNC = 0x01, 0x40
_UNKNOWN_ERROR_US = 16_000_000
_TIMEX = struct.Struct("illlli")  # modes, offset, freq, maxerror, esterror, status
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
    state = _LIBC.adjtimex(timex) if hasattr(_LIBC, "adjtimex") else -1
    *_, max_error_us, _, status = _TIMEX.unpack_from(timex)
    # Without `rtcsync`, chrony leaves UNSYNC set and only bounds the error. ntpd also gives a
    # small error before it knows the time, but it runs the kernel's PLL, and chrony does not.
    by_chrony = status & (_PLL | _UNSYNC) == _UNSYNC and max_error_us < _UNKNOWN_ERROR_US
    return bool(0 <= state < _TIME_ERROR or by_chrony)


_LIBC = ctypes.CDLL(None)


class SystemTime:
    """The system clock, for as long as `is_right` says so."""

    advice = ""
    """What to check if it does not vouch. A clock that is taken on trust has none."""
    problem = ""
    """Why its device gave no time."""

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

    def own_offset_s(self) -> float | None:
        """The same, with no other source standing in."""
        return self.utc_offset_s()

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
        self._task = clock.spawn("time-source", self._poll)

    def utc_offset_s(self) -> float | None:
        offset_s = super().utc_offset_s()
        return self._offset_s if offset_s is None else offset_s

    def own_offset_s(self) -> float | None:
        return self._offset_s

    def close(self) -> None:
        self._task.close()

    def _poll(self) -> float:
        try:
            utc_s = self._read_utc_s()
            if not EARLIEST_UTC_S <= utc_s < math.inf:
                raise ValueError("its time is in the past; it has lost power or was never set")
        except (OSError, ValueError) as error:
            if str(error) != self.problem:
                log.warning("The time source cannot vouch for the time: %s", error)
            self.problem, self._offset_s = str(error), None
            return _RETRY_S
        offset_s, self.problem = utc_s - self._clock.monotonic_s(), ""
        # Both devices give whole seconds, which must not show as a clock that jitters.
        if self._offset_s is None or abs(offset_s - self._offset_s) > _JITTER_S:
            self._offset_s = offset_s
            self._clock.wake()
        return self._poll_s


def ntp_time(clock: Clock) -> SystemTime:
    """The system clock, while an NTP client keeps it."""
    source = SystemTime(clock, kernel_is_synchronised)
    source.advice = "Check the network and `timedatectl`; offline, set clock.source to rtc or gps"
    return source


def rtc_time(
    clock: Clock,
    device: str,
    sysfs: Path = Path("/sys/class/rtc"),
    is_synchronised: Callable[[], bool] = kernel_is_synchronised,
) -> DeviceTime:
    """A battery-backed clock, which must be kept in UTC."""
    path = sysfs / device / "since_epoch"
    source = DeviceTime(clock, lambda: float(path.read_text()), _RTC_POLL_S, is_synchronised)
    source.advice = "Check clock.rtc_device, its dtoverlay in config.txt, and its battery"
    return source


def gps_time(clock: Clock, host: str, port: int) -> DeviceTime:
    """A GPS receiver behind gpsd."""
    source = DeviceTime(clock, lambda: read_gpsd_utc_s(host, port), _GPS_POLL_S)
    source.advice = f"Check that gpsd runs on {host}:{port}, and that its antenna sees the sky"
    return source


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
