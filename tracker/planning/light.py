"""A site's light: its configured clear sky, and what any sky puts on a panel there."""

from tracker.config import Config
from tracker.solar import (
    PlaneIrradiance,
    Sky,
    SunPosition,
    clear_sky,
    plane_irradiance,
    transposition_for,
    visible_sky,
)
from tracker.solar.maths import Array, Real

J_PER_KWH = 3.6e6


class ClearLight:
    """The `[irradiance]` model as configured, with nothing learned from a sensor."""

    def __init__(self, config: Config) -> None:
        self._site, self._settings = config.site, config.irradiance
        self.model = "ineichen" if config.irradiance.model == "auto" else config.irradiance.model
        self.transposition = transposition_for(self.model)
        self._horizon = config.site.horizon()

    def sky_at(self, utc_s: Real, sun: SunPosition[Real]) -> Sky[Real]:
        """The open sky, above any skyline."""
        return clear_sky(
            self.model,
            sun.altitude_deg,
            utc_s,
            latitude_deg=self._site.latitude_deg,
            elevation_m=self._site.elevation_m,
            linke_turbidity=self._settings.linke_turbidity,
            monthly_factors=self._settings.monthly_factors or None,
        )

    def visible_at(self, utc_s: Real, sun: SunPosition[Real]) -> Sky[Real]:
        """What the skyline leaves of it."""
        return visible_sky(self.sky_at(utc_s, sun), sun, utc_s, self._horizon, self.transposition)

    def on_plane(
        self,
        utc_s: Real,
        sun: SunPosition[Real],
        tilt_deg: float | Array,
        azimuth_deg: float | Array,
    ) -> PlaneIrradiance[Real]:
        return plane_irradiance(
            self.sky_at(utc_s, sun),
            sun,
            tilt_deg,
            azimuth_deg,
            utc_s,
            albedo=self._site.albedo,
            transposition=self.transposition,
            horizon=self._horizon,
        )
