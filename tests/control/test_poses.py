"""The poses for hail, snow and cleaning."""

import pytest

from tests.support.sim import config_for
from tracker.control.poses import cleaning, full_tilt


def mount_of(kind, **limits_deg):
    axes = {name: {"min_deg": low, "max_deg": high} for name, (low, high) in limits_deg.items()}
    return config_for(kind, axes=axes).build_mount()


@pytest.mark.parametrize(
    ("limits_deg", "here_deg", "nearer_deg", "steepest_deg"),
    [
        ((-60, 40), -5, 40, -60),
        ((-60, 40), -15, -60, -60),
        ((-60, 60), 5, 60, 60),
        ((-60, 60), -5, -60, -60),
        ((-60.02, 60), 5, 60, 60),
        ((-60.3, 60), 5, 60, -60.3),
        ((0, 60), 1, 60, 60),
        ((-60, 0.3), -1, -60, -60),
        ((-0.8, 60), 1, -0.8, 60),
        ((-60, 0.8), -1, 0.8, -60),
    ],
)
def test_hail_takes_the_nearer_steep_end_and_snow_the_steepest(
    limits_deg, here_deg, nearer_deg, steepest_deg
):
    mount = mount_of("single_axis", rotation=limits_deg)
    assert full_tilt(mount, (here_deg,), steepest=False) == (nearer_deg,)
    assert full_tilt(mount, (here_deg,), steepest=True) == (steepest_deg,)


def test_an_axis_that_does_not_change_the_tilt_stays_where_it_is():
    assert full_tilt(mount_of("two_axis"), (100, 5), steepest=False) == (100, 90)


def test_both_hinges_of_a_tilt_and_roll_mount_go_to_an_end():
    mount = mount_of("tilt_roll", tilt=(-30, 75), rotation=(-40, 60))
    here = tuple({"tilt": -10, "rotation": -5}[name] for name in mount.axes)
    for steepest, pose in ((False, (-30, -40)), (True, (75, 60))):
        found = dict(zip(mount.axes, full_tilt(mount, here, steepest=steepest), strict=True))
        assert (found["tilt"], found["rotation"]) == pose


def test_cleaning_is_half_way_to_the_steepest_tilt_unless_it_is_configured():
    assert cleaning(mount_of("single_axis", rotation=(-60, 40)), (10,), (None,)) == (-25,)
    assert cleaning(mount_of("two_axis"), (180, 10), (90, None)) == (90, 50)


def test_a_pose_with_an_axis_missing_is_refused_and_not_cut_short():
    with pytest.raises(ValueError, match="shorter"):
        cleaning(mount_of("two_axis"), (180, 10), (90,))
