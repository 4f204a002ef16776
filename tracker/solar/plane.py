"""Sunlight on a tilted plane. Tilt is 0 lying flat; azimuth is the way that the plane faces."""

import math
from typing import Any, Generic, NamedTuple

from tracker.errors import InputError
from tracker.solar.atmosphere import air_mass
from tracker.solar.horizon import Horizon
from tracker.solar.maths import DEG, RAD, Array, Real, maths_for
from tracker.solar.position import SunPosition
from tracker.solar.sky import Sky, above_air_w_m2, check_model

DEFAULT_ALBEDO = 0.2  # Grass or bare soil.
# Perez, Ineichen, Seals, Michalsky and Stewart (1990), all sites: the edges between the classes of
# sky clearness, and for each class three circumsolar and three horizon coefficients.
_CLEARNESS_EDGES = (1.065, 1.23, 1.5, 1.95, 2.8, 4.5, 6.2)
_PEREZ = (
    (-0.008, 0.588, -0.062, -0.06, 0.072, -0.022),
    (0.13, 0.683, -0.151, -0.019, 0.066, -0.029),
    (0.33, 0.487, -0.221, 0.055, -0.064, -0.026),
    (0.568, 0.187, -0.295, 0.109, -0.152, -0.014),
    (0.873, -0.392, -0.362, 0.226, -0.462, 0.001),
    (1.132, -1.237, -0.412, 0.288, -0.823, 0.056),
    (1.06, -1.6, -0.359, 0.264, -1.127, 0.131),
    (0.678, -0.327, -0.25, 0.156, -1.377, 0.251),
)
_SINE_OF_LOW_SUN = math.sin(5 * RAD)


class PlaneIrradiance(NamedTuple, Generic[Real]):
    """The irradiance on a plane, in parts: from the sun's disc, the sky and the ground."""

    direct_w_m2: Real
    diffuse_w_m2: Real
    reflected_w_m2: Real

    @property
    def total_w_m2(self) -> Real:
        total_w_m2: Real = self.direct_w_m2 + self.diffuse_w_m2 + self.reflected_w_m2
        return total_w_m2


def incidence_deg(
    sun: SunPosition[Real], tilt_deg: float | Array, azimuth_deg: float | Array
) -> Real:
    """The angle between the sun and the plane's normal; over 90 when the sun is behind it.

    Duffie and Beckman (2006), Solar Engineering of Thermal Processes, chapter 1.
    """
    xp = maths_for(*sun, tilt_deg, azimuth_deg)
    cosine = _cos_incidence(xp, sun, tilt_deg * RAD, azimuth_deg)
    angle_deg: Real = DEG * xp.acos(xp.clip(cosine, -1.0, 1.0))
    return angle_deg


def transposition_for(model: str) -> str:
    """The sky that goes with a clear-sky model: the textbook ones assume an even sky."""
    check_model(model)
    return "perez" if model == "ineichen" else "isotropic"


def visible_sky(
    sky: Sky[Real],
    sun: SunPosition[Real],
    utc_s: float | Array,
    horizon: Horizon | None,
    transposition: str = "perez",
) -> Sky[Real]:
    """What is left of an open sky: a sun behind the skyline takes its beam and its glow with it.

    The glow is Perez's circumsolar share of the diffuse light. The rest of the sky is not dimmed.
    """
    if horizon is None:
        return sky
    xp = maths_for(*sky, *sun, utc_s)
    hidden = horizon.hides(sun) & (sun.altitude_deg > 0)
    if not xp.any(hidden):
        return sky
    left = xp.maximum(0.0, sky.dhi_w_m2)
    if transposition == "perez":
        dni, risen_deg = xp.maximum(0.0, sky.dni_w_m2), xp.maximum(sun.altitude_deg, 0.0)
        left = left * xp.maximum(0.0, 1 - _perez(xp, dni, left, risen_deg, utc_s)[0])
    return Sky(
        xp.where(hidden, xp.minimum(left, sky.ghi_w_m2), sky.ghi_w_m2),
        xp.where(hidden, 0.0, sky.dni_w_m2),
        xp.where(hidden, left, sky.dhi_w_m2),
    )


def plane_irradiance(
    sky: Sky[Real],
    sun: SunPosition[Real],
    tilt_deg: float | Array,
    azimuth_deg: float | Array,
    utc_s: float | Array,
    *,
    albedo: float = DEFAULT_ALBEDO,
    transposition: str = "perez",
    horizon: Horizon | None = None,
) -> PlaneIrradiance[Real]:
    """Irradiance on a plane under a "perez" or an "isotropic" sky.

    With the sun down there is no direct part, and any twilight comes evenly from the whole sky.
    Negative irradiance, as from a pyranometer at night, counts as 0. With a `horizon`, pass the
    open sky: while the sun is hidden, the plane gets what `visible_sky` leaves, evenly.

    The isotropic sky and the ground are as in Loutzenhiser et al. (2007), Solar Energy 81, 254-267.
    The other sky is that of Perez et al. (1990), Solar Energy 44(5), 271-289.
    """
    if transposition not in ("perez", "isotropic"):
        raise InputError(f"unknown transposition {transposition!r}; choose perez or isotropic")
    ghi, dni, dhi = visible_sky(sky, sun, utc_s, horizon, transposition) if horizon else sky
    altitude_deg = sun.altitude_deg
    xp = maths_for(ghi, dni, dhi, *sun, tilt_deg, azimuth_deg, utc_s, albedo)
    ghi, dni, dhi = xp.maximum(0.0, ghi), xp.maximum(0.0, dni), xp.maximum(0.0, dhi)
    tilt = tilt_deg * RAD
    shines = altitude_deg > 0
    if horizon:
        shines = xp.where(horizon.hides(sun), False, shines)
    cos_incidence = xp.maximum(0.0, _cos_incidence(xp, sun, tilt, azimuth_deg)) * shines
    sky_view = (1 + xp.cos(tilt)) / 2
    diffuse_factor = sky_view
    if transposition == "perez":
        risen_deg = xp.maximum(altitude_deg, 0.0)
        circumsolar, rim = _perez(xp, dni, dhi, risen_deg, utc_s)
        beam_ratio = cos_incidence / xp.maximum(xp.sin(risen_deg * RAD), _SINE_OF_LOW_SUN)
        anisotropic = circumsolar * (beam_ratio - sky_view) + rim * abs(xp.sin(tilt))
        diffuse_factor = xp.maximum(0.0, sky_view + anisotropic * shines)
    return PlaneIrradiance(dni * cos_incidence, dhi * diffuse_factor, albedo * ghi * (1 - sky_view))


def absorbed_w_m2(incident_w_m2: Real, absorptivity: float | Array) -> Real:
    """What a surface keeps. Flat black paint absorbs 0.85 to 0.95, and white 0.12 to 0.25."""
    if maths_for(absorptivity).any((absorptivity < 0) | (absorptivity > 1)):
        raise InputError("absorptivity must be a fraction from 0 to 1")
    absorption_w_m2: Real = incident_w_m2 * absorptivity
    return absorption_w_m2


def _cos_incidence(xp: Any, sun: SunPosition[Any], tilt: Any, azimuth_deg: Any) -> Any:
    altitude = sun.altitude_deg * RAD
    across = xp.cos(altitude) * xp.cos((sun.azimuth_deg - azimuth_deg) * RAD)
    return across * xp.sin(tilt) + xp.sin(altitude) * xp.cos(tilt)


def _perez(xp: Any, dni: Any, dhi: Any, altitude_deg: Any, utc_s: Any) -> tuple[Any, Any]:
    """The circumsolar and horizon brightening factors, F1 and F2.

    Perez, Ineichen, Seals, Michalsky and Stewart (1990), Modeling daylight availability and
    irradiance components from direct and global irradiance, Solar Energy 44(5), 271-289.
    """
    zenith = (90 - altitude_deg) * RAD
    clearness = 1 + dni / (xp.maximum(dhi, 1e-9) * (1 + 1.041 * zenith**3))
    # No real sky is brighter than this; beyond it the fit runs away at a low sun.
    brightness = xp.minimum(dhi * air_mass(xp, altitude_deg) / above_air_w_m2(xp, utc_s), 1.0)
    f11, f12, f13, f21, f22, f23 = xp.row(_PEREZ, xp.rank(_CLEARNESS_EDGES, clearness))
    circumsolar = xp.maximum(f11 + f12 * brightness + f13 * zenith, 0.0)
    return circumsolar, f21 + f22 * brightness + f23 * zenith
