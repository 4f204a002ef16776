"""How a motor's own travel maps to the angle of its axis.

"Stroke" is that travel, scaled so that it equals the angle at `min_deg` and at `max_deg`. Both maps
rise strictly and go on past the limits, since an axis can coast or be found there.
"""

import math
from bisect import bisect_right
from collections.abc import Sequence
from itertools import pairwise
from typing import Protocol

from tracker.errors import InputError


class Linkage(Protocol):
    """The relation of a motor's stroke to its axis's angle: two maps, each the other's inverse."""

    def angle_deg(self, stroke_deg: float) -> float: ...

    def stroke_deg(self, angle_deg: float) -> float: ...


class DirectLinkage:
    """A gear or a slew drive: the angle is proportional to the motor's travel."""

    def angle_deg(self, stroke_deg: float) -> float:
        return stroke_deg

    def stroke_deg(self, angle_deg: float) -> float:
        return angle_deg


class HingeLinkage:
    """A linear actuator that closes a triangle with two arms from the hinge.

    The arms run from the hinge to the actuator's fixed eye and to its moving eye. The length is
    from eye to eye. `extends` says whether the actuator lengthens as the angle rises.
    """

    def __init__(
        self,
        min_deg: float,
        max_deg: float,
        base_arm_mm: float,
        panel_arm_mm: float,
        length_at_min_mm: float,
        *,
        extends: bool = True,
    ) -> None:
        _check_travel(min_deg, max_deg)
        if not (0 < base_arm_mm < math.inf and 0 < panel_arm_mm < math.inf):
            raise InputError(f"arms of {base_arm_mm} and {panel_arm_mm} mm: both must be above 0")
        shortest_mm, longest_mm = abs(base_arm_mm - panel_arm_mm), base_arm_mm + panel_arm_mm
        if not shortest_mm < length_at_min_mm < longest_mm:
            raise InputError(
                f"an actuator {length_at_min_mm:g} mm long makes no triangle with arms of "
                f"{base_arm_mm:g} and {panel_arm_mm:g} mm; its length must be between "
                f"{shortest_mm:g} and {longest_mm:g} mm"
            )
        self._sum_of_squares_mm2 = base_arm_mm**2 + panel_arm_mm**2
        self._twice_product_mm2 = 2 * base_arm_mm * panel_arm_mm
        self._min_deg, self._start_mm = min_deg, length_at_min_mm
        self._opening_rad_deg = math.radians(1 if extends else -1)
        self._start = self._opening(length_at_min_mm)
        end = self._start + self._opening_rad_deg * (max_deg - min_deg)
        if not 0 < end < math.pi:
            dead_deg = min_deg + math.degrees(math.pi - self._start if extends else self._start)
            raise InputError(
                f"the actuator goes over centre at {dead_deg:.1f}°, within the travel of "
                f"{min_deg:g}° to {max_deg:g}°; check the arms, the length and `extends`"
            )
        self._mm_deg = (self._length_mm(end) - length_at_min_mm) / (max_deg - min_deg)
        # The triangle holds until halfway to each dead centre; a straight line takes over there.
        self._openings = min(self._start, end) / 2, (max(self._start, end) + math.pi) / 2
        self._lengths_mm = self._length_mm(self._openings[0]), self._length_mm(self._openings[1])
        self._beyond_mm_rad = self._mm_deg / self._opening_rad_deg

    def angle_deg(self, stroke_deg: float) -> float:
        length_mm = self._start_mm + (stroke_deg - self._min_deg) * self._mm_deg
        clamped_mm = min(max(length_mm, self._lengths_mm[0]), self._lengths_mm[1])
        opening = self._opening(clamped_mm) + (length_mm - clamped_mm) / self._beyond_mm_rad
        return self._min_deg + (opening - self._start) / self._opening_rad_deg

    def stroke_deg(self, angle_deg: float) -> float:
        opening = self._start + (angle_deg - self._min_deg) * self._opening_rad_deg
        clamped = min(max(opening, self._openings[0]), self._openings[1])
        length_mm = self._length_mm(clamped) + (opening - clamped) * self._beyond_mm_rad
        return self._min_deg + (length_mm - self._start_mm) / self._mm_deg

    def _opening(self, length_mm: float) -> float:
        """The angle between the arms, in radians, by the law of cosines."""
        cosine = (self._sum_of_squares_mm2 - length_mm**2) / self._twice_product_mm2
        return math.acos(min(max(cosine, -1.0), 1.0))

    def _length_mm(self, opening: float) -> float:
        return math.sqrt(self._sum_of_squares_mm2 - self._twice_product_mm2 * math.cos(opening))


class TableLinkage:
    """A linkage of any shape, from measured (length in any unit, angle) points joined by lines."""

    def __init__(
        self, min_deg: float, max_deg: float, points: Sequence[tuple[float, float]]
    ) -> None:
        _check_travel(min_deg, max_deg)
        if len(points) < 2 or not all(math.isfinite(value) for pair in points for value in pair):
            raise InputError("a linkage table needs at least two points of finite length and angle")
        ordered = sorted(points, key=lambda point: point[1])
        rising = ordered[-1][0] - ordered[0][0]
        for before, after in pairwise(ordered):
            if after[1] == before[1] or (after[0] - before[0]) * rising <= 0:
                raise InputError(
                    "in a linkage table the length must always rise or always fall with the "
                    f"angle, but {tuple(before)} is next to {tuple(after)}"
                )
        lengths = [length for length, _ in ordered]
        self._angles_deg = [angle_deg for _, angle_deg in ordered]
        start, end = (
            _interpolate(self._angles_deg, lengths, limit) for limit in (min_deg, max_deg)
        )
        scale = (max_deg - min_deg) / (end - start)
        self._strokes_deg = [min_deg + (length - start) * scale for length in lengths]

    def angle_deg(self, stroke_deg: float) -> float:
        return _interpolate(self._strokes_deg, self._angles_deg, stroke_deg)

    def stroke_deg(self, angle_deg: float) -> float:
        return _interpolate(self._angles_deg, self._strokes_deg, angle_deg)


def _interpolate(xs: Sequence[float], ys: Sequence[float], x: float) -> float:
    """Linear interpolation that carries the end segments on."""
    i = bisect_right(xs, x, 1, len(xs) - 1)
    return ys[i - 1] + (x - xs[i - 1]) * (ys[i] - ys[i - 1]) / (xs[i] - xs[i - 1])


def _check_travel(min_deg: float, max_deg: float) -> None:
    if not -math.inf < min_deg < max_deg < math.inf:
        raise InputError(f"the travel is {min_deg}° to {max_deg}°; min_deg must be below max_deg")
