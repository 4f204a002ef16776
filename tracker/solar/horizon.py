"""The hills, trees and houses around a site."""

from typing import Any, NamedTuple, cast, overload

import numpy as np

from tracker.solar.maths import ARRAYS, Real, maths_for
from tracker.solar.position import SunPosition


class Horizon(NamedTuple):
    """The skyline: its heights at equal steps clockwise from north, joined by straight lines."""

    heights_deg: tuple[float, ...]

    def height_deg(self, azimuth_deg: Real) -> Real:
        heights_deg = self.heights_deg
        height_deg: Any
        if maths_for(azimuth_deg) is ARRAYS:
            bearings_deg = np.linspace(0, 360, len(heights_deg), endpoint=False)
            height_deg = np.interp(azimuth_deg, bearings_deg, heights_deg, period=360)
        else:
            step, part = divmod(azimuth_deg / 360 * len(heights_deg), 1)
            before, after = (heights_deg[(int(step) + n) % len(heights_deg)] for n in (0, 1))
            height_deg = before + part * (after - before)
        return cast(Real, height_deg)

    @overload
    def hides(self, sun: SunPosition[float]) -> bool: ...
    @overload
    def hides(self, sun: SunPosition[Real]) -> Any: ...
    def hides(self, sun: SunPosition[Any]) -> Any:
        return sun.altitude_deg < self.height_deg(sun.azimuth_deg)
