"""Tell systemd that the service is ready and alive (the sd_notify protocol)."""

import math
import os
import socket
import time
from collections.abc import Callable, Mapping

_MAX_STATUS_LENGTH = 500


class Notifier:
    """The sender to `$NOTIFY_SOCKET`. No call blocks or raises. Outside systemd it does nothing."""

    def __init__(
        self,
        environment: Mapping[str, str] = os.environ,
        monotonic_s: Callable[[], float] = time.monotonic,
    ) -> None:
        address = environment.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        self._monotonic_s = monotonic_s
        self._next_feed_s = -math.inf
        self._status: str | None = None
        self.feed_interval_s: float | None = _feed_interval_s(environment) if address else None
        """The longest that the loop may go without calling `feed`; None with no watchdog."""

    def ready(self) -> None:
        """Start-up is over, and the watchdog starts."""
        self._send("READY=1")

    def status(self, text: str) -> None:
        """Set the line that `systemctl status` shows."""
        # A line break would start another assignment.
        line = " ".join(text.replace("\0", " ").split())[:_MAX_STATUS_LENGTH]
        if line != self._status and self._send(f"STATUS={line}"):
            self._status = line

    def feed(self) -> None:
        """Show that the control loop runs. Cheap enough to call on every pass."""
        if self.feed_interval_s is None:
            return
        now_s = self._monotonic_s()
        if now_s >= self._next_feed_s and self._send("WATCHDOG=1"):
            self._next_feed_s = now_s + self.feed_interval_s / 2

    def stopping(self) -> None:
        """Shutdown has begun."""
        self._send("STOPPING=1")

    def _send(self, message: str) -> bool:
        if not self._address:
            return False
        try:
            with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
                channel.setblocking(False)
                channel.sendto(message.encode(errors="replace"), self._address)
        except OSError:
            return False
        return True


def _feed_interval_s(environment: Mapping[str, str]) -> float | None:
    """A third of the period: with one call skipped by the rate limit, the gap stays within half."""
    own_pid = str(os.getpid())
    period_us = environment.get("WATCHDOG_USEC", "")
    if environment.get("WATCHDOG_PID", own_pid) != own_pid or not period_us.isdecimal():
        return None
    return int(period_us) / 3e6 or None
