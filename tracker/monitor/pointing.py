"""A panel that does not point where its feedback says."""

import math
from collections.abc import Mapping
from statistics import median

from msgspec import Struct

from tracker.monitor.steps import Step

_KEPT = 40
_FEWEST = 20
_NEWEST = 7
_ALARM_DEG = 8.0
_CLEARS_DEG = 4.0
_BEST_ERROR_DEG = 4.0  # no one period may outvote the rest
_MOST_DOUBT_DEG = 2.0


class PointingMemory(Struct):
    """A stored format."""

    steps: dict[str, list[tuple[float, float, float]]] = {}
    offsets_deg: dict[str, float] = {}
    """Of the axes that are out."""


class PointingCheck:
    """Takes the weighted median of each axis's last few dozen steps in sunshine."""

    def __init__(self, memory: PointingMemory) -> None:
        self._memory = memory

    @property
    def doubtful(self) -> bool:
        """Whether it is out, or the newest steps say so: the light lost is then not to dirt."""
        newest = (steps[-_NEWEST:] for steps in self._memory.steps.values())
        return bool(self._memory.offsets_deg) or any(
            abs(median(step[0] for step in steps)) > 1.5 * _ALARM_DEG for steps in newest if steps
        )

    @property
    def complaint(self) -> str | None:
        for axis, offset_deg in self._memory.offsets_deg.items():
            return (
                f"The panel points about {offset_deg:+.0f}° from where the {axis} axis says. "
                "Check that neither it nor its poa sensor has slipped, and the clock; then run "
                "calibrate."
            )
        return None

    def add(self, steps: Mapping[str, Step]) -> None:
        memory = self._memory
        for axis, step in steps.items():
            offset_deg, error_deg, snow_deg = (round(each, 1) for each in step)
            kept = memory.steps.get(axis, [])[1 - _KEPT :]
            memory.steps[axis] = kept = [*kept, (offset_deg, error_deg, snow_deg)]
            if len(kept) >= _FEWEST:
                self._judge(axis, [Step(*each) for each in kept])

    def _judge(self, axis: str, steps: list[Step]) -> None:
        steps.sort()
        weights = [max(step.error_deg, _BEST_ERROR_DEG) ** -2 for step in steps]
        total = sum(weights)
        if 1 / math.sqrt(total) > _MOST_DOUBT_DEG:
            return
        low_deg, middle_deg, high_deg = (
            _quantile(steps, weights, share * total) for share in (0.25, 0.5, 0.75)
        )
        sign = math.copysign(1.0, middle_deg)
        snow_deg = sum(step.snow_deg * w for step, w in zip(steps, weights, strict=True)) / total
        allowed_deg = max(sign * snow_deg, 0.0)
        size_deg = abs(middle_deg) - allowed_deg
        # Cloud and a bright ground feign opposite offsets before and after noon; a slip does not.
        agreed = min(sign * low_deg, sign * high_deg) - allowed_deg > _CLEARS_DEG
        if size_deg >= _ALARM_DEG and agreed:
            self._memory.offsets_deg[axis] = middle_deg
        elif size_deg < _CLEARS_DEG:
            self._memory.offsets_deg.pop(axis, None)


def _quantile(steps: list[Step], weights: list[float], wanted: float) -> float:
    for step, weight in zip(steps, weights, strict=True):
        wanted -= weight
        if wanted <= 0:
            return step.offset_deg
    return steps[-1].offset_deg
