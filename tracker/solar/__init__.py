"""The sun's position and its light. Pure functions that take floats or numpy arrays alike."""

from tracker.solar.plane import PlaneIrradiance, incidence_deg, plane_irradiance, transposition_for
from tracker.solar.position import Observer, SunPosition, sun_position
from tracker.solar.sky import Sky, clear_sky, extraterrestrial_w_m2, split_ghi

__all__ = [
    "Observer",
    "PlaneIrradiance",
    "Sky",
    "SunPosition",
    "clear_sky",
    "extraterrestrial_w_m2",
    "incidence_deg",
    "plane_irradiance",
    "split_ghi",
    "sun_position",
    "transposition_for",
]
