"""Whether the panel is stowed, and whether a protective stow is overdue."""

import math
from collections.abc import Sequence

from tracker.config import Config
from tracker.control.axis import Axis
from tracker.control.axis.report import AT_POSE_DEG
from tracker.control.events import Emit, Event
from tracker.mounts import Pose

# A gale can halve a motor's speed, and an axis in trouble rests between bursts.
_SLOWER_BY, _GRACE_S = 2.5, 60.0
_STORED_EVERY_S = 10.0  # Shorter than a run of a crash loop, so that each run adds to the time.
_IN_DOUBT_DEG = 2 * AT_POSE_DEG  # A little over the bound for `stowed` is not worth a warning.
_UNCONFIRMED = Event(
    "stow_unconfirmed",
    "warning",
    "The panel has gone to where its stow should be, but earlier trouble has left its position in "
    "doubt. Look at it from a safe distance. It checks its position once the stow is over.",
)


class StowWatch:
    """The judge of whether the axes that matter to wind are stowed."""

    def __init__(self, config: Config, axes: Sequence[Axis], stowing_s: float, emit: Emit) -> None:
        """`stowing_s` is how long a stow had been under way when the last run ended."""
        self.is_overdue = False
        self.deadline_s = math.inf
        tilt = config.axes.get("tilt")
        # A panel that lies flat is the same to the wind whichever way it faces.
        lies_flat = tilt is not None and abs(tilt.stow_deg) <= AT_POSE_DEG
        self._axes = [
            (index, axis.report, config.axes[axis.name].stow_deg)
            for index, axis in enumerate(axes)
            if not (axis.name == "azimuth" and lies_flat)
        ]
        self._carried_s = self._stowing_s = stowing_s
        self._emit = emit
        self._pose: Pose | None = None
        self._began: tuple[float, list[float]] | None = None

    @property
    def stowed(self) -> bool | None:
        """True if all are known to be at stow, False if one is known not to be, or else None."""
        stowed: bool | None = True
        for _, report, stow_deg in self._axes:
            if (verdict := report.is_at(stow_deg)) is False:
                return False
            stowed = stowed and verdict
        return stowed

    def update(self, now_s: float, pose: Pose | None) -> None:
        """`pose` is the one that a protective stow calls for, or None if none does."""
        if pose is None and self._pose is None:
            self._carried_s = 0.0
            return
        if pose != self._pose:
            self._pose, self._began = pose, None
        if pose is None or all(report.has_reached(pose[index]) for index, report, _ in self._axes):
            if pose and self._began and self._is_in_doubt():
                self._emit(_UNCONFIRMED)
            self._began, self.is_overdue, self.deadline_s = None, False, math.inf
            self._carried_s = 0.0
            return
        if self._began is None:
            ways_deg = [report.way_deg(pose[index]) for index, report, _ in self._axes]
            self._began, self._carried_s = (now_s - self._carried_s, ways_deg), 0.0
        began_s, ways_deg = self._began
        travel_s = max(
            way_deg / report.speed_deg_s
            for way_deg, (_, report, _) in zip(ways_deg, self._axes, strict=True)
        )
        due_s = began_s + _SLOWER_BY * travel_s + _GRACE_S
        self.is_overdue |= now_s >= due_s
        self.deadline_s = math.inf if self.is_overdue else due_s
        if not self.is_overdue:
            self._stowing_s = (now_s - began_s) // _STORED_EVERY_S * _STORED_EVERY_S
        elif self._stowing_s < due_s - began_s:
            self._stowing_s = due_s - began_s

    @property
    def stowing_s(self) -> float:
        """What to store, so that a crash loop cannot put the deadline off for ever."""
        return self._stowing_s if self._began else 0.0

    def _is_in_doubt(self) -> bool:
        """Doubt is the usual state of a timed axis, and `check` has said so."""
        return any(
            report.has_sensor and (report.uncertainty_deg or 0.0) > _IN_DOUBT_DEG
            for _, report, _ in self._axes
        )
