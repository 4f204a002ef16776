"""Dirt or snow on the poa sensor, which lies in the panel's plane and so stands for the panel.

Losses here are natural logarithms: 0.16 is 15% less light.
"""

import math
from statistics import linear_regression, median
from typing import NamedTuple

from msgspec import Struct

from tracker.monitor.periods import Haze, Period

_ALARM = 0.10
_CLEARS = 0.05
_EACH = 0.075  # what each of two measures must show
_MOST = 0.7  # with one sensor, more than half the light gone cannot be told from cloud
_PAIRS = {"dni": 30, "ghi": 60}  # more for ghi, which a whole day of thin cloud can fool
_LOWEST_SUN_DIMMING = 0.4
_MOST_SCATTER = 0.3  # of turbidity
_FEWEST = 15
_MOST_IN_A_DAY = 144
_LOWEST_DEG = {"dni": 8.0, "ghi": 15.0}
_BRIGHT_PERIODS = 6
_COVERED = 36
_OFFSET_LIMITS = {"poa": (-0.1, 0.04), "dni": (-0.1, 0.04), "ghi": (-0.02, 0.04)}
_SUSPICION_LASTS_DAYS = 14


class SoilingMemory(Struct):
    """A stored format."""

    loss: float = 0.0
    """Above 0 while there is an alarm or a suspicion."""
    alarm: bool = False
    suspect_days: int = 0
    offsets: dict[str, float] = {}
    """The loss that each method finds on a clean sensor: calibration, and the model's error."""
    pairs: list[float] = []
    today: list[tuple[float, float]] = []
    bright: int = 0
    covered: int = 0
    snow: bool = False


class _Fit(NamedTuple):
    """Two measures of a day's loss. Changing haze throws the first, and a hazy day the second."""

    intercept: float
    high_sun: float
    """Against the baseline."""

    @property
    def loss(self) -> float:
        return (self.intercept + self.high_sun) / 2

    @property
    def only_haze(self) -> bool:
        """Thick haze takes less from a low sun than the model has it, which lifts the intercept."""
        return self.intercept < _EACH + max(self.high_sun - self.intercept, 0.0) / 2

    @property
    def soiled(self) -> bool:
        return not self.only_haze and self.high_sun > _EACH and _ALARM + 0.01 < self.loss < _MOST

    @property
    def clean(self) -> bool:
        return max(self) < _EACH and self.loss < _CLEARS


class SoilingCheck:
    """Compares poa with another sensor if there is one, and else a high sun with a low one."""

    def __init__(self, memory: SoilingMemory) -> None:
        self._memory = memory
        self._reference: str | None = None

    @property
    def loss(self) -> float:
        """What is known or suspected to be lost."""
        return self._memory.loss

    @property
    def covered(self) -> bool:
        return self._memory.snow

    @property
    def complaint(self) -> str | None:
        if self._memory.snow:
            return "The poa sensor gets far less light than the ghi sensor. Clear snow or leaves."
        if self._memory.alarm:
            return (
                f"The poa sensor gets about {1 - math.exp(-self.loss):.0%} less light than it "
                "should. Clean it and the panel of dirt or snow; send lock before you touch them."
            )
        return None

    def compare(
        self, poa: Haze, role: str, other: Haze, baseline: float, altitude_deg: float
    ) -> None:
        """Take a period in which another sensor saw a clear sky."""
        if altitude_deg < _LOWEST_DEG[role]:
            return
        if role == "ghi" and other.turbidity > baseline + 1:
            return
        memory, count, self._reference = self._memory, _PAIRS[role], role
        # Snow and bright cloud add to GHI, which then promises more sun than there is.
        turbidity = max(other.turbidity, baseline - 0.4) if role == "ghi" else other.turbidity
        seen = (poa.turbidity - turbidity) * poa.dimming - memory.offsets.get(role, 0.0)
        memory.pairs = [*memory.pairs[1 - count :], round(seen, 3)]
        if len(memory.pairs) < count:
            return
        ranked = sorted(memory.pairs)
        loss = ranked[count // 2]
        if ranked[count // 6] > _ALARM or (memory.alarm and loss > _CLEARS):
            memory.loss, memory.alarm = loss, True
        else:
            memory.loss, memory.alarm = 0.0, False

    def look_for_snow(self, period: Period) -> None:
        """Under any sky the panel gets a fair part of what a level sensor does, unless shaded."""
        memory, clear = self._memory, period.clear
        poa, ghi = period.levels.get("poa"), period.levels.get("ghi")
        if not (poa and ghi and clear.panel):
            return
        level_w_m2 = ghi.ratio * clear.reading_w_m2("ghi")
        if level_w_m2 < 30:
            return
        sky_view = (1 + math.cos(math.radians(clear.panel.tilt_deg))) / 2
        share = poa.ratio * clear.reading_w_m2("poa") / (level_w_m2 * sky_view)
        if share < 0.45 and (ghi.ratio < 0.5 or clear.direct_share > 0.5):
            # In sunshine a shadow does the same, for a while; under cloud nothing else does.
            memory.covered = min(memory.covered + (6 if ghi.ratio < 0.5 else 1), _COVERED)
        elif share > 0.7:
            memory.covered = max(memory.covered - 12, 0)
        memory.snow = memory.covered >= (1 if memory.snow else _COVERED)

    def add(self, poa: Haze, baseline: float) -> None:
        """Take a steady period from a poa sensor that has no other to be compared with."""
        memory = self._memory
        if poa.dimming > _LOWEST_SUN_DIMMING:
            return
        seen = (round(poa.dimming, 3), round((poa.turbidity - baseline) * poa.dimming, 3))
        memory.today = [*memory.today[1 - _MOST_IN_A_DAY :], seen]
        # Through dirt, or as much as is suspected, it could not be this bright even in clean air.
        memory.bright += seen[1] + poa.dimming < max(_ALARM - 0.02, memory.loss - _ALARM)
        if memory.loss and memory.bright >= _BRIGHT_PERIODS:
            memory.loss, memory.alarm, memory.today = 0.0, False, memory.today[-_BRIGHT_PERIODS:]
        elif memory.loss and not memory.alarm and (fit := self._fit_today()):
            memory.alarm = fit.soiled

    def end_day(self) -> bool:
        """Whether the day showed the sensor to be clean."""
        memory, clean = self._memory, False
        if self._reference and len(memory.pairs) == _PAIRS[self._reference]:
            clean = median(memory.pairs) < _CLEARS
            self._learn_offset(self._reference, median(memory.pairs))
        elif fit := self._fit_today():
            clean = fit.only_haze
            if memory.alarm and _CLEARS < fit.loss < _MOST:
                memory.loss += (fit.loss - memory.loss) / 4
            elif fit.soiled and memory.bright < _BRIGHT_PERIODS:
                memory.alarm = memory.loss > 0
                memory.loss, memory.suspect_days = fit.loss, 0
            elif fit.clean:
                memory.loss, memory.alarm = 0.0, False
                self._learn_offset("poa", fit.intercept)
        memory.suspect_days += 1
        if not memory.alarm and memory.suspect_days > _SUSPICION_LASTS_DAYS:
            memory.loss, memory.suspect_days = 0.0, 0
        memory.today, memory.bright, self._reference = [], 0, None
        return clean

    def _learn_offset(self, method: str, loss: float) -> None:
        """Follow a brighter sensor readily, and a dimmer one so little that creeping dirt shows."""
        if loss < _CLEARS:
            low, high = _OFFSET_LIMITS[method]
            offset = self._memory.offsets.get(method, 0.0) + loss * (0.2 if loss < 0 else 0.05)
            self._memory.offsets[method] = min(max(offset, low), high)

    def _fit_today(self) -> _Fit | None:
        """Haze takes more from a low sun than from a high one; dirt takes the same from both.

        This is Langley's method: the line through the day's losses, followed to no air at all.
        """
        # As turbidity against the inverse of dimming, so that the errors are alike at every sun.
        points = [(1 / dimming, seen / dimming) for dimming, seen in self._memory.today]
        for _ in range(3):
            heights = sorted(height for height, _ in points)
            if len(points) < _FEWEST or heights[-3] < 1.6 * heights[2]:
                return None
            loss, haze = linear_regression(*zip(*points, strict=True))
            residuals = [seen - haze - loss * height for height, seen in points]
            scatter = 1.5 * median(map(abs, residuals))
            # Thin cloud errs on one side only.
            points = [
                p for p, residual in zip(points, residuals, strict=True) if residual < scatter + 0.1
            ]
        if scatter > _MOST_SCATTER:
            return None
        high_sun = loss + haze / heights[-len(heights) // 4]
        return _Fit(loss - self._memory.offsets.get("poa", 0.0), high_sun)
