"""The sun as seen from the Earth's centre, from ERFA, as a few coefficients for each UTC day.

ERFA's raw ufuncs return a status where its wrappers warn. Their only complaint is a year outside
the leap-second table or outside 1900 to 2100, where accuracy falls off slowly.

The models are those of McCarthy and Petit (2004), IERS Conventions (2003), IERS Technical Note 32:
the Earth rotation angle, and IAU 2000B precession and nutation. ERFA documents each routine.
"""

from functools import lru_cache

import erfa
import numpy as np

from tracker.solar.maths import DAY_S, Array

_UNIX_EPOCH_JD = 2440587.5
_TT_MINUS_TAI_S = 32.184
# ERFA is the slow part. Six knots three days apart still follow the Earth's monthly wobble.
_KNOT_DAYS = 3
_KNOTS = np.arange(-2.0, 4.0)
_NODES = np.array([0.0, 0.5, 1.0])  # fractions of the wanted day
_POLYNOMIAL_THROUGH_KNOTS = np.linalg.inv(np.vander(_KNOTS, increasing=True))


def day_coefficients(days: Array) -> Array:
    """Seven rows, with a column for each of `days` (whole days since 1970).

    Rows 0 to 2 are a quadratic in the fraction of the day, constant first, for the equation of time
    in radians. Rows 3 to 5 are one for the sine of the declination. Row 6 is 1 / distance in 1/m.
    """
    last_knot, days_past_knot = np.divmod(days[:, None], _KNOT_DAYS)
    knots, index = np.unique(last_knot + _KNOTS, return_inverse=True)
    vectors_m = _apparent_sun_m(knots * _KNOT_DAYS)[index.reshape(-1, len(_KNOTS))]
    # Knots lie at midnight TT, so a leap second falls cleanly between two UTC days.
    nodes_tt = (days_past_knot + _NODES + _tt_minus_utc_s(days)[:, None] / DAY_S) / _KNOT_DAYS
    weights = nodes_tt[..., None] ** np.arange(len(_KNOTS)) @ _POLYNOMIAL_THROUGH_KNOTS
    ascension, declination, distance_m = erfa.ufunc.p2s(weights @ vectors_m)
    hour_angle = erfa.ufunc.era00(_UNIX_EPOCH_JD + days[:, None], _NODES) - ascension
    equation_of_time = erfa.ufunc.anpm(hour_angle - 2 * np.pi * (_NODES - 0.5))
    return np.array(
        [*_quadratic(equation_of_time), *_quadratic(np.sin(declination)), 1 / distance_m[:, 1]]
    )


@lru_cache(maxsize=32)
def one_day_coefficients(day: float) -> tuple[float, ...]:
    """`day_coefficients` for one day, as plain floats."""
    return tuple(day_coefficients(np.array([day]))[:, 0].tolist())


def _quadratic(at_nodes: Array) -> tuple[Array, Array, Array]:
    start, middle, end = at_nodes.T
    return start, 4 * middle - 3 * start - end, 2 * (start + end) - 4 * middle


def _tt_minus_utc_s(days: Array) -> Array:
    year, month, day, _, _ = erfa.ufunc.jd2cal(_UNIX_EPOCH_JD, days)
    tai_minus_utc_s: Array = erfa.ufunc.dat(year, month, day, 0.5)[0]
    return tai_minus_utc_s + _TT_MINUS_TAI_S


def _apparent_sun_m(days_tt: Array) -> Array:
    """Geocentric vectors in the celestial intermediate frame, with light time and aberration.

    Aberration is after Klioner (2003), Astronomical Journal 125, 1580-1597.
    """
    heliocentric, barycentric, _ = erfa.ufunc.epv00(_UNIX_EPOCH_JD, days_tt)
    light_time_days = erfa.ufunc.pm(heliocentric["p"])[:, None] / erfa.DC
    sun_velocity = barycentric["v"] - heliocentric["v"]
    distance_au, direction = erfa.ufunc.pn(-heliocentric["p"] - light_time_days * sun_velocity)
    velocity_c = barycentric["v"] / erfa.DC
    inverse_lorentz = np.sqrt(1 - erfa.ufunc.pm(velocity_c) ** 2)
    apparent = erfa.ufunc.ab(direction, velocity_c, distance_au, inverse_lorentz)
    of_date = erfa.ufunc.rxp(erfa.ufunc.c2i00b(_UNIX_EPOCH_JD, days_tt), apparent)
    vectors_m: Array = of_date * (distance_au * erfa.DAU)[:, None]
    return vectors_m
