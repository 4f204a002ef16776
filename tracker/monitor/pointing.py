"""A panel that does not point where its feedback says."""

import math
from collections.abc import Mapping
from statistics import median

from msgspec import Struct

from tracker.monitor.steps import OffsetEstimate

# Judgement: about a sunny day of steps, so both sides of noon count. More is slower to clear.
_KEPT_STEPS = 40
# Judgement: half of those. Fewer would name a slip sooner, but let one odd hour raise the alarm.
_MIN_STEPS = 20
# Judgement: an hour or two of steps, to suspect a slip before its loss is taken for dirt.
_NEWEST_STEPS = 7
# Judgement: this offset costs 1% of the beam. Cloud and a bright ground can feign a few degrees.
_ALARM_DEG = 8.0
# Judgement: half of the alarm, so that an offset near the threshold does not come and go.
_CLEAR_DEG = 4.0
# Judgement: half again over the alarm, since the median of so few steps is noisy.
_SUSPECT_DEG = 1.5 * _ALARM_DEG
# Judgement: a floor under a step's standard error, so that no one period outvotes the rest.
_MIN_STEP_ERROR_DEG = 4.0
# Judgement: the steps are judged only once the alarm is four of their standard errors from zero.
_MAX_STANDARD_ERROR_DEG = 2.0
# By definition. The quartiles show whether three steps in four agree on the direction.
_QUARTILES = (0.25, 0.5, 0.75)
# A tenth of a degree is far below a step's error, and keeps the stored record small.
_STORED_DECIMALS = 1


class PointingMemory(Struct):
    """The stored evidence of misalignment: each axis's latest offset estimates."""

    steps: dict[str, list[tuple[float, float, float]]] = {}
    offsets_deg: dict[str, float] = {}
    """Of the axes that are out."""


class PointingCheck:
    """The check for misalignment: a weighted median of each axis's last few dozen steps in sun."""

    def __init__(self, memory: PointingMemory) -> None:
        self._memory = memory

    @property
    def suspect(self) -> bool:
        """Whether it is out, or the newest steps say so: the light lost is then not to dirt."""
        newest = (steps[-_NEWEST_STEPS:] for steps in self._memory.steps.values())
        return bool(self._memory.offsets_deg) or any(
            abs(median(step[0] for step in steps)) > _SUSPECT_DEG for steps in newest if steps
        )

    @property
    def alarm_message(self) -> str | None:
        for axis, offset_deg in self._memory.offsets_deg.items():
            return (
                f"The panel points about {offset_deg:+.0f}° from where the {axis} axis says. "
                "Check that neither it nor its poa sensor has slipped, and the clock; then run "
                "calibrate."
            )
        return None

    def add(self, steps: Mapping[str, OffsetEstimate]) -> None:
        memory = self._memory
        for axis, step in steps.items():
            offset_deg, error_deg, snow_deg = (round(each, _STORED_DECIMALS) for each in step)
            kept = memory.steps.get(axis, [])[1 - _KEPT_STEPS :]
            memory.steps[axis] = kept = [*kept, (offset_deg, error_deg, snow_deg)]
            if len(kept) >= _MIN_STEPS:
                self._judge(axis, [OffsetEstimate(*each) for each in kept])

    def _judge(self, axis: str, steps: list[OffsetEstimate]) -> None:
        steps.sort()
        # Inverse-variance weights.
        weights = [max(step.error_deg, _MIN_STEP_ERROR_DEG) ** -2 for step in steps]
        total = sum(weights)
        if 1 / math.sqrt(total) > _MAX_STANDARD_ERROR_DEG:
            return
        low_deg, median_deg, high_deg = (
            _weighted_quantile(steps, weights, share * total) for share in _QUARTILES
        )
        sign = math.copysign(1.0, median_deg)
        snow_deg = sum(step.snow_deg * w for step, w in zip(steps, weights, strict=True)) / total
        allowed_deg = max(sign * snow_deg, 0.0)
        size_deg = abs(median_deg) - allowed_deg
        # Cloud and a bright ground feign opposite offsets before and after noon; a slip does not.
        agreed = min(sign * low_deg, sign * high_deg) - allowed_deg > _CLEAR_DEG
        if size_deg >= _ALARM_DEG and agreed:
            self._memory.offsets_deg[axis] = median_deg
        elif size_deg < _CLEAR_DEG:
            self._memory.offsets_deg.pop(axis, None)


def _weighted_quantile(
    steps: list[OffsetEstimate], weights: list[float], weight_below: float
) -> float:
    for step, weight in zip(steps, weights, strict=True):
        weight_below -= weight
        if weight_below <= 0:
            return step.offset_deg
    return steps[-1].offset_deg
