"""Solar time and clock time, both in seconds since their own midnight.

These take the equation of time as given. `Observer.solar_time` and `time_at` work from a date and
a time zone instead.
"""

from tracker.solar.maths import DAY_S, S_PER_DEG, Array, Real


def solar_from_clock_s(
    clock_s: Real,
    longitude_deg: float,
    utc_offset_s: float,
    equation_of_time_s: float | Array,
    *,
    daylight_saving_s: float | Array = 0.0,
) -> Real:
    """What a sundial reads. `utc_offset_s` is that of standard time, positive east.

    Duffie and Beckman (2006), Solar Engineering of Thermal Processes, chapter 1.
    """
    ahead_s = longitude_deg * S_PER_DEG - utc_offset_s + equation_of_time_s - daylight_saving_s
    solar_s: Real = (clock_s + ahead_s) % DAY_S
    return solar_s


def clock_from_solar_s(
    solar_s: Real,
    longitude_deg: float,
    utc_offset_s: float,
    equation_of_time_s: float | Array,
    *,
    daylight_saving_s: float | Array = 0.0,
) -> Real:
    """What the clock reads: the inverse of `solar_from_clock_s`."""
    ahead_s = longitude_deg * S_PER_DEG - utc_offset_s + equation_of_time_s - daylight_saving_s
    clock_s: Real = (solar_s - ahead_s) % DAY_S
    return clock_s


def hour_angle_deg(solar_s: Real) -> Real:
    """0 at solar noon, and positive in the afternoon.

    Duffie and Beckman (2006), Solar Engineering of Thermal Processes, p. 13.
    """
    angle_deg: Real = solar_s / S_PER_DEG - 180
    return angle_deg
