"""Whether the panel is stowed, and whether a protective stow is overdue."""

import math
from collections.abc import Sequence

from tracker.config import Config
from tracker.control.axis import Axis
from tracker.control.axis.report import AT_POSE_DEG
from tracker.mounts import Pose

# A gale can halve a motor's speed, and an axis in trouble rests between bursts.
_SLOWER_BY, _GRACE_S = 2.5, 60.0


class StowWatch:
    """Judges the axes that matter to wind."""

    def __init__(self, config: Config, axes: Sequence[Axis]) -> None:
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
            return
        if pose != self._pose:
            self._pose, self._began = pose, None
        if pose is None or all(report.has_reached(pose[index]) for index, report, _ in self._axes):
            self._began, self.is_overdue, self.deadline_s = None, False, math.inf
            return
        if self._began is None:
            self._began = now_s, [report.way_deg(pose[index]) for index, report, _ in self._axes]
        began_s, ways_deg = self._began
        travel_s = max(
            way_deg / report.speed_deg_s
            for way_deg, (_, report, _) in zip(ways_deg, self._axes, strict=True)
        )
        due_s = began_s + _SLOWER_BY * travel_s + _GRACE_S
        self.is_overdue |= now_s >= due_s
        self.deadline_s = math.inf if self.is_overdue else due_s
