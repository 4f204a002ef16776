"""Whole days of the controller on the rig, judged by the rig's true pose."""

from datetime import datetime
from itertools import pairwise

import numpy as np
import pandas as pd
import pvlib
import pytest

from tests.support.data import measured
from tests.support.sim import Run, config_for, midnight
from tracker import Simulation, load_weather
from tracker.control.planner import Planner
from tracker.solar import clear_sky, plane_irradiance

DAYS = [
    ((39.74, -105.18), "2024-06-21"),
    ((39.74, -105.18), "2024-12-21"),
    ((-37.3, 145.0), "2025-01-10"),
    ((55.79, 12.53), "2024-06-21"),
    ((0.0, 0.0), "2024-03-20"),
    ((23.44, 45.0), "2024-06-20"),
    ((10.0, -75.0), "2024-06-21"),
    ((-12.0, 131.0), "2024-12-01"),
    ((69.12, 18.12), "2024-06-21"),
    ((-77.8, 166.7), "2024-12-21"),
]


def continuous_kwh_m2(config, run):
    """What the same mount would collect if it were at its best pose in every minute."""
    mount, observer, total = config.build_mount(), config.site.observer(), 0.0
    pose = tuple(axis.stow_deg for axis in config.axes.values())
    for time in run.column("time"):
        utc_s = datetime.fromisoformat(time).timestamp()
        sun = observer.sun(utc_s)
        pose = mount.aim(sun, pose).pose
        sky = clear_sky("ineichen", sun.altitude_deg, utc_s, latitude_deg=observer.latitude_deg)
        total += plane_irradiance(sky, sun, *mount.panel(pose), utc_s).total_w_m2 / 60_000
    return total


@pytest.mark.parametrize(("mount", "most_starts"), [("polar", 40), ("two_axis", 100)])
@pytest.mark.parametrize(("site", "date"), DAYS)
def test_a_clear_day_collects_nearly_all_in_few_starts(mount, most_starts, site, date):
    config = config_for(mount, site)
    run = Run(config, midnight(date, site[1]), 24)
    assert run.summary.violations == []
    assert not any(run.column("faults"))
    assert max(run.summary.motor_starts.values()) <= most_starts
    assert run.summary.poa_kwh_m2 >= 0.999 * continuous_kwh_m2(config, run)
    for name, axis in config.axes.items():
        true_deg = run.column(f"true_{name}_deg")
        assert axis.min_deg - 0.2 <= min(true_deg) <= max(true_deg) <= axis.max_deg + 0.2


@pytest.mark.parametrize("mount", ["polar", "two_axis"])
def test_measured_july_is_within_two_percent_of_pvlib(mount):
    path = measured("dtu_2018_07.csv")
    latitude_deg, longitude_deg = site = (55.79064, 12.52505)
    config = config_for(mount, site)
    weather = load_weather(path, config.site.observer())
    span = (datetime.fromtimestamp(utc_s, config.site.zone()) for utc_s in weather.span)
    summary = Simulation(config, *span, weather=weather).run()

    data = pd.read_csv(path, index_col=0, parse_dates=True).tz_localize("UTC").clip(lower=0)
    sun = pvlib.solarposition.get_solarposition(data.index, latitude_deg, longitude_deg)
    tilt, azimuth = sun.apparent_zenith.where(sun.apparent_zenith < 90, 0), sun.azimuth
    if mount == "polar":
        aim = pvlib.tracking.singleaxis(
            sun.apparent_zenith, sun.azimuth, latitude_deg, 180, 60, False
        )
        tilt, azimuth = aim.surface_tilt.fillna(latitude_deg), aim.surface_azimuth.fillna(180)
    light = pvlib.irradiance.get_total_irradiance(
        *(tilt, azimuth, sun.apparent_zenith, sun.azimuth, data.DNI, data.GHI, data.DHI),
        dni_extra=pvlib.irradiance.get_extra_radiation(data.index),
        albedo=0.2,
        model="perez",
    )
    assert summary.violations == []
    assert summary.poa_kwh_m2 == pytest.approx(light.poa_global.sum() / 60_000, rel=0.02)


def test_steps_lead_the_sun_by_half_a_step():
    run = Run(config_for(), "2024-03-20T09:00:00-07:00", 6)
    sun = pvlib.solarposition.get_solarposition(
        pd.to_datetime(run.column("time", 30)), 39.74, -105.18
    )
    ideal = pvlib.tracking.singleaxis(sun.apparent_zenith, sun.azimuth, 39.74, 180, 60, False)
    ahead_deg = np.array(run.column("true_rotation_deg", 30)) - ideal.tracker_theta.to_numpy()
    assert ahead_deg.mean() == pytest.approx(0, abs=0.2)
    assert 1.7 < ahead_deg.max() < 2.3
    assert -2.3 < ahead_deg.min() < -1.7


def test_one_move_at_sunset_then_none_until_dawn_and_in_place_for_sunrise():
    run = Run(config_for("two_axis"), "2024-03-20T16:00:00-07:00", 16)
    night = [index for index, row in enumerate(run.rows) if row["sun_altitude_deg"] < 0]
    for axis, stow_deg in ("azimuth", 180), ("tilt", 0):
        parked = run.column(f"true_{axis}_deg", night[0] + 5, night[-1] - 40)
        assert len(set(parked)) == 1
        assert parked[0] == pytest.approx(stow_deg, abs=0.2)
    sunrise = run.rows[night[-1] + 1]
    assert sunrise["mode"] == "tracking"
    assert sunrise["incidence_deg"] < 3


def test_polar_night_is_parked_all_day():
    run = Run(config_for("two_axis", (69.12, 18.12)), midnight("2019-12-21", 18.12), 24)
    assert max(run.column("sun_altitude_deg")) == pytest.approx(-2.56, abs=0.05)
    assert set(run.column("mode", 20)) == {"night"}
    assert len(set(run.column("true_azimuth_deg", 20))) == 1


@pytest.mark.parametrize("limits", [(0, 360), (60, 300), (-90, 450)])
def test_the_midnight_sun_has_no_night_and_at_most_one_unwind_a_day(limits):
    azimuth = {"min_deg": limits[0], "max_deg": limits[1]}
    config = config_for("two_axis", (69.12, 18.12), axes={"azimuth": azimuth})
    run = Run(config, "2024-06-20T12:00:00+01:00", 72)
    assert "night" not in run.column("mode")
    setpoints_deg = run.column("azimuth_setpoint_deg")
    back_deg = [a - b for a, b in pairwise(setpoints_deg) if b < a]
    assert len(back_deg) in (2, 3)
    assert min(back_deg) > 200
    assert run.summary.violations == []


def test_the_sun_through_the_zenith_causes_no_hunting():
    run = Run(config_for("two_axis", (23.44, 45.0)), "2024-06-20T10:00:00+03:00", 4)
    assert max(run.column("sun_altitude_deg")) > 89.8
    assert not any(run.column("faults"))
    turned_deg = np.abs(np.diff(run.column("true_azimuth_deg", 30))).sum()
    assert turned_deg < 200
    assert max(run.column("incidence_deg", 30)) < 4.5


def test_azimuth_at_0_and_wanted_at_358_is_no_move():
    azimuth = {"min_deg": 0, "max_deg": 360}
    site = (-35.0, 150.0)
    config = config_for("two_axis", site, axes={"azimuth": azimuth}, tracking={"step_deg": 8})
    noon_s = datetime.fromisoformat("2024-06-21T11:30:00+10:00").timestamp()
    sun = config.site.observer().sun
    utc_s = next(noon_s + s for s in range(0, 3600, 10) if 300 < sun(noon_s + s).azimuth_deg < 358)
    assert Planner(config).plan(utc_s, (0.0, 58.0)).pose[0] == 0


def test_uneven_limits_are_reached_and_held():
    config = config_for(axes={"rotation": {"min_deg": -40, "max_deg": 45}})
    true_deg = Run(config, midnight("2024-06-21", -105), 24).column("true_rotation_deg")
    assert true_deg[8 * 60] == pytest.approx(-40, abs=0.2)
    assert true_deg[16 * 60] == pytest.approx(45, abs=0.2)


def test_a_southern_polar_mount_turns_east_in_the_morning():
    config = config_for("polar", (-37.3, 145.0), tracking={"step_deg": 0.2})
    true_deg = Run(config, "2025-05-21T08:00:00+10:00", 7.1).column("true_rotation_deg")
    assert true_deg[60] == pytest.approx(-49.10, abs=0.3)
    assert true_deg[420] == pytest.approx(40.83, abs=0.3)


def test_a_base_off_the_compass_meets_the_sun_once_configured():
    askew = {"heading_deg": 15}
    ignored = Run(config_for("two_axis", rig={"alignment": askew}), "2024-03-20T07:00-07:00", 10)
    known = Run(config_for("two_axis", alignment=askew), "2024-03-20T07:00-07:00", 10)
    assert ignored.summary.pointing_error_p95_deg > 12
    row = known.rows[200]
    assert row["true_panel_azimuth_deg"] == pytest.approx(row["sun_azimuth_deg"], abs=2.3)
    assert row["true_azimuth_deg"] == pytest.approx(row["sun_azimuth_deg"] - 15, abs=2.3)


def test_an_actuator_on_a_hinge_is_right_at_mid_stroke():
    hinge = {"type": "hinge", "base_arm_mm": 600, "panel_arm_mm": 300, "length_at_min_mm": 380}
    config = config_for(axes={"rotation": {"linkage": hinge, "backlash_deg": 1.0}})
    assert abs(config.axes["rotation"].build_linkage().angle_deg(0)) > 2
    run = Run(config, "2024-03-20T07:00:00-07:00", 10)
    errors_deg = np.subtract(run.column("true_rotation_deg", 10), run.column("rotation_deg", 10))
    assert np.abs(errors_deg).max() < 0.4
    assert run.summary.pointing_error_p95_deg < 2.3


@pytest.mark.parametrize("switches", [{"internal": True}, {"min_pin": 5}, {"max_pin": 6}])
@pytest.mark.parametrize("feedback", ["timed", "pulses"])
def test_each_way_of_homing_holds_its_accuracy_for_days(feedback, switches):
    drive = {"speed_deg_s": 0.6, "reverse_speed_deg_s": 0.8}
    axis = {"feedback": {"type": feedback}, "switches": switches, "drive": drive}
    run = Run(config_for(axes={"rotation": axis}), midnight("2024-03-20", -105), 72)
    assert run.summary.violations == []
    assert not any(run.column("faults"))
    assert run.summary.pointing_error_p95_deg < (3.2 if feedback == "timed" else 2.2)


def test_long_coasting_is_allowed_for():
    drive = {"speed_deg_s": 2, "coast_s": 0.5}
    run = Run(config_for(axes={"rotation": {"drive": drive}}), "2024-03-20T09:00:00-07:00", 6)
    rows = [
        row
        for row, after in pairwise(run.rows[10:])
        if row["rotation_deg"] == after["rotation_deg"]
    ]
    assert max(abs(row["true_rotation_deg"] - row["rotation_setpoint_deg"]) for row in rows) < 0.35
    assert run.summary.motor_starts["rotation"] <= 27


def test_backtracking_steps_never_cast_shade():
    config = config_for({"type": "single_axis", "gcr": 0.4})
    run = Run(config, midnight("2024-03-20", -105), 24)
    rows = [row for row in run.rows if 1 < row["sun_altitude_deg"] < 12]
    sun = pvlib.solarposition.get_solarposition(
        pd.to_datetime([r["time"] for r in rows]), 39.74, -105.18
    )
    ideal = pvlib.tracking.singleaxis(sun.apparent_zenith, sun.azimuth, 0, 180, 60, True, 0.4)
    flatter_deg = ideal.tracker_theta.abs() - np.abs([row["true_rotation_deg"] for row in rows])
    assert flatter_deg.min() > -0.3
    assert flatter_deg.max() < 4.5


def test_a_textbook_sun_points_worse_than_the_precise_one():
    errors_deg = {
        model: Run(
            config_for("two_axis", tracking={"step_deg": 0.2, "sun_model": model}),
            "2024-10-10T10:00:00-07:00",
            3,
        ).summary.pointing_error_p95_deg
        for model in ("precise", "cooper")
    }
    assert errors_deg["precise"] < 0.25 < 0.8 < errors_deg["cooper"]
