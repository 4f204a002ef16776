"""The sky as it is, from whichever sensors there are, and its light on any plane.

It is taken as some share of the clear sky, plus cloud that is equally bright all over.
"""

import math
from typing import NamedTuple

from tracker.monitor.clear_sky import ClearSky, ClearSkyModel
from tracker.monitor.minutes import Minute
from tracker.mounts import Orientation
from tracker.solar.maths import RAD

# Below this share of the clear-sky GHI no sun gets through. Above it the sun's share grows as the
# square, which follows the correlation of Erbs, Klein and Duffie (1982).
_OVERCAST = 0.3
# A surface that gets less of a clear sky than this, against a level one, is turned from the sun.
_LEAST_CONTRAST = 0.7
_MOST_GLOW = 0.1  # bright cloud around the sun acts as this much more beam than dni sees


class Light(NamedTuple):
    """A sky."""

    sun_share: float
    cloud_w_m2: float
    """On a level surface."""


class LightMeter:
    """Estimates the sky, for planes that have no sensor."""

    def __init__(self, model: ClearSkyModel, albedo: float) -> None:
        self._model = model
        self._albedo = albedo

    def on_w_m2(self, light: Light, clear: ClearSky, panel: Orientation) -> float:
        cloud_w_m2 = light.cloud_w_m2 * self._view(panel)
        if not light.sun_share:
            return cloud_w_m2
        plane = clear.plane if panel is clear.panel else None
        plane = plane or self._model.on(panel, clear.sky, clear.sun, clear.utc_s)
        return light.sun_share * plane.total_w_m2 + cloud_w_m2

    def sees_sun(self, clear: ClearSky, panel: Orientation) -> bool:
        """Whether a poa sensor would notice the sun from here, with room to spare."""
        sunny_w_m2 = self.on_w_m2(Light(1.0, 0.0), clear, panel)
        return sunny_w_m2 > (_LEAST_CONTRAST + 0.1) * clear.reading_w_m2("ghi") * self._view(panel)

    def read(self, minute: Minute) -> Light | None:
        """None if the sensors cannot tell."""
        clear, ratios = minute.clear, minute.ratios
        level_w_m2 = clear.reading_w_m2("ghi")
        # For each surface with a sensor: its reading, its clear-sky reading and its view of cloud.
        poa = ghi = None
        if "poa" in ratios and clear.panel:
            due_w_m2 = clear.reading_w_m2("poa")
            poa = (ratios["poa"] * due_w_m2, due_w_m2, self._view(clear.panel))
        if "ghi" in ratios:
            ghi = (ratios["ghi"] * level_w_m2, level_w_m2, 1.0)
        surface = ghi or poa
        beam = ratios.get("dni")
        if not surface:
            root = math.sqrt(min(beam or 0.0, 1.0))
            return (
                None if beam is None else Light(beam, (1 - root) * (_OVERCAST + root) * level_w_m2)
            )
        read_w_m2, due_w_m2, view = surface
        if poa and ghi and poa[1] > 1.4 * level_w_m2 * poa[2]:
            # The two surfaces differ enough to tell sun from cloud.
            share = (poa[0] - ghi[0] * poa[2]) / (poa[1] - level_w_m2 * poa[2])
        elif due_w_m2 > _LEAST_CONTRAST * level_w_m2 * view:
            share = _sun_share(read_w_m2, due_w_m2, level_w_m2 * view)
        elif beam is None:
            return None
        else:
            share = beam
        if beam is not None:
            share = min(max(share, beam), beam + _MOST_GLOW)
        share = max(share, 0.0)
        return Light(share, max(read_w_m2 - share * due_w_m2, 0.0) / view)

    def _view(self, panel: Orientation) -> float:
        sky_view = (1 + math.cos(panel.tilt_deg * RAD)) / 2
        return max(sky_view + self._albedo * (1 - sky_view), 0.01)


def _sun_share(read_w_m2: float, clear_w_m2: float, cloud_w_m2: float) -> float:
    """Solve read = r² clear + (1 − r)(overcast + r) cloud, for the share r²."""
    if read_w_m2 >= clear_w_m2:
        return 1.0
    excess_w_m2 = read_w_m2 - _OVERCAST * cloud_w_m2
    if excess_w_m2 <= 0:
        return 0.0
    a, b = clear_w_m2 - cloud_w_m2, (1 - _OVERCAST) * cloud_w_m2
    root = 2 * excess_w_m2 / (b + math.sqrt(max(b * b + 4 * a * excess_w_m2, 0.0)))
    return root * root
