"""Steering a running tracker by manual moves, and giving it back.

Everything goes through the service, so its priorities and its safety gate stay in force.
"""

import math
from datetime import UTC, datetime
from typing import Protocol

from tracker.config import Config
from tracker.control.commands import Result
from tracker.control.events import RULES
from tracker.errors import TrackerError
from tracker.mounts import Pose
from tracker.status import Status

_POLL_S = 0.5
_STILL_DEG = 0.05
_STILL_S = 1.5
_THERE_DEG = 0.6
_NEAR_DEG, _NEAR_S = 4.0, 10.0  # Coarse feedback ends a move this far short.
_STUCK_S = 600.0  # Long enough for a motor to rest out its duty limit.
_LONGEST_MOVE_S = 3600.0
# These may be somebody's order, which `track` would cancel.
_ORDERS = ("manual_stop", "manual_stow", "cleaning", "hail", "snow", "manual_move")


class TrackerConnection(Protocol):
    """A running tracker, real or simulated."""

    def status(self) -> Status:
        """The status record as of now."""

    def send(self, text: str) -> Result:
        """Give a command."""

    def wait(self, seconds: float) -> None:
        """Let time pass. It raises `TrackerError` if the owner has called a halt."""

    def monotonic_s(self) -> float:
        """For deadlines."""


class UnavailableError(TrackerError):
    """The tracker has something more important to do."""


class RemoteControl:
    """Use as a context manager: however the block ends, the tracker is handed back."""

    def __init__(self, config: Config, connection: TrackerConnection) -> None:
        self.config = config
        self.connection = connection
        self.target: Pose | None = None
        """Set while a move of ours may be in force."""
        self._sent_at_s = -math.inf
        self._former: Pose | None = None

    def __enter__(self) -> "RemoteControl":
        return self

    def __exit__(self, *exception: object) -> None:
        if self.target is None:
            return
        try:
            status = self.connection.status()
            if self._is_ours(status) or status.reason not in _ORDERS:
                result = self.connection.send("track")
                if not result.ok:
                    raise TrackerError(result.message)
        except TrackerError as error:
            minutes = self.config.tracking.manual_timeout_s / 60
            raise TrackerError(
                f"could not hand the tracker back: {error}\n"
                f"It tracks again by itself after a restart, or within {minutes:g} min."
            ) from None
        finally:
            self.target = None

    def look(self) -> Status:
        """The status, provided that the tracker is following the sun or obeying us."""
        status = self.connection.status()
        reason = status.reason
        if reason == "tracking":
            self.target = None
        elif not self._is_ours(status):
            why = RULES[reason].message if reason in RULES else ""
            raise UnavailableError(f"the tracker is not free to calibrate ({reason}). {why}")
        if status.mode == "homing" or None in self.pose(status):
            raise UnavailableError("the tracker is homing. Try again when it has finished.")
        return status

    def pose(self, status: Status, suffix: str = "_deg") -> Pose:
        return tuple(status[axis + suffix] for axis in self.config.axes)

    def move(self, pose: Pose) -> Status:
        """Go as near to a pose as the limits allow, and return the status once at rest."""
        self.look()
        limits = self.config.axes.values()
        self._order(
            tuple(min(max(a, x.min_deg), x.max_deg) for a, x in zip(pose, limits, strict=True))
        )
        return self.settle()

    def settle(self) -> Status:
        """Wait for the axes to come to rest at their setpoints."""
        began_s = still_since_s = self.connection.monotonic_s()
        status = self.hold(0.0)
        anchor = self.pose(status)
        while (now_s := self.connection.monotonic_s()) < began_s + _LONGEST_MOVE_S:
            pose, still_s = self.pose(status), now_s - still_since_s
            left_deg = math.dist(pose, self.pose(status, "_setpoint_deg"))
            # Only progress counts as motion: an absolute sensor jitters at rest.
            if left_deg < math.dist(anchor, self.pose(status, "_setpoint_deg")) - _STILL_DEG:
                anchor, still_since_s = pose, now_s
            elif (left_deg < _THERE_DEG and still_s >= _STILL_S) or (
                left_deg < _NEAR_DEG and still_s >= _NEAR_S
            ):
                return status
            elif still_s > _STUCK_S:
                break
            status = self.hold(_POLL_S)
        raise UnavailableError("the panel did not reach the angles that it was sent to.")

    def hold(self, seconds: float) -> Status:
        """Wait briefly, and keep our move from timing out."""
        target = self.target
        self.connection.wait(seconds)
        status = self.look()
        if target and not self.target:
            raise UnavailableError("the tracker was sent back to tracking.")
        renew_s = self.config.tracking.manual_timeout_s / 3
        if target and self.connection.monotonic_s() > self._sent_at_s + renew_s:
            self._order(target)
        return status

    def _order(self, pose: Pose) -> None:
        # Noted first: a command that gets no answer may still take effect.
        self._former, self.target = self.target, pose
        self._sent_at_s = self.connection.monotonic_s()
        words = (f"{axis}_deg={a!r}" for axis, a in zip(self.config.axes, pose, strict=True))
        result = self.connection.send(f"move {' '.join(words)}")
        if not result.ok:
            self.target = self._former
            raise UnavailableError(f"the tracker would not move. {result.message}")

    def _is_ours(self, status: Status) -> bool:
        if status.reason != "manual_move" or self.target is None:
            return False
        setpoints = self.pose(status, "_setpoint_deg")
        return any(math.dist(setpoints, p) < 0.01 for p in (self.target, self._former) if p)


def time_of(status: Status) -> datetime:
    """The tracker's own time, which is the one that it points by."""
    return datetime.fromisoformat(status.time).astimezone(UTC)
