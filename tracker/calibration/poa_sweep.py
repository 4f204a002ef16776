"""Finding the sun with a poa sensor.

The peak is too flat to find by its top, and sky and ground light pull it off the sun. So the sweep
reads both flanks, and the whole plane model is shifted until it matches them.
"""

import math
from collections.abc import Callable

import numpy as np

from tracker.calibration.fit import jacobian_of
from tracker.calibration.sampler import Point, SensorSampler, SpoiltError
from tracker.calibration.sightings import Sighting
from tracker.solar import Sky, closure_dhi_w_m2, plane_irradiance
from tracker.solar.maths import Array

# Each flank is met from the middle's side, and is read once early and once late. So backlash and
# a steady change of the light both cancel.
_STOPS = (0, -1, 1, 0, 1, -1, 0)
_REACH_DEG, _LEAST_REACH_DEG = 15.0, 8.0  # On the sky.
_LONGEST_SWING_DEG = 35.0  # Of an axis.
_CLEARANCE_DEG = 2.5  # The sun moves on while a sweep runs.
_READINGS = 10
_LEAST_CLEAR = 0.7
_LEAST_SCATTER, _MOST_SCATTER = 0.0015, 0.004
_MODEL_ERROR_DEG = 0.2
_TRIES = 3


def sweep_poa(sampler: SensorSampler) -> Sighting:
    """Sweep each axis, and again about the sun if that turns out to be far from the middle."""
    expected_w_m2 = sampler.status.expected_poa_w_m2
    if not expected_w_m2 or sampler.light_w_m2() < _LEAST_CLEAR * expected_w_m2:
        raise SpoiltError("the sky is not clear")
    axes = range(len(sampler.mount.axes))
    leverages = np.array([sampler.leverage(index) for index in axes])
    centre_deg = np.zeros(len(axes))
    for _ in range(_TRIES):
        swings_deg = np.array([_swing_deg(sampler, index, centre_deg[index]) for index in axes])
        sweeps = [
            [sampler.read(centre_deg + stop * swing_deg, _READINGS) for stop in _STOPS]
            for swing_deg in np.diag(swings_deg)
        ]
        found_deg, errors_deg = _match(sampler, sweeps, centre_deg)
        # A lopsided sweep would lean on the sensor's cosine response being perfect.
        if (np.abs(found_deg - centre_deg) < swings_deg / 2).all():
            error_deg = math.hypot((errors_deg * leverages).max(), _MODEL_ERROR_DEG)
            middle_s = (sweeps[0][0].utc_s + sweeps[-1][-1].utc_s) / 2
            return sampler.sighting(middle_s, found_deg.tolist(), error_deg)
        centre_deg = found_deg
    raise SpoiltError("the light has no steady peak")


def _swing_deg(sampler: SensorSampler, index: int, centre_deg: float) -> float:
    leverage, axis = sampler.leverage(index), sampler.mount.axes[index]
    if _LONGEST_SWING_DEG * leverage < _LEAST_REACH_DEG:
        raise SpoiltError(f"the sun is too near the line of the {axis} axis")
    room_deg = sampler.room_deg(index, centre_deg) - _CLEARANCE_DEG
    if room_deg * leverage < _LEAST_REACH_DEG:
        raise SpoiltError(f"the sun is too near the end of the {axis} axis's travel")
    return min(_REACH_DEG / leverage, _LONGEST_SWING_DEG, room_deg)


def _match(
    sampler: SensorSampler, sweeps: list[list[Point]], centre_deg: Array
) -> tuple[Array, Array]:
    """The sun's offset on each axis, and its standard error."""
    points = [point for sweep in sweeps for point in sweep]
    utc_s, light_w_m2 = np.array([(p.utc_s, p.light_w_m2) for p in points]).T
    if light_w_m2.min() <= 0:
        raise SpoiltError("the sensor went dark")
    models = [_model(sampler, sweep) for sweep in sweeps]
    # Each sweep has its own gain and drift, which take up soiling, haze and the sensor's scale.
    which = np.repeat(np.eye(len(sweeps)), len(_STOPS), axis=0)
    trends = np.linalg.qr(np.hstack([which, which * (utc_s - utc_s.mean())[:, None]]))[0]

    def residuals(offsets_deg: Array) -> Array:
        ratios = np.log(light_w_m2 / np.concatenate([model(offsets_deg) for model in models]))
        return np.asarray(ratios - trends @ (trends.T @ ratios))

    found_deg = centre_deg.copy()
    for _ in range(8):
        jacobian = jacobian_of(residuals, found_deg)
        found_deg -= np.clip(np.linalg.pinv(jacobian) @ residuals(found_deg), -10, 10)
    left = residuals(found_deg).reshape(len(sweeps), -1)
    scatter = math.sqrt((left**2).sum(axis=1).max() / (len(_STOPS) - 3))
    if scatter > _MOST_SCATTER:
        raise SpoiltError(
            f"the light strayed {scatter:.1%} from a clear sky's: cloud, shade, or a sensor that "
            "does not turn with the panel"
        )
    spread = np.linalg.norm(np.linalg.pinv(jacobian), axis=1)
    return found_deg, spread * max(scatter, _LEAST_SCATTER)


def _model(sampler: SensorSampler, sweep: list[Point]) -> Callable[[Array], Array]:
    """The light at each stop, given the sun's offsets.

    Stops are measured from the moving sun, so one instant's sky serves for all of them. That keeps
    the steps between the plane model's classes of sky out of the match.
    """
    middle = sweep[len(sweep) // 2]
    ghi_w_m2, dni_w_m2 = middle.status.expected_ghi_w_m2, middle.status.expected_dni_w_m2
    if not (ghi_w_m2 and dni_w_m2):
        raise SpoiltError("the service has no clear sky to compare with")
    sun, albedo = middle.sun, sampler.config.site.albedo
    sky = Sky(ghi_w_m2, dni_w_m2, closure_dhi_w_m2(ghi_w_m2, dni_w_m2, sun.altitude_deg))
    poses_deg = np.array([point.offsets_deg for point in sweep]) + sampler.facing(middle.utc_s)

    def light_w_m2(offsets_deg: Array) -> Array:
        panel = sampler.mount.panel(tuple((poses_deg - offsets_deg).T))
        plane = plane_irradiance(sky, sun, *panel, middle.utc_s, albedo=albedo)
        return np.asarray(np.maximum(plane.total_w_m2, 1.0))

    return light_w_m2
