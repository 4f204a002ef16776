"""Trees that hide the east up to 30°, in the rig and in each planning command."""

from datetime import date

import matplotlib
import numpy as np
import pytest

from tests.support.cli import cli, write_config
from tests.support.sim import GOLDEN, begin
from tracker import load_config
from tracker.planning.day import DayPlan
from tracker.planning.yields import compare

TREES = [0, 0, 30, 30, 30, 30, 30, 30, 30, 0, *[0] * 14]
MORNING = "2024-06-21T06:30:00-07:00"


@pytest.fixture
def paths(tmp_path):
    """The same tracker in the open, and behind the trees."""
    roles = "".join(f"[sensors.{role}]\n" for role in ("poa", "ghi", "dni", "power"))
    bare, wooded = write_config(tmp_path, "two_axis", GOLDEN, roles), tmp_path / "wooded.toml"
    wooded.write_text(bare.read_text().replace("[site]", f"[site]\nhorizon_deg = {TREES}"))
    return bare, wooded


def test_every_sensor_of_the_rig_is_shaded_and_the_panel_moves_as_ever(paths):
    runs = [begin(load_config(path), MORNING, 1.2) for path in paths]
    shaded = 0
    for bare, wooded in list(zip(*(readings(run) for run in runs), strict=True))[10:]:
        assert bare["true_tilt_deg"] == wooded["true_tilt_deg"]
        hidden = bare["sun_altitude_deg"] < 30
        shaded += hidden
        for role in ("poa", "ghi", "dni", "power"):
            share = wooded[role] / bare[role]
            assert share < 0.15 if hidden else share == pytest.approx(1, abs=0.09)
        assert (wooded["dni"] == 0) is hidden
    assert 20 < shaded < 50


def readings(simulation):
    for row in simulation.rows():
        yield row | {r: (s.read() or [0])[0] for r, s in simulation.world.rig.sensors.items()}


def test_the_plan_has_the_same_moves_and_less_light(paths):
    bare, wooded = (cli("plan", "-c", p, "--date", "2024-06-21", "--json").json() for p in paths)
    for before, after in zip(bare["moves"], wooded["moves"], strict=True):
        assert before["tilt_setpoint_deg"] == after["tilt_setpoint_deg"]
        hidden = before["sun_azimuth_deg"] < 120 and before["sun_altitude_deg"] < 30
        for name in ("expected_poa_w_m2", "expected_ghi_w_m2"):
            assert after[name] < 60 if hidden else after[name] == before[name]
    assert 0.8 < wooded["poa_kwh_m2"] / bare["poa_kwh_m2"] < 0.9


def test_compare_loses_what_the_plan_does(paths):
    config = load_config(paths[1])
    plan = DayPlan(config, date(2024, 6, 21))
    options = compare(config, (plan.start_s, plan.end_s), plan.light.sky_at).options
    planned = plan.summary()
    assert planned["poa_kwh_m2"] < 11
    kwh_m2 = np.array([options[name].kwh_m2 for name in ("two_axis", "horizontal")])
    assert kwh_m2 == pytest.approx([planned["poa_kwh_m2"], planned["ghi_kwh_m2"]], rel=0.005)


def test_sun_expects_no_beam_and_draws_the_skyline(paths, tmp_path):
    for path, wooded in zip(paths, (False, True), strict=True):
        out = tmp_path / "sun.svg"
        with matplotlib.rc_context({"svg.fonttype": "none"}):
            report = cli("sun", "-c", path, "--time", MORNING, "--plot", out, "--json").json()
        assert (report["expected_dni_w_m2"] == report["expected_direct_w_m2"] == 0) is wooded
        assert ("behind the skyline" in out.read_text(encoding="utf-8")) is wooded
