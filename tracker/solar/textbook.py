"""The classical series for the sun, by day of the year (1 on 1 January).

"cooper" is Cooper's declination with Woolf's equation of time; "spencer" is Spencer's pair.
"""

import math
from functools import lru_cache
from typing import Final

import numpy as np

from tracker.errors import InputError
from tracker.solar.maths import DAY_S, RAD, Array, Real, maths_for

DEFAULT_SUN_MODEL: Final = "precise"
SUN_MODELS = (DEFAULT_SUN_MODEL, "cooper", "spencer")
CHARACTERISTIC_DAYS = (17, 47, 75, 105, 135, 162, 198, 228, 258, 288, 318, 344)
"""For each month, the day of the year whose energy above the air is close to the month's mean.

Klein (1977), Calculation of monthly average insolation on tilted surfaces, Solar Energy 19(4).
"""


def declination_deg(day_of_year: Real, model: str) -> Real:
    """The sun's angle north of the equator.

    Cooper (1969), The absorption of radiation in solar stills, Solar Energy 12(3), 333-346.
    Spencer (1971), Fourier series representation of the position of the sun, Search 2(5), 172,
    with its coefficients in degrees.
    """
    xp = maths_for(day_of_year)
    angle_deg: Real
    if _is_cooper(model):
        angle_deg = 23.45 * xp.sin(math.tau * (day_of_year + 284) / 365)
        return angle_deg
    day_angle = math.tau * (day_of_year - 1) / 365
    angle_deg = (
        0.3963723
        - 22.9132745 * xp.cos(day_angle)
        + 4.0254304 * xp.sin(day_angle)
        - 0.3872050 * xp.cos(2 * day_angle)
        + 0.05196728 * xp.sin(2 * day_angle)
        - 0.1545267 * xp.cos(3 * day_angle)
        + 0.08479777 * xp.sin(3 * day_angle)
    )
    return angle_deg


def equation_of_time_s(day_of_year: Real, model: str) -> Real:
    """How far a sundial runs ahead of local mean time.

    The short series, often credited to Woolf, is as in Kalogirou (2009), Solar Energy Engineering.
    Spencer's (1971) is as in Duffie and Beckman (2006), Solar Engineering of Thermal Processes,
    pp. 9-11, and gives that book's answers. Its 0.000075 and 0.04089 are misprints of
    0.0000075 and 0.040849, which are worth under 2 s together.
    """
    xp = maths_for(day_of_year)
    ahead_s: Real
    if _is_cooper(model):
        b = math.tau * (day_of_year - 81) / 364
        ahead_s = 60 * (9.87 * xp.sin(2 * b) - 7.53 * xp.cos(b) - 1.5 * xp.sin(b))
        return ahead_s
    day_angle = math.tau * (day_of_year - 1) / 365
    yearly = 0.000075 + 0.001868 * xp.cos(day_angle) - 0.032077 * xp.sin(day_angle)
    ahead_s = (
        60 * 229.2 * (yearly - 0.014615 * xp.cos(2 * day_angle) - 0.04089 * xp.sin(2 * day_angle))
    )
    return ahead_s


def day_coefficients(model: str, days: Array) -> Array:
    """As `ephemeris.day_coefficients`, but steady all day and with the sun infinitely far."""
    dates = days.astype(np.int64).astype("datetime64[D]")
    day_of_year = (dates - dates.astype("datetime64[Y]")).astype(np.float64) + 1
    table = np.zeros((7, days.size))
    table[0] = equation_of_time_s(day_of_year, model) * (math.tau / DAY_S)
    table[3] = np.sin(declination_deg(day_of_year, model) * RAD)
    return table


@lru_cache(maxsize=32)
def one_day_coefficients(model: str, day: float) -> tuple[float, ...]:
    """`day_coefficients` for one day, as plain floats."""
    return tuple(day_coefficients(model, np.array([day]))[:, 0].tolist())


def _is_cooper(model: str) -> bool:
    if model not in SUN_MODELS[1:]:
        raise InputError(
            f"unknown textbook model {model!r}; choose cooper or spencer. "
            "The precise sun needs an instant: use Observer.solar_time"
        )
    return model == "cooper"
