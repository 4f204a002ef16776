"""Ten minutes at a time: how bright, how steady, and what haze would explain it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from tracker.monitor.clear_sky import ClearSky, ClearSkyModel
from tracker.monitor.minutes import Minute
from tracker.monitor.steps import Step, detrended, fit_steps
from tracker.mounts import Mount

PERIOD_S = 600
LOWEST_SUN_DEG = 5.0
SUNLIT_SHARE = 0.5
"""With less of its clear-sky light direct than this, a panel cannot tell sun from cloud."""

_FEWEST_MINUTES = 7
# Even thin cloud flickers by more than this; a sensor's noise is well below it.
_STEADY = 0.01
_LOW_SUN_DEG = 30.0
_DIMMEST_SUN = 0.4
_LOWEST_GHI_DEG = 7.0
_TURBIDITIES = (1.0, 10.0)


class Haze(NamedTuple):
    """The turbidity at which a clear sky would give a steady reading."""

    turbidity: float
    """Not bounded: a dirty sensor, or an even cloud, gives more than any real haze."""
    dimming: float
    """The fall in the logarithm of the reading for each unit of turbidity."""


class Level(NamedTuple):
    """One sensor over one period."""

    ratio: float
    """To the clear-sky reading."""
    roughness: float
    """The relative scatter that neither a trend nor the panel's own moves explain."""
    haze: Haze | None
    """None unless the light was steady, and bright enough to be sunshine."""


class Period(NamedTuple):
    """Ten minutes of daylight."""

    clear: ClearSky
    """At its middle."""
    levels: dict[str, Level]
    steps: dict[str, Step]
    """By axis, if it moved in steady light."""
    tracking: bool


def summarise(minutes: Sequence[Minute], model: ClearSkyModel, mount: Mount) -> Period | None:
    """None if there are too few minutes to judge."""
    if len(minutes) < _FEWEST_MINUTES:
        return None
    clear = minutes[len(minutes) // 2].clear
    tracking = all(minute.mode == "tracking" for minute in minutes)
    levels, steps = {}, dict[str, Step]()
    for role in minutes[-1].ratios:
        ratios = [minute.ratios[role] for minute in minutes if role in minute.ratios]
        if len(ratios) < len(minutes):
            continue
        ratio = sum(ratios) / len(ratios)
        if min(ratios) <= 0.6 * ratio:
            levels[role] = Level(ratio, math.inf, None)
            continue
        scatter = detrended([each / ratio for each in ratios])
        usable = ratio > _DIMMEST_SUN and _sees_sun(role, clear)
        if role == "poa" and usable and tracking and max(scatter) - min(scatter) < 0.15:
            steps, scatter = fit_steps(minutes, scatter, mount)
        roughness = math.sqrt(sum(each * each for each in scatter) / (len(scatter) - 2))
        # At a low sun the haze itself tells far more, so more flicker can be borne.
        steady = usable and roughness < _STEADY * max(_LOW_SUN_DEG / clear.sun.altitude_deg, 1.0)
        levels[role] = Level(ratio, roughness, _haze(model, clear, role, ratio) if steady else None)
    return Period(clear, levels, steps, tracking)


def _sees_sun(role: str, clear: ClearSky) -> bool:
    if role == "poa":
        return clear.direct_share > SUNLIT_SHARE
    return role == "dni" or clear.sun.altitude_deg > _LOWEST_GHI_DEG


def _haze(model: ClearSkyModel, clear: ClearSky, role: str, ratio: float) -> Haze | None:
    """Two steps of Newton's method: the logarithm is nearly straight in turbidity."""
    expected_w_m2 = clear.reading_w_m2(role)

    def excess(turbidity: float) -> float:
        other = model.at(clear.utc_s, clear.sun, clear.panel, turbidity)
        return math.log(other.reading_w_m2(role) / (expected_w_m2 * ratio))

    if expected_w_m2 <= 0:
        return None
    dimming = (-math.log(ratio) - excess(clear.turbidity + 1.5)) / 1.5
    if dimming < 0.01:
        return None
    low, high = _TURBIDITIES
    guess = min(max(clear.turbidity - math.log(ratio) / dimming, low), high)
    return Haze(guess + excess(guess) / dimming, dimming)
