"""A panel that stands still while its feedback says that it moves.

A tracker's light is flat-topped through a sunny day, and a fixed plane's is a cosine. So the last
hours of steady light are fitted to each plane that the panel may be stuck in.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np
from msgspec import Struct

from tracker.monitor.clear_sky import ClearSky, ClearSkyModel
from tracker.monitor.periods import PERIOD_S, PERIODS_PER_DAY
from tracker.mounts import Mount, Orientation, Pose
from tracker.solar import Sky, SunPosition, incidence_deg, plane_irradiance
from tracker.solar.maths import Array, Real

_HOUR_S = 3600.0  # by definition
# Judgement: the spans that are fitted, ending now. A longer one makes up for cloud in a shorter.
_SPANS_S = (3 * _HOUR_S, 4.5 * _HOUR_S, 7 * _HOUR_S, 12 * _HOUR_S)
# Judgement: a charger's taper is smooth for an hour or two, so watts need a longer one.
_MIN_WATTS_SPAN_S = 4 * _HOUR_S
# Judgement: the steady periods must reach across this share of a span, and be this many.
_MIN_COVERED_SHARE = 0.7
_MIN_POINTS = 12
# Judgement: a fit is tried this often, as each takes some milliseconds.
_FIT_EVERY_S = 3 * PERIOD_S
# Judgement: a panel that should have turned less than this has the same light stuck or not.
_MIN_TURN_DEG = 20.0
# Judgement: the relative RMS error of the reported poses. A tilt that is 15° wrong gives less.
_MIN_REPORTED_ERROR = 0.12
# Judgement: the stuck plane must fit about as well as a clear sky ever does, and far better.
_MAX_STUCK_ERROR = 0.06
_MIN_ERROR_RATIO = 3.0
# Judgement: the fitted brightness must be sunshine's. Even overcast has a level plane's shape.
_MIN_SCALE, _MAX_SCALE = 0.75, 1.3
# Judgement: scaled as a fit may, this reaches 0.7. Thinner cloud lets the sun's disc through.
_OVERCAST_INDEX = 0.55
# Judgement: from a humid summer to the thickest haze that the filter takes.
_HAZY_TURBIDITIES = (4.5, 6.0, 8.0)
# Fog is as dim as a plane's own shadow, and then lifts. A stuck plane passes slowly from one to the
# other, so this many periods must lie between. Judgement: the index is above an even overcast's.
_MIN_GLANCING_POINTS = 6
_MIN_GLANCING_INDEX = 0.35
# Judgement: a step of the search, which misses a plane by 2.5° at most.
_GRID_DEG = 5
# Judgement: sunshine has at least this clear-sky index.
_FREE_INDEX = 0.8
# Judgement: light that is this much more than the stuck plane could get speaks against it.
_FREE_RATIO = 1.2
# Judgement: the alarm ends after this many such periods in a row, if their indices are this even.
# A plane that was fitted wrongly passes the first two tests, but its index climbs or falls.
_FREE_PERIODS = 6
_MAX_FREE_RANGE = 0.06
# Judgement: under this, haze decides the light more than the pose does.
_MIN_FREE_ALTITUDE_DEG = 12.0


class StuckMemory(Struct):
    """The stored verdict: one axis at an angle, or else the whole panel in a plane."""

    axis: str | None = None
    angle_deg: float = 0.0
    plane: tuple[float, float] | None = None


class _Seen(NamedTuple):
    """One period of steady light."""

    clear: ClearSky
    pose: Pose
    reading_w_m2: float


class StuckCheck:
    """The check for a stuck panel, by the shape of the day's light."""

    def __init__(
        self, memory: StuckMemory, mount: Mount, model: ClearSkyModel, *, from_watts: bool
    ) -> None:
        if memory.axis not in mount.axes:
            memory.axis = None
        self._memory = memory
        self._mount = mount
        self._model = model
        self._spans_s = [s for s in _SPANS_S if s >= _MIN_WATTS_SPAN_S or not from_watts]
        self._seen: deque[_Seen] = deque(maxlen=PERIODS_PER_DAY)
        self._fitted_utc_s = -math.inf
        self._free_indices: deque[float] = deque(maxlen=_FREE_PERIODS)

    @property
    def alarm_message(self) -> str | None:
        memory = self._memory
        if memory.axis:
            found = f"the {memory.axis} axis stands still near {memory.angle_deg:.0f}°"
        elif memory.plane:
            found = "the panel stands still, tilted about {:.0f}° toward a bearing of {:.0f}°"
            found = found.format(*memory.plane)
        else:
            return None
        return (
            f"The day's light looks as if {found}, although the feedback says that it moves. "
            "Send lock, then check its coupling, gears and bolts."
        )

    def add(self, clear: ClearSky, pose: Pose, index: float, *, scale_known: bool) -> None:
        """Take a period of steady light, however dim."""
        seen = _Seen(clear, pose, index * clear.reading_w_m2("poa"))
        self._seen.append(seen)
        if self.alarm_message and self._is_free(seen, index):
            self._memory.axis = self._memory.plane = None
            self._seen.clear()
            self._free_indices.clear()
        elif abs(clear.utc_s - self._fitted_utc_s) >= _FIT_EVERY_S:
            self._fitted_utc_s = clear.utc_s
            for span_s in self._spans_s:
                points = [p for p in self._seen if 0 <= clear.utc_s - p.clear.utc_s <= span_s]
                covered_s = clear.utc_s - points[0].clear.utc_s
                enough = len(points) >= _MIN_POINTS and covered_s >= _MIN_COVERED_SHARE * span_s
                if enough and self._fit(points, scale_known):
                    return

    def end_day(self) -> None:
        """An evening and the next morning may have different air, and make no shape together."""
        self._seen.clear()

    def drop_since(self, utc_s: float) -> None:
        while self._seen and self._seen[-1].clear.utc_s >= utc_s:
            self._seen.pop()

    def _is_free(self, seen: _Seen, index: float) -> bool:
        memory, clear = self._memory, seen.clear
        if memory.axis:
            panel = self._mount.panel(self._held(seen.pose, memory.axis, memory.angle_deg))
        else:
            panel = Orientation(*memory.plane or (0.0, 0.0))
        stuck_w_m2 = self._model.on_plane(panel, clear.sky, clear.sun, clear.utc_s).total_w_m2
        indices = self._free_indices
        if index < _FREE_INDEX or seen.reading_w_m2 < _FREE_RATIO * stuck_w_m2:
            indices.clear()
        elif clear.sun.altitude_deg > _MIN_FREE_ALTITUDE_DEG:
            indices.append(index)
        return len(indices) == _FREE_PERIODS and max(indices) - min(indices) < _MAX_FREE_RANGE

    def _fit(self, points: list[_Seen], scale_known: bool) -> bool:
        read_w_m2 = np.array([point.reading_w_m2 for point in points])
        reported_w_m2 = np.array([[point.clear.reading_w_m2("poa") for point in points]])
        indices = read_w_m2 / reported_w_m2[0]
        if np.sum((indices > _MIN_GLANCING_INDEX) & (indices < _FREE_INDEX)) < _MIN_GLANCING_POINTS:
            return False
        reported_error = _best_fit(read_w_m2, reported_w_m2, scale_known=False)[1]
        if reported_error < _MIN_REPORTED_ERROR or self._turn_deg(points) < _MIN_TURN_DEG:
            return False
        other_error = min(
            reported_error,
            self._haze_error(points, read_w_m2),
            self._cloud_error(points, read_w_m2),
        )
        limit = min(_MAX_STUCK_ERROR, other_error / _MIN_ERROR_RATIO)
        memory, poses = self._memory, tuple(np.array([point.pose for point in points]).T)
        for axis, (low_deg, high_deg) in zip(self._mount.axes, self._mount.limits_deg, strict=True):
            angles_deg = np.linspace(low_deg, high_deg, int((high_deg - low_deg) / _GRID_DEG) + 2)
            pose = np.broadcast_arrays(*self._held(poses, axis, angles_deg[:, None]), poses[0])
            light_w_m2 = self._light_w_m2(points, self._mount.panel(tuple(pose[:-1])))
            best, error = _best_fit(read_w_m2, light_w_m2, scale_known=scale_known)
            if error < limit:
                memory.axis, memory.angle_deg, memory.plane = axis, float(angles_deg[best]), None
                return True
        # Any plane fits a few hours of anything smooth, so this takes a longer look.
        if points[-1].clear.utc_s - points[0].clear.utc_s < _MIN_WATTS_SPAN_S:
            return False
        tilts_deg, bearings_deg = np.mgrid[0:91:_GRID_DEG, 0 : 360 : 2 * _GRID_DEG].reshape(
            2, -1, 1
        )
        light_w_m2 = self._light_w_m2(points, Orientation(1.0 * tilts_deg, 1.0 * bearings_deg))
        best, error = _best_fit(read_w_m2, light_w_m2, scale_known=scale_known)
        if error < limit:
            memory.axis = None
            memory.plane = (float(tilts_deg[best, 0]), float(bearings_deg[best, 0]))
        return error < limit

    def _haze_error(self, points: list[_Seen], read_w_m2: Array) -> float:
        """Thick haze also dims the ends of the day, on a panel that stands as reported."""
        skies = (
            [self._model.at(c.utc_s, c.sun, c.panel, turbidity) for c, _, _ in points]
            for turbidity in _HAZY_TURBIDITIES
        )
        hazy_w_m2 = np.array([[clear.reading_w_m2("poa") for clear in sky] for sky in skies])
        return _best_fit(read_w_m2, hazy_w_m2, scale_known=True)[1]

    def _cloud_error(self, points: list[_Seen], read_w_m2: Array) -> float:
        """So does an even cloud, whether or not the sun glows through it."""
        sun = SunPosition(*np.array([point.clear.sun for point in points]).T)
        panel = self._mount.panel(tuple(np.array([point.pose for point in points]).T))
        ghi_w_m2 = _OVERCAST_INDEX * np.array([point.clear.sky.ghi_w_m2 for point in points])
        sky, utc_s = Sky(ghi_w_m2, 0 * ghi_w_m2, ghi_w_m2), points[0].clear.utc_s
        even_w_m2 = [
            plane_irradiance(sky, sun, *panel, utc_s, transposition=name).total_w_m2
            for name in ("isotropic", "perez")
        ]
        return _best_fit(read_w_m2, np.array(even_w_m2), scale_known=True)[1]

    def _held(self, pose: tuple[Real, ...], axis: str, angle_deg: Real) -> tuple[Real, ...]:
        named = zip(self._mount.axes, pose, strict=True)
        return tuple(angle_deg if name == axis else deg for name, deg in named)

    def _turn_deg(self, points: list[_Seen]) -> float:
        first, *others = (self._mount.panel(point.pose) for point in points)
        normal = SunPosition(90 - first.tilt_deg, first.azimuth_deg)
        return max(incidence_deg(normal, *other) for other in others)

    def _light_w_m2(self, points: list[_Seen], panels: Orientation[Array]) -> Array:
        """The clear sky on each candidate, in rows, at each point."""
        sky = Sky(*np.array([point.clear.sky for point in points]).T)
        sun = SunPosition(*np.array([point.clear.sun for point in points]).T)
        return np.asarray(plane_irradiance(sky, sun, *panels, points[0].clear.utc_s).total_w_m2)


def _best_fit(read_w_m2: Array, candidates_w_m2: Array, *, scale_known: bool) -> tuple[int, float]:
    """The row that fits best once it is scaled, and its relative RMS error."""
    scales = candidates_w_m2 @ read_w_m2 / (np.sum(candidates_w_m2**2, axis=1) + 1.0)
    if scale_known:
        scales = np.clip(scales, _MIN_SCALE, _MAX_SCALE)
    errors = np.sqrt(np.mean((scales[:, None] * candidates_w_m2 - read_w_m2) ** 2, axis=1))
    best = int(np.argmin(errors))
    return best, float(errors[best] / read_w_m2.mean())
