"""Dirt or snow on the poa sensor, which lies in the panel's plane and so stands for the panel.

Losses here are natural logarithms: 0.16 is 15% less light.
"""

import math
from statistics import linear_regression, median
from typing import NamedTuple

from msgspec import Struct

from tracker.monitor.periods import MIN_DIRECT_SHARE, PERIODS_PER_DAY, Haze, Period

# Judgement: about 10% of the light. Less is within a sensor's calibration and the model's error.
_ALARM_LOSS = 0.10
# Judgement: half of the alarm, so that a loss near the threshold does not come and go.
_CLEAR_LOSS = 0.05
# Judgement: a suspicion waits this long for a second sunny day. It holds the baseline meanwhile.
_SUSPICION_DAYS = 14
# A thousandth is far below the noise, and keeps the stored record small.
_STORED_DECIMALS = 3

# Against another sensor.

# Judgement: five hours of sunshine, or ten for ghi, which a whole day of thin cloud can fool.
_COMPARED_PERIODS = {"dni": 30, "ghi": 60}
# Judgement: ghi needs a higher sun, for its cosine error. Higher limits leave winter unjudged.
_MIN_REFERENCE_ALTITUDE_DEG = {"dni": 8.0, "ghi": 15.0}
# Judgement: ghi that is this much hazier than the baseline may be thin cloud, and is left out.
_MAX_GHI_TURBIDITY_RISE = 1
# Judgement: snow and bright cloud add to GHI, so it may make the air only this much cleaner.
_MAX_GHI_TURBIDITY_FALL = 0.4
# Judgement: one period in this many may be under the alarm. A mere median would let cloud raise it.
_PERIODS_PER_OUTLIER = 6

# With poa alone.

# Judgement: the fit is less sure than a second sensor, so it must show a little more.
_FIT_ALARM_LOSS = _ALARM_LOSS + 0.01
# Midway between alarm and clear: what each of the fit's two measures must show.
_EACH_MEASURE_LOSS = 0.075
# About ln 2: with one sensor, more than half the light gone cannot be told from cloud.
_MAX_FIT_LOSS = 0.7
# Judgement: leaves out a sun under about 9°, where the clear-sky model is poor.
_MAX_SENSITIVITY = 0.4
# Judgement: two and a half hours of steady sun. Fewer would judge more days, but less surely.
_MIN_FIT_PERIODS = 15
# Judgement: the highest sun's abscissa over the lowest's. A shorter line is too loose to extend.
_MIN_SPAN_RATIO = 1.6
# Judgement: this many are left out of that span at each end, so that strays cannot supply it.
_SPAN_TRIM_PERIODS = 2
# Judgement: each pass drops the periods of thin cloud that the last one showed up.
_FIT_PASSES = 3
# For normal errors, the standard deviation is 1.48 times the median absolute deviation.
_SIGMA_PER_MAD = 1.5
# Judgement: added to one sigma, so that a very smooth day does not lose its good periods.
_OUTLIER_MARGIN_TURBIDITY = 0.1
# Judgement: with more scatter, the haze changed too much in the day for a line to hold.
_MAX_SIGMA_TURBIDITY = 0.3
# Judgement: the high sun is the top one of this many parts of the day's periods: a quartile.
_HIGH_SUN_PARTS = 4
# Judgement: a standing alarm's loss is smoothed over about this long, as one day's fit is noisy.
_LOSS_SMOOTHING_DAYS = 4
# Judgement: a loss this low even against the cleanest air speaks against dirt. It is a little
# under the alarm, for the model's error.
_BRIGHT_LOSS = _ALARM_LOSS - 0.02
# Judgement: an hour of that ends an alarm. Less could be the bright edge of a cloud.
_BRIGHT_PERIODS = 6

# The offset that a clean sensor shows.

# Judgement: a sensor may read 10% high, but only 2% against ghi, which thin cloud misleads.
_MIN_OFFSET_LOSS = {"poa": -0.1, "dni": -0.1, "ghi": -0.02}
# Judgement: under `_CLEAR_LOSS`, so that creeping dirt can hide no more than this.
_MAX_OFFSET_LOSS = 0.04
# Judgement: dirt never brightens a sensor, so that is followed in about five sunny days.
_BRIGHTER_OFFSET_GAIN = 0.2
# Judgement: dimming may be dirt, so it is followed in about twenty.
_DIMMER_OFFSET_GAIN = 0.05

# Snow. A share is poa's reading over what an even sky of the measured GHI would give it.

# Judgement: in less light, the sensors' offsets would decide the share.
_MIN_SNOW_GHI_W_M2 = 30
# Judgement: under half, which no uneven cloud should cause. Higher would find thinner snow.
_COVERED_SHARE = 0.45
# Judgement: well above that, so that half-melted snow does not come and go.
_UNCOVERED_SHARE = 0.7
# Judgement: ghi below this clear-sky index has too little sun to cast a shadow on poa.
_OVERCAST_INDEX = 0.5
# Judgement: six hours in sunshine, which is longer than a shadow is likely to stay.
_COVERED_PERIODS = 36
# Judgement: a period under cloud counts this many times over, so that an hour is enough.
_OVERCAST_WEIGHT = 6
# Judgement: an uncovered one counts this many times against, so that half an hour ends the alarm.
_UNCOVERED_WEIGHT = 12


class SoilingMemory(Struct):
    """The stored evidence of dirt and snow, and the state of their alarms."""

    loss: float = 0.0
    """Above 0 while there is an alarm or a suspicion."""
    alarm: bool = False
    suspect_days: int = 0
    offsets: dict[str, float] = {}
    """The loss that each method finds on a clean sensor: calibration, and the model's error."""
    pairs: list[float] = []
    """The latest periods' losses against another sensor."""
    today: list[tuple[float, float]] = []
    """For poa alone: each steady period's sensitivity, and its loss against the baseline."""
    bright: int = 0
    """Today's periods that were too bright for dirt."""
    covered: int = 0
    """The weighted count of periods that look like snow."""
    snow: bool = False


class _LangleyFit(NamedTuple):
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
        return self.intercept < _EACH_MEASURE_LOSS + max(self.high_sun - self.intercept, 0.0) / 2

    @property
    def soiled(self) -> bool:
        return (
            not self.only_haze
            and self.high_sun > _EACH_MEASURE_LOSS
            and _FIT_ALARM_LOSS < self.loss < _MAX_FIT_LOSS
        )

    @property
    def clean(self) -> bool:
        return max(self) < _EACH_MEASURE_LOSS and self.loss < _CLEAR_LOSS


class SoilingCheck:
    """The check for dirt and snow.

    It compares poa with another sensor if there is one, and else a high sun with a low one.
    """

    def __init__(self, memory: SoilingMemory, source: str = "poa sensor") -> None:
        self._memory = memory
        self._source = source
        self._reference: str | None = None

    @property
    def loss(self) -> float:
        """What is known or suspected to be lost."""
        return self._memory.loss

    @property
    def covered(self) -> bool:
        return self._memory.snow

    @property
    def alarm_message(self) -> str | None:
        if self._memory.snow:
            return (
                f"The {self._source} gets far less light than the ghi sensor. Clear snow or leaves."
            )
        if self._memory.alarm:
            return (
                f"The {self._source} gets about {1 - math.exp(-self.loss):.0%} less light than it "
                "should. Send lock, then clean the panel and any sensor on it of dirt or snow."
            )
        return None

    def compare(
        self, poa: Haze, role: str, reference: Haze, baseline: float, altitude_deg: float
    ) -> None:
        """Take a period in which another sensor saw a clear sky."""
        if altitude_deg < _MIN_REFERENCE_ALTITUDE_DEG[role]:
            return
        if role == "ghi" and reference.turbidity > baseline + _MAX_GHI_TURBIDITY_RISE:
            return
        memory, count, self._reference = self._memory, _COMPARED_PERIODS[role], role
        turbidity = reference.turbidity
        if role == "ghi":
            turbidity = max(turbidity, baseline - _MAX_GHI_TURBIDITY_FALL)
        period_loss = (poa.turbidity - turbidity) * poa.sensitivity - memory.offsets.get(role, 0.0)
        memory.pairs = [*memory.pairs[1 - count :], round(period_loss, _STORED_DECIMALS)]
        if len(memory.pairs) < count:
            return
        ranked = sorted(memory.pairs)
        loss = ranked[count // 2]
        sustained = ranked[count // _PERIODS_PER_OUTLIER] > _ALARM_LOSS
        if sustained or (memory.alarm and loss > _CLEAR_LOSS):
            memory.loss, memory.alarm = loss, True
        else:
            memory.loss, memory.alarm = 0.0, False

    def look_for_snow(self, period: Period, *, in_sunshine_too: bool = True) -> None:
        """Under any sky the panel gets a fair part of what a level sensor does, unless shaded."""
        memory, poa, ghi = self._memory, period.sensors.get("poa"), period.sensors.get("ghi")
        if not (poa and ghi and (clear := poa.minute.clear).panel):
            return
        ghi_w_m2 = ghi.clear_sky_index * clear.reading_w_m2("ghi")
        if ghi_w_m2 < _MIN_SNOW_GHI_W_M2:
            return
        sky_view = (1 + math.cos(math.radians(clear.panel.tilt_deg))) / 2
        share = poa.clear_sky_index * clear.reading_w_m2("poa") / (ghi_w_m2 * sky_view)
        overcast = ghi.clear_sky_index < _OVERCAST_INDEX
        sunlit = in_sunshine_too and clear.direct_share > MIN_DIRECT_SHARE
        if share < _COVERED_SHARE and (overcast or sunlit):
            # In sunshine a shadow does the same, for a while; under cloud nothing else does.
            weight = _OVERCAST_WEIGHT if overcast else 1
            memory.covered = min(memory.covered + weight, _COVERED_PERIODS)
        elif share > _UNCOVERED_SHARE:
            memory.covered = max(memory.covered - _UNCOVERED_WEIGHT, 0)
        memory.snow = memory.covered >= (1 if memory.snow else _COVERED_PERIODS)

    def add(self, poa: Haze, baseline: float) -> None:
        """Take a steady period from a poa sensor that has no other to be compared with."""
        memory = self._memory
        if poa.sensitivity > _MAX_SENSITIVITY:
            return
        loss = round((poa.turbidity - baseline) * poa.sensitivity, _STORED_DECIMALS)
        point = (round(poa.sensitivity, _STORED_DECIMALS), loss)
        memory.today = [*memory.today[1 - PERIODS_PER_DAY :], point]
        # Through dirt, or as much as is suspected, it could not be this bright even in clean air.
        memory.bright += loss + poa.sensitivity < max(_BRIGHT_LOSS, memory.loss - _ALARM_LOSS)
        if memory.loss and memory.bright >= _BRIGHT_PERIODS:
            memory.loss, memory.alarm, memory.today = 0.0, False, memory.today[-_BRIGHT_PERIODS:]
        elif memory.loss and not memory.alarm and (fit := self._fit_today()):
            memory.alarm = fit.soiled

    def forget(self) -> None:
        """Drop the recent evidence, which something other than dirt explains."""
        memory = self._memory
        memory.today, memory.pairs, memory.covered, memory.snow = [], [], 0, False
        if not memory.alarm:
            memory.loss = 0.0

    def end_day(self) -> bool:
        """Whether the day showed the sensor to be clean."""
        memory, clean = self._memory, False
        if self._reference and len(memory.pairs) == _COMPARED_PERIODS[self._reference]:
            clean = median(memory.pairs) < _CLEAR_LOSS
            self._learn_offset(self._reference, median(memory.pairs))
        elif fit := self._fit_today():
            clean = fit.only_haze
            if memory.alarm and _CLEAR_LOSS < fit.loss < _MAX_FIT_LOSS:
                memory.loss += (fit.loss - memory.loss) / _LOSS_SMOOTHING_DAYS
            elif fit.soiled and memory.bright < _BRIGHT_PERIODS:
                memory.alarm = memory.loss > 0
                memory.loss, memory.suspect_days = fit.loss, 0
            elif fit.clean:
                memory.loss, memory.alarm = 0.0, False
                self._learn_offset("poa", fit.intercept)
        memory.suspect_days += 1
        if not memory.alarm and memory.suspect_days > _SUSPICION_DAYS:
            memory.loss, memory.suspect_days = 0.0, 0
        memory.today, memory.bright, self._reference = [], 0, None
        return clean

    def _learn_offset(self, method: str, loss: float) -> None:
        """Follow a brighter sensor readily, and a dimmer one so little that creeping dirt shows."""
        if loss < _CLEAR_LOSS:
            gain = _BRIGHTER_OFFSET_GAIN if loss < 0 else _DIMMER_OFFSET_GAIN
            offset = self._memory.offsets.get(method, 0.0) + loss * gain
            offset = max(offset, _MIN_OFFSET_LOSS[method])
            self._memory.offsets[method] = min(offset, _MAX_OFFSET_LOSS)

    def _fit_today(self) -> _LangleyFit | None:
        """Haze takes more from a low sun than from a high one; dirt takes the same from both.

        This is a Langley plot: the line through the day's losses, followed to no air at all. See
        Shaw (1983), Sun photometry, Bulletin of the American Meteorological Society 64(1).
        """
        # As turbidity against the inverse of sensitivity, so that errors are alike at every sun.
        # The slope is then the loss that does not depend on the air mass.
        points = [(1 / sensitivity, loss / sensitivity) for sensitivity, loss in self._memory.today]
        for _ in range(_FIT_PASSES):
            xs = sorted(x for x, _ in points)
            if (
                len(points) < _MIN_FIT_PERIODS
                or xs[-1 - _SPAN_TRIM_PERIODS] < _MIN_SPAN_RATIO * xs[_SPAN_TRIM_PERIODS]
            ):
                return None
            loss, haze = linear_regression(*zip(*points, strict=True))
            residuals = [y - haze - loss * x for x, y in points]
            sigma = _SIGMA_PER_MAD * median(map(abs, residuals))
            # Thin cloud errs on one side only.
            limit = sigma + _OUTLIER_MARGIN_TURBIDITY
            points = [p for p, residual in zip(points, residuals, strict=True) if residual < limit]
        if sigma > _MAX_SIGMA_TURBIDITY:
            return None
        high_sun = loss + haze / xs[-len(xs) // _HIGH_SUN_PARTS]
        return _LangleyFit(loss - self._memory.offsets.get("poa", 0.0), high_sun)
