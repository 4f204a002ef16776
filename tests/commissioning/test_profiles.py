"""Each shipped profile, commissioned through its real drivers."""

import pytest

from tests.support.owner import Bystander
from tracker.config import load_config
from tracker.config.edit import update_config
from tracker.system.files import shipped

PROFILES = [
    p for p in sorted(shipped("config").glob("*.toml")) if load_config(p).hardware.backend == "gpio"
]


@pytest.mark.parametrize("profile", PROFILES, ids=lambda path: path.stem)
def test_a_right_profile_stays_right(tmp_path, profile):
    config = load_config(profile)
    # Below the middle: the rig would count a servo's first jump from above it as a reversal.
    start_deg = {
        name: 0.6 * axis.min_deg + 0.4 * axis.max_deg for name, axis in config.axes.items()
    }
    owner = Bystander(config, start_deg=start_deg, on_pins=True)
    path = tmp_path / "tracker.toml"
    path.write_bytes(profile.read_bytes())
    update_config(path, owner.commission())
    assert owner.rig.violations == []
    for (name, before), after in zip(
        config.axes.items(), load_config(path).axes.values(), strict=True
    ):
        assert (after.min_deg, after.max_deg) == pytest.approx(
            (before.min_deg, before.max_deg), abs=1
        )
        for direction in (-1, 1):
            speed_deg_s = before.drive.full_speed_deg_s(direction)
            assert after.drive.full_speed_deg_s(direction) == pytest.approx(speed_deg_s, rel=0.03)
        assert owner.rig.axes[name].true_deg == pytest.approx(after.stow_deg, abs=1.5)
