"""The sky as it is, from whichever sensors there are, and its light on any plane.

It is taken as some share of the clear sky, plus cloud that is equally bright all over.
"""

import math
from typing import NamedTuple

from tracker.monitor.clear_sky import ClearSky, ClearSkyModel
from tracker.monitor.minutes import Minute
from tracker.mounts import Orientation
from tracker.solar.maths import RAD

# Below this clear-sky index no sun gets through; above it, the sun's share grows as a square.
# Judgement: the curve is this project's own, shaped after the diffuse fraction of Erbs, Klein and
# Duffie (1982), Solar Energy 28(4), eq. 1, which is nearly 1 up to a clearness index of 0.22.
_OVERCAST_INDEX = 0.3
# Contrast is a surface's clear-sky light over what it gets from even cloud of the same GHI.
# Judgement: with less, it is turned from the sun, and its reading says little about the beam.
_MIN_CONTRAST = 0.7
# Judgement: room to spare, so that a lone poa sensor does not lose the sun just after lying flat.
_CONTRAST_MARGIN = 0.1
# Judgement: solving poa and ghi together divides by the contrast less 1, which amplifies errors.
_MIN_TWO_SENSOR_CONTRAST = 1.4
# Judgement: bright cloud around the sun acts as up to this much more beam than dni sees.
_MAX_CIRCUMSOLAR_SHARE = 0.1
# Only guards a division, for a panel that faces down over black ground.
_MIN_VIEW_FACTOR = 0.01


class SkyEstimate(NamedTuple):
    """An estimate of the sky: a share of the clear sky, plus even cloud."""

    sun_share: float
    cloud_w_m2: float
    """On a level surface."""


class SkyEstimator:
    """An estimator of the sky, and of its light on planes that have no sensor."""

    def __init__(self, model: ClearSkyModel, albedo: float) -> None:
        self._model = model
        self._albedo = albedo

    def on_w_m2(self, light: SkyEstimate, clear: ClearSky, panel: Orientation) -> float:
        cloud_w_m2 = light.cloud_w_m2 * self._view_factor(panel)
        if not light.sun_share:
            return cloud_w_m2
        plane = clear.plane if panel is clear.panel else None
        plane = plane or self._model.on_plane(panel, clear.sky, clear.sun, clear.utc_s)
        return light.sun_share * plane.total_w_m2 + cloud_w_m2

    def sees_sun(self, clear: ClearSky, panel: Orientation) -> bool:
        """Whether a poa sensor would notice the sun from here, with room to spare."""
        sunny_w_m2 = self.on_w_m2(SkyEstimate(1.0, 0.0), clear, panel)
        cloudy_w_m2 = clear.reading_w_m2("ghi") * self._view_factor(panel)
        return sunny_w_m2 > (_MIN_CONTRAST + _CONTRAST_MARGIN) * cloudy_w_m2

    def estimate(self, minute: Minute) -> SkyEstimate | None:
        """None if the sensors cannot tell."""
        clear, indices = minute.clear, minute.clear_sky_indices
        clear_ghi_w_m2 = clear.reading_w_m2("ghi")
        # For each surface with a sensor: its reading, its clear-sky reading and its view of cloud.
        poa = ghi = None
        if "poa" in indices and clear.panel:
            clear_w_m2 = clear.reading_w_m2("poa")
            poa = (indices["poa"] * clear_w_m2, clear_w_m2, self._view_factor(clear.panel))
        if "ghi" in indices:
            ghi = (indices["ghi"] * clear_ghi_w_m2, clear_ghi_w_m2, 1.0)
        surface = ghi or poa
        beam = indices.get("dni")
        if clear.hidden:
            return SkyEstimate(0.0, surface[0] / surface[2]) if surface else None
        if not surface:
            root = math.sqrt(min(beam or 0.0, 1.0))
            cloud_w_m2 = (1 - root) * (_OVERCAST_INDEX + root) * clear_ghi_w_m2
            return None if beam is None else SkyEstimate(beam, cloud_w_m2)
        read_w_m2, clear_w_m2, view = surface
        if poa and ghi and poa[1] > _MIN_TWO_SENSOR_CONTRAST * clear_ghi_w_m2 * poa[2]:
            # The two surfaces differ enough to tell sun from cloud.
            share = (poa[0] - ghi[0] * poa[2]) / (poa[1] - clear_ghi_w_m2 * poa[2])
        elif clear_w_m2 > _MIN_CONTRAST * clear_ghi_w_m2 * view:
            share = _sun_share(read_w_m2, clear_w_m2, clear_ghi_w_m2 * view)
        elif beam is None:
            return None
        else:
            share = beam
        if beam is not None:
            share = min(max(share, beam), beam + _MAX_CIRCUMSOLAR_SHARE)
        share = max(share, 0.0)
        return SkyEstimate(share, max(read_w_m2 - share * clear_w_m2, 0.0) / view)

    def _view_factor(self, panel: Orientation) -> float:
        """A plane's share of an even sky's GHI, from the sky and by way of the ground.

        The isotropic model, as in Loutzenhiser et al. (2007), Solar Energy 81, 254-267.
        """
        sky_view = (1 + math.cos(panel.tilt_deg * RAD)) / 2
        return max(sky_view + self._albedo * (1 - sky_view), _MIN_VIEW_FACTOR)


def _sun_share(read_w_m2: float, clear_w_m2: float, cloud_w_m2: float) -> float:
    """Solve read = r² clear + (1 − r)(overcast + r) cloud, for the share r²."""
    if read_w_m2 >= clear_w_m2:
        return 1.0
    excess_w_m2 = read_w_m2 - _OVERCAST_INDEX * cloud_w_m2
    if excess_w_m2 <= 0:
        return 0.0
    a, b = clear_w_m2 - cloud_w_m2, (1 - _OVERCAST_INDEX) * cloud_w_m2
    # The quadratic formula, in the form that still holds when a is 0.
    root = 2 * excess_w_m2 / (b + math.sqrt(max(b * b + 4 * a * excess_w_m2, 0.0)))
    return root * root
