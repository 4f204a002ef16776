"""Reading a sensor on the panel at chosen offsets from the moving sun."""

from collections.abc import Sequence
from datetime import UTC, datetime
from statistics import fmean
from typing import Literal, NamedTuple

from tracker.calibration.remote_control import RemoteControl, time_of
from tracker.calibration.sightings import Sighting
from tracker.errors import TrackerError
from tracker.mounts import Mount, Orientation, Pose
from tracker.solar import SunPosition
from tracker.status import Status

Role = Literal["poa", "dni"]

_RESPONSE_S = 8.0  # For a thermopile to follow the light.
_READ_EVERY_S = 1.0
_OPEN_DEG = 45.0


class SpoiltError(TrackerError):
    """This sweep gave no sighting, but a later one may."""


class Point(NamedTuple):
    """Means over one stop of a sweep."""

    utc_s: float
    sun: SunPosition
    offsets_deg: Pose
    """The measured pose less the one that was believed to face the sun just then."""
    light_w_m2: float
    status: Status


class SensorSampler:
    """`mount` is the best pointing model so far. It says only where to look."""

    def __init__(self, remote: RemoteControl, mount: Mount, role: Role) -> None:
        self.config = remote.config
        self.mount = mount
        self.role = role
        self.status = remote.look()
        self._remote = remote
        self._observer = self.config.site.observer()
        self._near = mount.facing(self._toward(self._now_s), remote.pose(self.status))
        # The sun may stand beyond a limit, and that has to show.
        wide = [(angle_deg - _OPEN_DEG, angle_deg + _OPEN_DEG) for angle_deg in self._near]
        self._unlimited = Mount(mount.geometry, wide, mount.alignment)

    def facing(self, utc_s: float | None = None) -> Pose:
        """The pose that is believed to face the sun, whatever the limits and the next row."""
        toward = self._toward(self._now_s if utc_s is None else utc_s)
        return self._unlimited.facing(toward, self._near)

    def room_deg(self, index: int, centre_deg: float) -> float:
        """How far an axis can go both ways from this offset."""
        low_deg, high_deg = self.mount.limits_deg[index]
        angle_deg = self.facing()[index] + centre_deg
        return min(angle_deg - low_deg, high_deg - angle_deg)

    def leverage(self, index: int) -> float:
        return max(self.mount.leverage(self.facing(), index), 1e-3)

    def read(self, offsets_deg: Sequence[float], readings: int) -> Point:
        """Move to these offsets from the sun, and average the sensor there."""
        remote = self._remote
        self.status = remote.move(
            tuple(float(a + b) for a, b in zip(self.facing(), offsets_deg, strict=True))
        )
        self._await_fresh()
        taken = []
        for _ in range(readings):
            light_w_m2 = self.light_w_m2()
            taken.append((self._now_s, light_w_m2, *remote.pose(self.status)))
            self.status = remote.hold(_READ_EVERY_S)
        utc_s, light_w_m2, *pose = map(fmean, zip(*taken, strict=True))
        found_deg = tuple(a - b for a, b in zip(pose, self.facing(utc_s), strict=True))
        return Point(utc_s, self._observer.sun(utc_s), found_deg, light_w_m2, self.status)

    def light_w_m2(self) -> float:
        light_w_m2: float | None = self.status[f"actual_{self.role}_w_m2"]
        if light_w_m2 is None:
            raise SpoiltError(f"the {self.role} sensor gives no reading")
        return light_w_m2

    def sighting(self, utc_s: float, offsets_deg: Sequence[float], error_deg: float) -> Sighting:
        """The sun was found at these offsets from where it was believed to be."""
        utc_s = round(utc_s)
        pose = zip(self.mount.axes, self.facing(utc_s), offsets_deg, strict=True)
        angles_deg = {axis: round(float(a + b), 3) for axis, a, b in pose}
        time = datetime.fromtimestamp(utc_s, UTC)
        return Sighting(time, angles_deg, self.role, round(error_deg, 3))

    def _await_fresh(self) -> None:
        """A slow sensor still shows the last stop, until its value changes or must be new."""
        for _ in range(round(_RESPONSE_S / _READ_EVERY_S)):
            self.status = self._remote.hold(_READ_EVERY_S)
        stale_w_m2 = self.light_w_m2()
        for _ in range(round(self.config.sensors[self.role].max_age_s / _READ_EVERY_S)):
            self.status = self._remote.hold(_READ_EVERY_S)
            if self.light_w_m2() != stale_w_m2:
                return

    @property
    def _now_s(self) -> float:
        return time_of(self.status).timestamp()

    def _toward(self, utc_s: float) -> Orientation[float]:
        sun = self._observer.sun(utc_s)
        return Orientation(90 - sun.altitude_deg, sun.azimuth_deg)
