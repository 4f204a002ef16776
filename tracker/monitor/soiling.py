"""Dirt or snow on the panel, as its watts or the poa sensor in its plane show it.

Losses here are natural logarithms: 0.16 is 15% less light. The days' evidence of dirt is added up
as in Page (1954), Continuous inspection schemes, Biometrika 41(1).
"""

import math
from statistics import median

from msgspec import Struct

from tracker.monitor.calibration import Calibration, DayFit
from tracker.monitor.periods import MIN_DIRECT_SHARE, Period

# The dirt that is to be found: 15%. A day speaks for it with a little over half of that loss.
_SOUGHT_LOSS = 0.16
_EVEN_ODDS_LOSS = 0.085
# About ln 2: more than half the light gone cannot be told from cloud.
_MAX_LOSS = 0.7
# Measured on the logs: the scatter of a clean day's loss, beyond the error of its fit.
_DAY_SIGMA = 0.035
# Judgement: thick haze takes less from a low sun than the model has it. For each unit of turbidity.
_HAZE_SIGMA = 0.02
# Evidence is a logarithm of odds. One day gives less than an alarm takes, since it may be a veil.
_MAX_DAY_EVIDENCE = 3.0
_ALARM_EVIDENCE = 4.5
_MAX_EVIDENCE = 6.0
# Judgement: from here on, the loss is no longer taken for haze.
_SUSPICION_EVIDENCE = 2.0
# Judgement: a day with fewer steady periods than this gives less.
_FULL_DAY_PERIODS = 10
# Judgement: a suspicion waits this long for a second sunny day. It holds the learning meanwhile.
_SUSPICION_DAYS = 14
# Judgement: an alarm ends once this many periods in a row have surely lost less than this.
_CLEANED_PERIODS = 9
_CLEANED_LOSS = 0.06
# Judgement: a standing alarm's loss is smoothed over about this long, as one day's fit is noisy.
_LOSS_SMOOTHING_DAYS = 4
# Judgement: watts have no true scale, and an array may really have shrunk. After this many
# evenings the owner has been told, and the loss becomes the array's size.
_WATTS_ALARM_DAYS = 3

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
    """Since the alarm, or else since the last evidence."""
    evidence: float = 0.0
    covered: int = 0
    """The weighted count of periods that look like snow."""
    snow: bool = False
    # The working state of an earlier method, which `_take_over` empties.
    offsets: dict[str, float] = {}
    """The loss that was found on a clean sensor."""
    today: list[tuple[float, float]] = []
    """Each steady period's sensitivity and loss."""
    pairs: list[float] = []
    """The latest periods' losses against another sensor."""
    bright: int = 0


class SoilingCheck:
    """The check for dirt, against what the sensor used to read, and for snow, against ghi."""

    def __init__(
        self, memory: SoilingMemory, calibration: Calibration, *, from_watts: bool = False
    ) -> None:
        _take_over(memory, calibration)
        self.ending: str | None = None
        """Why the last alarm ended, unless the loss went away."""
        self._memory = memory
        self._calibration = calibration
        self._from_watts = from_watts

    @property
    def loss(self) -> float:
        """What is known or suspected to be lost."""
        return self._memory.loss

    @property
    def doubtful(self) -> bool:
        """Whether the sensor's gain should wait for more evidence."""
        return self._memory.evidence > 0

    @property
    def covered(self) -> bool:
        return self._memory.snow

    @property
    def alarm_message(self) -> str | None:
        source = "array" if self._from_watts else "poa sensor"
        if self._memory.snow:
            return f"The {source} gets far less light than the ghi sensor. Clear snow or leaves."
        if not self._memory.alarm:
            return None
        share = f"{1 - math.exp(-self.loss):.0%}"
        if self._from_watts:
            return (
                f"The array gives about {share} less power than it did. Send lock, then clean it "
                "of dirt or snow. If it is clean, look for a failed panel or plug."
            )
        return (
            f"The poa sensor gets about {share} less light than it should. "
            "Send lock, then clean it and the panel of dirt or snow."
        )

    def look_for_snow(self, period: Period) -> None:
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
        # Watts in sunshine may be held back by a full battery.
        sunlit = not self._from_watts and clear.direct_share > MIN_DIRECT_SHARE
        if share < _COVERED_SHARE and (overcast or sunlit):
            # In sunshine a shadow does the same, for a while; under cloud nothing else does.
            weight = _OVERCAST_WEIGHT if overcast else 1
            memory.covered = min(memory.covered + weight, _COVERED_PERIODS)
        elif share > _UNCOVERED_SHARE:
            memory.covered = max(memory.covered - _UNCOVERED_WEIGHT, 0)
        memory.snow = memory.covered >= (1 if memory.snow else _COVERED_PERIODS)

    def look_for_dirt(self) -> None:
        """After a steady period. With evidence in hand, it need not wait for the evening."""
        memory, calibration = self._memory, self._calibration
        if not memory.evidence:
            return
        latest = calibration.fit_day(_CLEANED_PERIODS)
        if (
            latest
            and latest.periods == _CLEANED_PERIODS
            and latest.loss + latest.error < _CLEANED_LOSS
        ):
            calibration.memory.today = calibration.memory.today[-_CLEANED_PERIODS:]
            self._end()
            return
        fit = None if memory.alarm else self._fit()
        if fit and memory.evidence + _evidence(fit) >= _ALARM_EVIDENCE:
            self._weigh(fit)

    def forget(self) -> None:
        """Drop the recent evidence, which something other than dirt explains."""
        self._memory.covered, self._memory.snow = 0, False
        self._calibration.memory.today = []
        if not self._memory.alarm:
            self._end()

    def end_day(self) -> bool:
        """Whether the day showed the sensor to be clean."""
        memory = self._memory
        if fit := self._fit():
            self._weigh(fit)
        memory.suspect_days += 1
        if not memory.alarm and memory.suspect_days > _SUSPICION_DAYS:
            self._end()
        elif memory.alarm and self._from_watts and memory.suspect_days >= _WATTS_ALARM_DAYS:
            self._calibration.shift(-memory.loss)
            self._end()
            self.ending = (
                "The array still gives less than it did, and that is now taken as its size. "
                "If you clean or mend it, the size is learned again."
            )
        # Against the sensor's own scale, so that creeping dirt does not pass into the haze.
        return fit is not None and fit.loss - self._calibration.memory.level < _CLEANED_LOSS

    def _fit(self) -> DayFit | None:
        if self._from_watts and not self._calibration.settled:
            return None
        fit = self._calibration.fit_day()
        return fit if fit and fit.loss < _MAX_LOSS else None

    def _weigh(self, fit: DayFit) -> None:
        memory, evidence = self._memory, _evidence(fit)
        memory.evidence = min(memory.evidence + evidence, _MAX_EVIDENCE)
        if memory.evidence <= 0:
            self._end()
        elif memory.alarm:
            memory.loss += (max(fit.loss, _CLEANED_LOSS) - memory.loss) / _LOSS_SMOOTHING_DAYS
        elif evidence > 0:
            memory.alarm, memory.suspect_days = memory.evidence >= _ALARM_EVIDENCE, 0
            if memory.evidence >= _SUSPICION_EVIDENCE:
                # The smaller, since thin cloud only adds to it.
                memory.loss = min(fit.loss, memory.loss or math.inf)

    def _end(self) -> None:
        memory, self.ending = self._memory, None
        memory.loss, memory.alarm, memory.evidence, memory.suspect_days = 0.0, False, 0.0, 0


def _take_over(memory: SoilingMemory, calibration: Calibration) -> None:
    """Turn the earlier method's verdict and working state into this one's."""
    if not memory.evidence and (memory.loss or median(memory.pairs or [0]) > _EVEN_ODDS_LOSS):
        memory.evidence = _MAX_EVIDENCE if memory.alarm else _MAX_DAY_EVIDENCE
    for sensitivity, loss in memory.today:
        calibration.add(0, -loss, sensitivity)
    calibration.shift(-memory.offsets.get("poa", 0.0))
    memory.offsets, memory.today, memory.pairs, memory.bright = {}, [], [], 0


def _evidence(fit: DayFit) -> float:
    """The logarithm of the odds that the day gives for dirt."""
    variance = fit.error**2 + _DAY_SIGMA**2 + (_HAZE_SIGMA * max(fit.haze, 0.0)) ** 2
    share = min(fit.periods / _FULL_DAY_PERIODS, 1.0)
    evidence = _SOUGHT_LOSS * (fit.loss - _EVEN_ODDS_LOSS) / variance
    return min(max(evidence, -_MAX_EVIDENCE * share), _MAX_DAY_EVIDENCE * share)
