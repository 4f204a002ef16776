"""Ten minutes at a time: how bright, how steady, and what haze would explain it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from tracker.monitor.clear_sky import ClearSky, ClearSkyModel
from tracker.monitor.minutes import Minute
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


class SensorStats(NamedTuple):
    """One sensor's statistics over one period."""

    clear_sky_index: float
    variability: float
    """The relative scatter that neither a trend nor the panel's own moves explain."""
    haze: Haze | None
    """None unless the light was steady, and bright enough to be sunshine."""


class Period(NamedTuple):
    """Ten minutes of daylight."""

    clear: ClearSky
    """At its middle."""
    sensors: dict[str, SensorStats]
    steps: dict[str, OffsetEstimate]
    """By axis, if it moved in steady light."""
    tracking: bool


def summarise(minutes: Sequence[Minute], model: ClearSkyModel, mount: Mount) -> Period | None:
    """None if there are too few minutes to judge."""
    if len(minutes) < _MIN_PERIOD_MINUTES:
        return None
    clear = minutes[len(minutes) // 2].clear
    tracking = all(minute.mode == "tracking" for minute in minutes)
    sensors, steps = {}, dict[str, OffsetEstimate]()
    for role in minutes[-1].clear_sky_indices:
        indices = [
            minute.clear_sky_indices[role] for minute in minutes if role in minute.clear_sky_indices
        ]
        if len(indices) < len(minutes):
            continue
        index = sum(indices) / len(indices)
        if min(indices) <= _DEEP_DIP_RATIO * index:
            sensors[role] = SensorStats(index, math.inf, None)
            continue
        residuals = detrended([each / index for each in indices])
        usable = index > _MIN_SUNSHINE_INDEX and _sees_sun(role, clear)
        smooth = max(residuals) - min(residuals) < _MAX_STEP_RANGE
        if role == "poa" and usable and tracking and smooth:
            steps, residuals = fit_steps(minutes, residuals, mount)
        variability = math.sqrt(sum(each * each for each in residuals) / (len(residuals) - 2))
        # At a low sun the haze itself tells far more, so more flicker can be borne.
        limit = _MAX_STEADY_VARIABILITY * max(_LOW_SUN_DEG / clear.sun.altitude_deg, 1.0)
        steady = usable and variability < limit
        haze = _fit_haze(model, clear, role, index) if steady else None
        sensors[role] = SensorStats(index, variability, haze)
    return Period(clear, sensors, steps, tracking)


def _sees_sun(role: str, clear: ClearSky) -> bool:
    if role == "poa":
        return clear.direct_share > MIN_DIRECT_SHARE
    return role == "dni" or clear.sun.altitude_deg > _MIN_GHI_ALTITUDE_DEG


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
