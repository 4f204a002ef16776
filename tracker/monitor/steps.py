"""What the tracker's own steps say about where it points.

A true panel steps from just behind the sun to just ahead of it, and its light does not change.
One that is 15° out gains or loses 2% at each step of 4°. Neither haze nor dirt can do that.
"""

import math
from collections.abc import Sequence
from operator import mul
from typing import NamedTuple

from tracker.monitor.minutes import Minute
from tracker.mounts import Mount, Pose
from tracker.solar import SunPosition, incidence_deg
from tracker.solar.maths import DEG, RAD

_NUDGE_DEG = 0.01
_LEAST_LEVER = 2e-5
_LEAST_NOISE = 0.003
_WORST_ERROR_DEG = 15.0
_SNOW_ALBEDO = 0.3  # what snow may add to the configured albedo without being taken for a slip


class Step(NamedTuple):
    """One period's estimate of how far an axis stands from its measured angle."""

    offset_deg: float
    error_deg: float
    snow_deg: float
    """The offset that snow on the ground would feign, by making a steeper panel brighter."""


def detrended(values: Sequence[float]) -> list[float]:
    """What is left of evenly spaced values once their straight line is taken away."""
    count = len(values)
    middle, mean = (count - 1) / 2, sum(values) / count
    slope = (sum(map(mul, values, range(count))) - mean * count * middle) * 12 / (count**3 - count)
    return [value - mean - slope * (index - middle) for index, value in enumerate(values)]


def fit_steps(
    minutes: Sequence[Minute], scatter: list[float], mount: Mount
) -> tuple[dict[str, Step], list[float]]:
    """Regress the detrended light on each axis's leverage. Also returns what is left of it."""
    poses = [minute.pose for minute in minutes if minute.pose]
    if len(poses) < len(minutes):
        return {}, scatter
    levers = {}
    for index, angles_deg in enumerate(zip(*poses, strict=True)):
        if 0.1 < max(angles_deg) - min(angles_deg) < 35:
            pairs = zip(minutes, poses, strict=True)
            lever = detrended([_leverage(minute, pose, index, mount) for minute, pose in pairs])
            if _dot(lever, lever) > _LEAST_LEVER:
                levers[index] = lever
    slopes, left = {}, scatter
    for index, lever in levers.items():
        # Of two axes, each is judged by what the other cannot explain.
        own = lever
        for other in (each for each in levers.values() if each is not lever):
            own = _less(own, other, _dot(own, other) / _dot(other, other))
        if (power := _dot(own, own)) > _LEAST_LEVER:
            slopes[index] = (_dot(scatter, own) / power, power)
            left = _less(left, lever, slopes[index][0])
    noise = max(math.sqrt(_dot(left, left) / (len(left) - 2 - len(slopes))), _LEAST_NOISE)
    middle = len(minutes) // 2
    steps = {
        mount.axes[index]: Step(
            DEG * math.atan(slope),
            error_deg,
            _snow_deg(minutes[middle], poses[middle], index, mount),
        )
        for index, (slope, power) in slopes.items()
        if (error_deg := DEG * noise / math.sqrt(power)) < _WORST_ERROR_DEG
    }
    return steps, left


def _leverage(minute: Minute, pose: Pose, index: int, mount: Mount) -> float:
    """The relative gain in light for each radian of an axis."""
    clear = minute.clear
    gain = _cosine(clear.sun, _nudged(pose, index), mount) - _cosine(clear.sun, pose, mount)
    return clear.sky.dni_w_m2 * gain / (_NUDGE_DEG * RAD) / max(clear.reading_w_m2("poa"), 1.0)


def _snow_deg(minute: Minute, pose: Pose, index: int, mount: Mount) -> float:
    clear = minute.clear
    tilts = [mount.panel(each).tilt_deg * RAD for each in (pose, _nudged(pose, index))]
    ground_view = (math.cos(tilts[0]) - math.cos(tilts[1])) / 2 / (_NUDGE_DEG * RAD)
    direct_w_m2 = max(clear.direct_share * clear.reading_w_m2("poa"), 1.0)
    return -DEG * _SNOW_ALBEDO * clear.sky.ghi_w_m2 * ground_view / direct_w_m2


def _nudged(pose: Pose, index: int) -> Pose:
    return (*pose[:index], pose[index] + _NUDGE_DEG, *pose[index + 1 :])


def _cosine(sun: SunPosition, pose: Pose, mount: Mount) -> float:
    return math.cos(incidence_deg(sun, *mount.panel(pose)) * RAD)


def _dot(a: Sequence[float], b: Sequence[float]) -> float:
    return sum(map(mul, a, b), 0.0)


def _less(a: Sequence[float], b: Sequence[float], times: float) -> list[float]:
    return [x - times * y for x, y in zip(a, b, strict=True)]
