"""The hills, trees and houses around a site."""

from typing import NamedTuple

from tracker.solar.position import SunPosition


class Horizon(NamedTuple):
    """The skyline: its heights at equal steps clockwise from north, joined by straight lines."""

    heights_deg: tuple[float, ...]

    def height_deg(self, azimuth_deg: float) -> float:
        heights_deg = self.heights_deg
        step, part = divmod(azimuth_deg / 360 * len(heights_deg), 1)
        before, after = (heights_deg[(int(step) + n) % len(heights_deg)] for n in (0, 1))
        return before + part * (after - before)

    def hides(self, sun: SunPosition) -> bool:
        return sun.altitude_deg < self.height_deg(sun.azimuth_deg)
