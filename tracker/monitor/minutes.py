"""From samples at any rate to one a minute, so that nothing further on depends on the rate."""

from collections.abc import Mapping
from typing import NamedTuple

from tracker.monitor.clear_sky import ClearSky
from tracker.monitor.sample import Sample
from tracker.mounts import Pose

# Judgement: keeps a clear-sky index from dividing by next to nothing at sunrise and sunset.
_MIN_EXPECTED_W_M2 = 1.0


class Minute(NamedTuple):
    """One minute of daylight."""

    clear: ClearSky
    """At the minute's end."""
    clear_sky_indices: dict[str, float]
    """Mean reading over mean clear-sky reading, for each sensor that gave a new one."""
    pose: Pose | None
    """The mean, so that it blurs a move just as the indices do."""
    mode: str


class MinuteAverager:
    """The running sums of the samples in the current minute."""

    def __init__(self) -> None:
        self._sums_w_m2: dict[str, tuple[float, float]] = {}
        self._poses: list[Pose] = []

    def add(self, sample: Sample, readings_w_m2: Mapping[str, float], clear: ClearSky) -> None:
        for role, reading_w_m2 in readings_w_m2.items():
            if (expected_w_m2 := clear.reading_w_m2(role)) >= _MIN_EXPECTED_W_M2:
                read_w_m2, clear_w_m2 = self._sums_w_m2.get(role, (0.0, 0.0))
                self._sums_w_m2[role] = (read_w_m2 + reading_w_m2, clear_w_m2 + expected_w_m2)
        if sample.pose:
            self._poses.append(sample.pose)

    def take(self, sample: Sample, clear: ClearSky) -> Minute:
        """Close the minute that ends with this sample."""
        pose, poses = sample.pose, self._poses
        if pose and len(poses) > 1:
            pose = tuple(sum(angles_deg) / len(poses) for angles_deg in zip(*poses, strict=True))
        indices = {role: read / expected for role, (read, expected) in self._sums_w_m2.items()}
        self._sums_w_m2, self._poses = {}, []
        return Minute(clear, indices, pose, sample.mode)
