"""What each sensor would read under a clear sky."""

import math
from typing import NamedTuple

from tracker.config import Config
from tracker.mounts import Orientation
from tracker.solar import (
    PlaneIrradiance,
    Sky,
    SunPosition,
    clear_sky,
    plane_irradiance,
    transposition_for,
)
from tracker.solar.plane import visible_sky

# Judgement: Ineichen's GHI is too dark at a low sun, and a fit would make up for it with too much
# DNI. This fraction is added at the horizon.
_HORIZON_GHI_BOOST = 0.45
# Judgement: the boost falls by a factor of e in this altitude, to 20% at 5° and 2% at 20°.
_GHI_BOOST_SCALE_DEG = 6
_NIGHT_SKY = Sky(0.0, 0.0, 0.0)  # the models have no twilight
_NIGHT_PLANE = PlaneIrradiance(0.0, 0.0, 0.0)  # what that sky gives any plane


class ClearSky(NamedTuple):
    """A clear sky at one instant. `plane` is None while the panel's pose is unknown."""

    utc_s: float
    sun: SunPosition
    panel: Orientation | None
    turbidity: float
    sky: Sky
    plane: PlaneIrradiance | None
    hidden: bool = False
    """The sun is up, but behind the site's horizon."""

    def reading_w_m2(self, role: str) -> float:
        """What a sensor in this role should read; 0 if that cannot be told."""
        if role in ("poa", "power"):
            return self.plane.total_w_m2 if self.plane else 0.0
        if role == "dni":
            return self.sky.dni_w_m2
        boost = _HORIZON_GHI_BOOST * math.exp(-abs(self.sun.altitude_deg) / _GHI_BOOST_SCALE_DEG)
        return self.sky.ghi_w_m2 * (1 + boost)

    @property
    def direct_share(self) -> float:
        """The part of the light on the panel that comes straight from the sun."""
        plane = self.plane
        return plane.direct_w_m2 / plane.total_w_m2 if plane and plane.direct_w_m2 else 0.0


class ClearSkyModel:
    """A clear-sky model at the site."""

    def __init__(
        self, config: Config, model: str, monthly_factors: tuple[float, ...] | None = None
    ) -> None:
        self._site = config.site
        self._horizon = config.site.horizon()
        self._model = model
        self._transposition = transposition_for(model)
        self._factors = monthly_factors

    def at(
        self, utc_s: float, sun: SunPosition, panel: Orientation | None, turbidity: float
    ) -> ClearSky:
        if sun.altitude_deg <= 0:
            return ClearSky(
                utc_s, sun, panel, turbidity, _NIGHT_SKY, _NIGHT_PLANE if panel else None
            )
        sky = clear_sky(
            self._model,
            sun.altitude_deg,
            utc_s,
            latitude_deg=self._site.latitude_deg,
            elevation_m=self._site.elevation_m,
            linke_turbidity=turbidity,
            monthly_factors=self._factors,
        )
        if hidden := self._hides(sun):
            sky = visible_sky(sky, sun, utc_s, self._horizon, self._transposition)
        plane = self.on_plane(panel, sky, sun, utc_s) if panel else None
        return ClearSky(utc_s, sun, panel, turbidity, sky, plane, hidden)

    def on_plane(
        self, panel: Orientation, sky: Sky, sun: SunPosition, utc_s: float
    ) -> PlaneIrradiance:
        albedo = self._site.albedo
        transposition = "isotropic" if self._hides(sun) else self._transposition
        return plane_irradiance(sky, sun, *panel, utc_s, albedo=albedo, transposition=transposition)

    def _hides(self, sun: SunPosition) -> bool:
        return self._horizon is not None and self._horizon.hides(sun)
