"""What the air does to a ray: pressure, path length and bending."""

from typing import Any

from tracker.solar.maths import RAD

_SUNSET_DEG = -0.8333  # the true altitude at which the upper limb leaves the horizon
_NO_REFRACTION_DEG = -2.0
# Saemundsson's 1.02 arcminutes at 1010 hPa and 10 °C, brought to sea level and 12 °C.
_REFRACTION_DEG = 1.02 / 60 * (1013.25 / 1010) * (283 / 285)


def relative_pressure(elevation_m: float) -> float:
    """Pressure in the standard atmosphere, as a fraction of that at sea level."""
    return float((1 - elevation_m / 44331.514) ** 5.25588)


def air_mass(xp: Any, altitude_deg: Any) -> Any:
    """Relative air mass (Kasten and Young, 1989) at an apparent altitude of 0 or more."""
    return 1 / (xp.sin(altitude_deg * RAD) + 0.50572 * (altitude_deg + 6.07995) ** -1.6364)


def refraction_deg(xp: Any, true_altitude_deg: Any, pressure: float) -> Any:
    """How far the air lifts the sun. It fades out after sunset, so that altitude never jumps."""
    held_deg = xp.maximum(true_altitude_deg, _SUNSET_DEG)
    fade = xp.maximum(1 + (true_altitude_deg - held_deg) / (_SUNSET_DEG - _NO_REFRACTION_DEG), 0.0)
    return fade * (_REFRACTION_DEG * pressure) / xp.tan((held_deg + 10.3 / (held_deg + 5.11)) * RAD)
