"""Where the sun and the panel stood in each row of a log, and what the tracker was doing."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tracker.config import Config
from tracker.mounts import Orientation
from tracker.replay.log import MODES, Log
from tracker.solar import SunPosition, incidence_deg
from tracker.solar.maths import Array

# Judgement: more than the steps and the errors of a tracker that follows the sun.
_TRACKING_DEG = 15.0
# Judgement: more than the noise of an angle sensor that stands still.
_STILL_DEG = 1.0


class Poses(NamedTuple):
    """A value for each row. An unknown angle is NaN."""

    sun: SunPosition[Array]
    pose: tuple[Array, ...]
    panel: Orientation[Array]
    modes: NDArray[np.intp]
    """Places in `MODES`."""


def poses(config: Config, log: Log) -> Poses:
    """An axis stands as logged, or else where it would ideally be. No row depends on a later."""
    mount = config.build_mount()
    sun = config.site.observer(config.tracking.sun_model).path(log.utc_s)
    day = sun.altitude_deg > 0
    park = tuple(axis.park_deg for axis in config.axes.values())
    aimed = zip(mount.aim(sun, park).pose, park, strict=True)
    ideal = tuple(np.where(day, aim_deg, park_deg) for aim_deg, park_deg in aimed)
    logged = [log.columns.get(f"{axis}_deg") for axis in config.axes]
    pose = tuple(aim if own is None else own for aim, own in zip(ideal, logged, strict=True))
    panel, best = mount.panel(pose), mount.panel(ideal)
    off_deg = incidence_deg(SunPosition(90 - best.tilt_deg, best.azimuth_deg), *panel)
    moved = np.zeros(len(day), dtype=bool)
    for angles_deg in logged:
        if angles_deg is not None:
            moved |= np.fmax.accumulate(angles_deg) - np.fmin.accumulate(angles_deg) > _STILL_DEG
    tracking = (off_deg <= _TRACKING_DEG) | ~moved
    by_day = np.where(tracking, MODES.index("tracking"), MODES.index("manual"))
    modes = np.where(day, by_day, MODES.index("night"))
    if (stated := log.columns.get("mode")) is not None:
        modes = np.where(np.isnan(stated), modes, stated)
    return Poses(sun, pose, panel, modes.astype(np.intp))
