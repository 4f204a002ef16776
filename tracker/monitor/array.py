"""From light to watts and back, for an array of silicon panels rated at 1 W."""

import math

from tracker.config import Config
from tracker.monitor.clear_sky import ClearSky
from tracker.solar.maths import DAY_S

# Standard test conditions, by definition.
_RATED_W_M2 = 1000.0
_RATED_C = 25.0
# A usual data sheet's value for crystalline silicon, per °C.
_POWER_PER_C = -0.004
# Ross (1976): the cells warm in step with the light. This is a NOCT of 42 °C, for an open rack.
_WARMING_C_PER_W_M2 = 0.028
# The ASHRAE model of reflection, for plain glass: Souka and Safwat (1966), Solar Energy 10(4).
_GLASS_REFLECTION = 0.05
# That model at 60°, which stands for light from the whole sky (Duffie and Beckman, chapter 5).
_DIFFUSE_SHARE = 0.95

# With no thermometer. Only the swing matters, as the learned size takes up any constant error.
_USUAL_AIR_C = 18.0
# Judgement: half of the swing from winter to summer is about 12 °C at 40°, and little more beyond.
_SWING_C_PER_DEG = 0.3
_MAX_SWING_C = 12.0
# The northern year is warmest a month after the solstice.
_WARMEST_S = 200 * DAY_S
_YEAR_S = 365.2425 * DAY_S  # the calendar's mean
# Beyond the records for air, a reading is a sensor's fault.
_MIN_AIR_C, _MAX_AIR_C = -70.0, 60.0


class ArrayModel:
    """The share of its rated power that an array gives, after reflection and heating."""

    def __init__(self, config: Config) -> None:
        swing_c = _SWING_C_PER_DEG * config.site.latitude_deg
        self._swing_c = min(max(swing_c, -_MAX_SWING_C), _MAX_SWING_C)

    def share(self, clear: ClearSky, poa_w_m2: float, air_c: float | None) -> float:
        """What this much of a clear sky's light gives."""
        heat = self._cool_ratio(clear, air_c) + _POWER_PER_C * _WARMING_C_PER_W_M2 * poa_w_m2
        return _absorbed_share(clear) * poa_w_m2 / _RATED_W_M2 * heat

    def poa_w_m2(self, clear: ClearSky, share: float, air_c: float | None) -> float:
        """The light that gives this share. The dimmer it is, the more is taken as diffuse."""
        sunny_w_m2 = share * _RATED_W_M2 / _absorbed_share(clear)
        cloudy_w_m2 = share * _RATED_W_M2 / _DIFFUSE_SHARE
        cool, clear_w_m2 = self._cool_ratio(clear, air_c), clear.reading_w_m2("poa")
        sunny = min(_before_heating_w_m2(sunny_w_m2, cool) / clear_w_m2, 1.0) if clear_w_m2 else 0.0
        return _before_heating_w_m2(sunny * sunny_w_m2 + (1 - sunny) * cloudy_w_m2, cool)

    def _cool_ratio(self, clear: ClearSky, air_c: float | None) -> float:
        """The efficiency of cells that are as cool as the air, over the rated one."""
        if air_c is None or not _MIN_AIR_C <= air_c <= _MAX_AIR_C:
            season = math.cos(math.tau * (clear.utc_s - _WARMEST_S) / _YEAR_S)
            air_c = _USUAL_AIR_C + self._swing_c * season
        return 1 + _POWER_PER_C * (air_c - _RATED_C)


def _absorbed_share(clear: ClearSky) -> float:
    """The part of a clear sky's light that passes the glass, against light that falls squarely."""
    if not (direct := clear.direct_share) or not clear.plane:
        return _DIFFUSE_SHARE
    secant = clear.sky.dni_w_m2 / clear.plane.direct_w_m2
    return direct * max(1 - _GLASS_REFLECTION * (secant - 1), 0.0) + (1 - direct) * _DIFFUSE_SHARE


def _before_heating_w_m2(useful_w_m2: float, cool: float) -> float:
    """Solve useful = light × (cool − loss × light). Past its top, it is carried on as a line."""
    square = cool * cool + 4 * _POWER_PER_C * _WARMING_C_PER_W_M2 * useful_w_m2
    return 2 * useful_w_m2 / (cool + math.sqrt(max(square, 0.0)))
