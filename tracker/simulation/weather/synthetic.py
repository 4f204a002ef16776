"""Made-up weather for any site and date. It is plausible, and no forecast of yield."""

import math
from functools import lru_cache
from hashlib import blake2b

from tracker.simulation.weather.conditions import Conditions
from tracker.solar import Observer, Sky, SunPosition, clear_sky

_BREEZE_M_S = 2.0
_GUST_FACTOR = 1.4
_HOUR_S = 3600.0


class ClearWeather:
    """A cloudless Ineichen sky and a steady light breeze."""

    span: tuple[float, float] | None = None

    def __init__(self, observer: Observer, linke_turbidity: float = 3.0) -> None:
        self.notes: list[str] = []
        self._observer = observer
        self._linke_turbidity = linke_turbidity

    def at(self, utc_s: float, sun: SunPosition) -> Conditions:
        sky = clear_sky(
            "ineichen",
            sun.altitude_deg,
            utc_s,
            latitude_deg=self._observer.latitude_deg,
            elevation_m=self._observer.elevation_m,
            linke_turbidity=self._linke_turbidity,
        )
        return Conditions(sky, _BREEZE_M_S, _BREEZE_M_S * _GUST_FACTOR, None)


class CloudyWeather:
    """Clear spells, broken cloud and overcast, as a pure function of the seed and the time.

    Gusts stay below 9 m/s, so that the default thresholds never stow the panel.
    """

    span: tuple[float, float] | None = None

    def __init__(self, observer: Observer, seed: int) -> None:
        self.notes: list[str] = []
        self._clear = ClearWeather(observer)
        self._seed = seed

    def at(self, utc_s: float, sun: SunPosition) -> Conditions:
        clear = self._clear.at(utc_s, sun).sky
        cover = _ramp(self._noise("cover", utc_s / (4 * _HOUR_S)), 0.4, 0.8)
        cloud = self._noise("cloud", utc_s / 420)
        # The threshold sweeps past both ends of the noise, to give unbroken sun and unbroken cloud.
        edge = 1.0 - 1.2 * cover
        shade = _ramp(cloud, edge, edge + 0.2)
        # Scattered clouds brighten the diffuse sky; a full deck passes a quarter of the light.
        diffuse_share = 0.35 - cover * (0.05 + 0.1 * cloud)
        clouded = min(1.0, 2 * cover)
        dhi_w_m2 = (1 - clouded) * clear.dhi_w_m2 + clouded * diffuse_share * clear.ghi_w_m2
        dni_w_m2 = (1 - shade) * clear.dni_w_m2
        ghi_w_m2 = dhi_w_m2 + dni_w_m2 * max(0.0, math.sin(math.radians(sun.altitude_deg)))
        wind_m_s = 0.5 + 4.0 * self._noise("wind", utc_s / (3 * _HOUR_S)) + 1.5 * cloud
        return Conditions(
            Sky(ghi_w_m2, dni_w_m2, dhi_w_m2), wind_m_s, wind_m_s * _GUST_FACTOR, None
        )

    def _noise(self, channel: str, position: float) -> float:
        """Smooth noise from 0 to 1, with an independent value at each whole position."""
        knot = math.floor(position)
        before, after = _knot(self._seed, channel, knot), _knot(self._seed, channel, knot + 1)
        return before + (after - before) * _ramp(position, knot, knot + 1)


@lru_cache(maxsize=64)
def _knot(seed: int, channel: str, index: int) -> float:
    digest = blake2b(f"{seed} {channel} {index}".encode(), digest_size=4).digest()
    return int.from_bytes(digest) / 2**32


def _ramp(value: float, low: float, high: float) -> float:
    """0 below `low`, 1 above `high`, and a smooth step between."""
    share = min(1.0, max(0.0, (value - low) / (high - low)))
    return share * share * (3 - 2 * share)
