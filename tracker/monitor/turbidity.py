"""The site's haze: a fast fit that follows the air, and a slow baseline that faults cannot drag."""

import math
from collections import deque
from statistics import median

from msgspec import Struct

from tracker.monitor.periods import PERIOD_S, PERIODS_PER_DAY, Haze

# Judgement: a reading counts only at this age, so that expected never merely copies actual.
DELAY_S = 1800.0

_HOUR_S = 3600  # by definition
# Lets a period that is due on the second count in spite of rounding.
_DUE_SLACK_S = 1e-3
# Only a bound: twice the four periods that can be waiting out the delay.
_MAX_WAITING_PERIODS = 8
# A hundredth of turbidity is far below the noise, and keeps the stored record small.
_STORED_DECIMALS = 2

# Which light is a clear sky's.

# Clean, dry air has a Linke turbidity of 1 by definition.
_MIN_TURBIDITY = 1.0
# Judgement: thicker haze is rare, and cannot be told from smooth cloud.
_MAX_TURBIDITY = 8.0
# Judgement: about two sigmas of the daily spread. More is taken for cloud, unless it lasts.
_MAX_USUAL_TURBIDITY_RISE = 1.5
# Judgement: brighter than the cleanest air by more than this logarithm is the edge of a cloud.
_MAX_LOG_EXCESS = 0.12
# Judgement: beyond this loss, a level sensor cannot tell haze from bright overcast.
_MAX_GHI_LOG_LOSS = 0.3
# Judgement: an hour. Cloud seldom mimics one turbidity for so long while the sun moves.
_RUN_PERIODS = 6
# Judgement: turbidities this close are the same haze. Wider would admit more smooth cloud.
_SAME_HAZE_TURBIDITY = 0.7
# Between two periods and three: a run survives one that is missing.
_MAX_RUN_GAP_S = 2.5 * PERIOD_S
# Judgement: below this, dew or bright cloud can make GHI promise cleaner air than there is.
_LOW_SUN_DEG = 20.0
# Judgement: what water vapour and aerosol add at sea level, even on a very clean day.
_MIN_SEA_LEVEL_TURBIDITY_RISE = 0.8
# Judgement: that falls by a factor of e in about the scale height of water vapour.
_HAZE_SCALE_HEIGHT_M = 2000

# The Kalman filter.

# Judgement: the weather keeps one kind of air for about a day.
_DECAY_TIME_S = 24 * 3600.0
# Judgement: the spread of a day's haze about the baseline. More trusts a day's first period more.
DAILY_SIGMA_TURBIDITY = 0.8
# Judgement: the process noise, a random walk of this much in an hour. More also follows thin cloud.
_HOURLY_SIGMA_TURBIDITY = 0.25
# Judgement: the clear-sky model's relative error. It is least for poa, which predicts itself.
_MODEL_ERROR = {"poa": 0.012, "dni": 0.015, "ghi": 0.015}
# Judgement: a level sensor's further relative error, with the sun on the horizon.
_HORIZON_GHI_ERROR = 0.35
# Judgement: that falls by a factor of e in this altitude, to 2% at 20°.
_GHI_ERROR_SCALE_DEG = 7
# Judgement: a floor under the measurement variance, so that no period is surer than ±0.1.
_MIN_TURBIDITY_VARIANCE = 0.01
# Judgement: a larger innovation upward is weighted down. Lower is slower to follow real haze.
_MAX_INNOVATION_SIGMAS = 1.5

# The baseline.

# Judgement: it follows about this many sunny days. More resists dirt, but lags the seasons.
_BASELINE_DAYS = 5
# Judgement: the configured turbidity is only a guess, and weighs this little against the first day.
_PRIOR_WEIGHT_DAYS = 0.15
# Judgement: a day's median needs a few periods. More would leave a cloudy climate without any.
_MIN_BASELINE_PERIODS = 4
# Judgement: the most that a day adds unless the sensor was seen clean, so that dirt is not learned.
_MAX_UNVERIFIED_TURBIDITY_RISE = 0.04
# Judgement: for this many sunny days the baseline is still mostly a guess.
_SETTLING_DAYS = 2
# Judgement: it may then rise this many times as fast, to reach a hazy site's level.
_SETTLING_RISE_RATIO = 10


class TurbidityMemory(Struct):
    """The stored state of the turbidity filter and of its baseline."""

    baseline: float
    days: int = 0
    """The sunny days in the baseline."""
    fast: float | None = None
    """The filter's estimate, which has `variance` at `fitted_utc_s`."""
    variance: float = DAILY_SIGMA_TURBIDITY**2
    fitted_utc_s: float = 0.0
    today: list[float] = []


class TurbidityFilter:
    """A Kalman filter of Linke turbidity, which falls back to the baseline without sunshine.

    The scalar case of Kalman (1960), A new approach to linear filtering and prediction problems,
    Journal of Basic Engineering 82(1). The decay and the weighting of outliers are added here.
    """

    def __init__(self, memory: TurbidityMemory, elevation_m: float, slack: float = 0.0) -> None:
        """`slack` is the loss, as a logarithm, that the sensor itself may add to a clear sky."""
        self._memory = memory
        self._slack = slack
        haze_above = math.exp(-max(elevation_m, 0.0) / _HAZE_SCALE_HEIGHT_M)
        self._cleanest_by_ghi = _MIN_TURBIDITY + _MIN_SEA_LEVEL_TURBIDITY_RISE * haze_above
        self._waiting: deque[tuple[float, float, float, float]] = deque(maxlen=_MAX_WAITING_PERIODS)
        self._run: deque[float] = deque(maxlen=_RUN_PERIODS)
        self._run_utc_s = 0.0

    @property
    def baseline(self) -> float:
        return self._memory.baseline

    def is_clear(self, haze: Haze) -> bool:
        """Whether steady light is as bright as this site's clear sky is known to be."""
        memory = self._memory
        usual = max(
            memory.baseline + _MAX_USUAL_TURBIDITY_RISE, (memory.fast or 0.0) + _SAME_HAZE_TURBIDITY
        )
        return haze.without(self._slack).turbidity < usual and _is_possible(haze)

    def offer(self, now_s: float, utc_s: float, role: str, haze: Haze, altitude_deg: float) -> None:
        """Take a steady period that ends now. Smooth overcast is left out."""
        if abs(utc_s - self._run_utc_s) > _MAX_RUN_GAP_S:
            self._run.clear()
        self._run.append(haze.turbidity)
        self._run_utc_s = utc_s
        lasting = (
            len(self._run) == _RUN_PERIODS
            and max(self._run) - min(self._run) < _SAME_HAZE_TURBIDITY
        )
        log_loss = (haze.turbidity - self.baseline) * haze.sensitivity
        if role == "ghi" and log_loss > _MAX_GHI_LOG_LOSS:
            return
        if not (self.is_clear(haze) or (lasting and _is_possible(haze))):
            return
        error, turbidity = _MODEL_ERROR[role], max(haze.turbidity, _MIN_TURBIDITY)
        if role == "ghi":  # A level sensor is poor at a glancing sun.
            error += _HORIZON_GHI_ERROR * math.exp(-altitude_deg / _GHI_ERROR_SCALE_DEG)
            if altitude_deg < _LOW_SUN_DEG:
                turbidity = max(turbidity, self._cleanest_by_ghi)
        variance = (error / haze.sensitivity) ** 2 + _MIN_TURBIDITY_VARIANCE
        self._waiting.append((now_s + DELAY_S, utc_s, turbidity, variance))

    def at(self, now_s: float, utc_s: float) -> float:
        """The turbidity to expect, from the periods that are old enough."""
        memory = self._memory
        while self._waiting and self._waiting[0][0] <= now_s + _DUE_SLACK_S:
            _, measured_utc_s, measured, variance = self._waiting.popleft()
            prior, prior_variance = self._predict(measured_utc_s)
            # Thin cloud only ever adds haze, so a jump upward has to be repeated to be believed.
            innovation = measured - prior
            innovation_sigmas = innovation / math.sqrt(prior_variance + variance)
            variance *= max(innovation_sigmas / _MAX_INNOVATION_SIGMAS, 1.0) ** 2
            gain = prior_variance / (prior_variance + variance)
            memory.fast, memory.variance = prior + gain * innovation, prior_variance * (1 - gain)
            memory.fitted_utc_s = measured_utc_s
            memory.today = [*memory.today[1 - PERIODS_PER_DAY :], round(measured, _STORED_DECIMALS)]
        return self._predict(utc_s)[0]

    def forget(self) -> None:
        """Go back to the baseline."""
        self._memory.fast = None
        self._waiting.clear()

    def drop_since(self, utc_s: float) -> None:
        """Take back the periods since then that have not counted yet."""
        while self._waiting and self._waiting[-1][1] >= utc_s:
            self._waiting.pop()

    def end_day(self, *, clean: bool, suspect: bool) -> None:
        """Move the baseline a little. More haze may be dirt, unless the sensor was seen clean."""
        memory = self._memory
        if not suspect and len(memory.today) >= _MIN_BASELINE_PERIODS:
            memory.days = min(memory.days + 1, _BASELINE_DAYS)
            change = (median(memory.today) - memory.baseline) / (memory.days + _PRIOR_WEIGHT_DAYS)
            ratio = 1 if memory.days > _SETTLING_DAYS else _SETTLING_RISE_RATIO
            max_rise = _MAX_UNVERIFIED_TURBIDITY_RISE * ratio
            memory.baseline += change if clean else min(change, max_rise)
        memory.today = []

    def _predict(self, utc_s: float) -> tuple[float, float]:
        """The filter's prediction for a time, and its variance."""
        memory = self._memory
        if memory.fast is None:
            return memory.baseline, DAILY_SIGMA_TURBIDITY**2
        age_s = abs(utc_s - memory.fitted_utc_s)
        decay = math.exp(-age_s / _DECAY_TIME_S)
        process_variance = _HOURLY_SIGMA_TURBIDITY**2 * age_s / _HOUR_S
        variance = min(memory.variance + process_variance, DAILY_SIGMA_TURBIDITY**2)
        return memory.baseline + decay * (memory.fast - memory.baseline), variance


def _is_possible(haze: Haze) -> bool:
    return _MIN_TURBIDITY - _MAX_LOG_EXCESS / haze.sensitivity < haze.turbidity < _MAX_TURBIDITY
