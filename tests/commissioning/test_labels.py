"""The direction that the owner is told to expect, against the mount's own kinematics."""

import math

import pytest

from tests.support.sim import config_for
from tracker.commissioning.labels import ways
from tracker.mounts import AXES

MOUNTS = [*AXES, {"type": "single_axis", "axis_azimuth_deg": 90}]


def normal(mount, pose):
    tilt, azimuth = map(math.radians, mount.panel(pose))
    return math.sin(tilt) * math.sin(azimuth), math.sin(tilt) * math.cos(azimuth), math.cos(tilt)


@pytest.mark.parametrize("latitude_deg", [40, -35])
@pytest.mark.parametrize("kind", MOUNTS, ids=str)
def test_the_words_for_a_rising_angle(kind, latitude_deg):
    config = config_for(kind, (latitude_deg, 0))
    mount = config.build_mount()
    pose = tuple((low + high) / 2 for low, high in mount.limits_deg)
    for index, name in enumerate(config.axes):
        risen = tuple(angle + (i == index) for i, angle in enumerate(pose))
        before, after = normal(mount, pose), normal(mount, risen)
        east, north, up = (b - a for a, b in zip(before, after, strict=True))
        change = {"east": east, "west": -east, "north": north, "south": -north, "steeper": -up}
        change["above"] = before[1] * east - before[0] * north  # "clockwise, seen from above"
        assert change[ways(config, name)[1].split()[-1]] > 0.005
        assert not ways(config, name)[1].startswith("anti")
