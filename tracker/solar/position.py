"""Where the sun stands in a site's sky."""

import math
from collections.abc import Callable
from datetime import datetime
from functools import partial
from numbers import Real as RealNumber
from typing import Any, Generic, NamedTuple, overload

import erfa
import numpy as np
from numpy.typing import NDArray

from tracker.errors import InputError
from tracker.solar import ephemeris, textbook
from tracker.solar.atmosphere import refraction_deg, relative_pressure
from tracker.solar.clock import hour_angle_deg
from tracker.solar.instants import NOT_SECONDS, array_s, check_instant, datetime_s
from tracker.solar.maths import ARRAYS, DAY_S, DEG, FLOATS, RAD, S_PER_DEG, Array, Real, bearing_deg

_EARTH_ROTATION_RAD_S = 7.292115e-5
_CHUNK = 8192  # instants at a time, so that the temporaries stay in the processor's cache


class SunPosition(NamedTuple, Generic[Real]):
    """The sun's place in the sky.

    Altitude is above the horizon, and azimuth clockwise from true north, from 0 to under 360.
    """

    altitude_deg: Real
    azimuth_deg: Real


class SolarTime(NamedTuple, Generic[Real]):
    """Apparent solar time, in seconds since solar midnight, with the sun's geocentric angles."""

    solar_time_s: Real
    hour_angle_deg: Real
    equation_of_time_s: Real
    declination_deg: Real


class Observer:
    """A site on the WGS 84 ellipsoid. Keep one for repeated calls of `sun`.

    `model` is "precise", or a textbook's "cooper" or "spencer", which hold the declination and the
    equation of time from one local mean midnight to the next.
    """

    def __init__(
        self,
        latitude_deg: float,
        longitude_deg: float,
        elevation_m: float = 0.0,
        *,
        model: str = textbook.DEFAULT_SUN_MODEL,
    ) -> None:
        if model not in textbook.SUN_MODELS:
            choices = ", ".join(textbook.SUN_MODELS)
            raise InputError(f"unknown sun model {model!r}; choose from {choices}")
        self.model = model
        self.latitude_deg = _checked("latitude_deg", latitude_deg, -90, 90)
        self.longitude_deg = _checked("longitude_deg", longitude_deg, -360, 360)
        self.elevation_m = _checked("elevation_m", elevation_m, -1000, 40000)
        latitude = self.latitude_deg * RAD
        self._sin, self._cos = math.sin(latitude), math.cos(latitude)
        self._midnight_hour_angle = self.longitude_deg * RAD - math.pi
        self._pressure = relative_pressure(self.elevation_m)
        from_axis_m, _, from_equator_m = erfa.gd2gc(erfa.WGS84, 0.0, latitude, self.elevation_m)
        self._north_m = float(from_equator_m * self._cos - from_axis_m * self._sin)
        self._up_m = float(from_equator_m * self._sin + from_axis_m * self._cos)
        self._speed_c = float(from_axis_m * _EARTH_ROTATION_RAD_S / erfa.CMPS)
        self._one_day: Callable[[float], tuple[float, ...]] = ephemeris.one_day_coefficients
        self._days: Callable[[Array], Array] = ephemeris.day_coefficients
        self._ahead_s = 0.0  # of the model's day, from the UTC day
        if model != "precise":
            self._one_day = partial(textbook.one_day_coefficients, model)
            self._days = partial(textbook.day_coefficients, model)
            self._ahead_s = ((self.longitude_deg + 180) % 360 - 180) * S_PER_DEG
            self._midnight_hour_angle, self._speed_c = -math.pi, 0.0

    def sun(self, utc_s: float) -> SunPosition:
        """The sun's position, with refraction, at a Unix time."""
        return self._at_instant(utc_s, True, 0.0)

    def path(self, utc_s: Array, *, refraction: bool = True) -> SunPosition[Array]:
        """The sun's positions at an array of Unix times."""
        return self._at_instants(_checked_instants(utc_s), refraction, 0.0)

    def solar_time(self, utc_s: Real) -> SolarTime[Real]:
        """Solar time, hour angle, equation of time and declination at a Unix time, or an array."""
        times_s = _checked_instants(utc_s)
        days, second = np.divmod(times_s.ravel() + self._ahead_s, DAY_S)
        distinct, index = np.unique(days, return_inverse=True)
        e0, e1, e2, s0, s1, s2, _ = self._days(distinct)[:, index]
        fraction = second / DAY_S
        equation_s = (e0 + fraction * (e1 + fraction * e2)) * (DAY_S / math.tau)
        solar_s = (times_s.ravel() + self.longitude_deg * S_PER_DEG + equation_s) % DAY_S
        declination_deg = DEG * np.arcsin(s0 + fraction * (s1 + fraction * s2))
        parts = solar_s, hour_angle_deg(solar_s), equation_s, declination_deg
        values: list[Any] = [p.reshape(times_s.shape) if times_s.ndim else p.item() for p in parts]
        return SolarTime(*values)

    def _at_instant(self, utc_s: float, refraction: bool, dut1_s: float) -> SunPosition:
        check_instant(utc_s)
        day, second = divmod(utc_s + self._ahead_s, DAY_S)
        return self._topocentric(FLOATS, self._one_day(day), second / DAY_S, refraction, dut1_s)

    def _at_instants(self, utc_s: Array, refraction: bool, dut1_s: float) -> SunPosition[Array]:
        altitude_deg, azimuth_deg = np.empty(utc_s.size), np.empty(utc_s.size)
        if utc_s.size:
            time_days = (utc_s.ravel() + self._ahead_s) / DAY_S
            days, index = _distinct_days(time_days)
            table = self._days(days)
            for start in range(0, utc_s.size, _CHUNK):
                part = slice(start, start + _CHUNK)
                coefficients = table.take(index[part], axis=1, mode="clip")
                fraction = time_days[part] - days.take(index[part])
                altitude_deg[part], azimuth_deg[part] = self._topocentric(
                    ARRAYS, coefficients, fraction, refraction, dut1_s
                )
        return SunPosition(altitude_deg.reshape(utc_s.shape), azimuth_deg.reshape(utc_s.shape))

    def _topocentric(
        self, xp: Any, coefficients: Any, fraction: Any, refraction: bool, dut1_s: float
    ) -> SunPosition[Any]:
        """Turn a day's geocentric coefficients into the local view at a fraction of that day."""
        e0, e1, e2, s0, s1, s2, per_m = coefficients
        start = self._midnight_hour_angle + dut1_s * _EARTH_ROTATION_RAD_S
        hour_angle = start + e0 + fraction * (math.tau + e1 + fraction * e2)
        sin_declination = s0 + fraction * (s1 + fraction * s2)
        cos_declination = xp.sqrt(1 - sin_declination * sin_declination)
        # One tangent of the half angle gives both sine and cosine, for a fraction of their cost.
        tangent = xp.tan(0.5 * hour_angle)
        scale = 2 * cos_declination / (1 + tangent * tangent)
        meridian = scale - cos_declination
        # The last term of each is the site's own speed (aberration) or place (parallax).
        east = self._speed_c - scale * tangent
        north = self._cos * sin_declination - self._sin * meridian - self._north_m * per_m
        up = self._sin * sin_declination + self._cos * meridian - self._up_m * per_m
        altitude_deg = DEG * xp.atan2(up, xp.sqrt(east * east + north * north))
        if refraction:
            altitude_deg += refraction_deg(xp, altitude_deg, self._pressure)
        return SunPosition(altitude_deg, bearing_deg(xp, east, north))


@overload
def sun_position(
    times: datetime | np.datetime64,
    latitude_deg: float,
    longitude_deg: float,
    *,
    elevation_m: float = 0,
    refraction: bool = True,
    dut1_s: float = 0,
    model: str = textbook.DEFAULT_SUN_MODEL,
) -> SunPosition: ...
@overload
def sun_position(
    times: NDArray[np.datetime64],
    latitude_deg: float,
    longitude_deg: float,
    *,
    elevation_m: float = 0,
    refraction: bool = True,
    dut1_s: float = 0,
    model: str = textbook.DEFAULT_SUN_MODEL,
) -> SunPosition[Array]: ...
def sun_position(
    times: datetime | np.datetime64 | NDArray[np.datetime64],
    latitude_deg: float,
    longitude_deg: float,
    *,
    elevation_m: float = 0,
    refraction: bool = True,
    dut1_s: float = 0,
    model: str = textbook.DEFAULT_SUN_MODEL,
) -> SunPosition[Any]:
    """The sun's altitude and azimuth, with aberration, parallax and (optionally) refraction.

    `times` is an aware `datetime`, which gives floats, or a `datetime64` array in UTC, which gives
    arrays of its shape. `dut1_s` is UT1 − UTC; leaving it out costs up to 0.004°. A naive time, NaT
    or an impossible site raises `InputError`, which is a `ValueError`. `model` is as in `Observer`.
    """
    observer = Observer(latitude_deg, longitude_deg, elevation_m, model=model)
    dut1_s = _checked("dut1_s", dut1_s, -3600, 3600)
    if isinstance(times, datetime):
        return observer._at_instant(datetime_s(times), refraction, dut1_s)
    if isinstance(times, np.datetime64):
        return observer._at_instant(float(array_s(times)), refraction, dut1_s)
    return observer._at_instants(array_s(times), refraction, dut1_s)


def _checked_instants(utc_s: Any) -> Array:
    if np.asarray(utc_s).dtype.kind not in "fiu":
        raise InputError(NOT_SECONDS)
    times_s = np.asarray(utc_s, dtype=np.float64)
    if times_s.size:
        check_instant(times_s.min())
        check_instant(times_s.max())
    return times_s


def _distinct_days(time_days: Array) -> tuple[Array, NDArray[np.intp]]:
    """The days that the instants fall on, and each instant's place among them."""
    days = np.floor(time_days)
    first, last = days.min(), days.max()
    if last - first >= days.size:
        return np.unique(days, return_inverse=True)
    # Dense times are marked on a calendar, which is much quicker than sorting them.
    days -= first
    index = days.astype(np.intp)
    used = np.zeros(int(last - first) + 1, dtype=bool)
    used[index] = True
    return first + np.flatnonzero(used), index if used.all() else (used.cumsum() - 1)[index]


def _checked(name: str, value: Any, low: float, high: float) -> float:
    number: Any = value[()] if isinstance(value, np.ndarray) else value
    if not isinstance(number, RealNumber) or not low <= float(number) <= high:
        raise InputError(f"{name} is {value!r}; it must be one number from {low} to {high}")
    return float(number)
