"""The world outside the Pi: the actuator, the cups, and a time server. It runs from boot.

A check sends it a JSON object of settings, and gets back the truth.
"""

import json
import math
import os
import random
import re
import select
import socket
import struct
import time
from pathlib import Path

from . import actuator, pins

ADDRESS = "\0board"
CUPS_M_S_PER_HZ = 2.4 / 3.6
CLOCK_LATE_S = 7200
"""The guest boots this far behind, as a Pi with no RTC does after an outage."""

_FIRST_DEG = -20
_LOOK_EVERY_S, _LOOK_AT_REST_S = 0.01, 0.04
_NTP_EPOCH_S = 2_208_988_800


class World:
    """Everything that moves, and the true time."""

    def __init__(self) -> None:
        kept = re.search(r"board\.rod_mm=(\S+)", Path("/proc/cmdline").read_text())
        self.actuator = actuator.Actuator(float(kept[1]) if kept else actuator.rod_mm(_FIRST_DEG))
        self._host = os.open(next(Path("/dev").glob("vport*p2")), os.O_WRONLY)
        self._told_mm = 0.0
        self._at_s = time.monotonic()
        self._utc_offset_s = time.time() + CLOCK_LATE_S - self._at_s
        self._half_turn_s = self._cups_due_s = math.inf
        self._cups_open = True
        pins.drive(pins.CUPS, True)

    def advance(self) -> float:
        """Returns the time until it must be called again."""
        now_s = time.monotonic()
        edge_s = self.actuator.advance(now_s - self._at_s)
        self._at_s = now_s
        if abs(self.actuator.rod_mm - self._told_mm) > 0.2:
            self._told_mm = self.actuator.rod_mm
            os.write(self._host, b"%.2f\n" % self._told_mm)
        if now_s >= self._cups_due_s:
            self._cups_due_s += self._half_turn_s
            self._cups_open = not self._cups_open
            pins.drive(pins.CUPS, self._cups_open)
        # An uneven pace cannot fall into step with PWM.
        is_awake = self.actuator.speed_mm_s or pins.is_high(pins.ENABLE)
        look_s = (_LOOK_EVERY_S if is_awake else _LOOK_AT_REST_S) * (0.5 + random.random())
        return max(min(look_s, edge_s, self._cups_due_s - now_s), 0.0)

    def answer(self, request: bytes) -> bytes:
        settings, motor = json.loads(request), self.actuator
        motor.top_speed_mm_s = settings.get("speed_mm_s", motor.top_speed_mm_s)
        if (wind_m_s := settings.get("wind_m_s")) is not None:
            self._half_turn_s = CUPS_M_S_PER_HZ / wind_m_s / 2 if wind_m_s else math.inf
            self._cups_due_s = time.monotonic() + self._half_turn_s
        truth = {
            "angle_deg": actuator.angle_deg(motor.rod_mm),
            "speed_mm_s": motor.speed_mm_s,
            "closures": motor.closures,
            "quarters": motor.quarter,
            "ends_met": motor.ends_met,
            "utc_s": self._utc_s(),
        }
        return json.dumps(truth).encode()

    def tell_time(self, request: bytes) -> bytes:
        """An SNTP answer from a server of stratum 1."""
        now = struct.pack("!Q", int((self._utc_s() + _NTP_EPOCH_S) * 2**32) % 2**64)
        header = struct.pack("!BBbbII4s", 0x24, 1, 6, -20, 0, 0, b"GPS")
        return header + now + request[40:48] + now + now

    def _utc_s(self) -> float:
        return time.monotonic() + self._utc_offset_s


def main() -> None:
    random.seed(1)
    pins.make_chip()
    world = World()
    checks = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
    checks.bind(ADDRESS)
    ntp = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    ntp.bind(("127.0.0.1", 123))
    checks.sendto(b"READY=1", os.environ["NOTIFY_SOCKET"].replace("@", "\0"))
    handlers = {checks: world.answer, ntp: world.tell_time}
    while True:  # Until the power goes.
        for channel in select.select(handlers, [], [], world.advance())[0]:
            request, sender = channel.recvfrom(1024)
            channel.sendto(handlers[channel](request), sender)


if __name__ == "__main__":
    main()
