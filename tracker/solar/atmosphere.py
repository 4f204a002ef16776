"""What the air does to a ray: pressure, path length and bending."""

from typing import Any

from tracker.errors import InputError
from tracker.solar.maths import RAD, Real, maths_for, only_where

SUNSET_DEG = -0.8333  # the true altitude at which the upper limb leaves the horizon
_NO_REFRACTION_DEG = -2.0
# Saemundsson's 1.02 arcminutes at 1010 hPa and 10 °C, brought to sea level and 12 °C.
_REFRACTION_DEG = 1.02 / 60 * (1013.25 / 1010) * (283 / 285)


def relative_pressure(elevation_m: float) -> float:
    """Pressure in the standard atmosphere, as a fraction of that at sea level.

    Portland State Aerospace Society (2004), A Quick Derivation relating altitude to air pressure.
    """
    return float((1 - elevation_m / 44331.514) ** 5.25588)


def air_mass(xp: Any, altitude_deg: Any) -> Any:
    """Relative air mass at an apparent altitude of 0 or more.

    Kasten and Young (1989), Revised optical air mass tables and approximation formula, Applied
    Optics 28, 4735-4738.
    """
    return 1 / (xp.sin(altitude_deg * RAD) + 0.50572 * (altitude_deg + 6.07995) ** -1.6364)


def spherical_air_mass(xp: Any, sine: Any) -> Any:
    """Relative air mass through an even shell of air, from the sine of the altitude.

    708 is the Earth's radius over the shell's height, and 1417 is 2 × 708 + 1. As in
    Masters (2013), Renewable and Efficient Electric Power Systems.
    """
    return xp.sqrt((708 * sine) ** 2 + 1417) - 708 * sine


def relative_air_mass(altitude_deg: Real, model: str = "kasten_young") -> Real | None:
    """The path through the air, in units of the vertical one. None, or masked, with the sun down.

    "kasten_young" and "spherical" stay finite at the horizon; "plane" is 1 / sin(altitude).
    """
    xp = maths_for(altitude_deg)
    risen_deg = xp.maximum(altitude_deg, 1e-9)
    if model == "kasten_young":
        mass = air_mass(xp, risen_deg)
    elif model == "spherical":
        mass = spherical_air_mass(xp, xp.sin(risen_deg * RAD))
    elif model == "plane":
        mass = 1 / xp.sin(risen_deg * RAD)
    else:
        raise InputError(f"unknown air mass {model!r}; choose kasten_young, spherical or plane")
    known: Real | None = only_where(
        altitude_deg > 0 if model == "plane" else altitude_deg >= 0, mass
    )
    return known


def refraction_deg(xp: Any, true_altitude_deg: Any, pressure: float) -> Any:
    """How far the air lifts the sun. It fades out after sunset, so that altitude never jumps.

    Saemundsson (1986), Sky and Telescope 72, 70; also Meeus (1998), Astronomical Algorithms,
    eq. 16.4. The fade is added here.
    """
    clamped_deg = xp.maximum(true_altitude_deg, SUNSET_DEG)
    below_deg = true_altitude_deg - clamped_deg
    fade = xp.maximum(1 + below_deg / (SUNSET_DEG - _NO_REFRACTION_DEG), 0.0)
    tangent = xp.tan((clamped_deg + 10.3 / (clamped_deg + 5.11)) * RAD)
    return fade * (_REFRACTION_DEG * pressure) / tangent
