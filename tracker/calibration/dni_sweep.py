"""Finding the sun with a pyrheliometer on the panel: it sees the sun only within a few degrees."""

import math
from itertools import product
from statistics import fmean

import numpy as np

from tracker.calibration.sampler import Point, SensorSampler, SpoiltError
from tracker.calibration.sightings import Sighting
from tracker.errors import TrackerError
from tracker.solar.maths import Array

_SEARCH_STEP_DEG = 3.0
_SEARCH_STEPS = 3
_STEP_DEG = 1.0
_MOST_STEPS = 14
_LIT, _DARK = 0.4, 0.05  # Of the clear sky's beam.
_LEAST_LEVERAGE = 0.25
_ROOM_DEG = 6.0
_MOST_CHANGE = 0.03
_ERROR_DEG = 0.15
_READINGS = 2


def sweep_dni(sampler: SensorSampler) -> Sighting:
    """Find the beam, then cross it both ways on each axis. The sun is in the middle."""
    clear_w_m2 = sampler.status.expected_dni_w_m2
    if not clear_w_m2:
        raise SpoiltError("the service has no clear sky to compare with")
    scales = np.array([1 / sampler.leverage(index) for index in (0, 1)])
    if scales.max() > 1 / _LEAST_LEVERAGE:
        raise SpoiltError(f"the sun is too near the line of the {sampler.mount.axes[0]} axis")
    _check_room(sampler, np.zeros(2), scales)
    found_deg = _search(sampler, scales, clear_w_m2)
    _check_room(sampler, found_deg, scales)
    steps_deg = np.diag(scales * _STEP_DEG)
    # A first rough centring: off centre, the least drift of one axis would pass for cloud.
    found_deg[0] = _moments(_traverse(sampler, found_deg, steps_deg[0], clear_w_m2), 0)[0]
    times_s = []
    for index in 1, 0:
        out = _traverse(sampler, found_deg, steps_deg[index], clear_w_m2)
        edge_deg = found_deg.copy()
        edge_deg[index] = out[-1].offsets_deg[index]
        back = _cross(sampler, edge_deg, -steps_deg[index], clear_w_m2)
        peak, peak2 = (max(point.light_w_m2 for point in points) for points in (out, back))
        (middle, width), (middle2, width2) = _moments(out, index), _moments(back, index)
        # Backlash shifts one crossing against the other, but only cloud changes its shape.
        if (
            abs(peak - peak2) > _MOST_CHANGE * peak
            or abs(width - width2) > 2 * _MOST_CHANGE * width
        ):
            raise SpoiltError("the beam changed during the sweep: cloud or shade")
        found_deg[index] = (middle + middle2) / 2
        times_s.append(out[-1].utc_s)
    return sampler.sighting(fmean(times_s), found_deg.tolist(), _ERROR_DEG)


def _check_room(sampler: SensorSampler, centre_deg: Array, scales: Array) -> None:
    for index, axis in enumerate(sampler.mount.axes):
        if sampler.room_deg(index, centre_deg[index]) < _ROOM_DEG * scales[index]:
            raise SpoiltError(f"the sun is too near the end of the {axis} axis's travel")


def _search(sampler: SensorSampler, scales: Array, clear_w_m2: float) -> Array:
    """Look in widening rings."""
    reach = range(-_SEARCH_STEPS, _SEARCH_STEPS + 1)
    cells = [cell for cell in product(reach, reach) if math.hypot(*cell) < _SEARCH_STEPS + 0.5]
    for cell in sorted(cells, key=lambda cell: (round(math.hypot(*cell)), math.atan2(*cell))):
        offsets_deg: Array = scales * cell * _SEARCH_STEP_DEG
        if sampler.read(offsets_deg.tolist(), 1).light_w_m2 > _LIT * clear_w_m2:
            return offsets_deg
    raise SpoiltError("no beam within 10° of where the sun should be: cloud, or a larger error")


def _traverse(
    sampler: SensorSampler, inside_deg: Array, step_deg: Array, clear_w_m2: float
) -> list[Point]:
    """Back out of the beam, then cross the whole of it."""
    steps = len(_cross(sampler, inside_deg + step_deg, -step_deg, clear_w_m2)) - 1
    return _cross(sampler, inside_deg - step_deg * steps, step_deg, clear_w_m2)


def _cross(
    sampler: SensorSampler, start_deg: Array, step_deg: Array, clear_w_m2: float
) -> list[Point]:
    """Step on until the beam has been seen and lost again."""
    points, lit = [], 0
    for step in range(1, _MOST_STEPS + 1):
        points.append(sampler.read((start_deg + step * step_deg).tolist(), _READINGS))
        if points[-1].light_w_m2 > _DARK * clear_w_m2:
            lit += 1
        elif lit:
            return points
    if lit == _MOST_STEPS:
        raise TrackerError(
            "the dni sensor reads the same wherever the panel points. To calibrate with it, it "
            "must ride on the panel and look along its normal."
        )
    raise SpoiltError("the beam was lost during the sweep: cloud or shade")


def _moments(points: list[Point], index: int) -> tuple[float, float]:
    """The centre of the light along an axis, and its spread."""
    angles_deg = np.array([point.offsets_deg[index] for point in points])
    weights = [max(point.light_w_m2, 0.0) for point in points]
    middle_deg = float(np.average(angles_deg, weights=weights))
    return middle_deg, math.sqrt(np.average((angles_deg - middle_deg) ** 2, weights=weights))
