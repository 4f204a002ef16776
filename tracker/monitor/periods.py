"""Ten minutes at a time: how bright, how steady, and what haze would explain it."""

import math
from collections import deque
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from tracker.monitor.clear_sky import ClearSky, ClearSkyModel
from tracker.monitor.minutes import Minute
from tracker.monitor.senders import MAX_INTERVAL_S
from tracker.monitor.steps import OffsetEstimate, detrended, fit_steps
from tracker.mounts import Mount
from tracker.solar.maths import DAY_S

# Judgement: long enough to show flicker, and short enough for the haze to stay the same.
PERIOD_S = 600
PERIODS_PER_DAY = int(DAY_S) // PERIOD_S  # all of which can be sunny in polar day
# Judgement: a lower sun is left unjudged, as the horizon and a sensor's cosine error take over.
MIN_ALTITUDE_DEG = 5.0
# Judgement: with less of its clear-sky light direct than this, a panel cannot tell sun from cloud.
MIN_DIRECT_SHARE = 0.5

# Judgement: a trend and two axes take four degrees of freedom, and this leaves three for the noise.
_MIN_PERIOD_MINUTES = 7
# Judgement: a slow sender's trend and noise take two each. More would seldom all be cloudless.
_SLOW_READINGS = 4
# Judgement: readings closer together than this are a fast sender's that has only just begun.
_MIN_SLOW_SPAN_S = 270.0
# Judgement: gaps that differ by more hide a lost reading, and the trend takes them as even.
_MAX_GAP_RATIO = 1.6
# Judgement: over most of an hour, the model's own error bends the trend a little.
_MAX_SLOW_VARIABILITY = 0.012
# Judgement: a minute this far under the period's mean is cloud or shadow, and not worth a fit.
_DEEP_DIP_RATIO = 0.6
# Judgement: the relative range of residuals beyond which cloud, not a step, moved the light.
_MAX_STEP_RANGE = 0.15
# Judgement: even thin cloud flickers by more. It is about three times the rig's sensor noise.
_MAX_STEADY_VARIABILITY = 0.01
# Judgement: below this the limit grows as 1 / altitude, roughly as the air mass does.
_LOW_SUN_DEG = 30.0
# Judgement: dimmer light is not sunshine. Lower would admit heavier dirt, but more overcast too.
_MIN_SUNSHINE_INDEX = 0.4
# Judgement: a level sensor's cosine error is worst at a glancing sun, so it starts later.
_MIN_GHI_ALTITUDE_DEG = 7.0
# Judgement: the step of the finite difference, about as far as a day's haze is from the usual.
_TURBIDITY_STEP = 1.5
# Judgement: with less, a 1% error in the reading would be more than a whole unit of turbidity.
_MIN_SENSITIVITY = 0.01
# Clean, dry air has a Linke turbidity of 1 by definition.
_MIN_MODEL_TURBIDITY = 1.0
# The most that `irradiance.linke_turbidity` allows. Beyond it, the model is carried on as a line.
_MAX_MODEL_TURBIDITY = 10.0


class Haze(NamedTuple):
    """The turbidity at which a clear sky would give a steady reading."""

    turbidity: float
    """Not bounded: a dirty sensor, or an even cloud, gives more than any real haze."""
    sensitivity: float
    """The fall in the logarithm of the reading for each unit of turbidity."""

    def without(self, loss: float) -> "Haze":
        """What the sensor would say without this loss, which is a logarithm."""
        return Haze(self.turbidity - loss / self.sensitivity, self.sensitivity)


class SensorStats(NamedTuple):
    """One sensor's statistics over one period."""

    minute: Minute
    """The one that they stand for: the middle one, or a slow sender's newest."""
    clear_sky_index: float
    variability: float
    """The relative scatter that neither a trend nor the panel's own moves explain."""
    steady: bool = False
    """The sensor should see the sun, and its light was smooth, however dim."""
    haze: Haze | None = None
    """None unless the light was steady, and bright enough to be sunshine."""


class Period(NamedTuple):
    """Ten minutes of daylight."""

    sensors: dict[str, SensorStats]
    steps: dict[str, OffsetEstimate]
    """By axis, if it moved in steady light."""
    tracking: bool


class PeriodSummariser:
    """The latest minutes. A slow sender's period reaches back over its last few readings."""

    def __init__(self, model: ClearSkyModel, mount: Mount) -> None:
        self._model = model
        self._mount = mount
        self._new: list[Minute] = []
        self._latest: dict[str, deque[Minute]] = {}

    def add(self, minute: Minute) -> None:
        if minute.clear.sun.altitude_deg <= MIN_ALTITUDE_DEG:
            return
        if self._new and not 0 < minute.clear.utc_s - self._new[-1].clear.utc_s < PERIOD_S:
            self._new.clear()  # The clock has stepped.
        self._new.append(minute)
        for role in minute.clear_sky_indices:
            self._latest.setdefault(role, deque(maxlen=_SLOW_READINGS)).append(minute)

    def take(self) -> Period | None:
        """Close the period. None if there are too few readings to judge."""
        new, self._new = self._new, []
        tracking = all(minute.mode == "tracking" for minute in new)
        sensors, steps = {}, dict[str, OffsetEstimate]()
        for role, latest in self._latest.items():
            minutes = [minute for minute in new if role in minute.clear_sky_indices]
            if len(minutes) >= _MIN_PERIOD_MINUTES:
                sensors[role] = self._fast(role, minutes, steps if tracking else None)
            elif minutes and _is_slow_series(latest):
                sensors[role] = self._slow(role, latest)
        return Period(sensors, steps, tracking) if sensors else None

    def _fast(
        self, role: str, minutes: list[Minute], steps: dict[str, OffsetEstimate] | None
    ) -> SensorStats:
        middle = minutes[len(minutes) // 2]
        indices = [minute.clear_sky_indices[role] for minute in minutes]
        index = sum(indices) / len(indices)
        if min(indices) <= _DEEP_DIP_RATIO * index:
            return SensorStats(middle, index, math.inf)
        residuals = detrended([each / index for each in indices])
        if (
            role == "poa"
            and steps is not None
            and index > _MIN_SUNSHINE_INDEX
            and _sees_sun(role, middle.clear)
            and max(residuals) - min(residuals) < _MAX_STEP_RANGE
        ):
            found, residuals = fit_steps(minutes, residuals, self._mount)
            steps |= found
        return self._judge(role, middle, index, residuals, _MAX_STEADY_VARIABILITY)

    def _slow(self, role: str, minutes: Sequence[Minute]) -> SensorStats:
        newest = minutes[-1]
        indices = [self._index_at(role, minute, newest.clear.turbidity) for minute in minutes]
        mean = sum(indices) / len(indices)
        if min(indices) <= _DEEP_DIP_RATIO * mean:
            return SensorStats(newest, indices[-1], math.inf)
        residuals = detrended([each / mean for each in indices])
        return self._judge(role, newest, indices[-1], residuals, _MAX_SLOW_VARIABILITY)

    def _index_at(self, role: str, minute: Minute, turbidity: float) -> float:
        """The minute's index against another haze, since the fit moves between periods."""
        clear = minute.clear
        other = self._model.at(clear.utc_s, clear.sun, clear.panel, turbidity).reading_w_m2(role)
        return minute.clear_sky_indices[role] * clear.reading_w_m2(role) / other if other else 0.0

    def _judge(
        self, role: str, minute: Minute, index: float, residuals: list[float], limit: float
    ) -> SensorStats:
        clear = minute.clear
        variability = math.sqrt(sum(each * each for each in residuals) / (len(residuals) - 2))
        # At a low sun the haze itself tells far more, so more flicker can be borne.
        limit *= max(_LOW_SUN_DEG / clear.sun.altitude_deg, 1.0)
        steady = _sees_sun(role, clear) and variability < limit
        sunny = steady and index > _MIN_SUNSHINE_INDEX
        haze = _fit_haze(self._model, clear, role, index) if sunny else None
        return SensorStats(minute, index, variability, steady, haze)


def _is_slow_series(minutes: Sequence[Minute]) -> bool:
    """Whether these are enough readings, evenly spaced, from a sender that is slow."""
    gaps_s = [b.clear.utc_s - a.clear.utc_s for a, b in pairwise(minutes)]
    return (
        len(minutes) == _SLOW_READINGS
        and sum(gaps_s) >= _MIN_SLOW_SPAN_S
        and max(gaps_s) <= _MAX_GAP_RATIO * min(*gaps_s, MAX_INTERVAL_S)
    )


def _sees_sun(role: str, clear: ClearSky) -> bool:
    if role in ("poa", "power"):
        return clear.direct_share > MIN_DIRECT_SHARE
    return not clear.hidden and (role == "dni" or clear.sun.altitude_deg > _MIN_GHI_ALTITUDE_DEG)


def _fit_haze(model: ClearSkyModel, clear: ClearSky, role: str, index: float) -> Haze | None:
    """Invert the clear-sky model for the turbidity that gives this clear-sky index.

    Two steps of Newton's method with one slope: the logarithm is nearly straight in turbidity.
    """
    expected_w_m2 = clear.reading_w_m2(role)

    def log_residual(turbidity: float) -> float:
        other = model.at(clear.utc_s, clear.sun, clear.panel, turbidity)
        return math.log(other.reading_w_m2(role) / (expected_w_m2 * index))

    if expected_w_m2 <= 0:
        return None
    hazier = clear.turbidity + _TURBIDITY_STEP
    sensitivity = (-math.log(index) - log_residual(hazier)) / _TURBIDITY_STEP
    if sensitivity < _MIN_SENSITIVITY:
        return None
    guess = clear.turbidity - math.log(index) / sensitivity
    guess = min(max(guess, _MIN_MODEL_TURBIDITY), _MAX_MODEL_TURBIDITY)
    return Haze(guess + log_residual(guess) / sensitivity, sensitivity)
