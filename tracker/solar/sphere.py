"""The textbook's relations between latitude, declination and hour angle. They have no refraction.

Where a quantity does not exist, a float gives None and an array is masked.
"""

import math
from typing import Any, Generic, NamedTuple

from tracker.errors import InputError
from tracker.solar.maths import (
    DEG,
    RAD,
    S_PER_DEG,
    Array,
    Real,
    bearing_deg,
    maths_for,
    only_where,
)
from tracker.solar.position import SunPosition


class Shadow(NamedTuple, Generic[Real]):
    """A shadow on level ground: how long it is, and the way that it points."""

    length_m: Real | None
    azimuth_deg: Real | None


def sun_from_angles(
    latitude_deg: float | Array, declination_deg: float | Array, hour_angle_deg: Real
) -> SunPosition[Real]:
    """Altitude and azimuth, in the right quadrant at any hour and latitude.

    Duffie and Beckman (2006), Solar Engineering of Thermal Processes, p. 14. The azimuth
    comes from the sun's vector here.
    """
    xp = maths_for(latitude_deg, declination_deg, hour_angle_deg)
    latitude, declination, hour = latitude_deg * RAD, declination_deg * RAD, hour_angle_deg * RAD
    meridian = xp.cos(declination) * xp.cos(hour)
    east = -xp.cos(declination) * xp.sin(hour)
    north = xp.sin(declination) * xp.cos(latitude) - xp.sin(latitude) * meridian
    up = xp.sin(declination) * xp.sin(latitude) + xp.cos(latitude) * meridian
    altitude_deg = DEG * xp.atan2(up, xp.sqrt(east * east + north * north))
    return SunPosition(altitude_deg, bearing_deg(xp, east, north))


def sunset_hour_angle_deg(latitude_deg: float | Array, declination_deg: Real) -> Real | None:
    """Where the sun's centre meets the horizon. There is none in polar day and night.

    Allen et al. (1998), FAO Irrigation and Drainage Paper 56, eq. 25.
    """
    xp = maths_for(latitude_deg, declination_deg)
    angle_deg = _half_day_deg(xp, latitude_deg, declination_deg)
    sunset_deg: Real | None = only_where((angle_deg > 0) & (angle_deg < 180), angle_deg)
    return sunset_deg


def day_length_s(latitude_deg: float | Array, declination_deg: Real) -> Real:
    """How long the sun's centre is up: 0 in polar night, and 24 hours in polar day.

    Allen et al. (1998), FAO Irrigation and Drainage Paper 56, eq. 34.
    """
    xp = maths_for(latitude_deg, declination_deg)
    length_s: Real = 2 * S_PER_DEG * _half_day_deg(xp, latitude_deg, declination_deg)
    return length_s


def sunrise_correction_s(latitude_deg: float | Array, declination_deg: Real) -> Real | None:
    """How much earlier sunrise is, and later sunset, for refraction and the sun's upper limb.

    It is a first-order estimate, which grows without bound on the edge of polar day and night.
    `sun_times` solves for the instants instead.

    3.467 minutes is 52 arcminutes of altitude, at 4 minutes a degree. As in
    Masters (2013), Renewable and Efficient Electric Power Systems.
    """
    xp = maths_for(latitude_deg, declination_deg)
    half_deg = _half_day_deg(xp, latitude_deg, declination_deg)
    climb_rate = xp.cos(latitude_deg * RAD) * xp.cos(declination_deg * RAD) * xp.sin(half_deg * RAD)
    sets = (half_deg > 0) & (half_deg < 180)
    correction_s: Real | None = only_where(sets, 60 * 3.467 / xp.maximum(climb_rate, 1e-12))
    return correction_s


def exposure_s(latitude_deg: float | Array, declination_deg: Real, tilt_deg: float | Array) -> Real:
    """How long in a day the sun shines on the front of a surface that faces the equator.

    Klein (1977), Calculation of monthly average insolation on tilted surfaces, Solar Energy 19(4).
    """
    xp = maths_for(latitude_deg, declination_deg, tilt_deg)
    if xp.any((tilt_deg < 0) | (tilt_deg > 90)):
        raise InputError("tilt_deg must be from 0 to 90")
    # The surface is parallel to the ground at this latitude.
    parallel_deg = latitude_deg - xp.where(latitude_deg >= 0, tilt_deg, -tilt_deg)
    length_s: Real = xp.minimum(
        day_length_s(latitude_deg, declination_deg), day_length_s(parallel_deg, declination_deg)
    )
    return length_s


def extraterrestrial_j_m2(
    normal_w_m2: float | Array,
    latitude_deg: float | Array,
    declination_deg: Real,
    from_hour_angle_deg: float | Array = -180.0,
    to_hour_angle_deg: float | Array = 180.0,
) -> Real:
    """Energy on a level surface above the air, by default in a whole day. Night adds nothing.

    `normal_w_m2` is that day's `extraterrestrial_w_m2`.

    Allen et al. (1998), FAO Irrigation and Drainage Paper 56, eq. 28; eq. 21 for a whole day.
    """
    first_deg, last_deg = from_hour_angle_deg, to_hour_angle_deg
    xp = maths_for(normal_w_m2, latitude_deg, declination_deg, first_deg, last_deg)
    if xp.any((first_deg < -180) | (last_deg < first_deg) | (last_deg > 180)):
        raise InputError("the hour angles must be from -180 to 180, the earlier one first")
    half_deg = _half_day_deg(xp, latitude_deg, declination_deg)
    first = RAD * xp.clip(first_deg, -half_deg, half_deg)
    last = RAD * xp.clip(last_deg, -half_deg, half_deg)
    latitude, declination = latitude_deg * RAD, declination_deg * RAD
    sine_term = (last - first) * xp.sin(latitude) * xp.sin(declination)
    cosine_term = (xp.sin(last) - xp.sin(first)) * xp.cos(latitude) * xp.cos(declination)
    energy_j_m2: Real = 43200 / math.pi * normal_w_m2 * (sine_term + cosine_term)
    return energy_j_m2


def shadow(sun: SunPosition[Real], height_m: float | Array = 1.0) -> Shadow[Real]:
    """The shadow of an upright rod. There is none with the sun down."""
    xp = maths_for(*sun, height_m)
    length_m = height_m / xp.tan(xp.maximum(sun.altitude_deg, 1e-9) * RAD)
    risen = sun.altitude_deg > 0
    return Shadow(only_where(risen, length_m), only_where(risen, (sun.azimuth_deg + 180) % 360))


def _half_day_deg(xp: Any, latitude_deg: Any, declination_deg: Any) -> Any:
    cosine = -xp.tan(latitude_deg * RAD) * xp.tan(declination_deg * RAD)
    return DEG * xp.acos(xp.clip(cosine, -1.0, 1.0))
