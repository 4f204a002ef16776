"""The sun's position and its light. Pure functions that take floats or numpy arrays alike."""

from tracker.solar.atmosphere import relative_air_mass
from tracker.solar.clock import clock_from_solar_s, hour_angle_deg, solar_from_clock_s
from tracker.solar.daylight import SunTimes, sun_times, time_at
from tracker.solar.horizon import Horizon
from tracker.solar.plane import (
    PlaneIrradiance,
    absorbed_w_m2,
    incidence_deg,
    plane_irradiance,
    transposition_for,
    visible_sky,
)
from tracker.solar.position import Observer, SolarTime, SunPosition, sun_position
from tracker.solar.sky import (
    CLEAR_SKY_MODELS,
    Sky,
    clear_sky,
    closure_dhi_w_m2,
    extraterrestrial_w_m2,
    horizontal_w_m2,
    split_ghi,
)
from tracker.solar.sphere import (
    Shadow,
    day_length_s,
    exposure_s,
    extraterrestrial_j_m2,
    shadow,
    sun_from_angles,
    sunrise_correction_s,
    sunset_hour_angle_deg,
)
from tracker.solar.textbook import (
    CHARACTERISTIC_DAYS,
    SUN_MODELS,
    declination_deg,
    equation_of_time_s,
)

__all__ = [
    "CHARACTERISTIC_DAYS",
    "CLEAR_SKY_MODELS",
    "SUN_MODELS",
    "Horizon",
    "Observer",
    "PlaneIrradiance",
    "Shadow",
    "Sky",
    "SolarTime",
    "SunPosition",
    "SunTimes",
    "absorbed_w_m2",
    "clear_sky",
    "clock_from_solar_s",
    "closure_dhi_w_m2",
    "day_length_s",
    "declination_deg",
    "equation_of_time_s",
    "exposure_s",
    "extraterrestrial_j_m2",
    "extraterrestrial_w_m2",
    "horizontal_w_m2",
    "hour_angle_deg",
    "incidence_deg",
    "plane_irradiance",
    "relative_air_mass",
    "shadow",
    "solar_from_clock_s",
    "split_ghi",
    "sun_from_angles",
    "sun_position",
    "sun_times",
    "sunrise_correction_s",
    "sunset_hour_angle_deg",
    "time_at",
    "transposition_for",
    "visible_sky",
]
