"""From samples at any rate to one a minute, so that nothing further on depends on the rate."""

from collections.abc import Mapping
from typing import NamedTuple

from tracker.monitor.clear_sky import ClearSky
from tracker.monitor.sample import Sample
from tracker.mounts import Pose

_LEAST_W_M2 = 1.0


class Minute(NamedTuple):
    """One minute of daylight."""

    clear: ClearSky
    """At the minute's end."""
    ratios: dict[str, float]
    """Mean reading over mean clear-sky reading, for each sensor that gave any."""
    pose: Pose | None
    """The mean, so that it blurs a move just as the ratios do."""
    mode: str


class Minutes:
    """Sums samples until a minute is taken."""

    def __init__(self) -> None:
        self._sums_w_m2: dict[str, tuple[float, float]] = {}
        self._poses: list[Pose] = []

    def add(self, sample: Sample, readings_w_m2: Mapping[str, float], clear: ClearSky) -> None:
        for role, reading_w_m2 in readings_w_m2.items():
            if (expected_w_m2 := clear.reading_w_m2(role)) >= _LEAST_W_M2:
                read_w_m2, due_w_m2 = self._sums_w_m2.get(role, (0.0, 0.0))
                self._sums_w_m2[role] = (read_w_m2 + reading_w_m2, due_w_m2 + expected_w_m2)
        if sample.pose:
            self._poses.append(sample.pose)

    def take(self, sample: Sample, clear: ClearSky) -> Minute:
        """Close the minute that ends with this sample."""
        pose, poses = sample.pose, self._poses
        if pose and len(poses) > 1:
            pose = tuple(sum(angles_deg) / len(poses) for angles_deg in zip(*poses, strict=True))
        ratios = {role: read / due for role, (read, due) in self._sums_w_m2.items()}
        self._sums_w_m2, self._poses = {}, []
        return Minute(clear, ratios, pose, sample.mode)
