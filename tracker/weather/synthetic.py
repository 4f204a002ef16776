"""Made-up weather for any site and date. It is plausible, and no forecast of yield."""

from functools import lru_cache
from hashlib import blake2b
from typing import Any

import numpy as np

from tracker.solar import Observer, Sky, SunPosition, clear_sky
from tracker.solar.maths import ARRAYS, FLOATS, RAD, Array, Real
from tracker.solar.sky import DEFAULT_LINKE_TURBIDITY
from tracker.weather.conditions import Conditions
from tracker.weather.table import HOUR_S

_BREEZE_M_S = 2.0
_GUST_FACTOR = 1.4
_CLOUD_S = 420.0


class ClearWeather:
    """A cloudless Ineichen sky and a steady light breeze."""

    span: tuple[float, float] | None = None
    step_s = 60.0

    def __init__(
        self, observer: Observer, linke_turbidity: float = DEFAULT_LINKE_TURBIDITY
    ) -> None:
        self.notes: list[str] = []
        self._observer = observer
        self._linke_turbidity = linke_turbidity

    def at(self, utc_s: float, sun: SunPosition) -> Conditions:
        return Conditions(self._sky(utc_s, sun), _BREEZE_M_S, _BREEZE_M_S * _GUST_FACTOR, None)

    def sky_at(self, utc_s: Array, sun: SunPosition[Array]) -> Sky[Array]:
        return self._sky(utc_s, sun)

    def _sky(self, utc_s: Real, sun: SunPosition[Real]) -> Sky[Real]:
        return clear_sky(
            "ineichen",
            sun.altitude_deg,
            utc_s,
            latitude_deg=self._observer.latitude_deg,
            elevation_m=self._observer.elevation_m,
            linke_turbidity=self._linke_turbidity,
        )


class CloudyWeather:
    """Clear spells, broken cloud and overcast, as a pure function of the seed and the time.

    Gusts stay below 9 m/s, so that the default thresholds never stow the panel.
    """

    span: tuple[float, float] | None = None
    step_s = 60.0

    def __init__(self, observer: Observer, seed: int) -> None:
        self.notes: list[str] = []
        self._clear = ClearWeather(observer)
        self._seed = seed

    def at(self, utc_s: float, sun: SunPosition) -> Conditions:
        cloud = self._noise(FLOATS, "cloud", utc_s / _CLOUD_S)
        sky = self._shaded(FLOATS, utc_s, sun, self._clear.at(utc_s, sun).sky, cloud)
        wind_m_s = 0.5 + 4.0 * self._noise(FLOATS, "wind", utc_s / (3 * HOUR_S)) + 1.5 * cloud
        return Conditions(sky, wind_m_s, wind_m_s * _GUST_FACTOR, None)

    def sky_at(self, utc_s: Array, sun: SunPosition[Array]) -> Sky[Array]:
        cloud = self._noise(ARRAYS, "cloud", utc_s / _CLOUD_S)
        return self._shaded(ARRAYS, utc_s, sun, self._clear.sky_at(utc_s, sun), cloud)

    def _shaded(
        self, xp: Any, utc_s: Real, sun: SunPosition[Real], clear: Sky[Real], cloud: Real
    ) -> Sky[Real]:
        cover = _ramp(xp, self._noise(xp, "cover", utc_s / (4 * HOUR_S)), 0.4, 0.8)
        # The threshold sweeps past both ends of the noise, to give unbroken sun and unbroken cloud.
        edge = 1.0 - 1.2 * cover
        shade = _ramp(xp, cloud, edge, edge + 0.2)
        # Scattered clouds brighten the diffuse sky; a full deck passes a quarter of the light.
        diffuse_share = 0.35 - cover * (0.05 + 0.1 * cloud)
        clouded = xp.minimum(1.0, 2 * cover)
        dhi_w_m2 = (1 - clouded) * clear.dhi_w_m2 + clouded * diffuse_share * clear.ghi_w_m2
        dni_w_m2 = (1 - shade) * clear.dni_w_m2
        ghi_w_m2 = dhi_w_m2 + dni_w_m2 * xp.maximum(0.0, xp.sin(sun.altitude_deg * RAD))
        return Sky(ghi_w_m2, dni_w_m2, dhi_w_m2)

    def _noise(self, xp: Any, channel: str, position: Any) -> Any:
        """Smooth noise from 0 to 1, with an independent value at each whole position."""
        knot = position // 1
        before, after = self._knots(xp, channel, knot), self._knots(xp, channel, knot + 1)
        return before + (after - before) * _ramp(xp, position, knot, knot + 1)

    def _knots(self, xp: Any, channel: str, knot: Any) -> Any:
        if xp is FLOATS:
            return _knot(self._seed, channel, int(knot))
        distinct, places = np.unique(knot, return_inverse=True)
        return np.array([_knot(self._seed, channel, int(index)) for index in distinct])[places]


@lru_cache(maxsize=64)
def _knot(seed: int, channel: str, index: int) -> float:
    digest = blake2b(f"{seed} {channel} {index}".encode(), digest_size=4).digest()
    return int.from_bytes(digest) / 2**32


def _ramp(xp: Any, value: Any, low: Any, high: Any) -> Any:
    """0 below `low`, 1 above `high`, and a smooth step between."""
    share = xp.minimum(1.0, xp.maximum(0.0, (value - low) / (high - low)))
    return share * share * (3 - 2 * share)
