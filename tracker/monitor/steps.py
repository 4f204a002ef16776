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

# The step of the finite differences: far below a move, and far above rounding.
_DIFFERENCE_DEG = 0.01
# Judgement: an axis that moved less in a period stood still, but for its feedback's jitter.
_MIN_TRAVEL_DEG = 0.1
# Just over the largest `tracking.step_deg`, 30. More is a slew, and not a step.
_MAX_TRAVEL_DEG = 35
# Only guards the divisions: with so flat a regressor, the standard error would be 38° or more.
_MIN_SUM_OF_SQUARES = 2e-5
# Judgement: a floor under the relative noise, as a few minutes can fit well by luck. It is the
# same as the rig's sensor noise.
_MIN_NOISE = 0.003
# Judgement: about twice the offset that raises the alarm. A worse estimate would only take a place.
_MAX_ERROR_DEG = 15.0
# Judgement: what snow may add to the configured albedo without being taken for a slip. More would
# hide a panel that is too flat.
_SNOW_EXTRA_ALBEDO = 0.3
# Only guards the divisions, for a panel with no light.
_MIN_DIVISOR_W_M2 = 1.0


class OffsetEstimate(NamedTuple):
    """One period's estimate of how far an axis stands from its measured angle."""

    offset_deg: float
    error_deg: float
    snow_deg: float
    """The offset that snow on the ground would feign, by making a steeper panel brighter."""


def detrended(values: Sequence[float]) -> list[float]:
    """What is left of evenly spaced values once their straight line is taken away."""
    count = len(values)
    middle, mean = (count - 1) / 2, sum(values) / count
    # Least squares. The squares of 0 to n − 1 about their mean add up to (n³ − n) / 12.
    slope = (sum(map(mul, values, range(count))) - mean * count * middle) * 12 / (count**3 - count)
    return [value - mean - slope * (index - middle) for index, value in enumerate(values)]


def fit_steps(
    minutes: Sequence[Minute], variation: list[float], mount: Mount
) -> tuple[dict[str, OffsetEstimate], list[float]]:
    """Regress the detrended light on its derivative by each axis. Also returns the residuals."""
    poses = [minute.pose for minute in minutes if minute.pose]
    if len(poses) < len(minutes):
        return {}, variation
    regressors = {}
    for index, angles_deg in enumerate(zip(*poses, strict=True)):
        if _MIN_TRAVEL_DEG < max(angles_deg) - min(angles_deg) < _MAX_TRAVEL_DEG:
            pairs = zip(minutes, poses, strict=True)
            regressor = detrended(
                [_light_derivative(minute, pose, index, mount) for minute, pose in pairs]
            )
            if _dot(regressor, regressor) > _MIN_SUM_OF_SQUARES:
                regressors[index] = regressor
    slopes, residuals = {}, variation
    for index, regressor in regressors.items():
        # Of two axes, each is judged by what the other cannot explain.
        orthogonal = regressor
        for other in (each for each in regressors.values() if each is not regressor):
            projection = _dot(orthogonal, other) / _dot(other, other)
            orthogonal = _minus_scaled(orthogonal, other, projection)
        if (sum_of_squares := _dot(orthogonal, orthogonal)) > _MIN_SUM_OF_SQUARES:
            slopes[index] = (_dot(variation, orthogonal) / sum_of_squares, sum_of_squares)
            residuals = _minus_scaled(residuals, regressor, slopes[index][0])
    variance = _dot(residuals, residuals) / (len(residuals) - 2 - len(slopes))
    noise = max(math.sqrt(variance), _MIN_NOISE)
    middle = len(minutes) // 2
    steps = {
        mount.axes[index]: OffsetEstimate(
            DEG * math.atan(slope),
            error_deg,
            _snow_bias_deg(minutes[middle], poses[middle], index, mount),
        )
        for index, (slope, sum_of_squares) in slopes.items()
        if (error_deg := DEG * noise / math.sqrt(sum_of_squares)) < _MAX_ERROR_DEG
    }
    return steps, residuals


def _light_derivative(minute: Minute, pose: Pose, index: int, mount: Mount) -> float:
    """The relative gain in light for each radian of an axis."""
    clear = minute.clear
    nudged = _nudged(pose, index)
    gain = _cos_incidence(clear.sun, nudged, mount) - _cos_incidence(clear.sun, pose, mount)
    poa_w_m2 = max(clear.reading_w_m2("poa"), _MIN_DIVISOR_W_M2)
    return clear.sky.dni_w_m2 * gain / (_DIFFERENCE_DEG * RAD) / poa_w_m2


def _snow_bias_deg(minute: Minute, pose: Pose, index: int, mount: Mount) -> float:
    clear = minute.clear
    tilts = [mount.panel(each).tilt_deg * RAD for each in (pose, _nudged(pose, index))]
    ground_view = (math.cos(tilts[0]) - math.cos(tilts[1])) / 2 / (_DIFFERENCE_DEG * RAD)
    direct_w_m2 = max(clear.direct_share * clear.reading_w_m2("poa"), _MIN_DIVISOR_W_M2)
    return -DEG * _SNOW_EXTRA_ALBEDO * clear.sky.ghi_w_m2 * ground_view / direct_w_m2


def _nudged(pose: Pose, index: int) -> Pose:
    return (*pose[:index], pose[index] + _DIFFERENCE_DEG, *pose[index + 1 :])


def _cos_incidence(sun: SunPosition, pose: Pose, mount: Mount) -> float:
    return math.cos(incidence_deg(sun, *mount.panel(pose)) * RAD)


def _dot(a: Sequence[float], b: Sequence[float]) -> float:
    return sum(map(mul, a, b), 0.0)


def _minus_scaled(a: Sequence[float], b: Sequence[float], scale: float) -> list[float]:
    return [x - scale * y for x, y in zip(a, b, strict=True)]
