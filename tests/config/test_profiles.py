"""Each shipped profile, through its real drivers, judged by the rig."""

import pytest

from hal.gpio import open_gpio
from hal.mock.pins import PinRig
from tests.support.cli import cli
from tests.support.sim import begin
from tracker import load_config
from tracker.config.advice import advice
from tracker.files import shipped

# Half a step for each axis that moves, and what that kind of feedback adds.
WORST_ERROR_DEG = {
    "polar": 2.4,
    "polar-actuator": 2.6,
    "two-axis-slew": 2.6,
    "relay-kit": 5.0,
    "servo-model": 1.7,
}
each_profile = pytest.mark.parametrize("name", WORST_ERROR_DEG)


def profile(name):
    return load_config(shipped("config") / f"{name}.toml")


def on_pins(config, start, hours, incidents=()):
    simulation = begin(config, start, hours, incidents)
    rig = simulation.world.rig
    for axis in rig.axes.values():
        if axis.spec.drive.own_feedback == "commanded":  # Centred by hand, as the profile says.
            middle_deg = (axis.spec.min_deg + axis.spec.max_deg) / 2
            axis.set_fault("drift", True, None, middle_deg - axis.stroke_deg)
    simulation.computer.open_hardware = lambda clock: open_gpio(rig.spec, clock)
    with PinRig(rig):
        rows = list(simulation.rows())
    return rows, simulation.summary()


def test_every_profile_is_tested():
    names = {path.stem for path in shipped("config").glob("*.toml")}
    assert names == {"mock", *WORST_ERROR_DEG}


@each_profile
def test_init_writes_it_and_check_has_no_complaint(name, tmp_path):
    path = tmp_path / "tracker.toml"
    assert cli("init", path, "--profile", name, "--latitude", 48, "--longitude", 11).code == 0
    assert cli("check", "-c", path, "--json").json()["wiring"]
    assert [text for text in advice(load_config(path)) if "no [sensors.wind]" not in text] == []


@each_profile
def test_it_tracks_a_day_through_its_real_drivers(name):
    config = profile(name)
    rows, summary = on_pins(config, "2024-03-10T05:45:00-07:00", 13)
    assert summary.violations == []
    assert [event for event in summary.events if event["severity"] != "info"] == []
    assert sum(row["mode"] == "tracking" for row in rows) > 11 * 60
    assert summary.pointing_error_p95_deg < WORST_ERROR_DEG[name]
    for axis, settings in config.axes.items():
        assert rows[-1][f"true_{axis}_deg"] == pytest.approx(settings.stow_deg, abs=1.5)
    if "poa" in config.sensors:
        assert rows[6 * 60]["irradiance_ratio"] == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("name", ["polar-actuator", "two-axis-slew", "relay-kit"])
def test_its_wind_sensor_stows_it(name):
    config = profile(name)
    gale = {"type": "wind", "at": 12, "speed_m_s": 20}
    rows, summary = on_pins(config, "2024-03-10T09:00:00-07:00", 0.3, [gale])
    assert [rows[minute]["mode"] for minute in (11, 13)] == ["tracking", "stow"]
    for axis, settings in config.axes.items():
        assert rows[-1][f"true_{axis}_deg"] == pytest.approx(settings.stow_deg, abs=1.5)
    assert summary.violations == []


def test_the_rigs_steady_breeze_does_not_look_like_a_cut_cable():
    summary = begin(profile("polar-actuator"), hours=24).run()
    assert [event for event in summary.events if "wind" in event["code"]] == []
