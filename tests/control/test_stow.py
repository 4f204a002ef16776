"""Wind, hail, snow, cold, and the orders that outrank them or yield to them."""

from datetime import datetime

import pandas as pd
import pytest

from hal.interfaces import Reading
from tests.support.data import measured
from tests.support.sim import NOON, Run, begin, config_for, gust, order
from tracker import load_weather

MORNING = "2024-06-21T07:00:00-07:00"


def test_a_gust_in_the_middle_of_a_70_s_move_begins_the_stow_at_once():
    incidents = [order(20, "move rotation_deg=40"), gust(20.5)]
    simulation = begin(config_for(), NOON, 1, incidents)
    motor = simulation.world.rig.axes["rotation"]
    simulation.run_until(20.5 * 60 - 0.01)
    assert motor.direction == 1
    simulation.run_until(20.5 * 60 + 0.01)
    assert motor.direction == 0
    simulation.run_until(20.5 * 60 + 2)
    assert motor.direction == -1
    simulation.run_until(22 * 60)
    assert motor.true_deg == pytest.approx(0, abs=0.2)
    assert simulation.summary().violations == []


def test_release_needs_the_hold_time_below_the_release_speed():
    incidents = [gust(10, 11.9, 600), gust(30, 12), gust(31, 9.1, 1740)]
    run = Run(config_for(), MORNING, 2, incidents)
    assert run.minutes_of("wind") == [30]
    assert run.minutes_of("wind_cleared") == [70]
    assert run.rows[75]["true_rotation_deg"] < -50


@pytest.mark.parametrize("outage", ["restart", "power_cut"])
@pytest.mark.parametrize("source", ["ntp", "system"])
def test_a_three_hour_hold_outlasts_restarts_and_clock_steps(outage, source):
    incidents = [gust(10), *({"at": at, "type": outage, "duration_s": 30} for at in (11, 100))]
    incidents.append({"at": 50, "type": "clock_step", "offset_s": 5 * 3600, "duration_s": 6000})
    run = Run(config_for(wind={"hold_s": 10_800}, clock={"source": source}), MORNING, 4, incidents)
    assert max(map(abs, run.column("true_rotation_deg", 20, 190))) < 0.3
    assert 190 < run.minutes_of("wind_cleared")[0] < 200


def test_one_sample_of_958_is_flagged_and_not_published():
    spike = {"at": 10, "type": "sensor_value", "sensor": "wind", "value": 958, "duration_s": 1}
    run = Run(config_for(), MORNING, 1, [spike])
    assert (run.rows[10]["wind_m_s"], run.rows[10]["faults"]) == (None, ["wind_sensor"])
    assert run.rows[15]["true_rotation_deg"] == pytest.approx(0, abs=0.2)
    assert run.rows[30]["mode"] == "tracking"


def test_a_silent_wind_sensor_means_stow():
    dead = {"at": 10, "type": "sensor_dead", "sensor": "wind", "duration_s": 1800}
    run = Run(config_for(), MORNING, 1, [dead])
    assert run.minutes_of("wind_sensor") == [11]
    assert set(run.column("reason", 11, 50)) == {"wind_sensor"}
    assert run.rows[20]["true_rotation_deg"] == pytest.approx(0, abs=0.2)
    assert run.rows[55]["mode"] == "tracking"


def test_nothing_tracks_before_the_first_wind_reading():
    simulation = begin(config_for(), MORNING, 1)
    simulation.world.rig.sensors["wind"].read = lambda: None
    rows = list(simulation.rows())
    assert [rows[0]["reason"], rows[2]["reason"]] == ["wind_unknown", "wind_sensor"]
    assert {row["rotation_setpoint_deg"] for row in rows} == {0}


def test_a_frozen_wind_reading_means_stow_where_configured():
    frozen = {"at": 0, "type": "sensor_value", "sensor": "wind", "value": 0}
    run = Run(config_for(wind={"frozen_s": 1200}), MORNING, 1, [frozen])
    assert run.minutes_of("wind_sensor") == [20]


def test_the_measured_storm_is_ridden_out_stowed():
    path, config = measured("dtu_2015_11.csv"), config_for("two_axis", (55.79064, 12.52505))
    weather = load_weather(path, config.site.observer())
    run = Run(config, "2015-11-28T00:00:00+00:00", 71, weather=weather)
    wind_m_s = pd.read_csv(path, index_col=0, parse_dates=True).wind_speed_avg.tz_localize("UTC")
    windy = (wind_m_s >= 12).shift(4, fill_value=False)  # Stowing takes three minutes.
    rows = [row for row in run.rows[20:] if windy[datetime.fromisoformat(row["time"])]]
    assert len(rows) > 60
    assert any(row["sun_altitude_deg"] > 5 for row in rows)
    assert max(row["true_panel_tilt_deg"] for row in rows) < 0.3
    assert max(filter(None, run.column("wind_m_s"))) == 26.7
    assert run.summary.violations == []


@pytest.mark.parametrize(
    ("start", "kind", "angle_deg"),
    [(MORNING, "hail", -40), ("2024-06-21T14:00:00-07:00", "hail", 60), (MORNING, "snow", 60)],
)
@pytest.mark.parametrize("by_command", [True, False])
def test_hail_goes_to_the_nearer_full_tilt_and_snow_to_the_steepest(
    start, kind, angle_deg, by_command
):
    incident = order(10, f"stow {kind}") if by_command else {"at": 10, "type": kind}
    row = Run(config_for(axes={"rotation": {"min_deg": -40}}), start, 0.5, [incident]).rows[-1]
    assert (row["mode"], row["reason"]) == ("stow", kind)
    assert row["true_rotation_deg"] == pytest.approx(angle_deg, abs=0.3)


def test_two_axes_under_hail_then_wind_then_cleaning():
    incidents = [{"at": 30, "type": "hail", "duration_s": 1800}, gust(40), order(70, "stow clean")]
    tilt_deg = Run(config_for("two_axis"), NOON, 1.5, incidents).column("true_tilt_deg")
    assert [round(tilt_deg[minute]) for minute in (39, 49, 59, 80)] == [90, 0, 90, 45]


def test_cold_stows_until_it_is_two_degrees_warmer():
    config = config_for(sensors={"temperature": {}}, cold={"stow_c": -20})
    steps = [(10, -20), (20, -18.5), (30, -17.5)]
    run = Run(
        config,
        MORNING,
        1,
        [{"at": at, "type": "temperature", "temperature_c": c} for at, c in steps],
    )
    assert (run.minutes_of("cold"), run.minutes_of("cold_cleared")) == ([10], [30])


def test_an_unknown_position_in_wind_homes_by_the_flat_end():
    cut = {"at": 30.2, "type": "power_cut", "duration_s": 60}
    simulation = begin(config_for("two_axis"), MORNING, 1, [gust(30, duration_s=1800), cut])
    tilt_deg = [row["true_tilt_deg"] for row in simulation.rows()]
    assert max(tilt_deg[31:]) <= tilt_deg[31] < tilt_deg[30]
    assert tilt_deg[40] < 0.3


def test_a_stow_may_overrun_the_duty_cycle_and_tracking_may_not():
    config = config_for(axes={"rotation": {"drive": {"duty_run_s": 120, "speed_deg_s": 0.25}}})
    simulation = begin(config, MORNING, 5, [gust(180)])
    motor, run_s = simulation.world.rig.axes["rotation"], []
    for minute, _ in enumerate(simulation.rows()):
        run_s.append(motor.run_s)
        if minute == 184:
            assert motor.true_deg == pytest.approx(0, abs=0.2)
    assert max(b - a for a, b in zip(run_s[:160], run_s[20:180], strict=True)) <= 120
    assert run_s[184] - run_s[180] > 120


@pytest.mark.parametrize("outage", ["restart", "power_cut"])
def test_the_maintenance_lock_outranks_wind_and_outlasts_a_restart(outage):
    incidents = [order(10, "lock"), gust(11, duration_s=1800), order(30, "unlock")]
    run = Run(config_for(), MORNING, 1, [*incidents, {"at": 15, "type": outage, "duration_s": 9}])
    assert len(set(run.column("true_rotation_deg", 10, 31))) == 1
    assert run.rows[29]["mode"] == "stopped"
    assert run.rows[35]["true_rotation_deg"] == pytest.approx(0, abs=0.2)


def test_the_emergency_stop_holds_until_released_and_reset():
    pressed = {"at": 10.5, "type": "emergency_stop", "duration_s": 600}
    incidents = [gust(10, duration_s=3000), pressed, order(15, "reset"), order(30, "reset")]
    run = Run(
        config_for(), MORNING, 1, [*incidents, {"at": 25, "type": "power_cut", "duration_s": 9}]
    )
    assert run.minutes_of("command_refused") == [15]
    assert len(set(run.column("true_rotation_deg", 11, 31))) == 1
    assert run.rows[20]["true_rotation_deg"] < -40
    assert run.rows[35]["true_rotation_deg"] == pytest.approx(0, abs=0.2)
    assert run.summary.violations == []


def test_the_heartbeat_beats_only_while_motion_is_allowed():
    hang = {"at": 4, "type": "loop_hang"}
    incidents = [order(1, "lock"), order(2, "unlock"), hang]
    simulation = begin(config_for(hardware={"heartbeat_pin": 4}), MORNING, 1, incidents)
    for now_s, beats in (50, True), (110, False), (170, True), (250, False):
        simulation.run_until(now_s)
        assert (now_s - simulation.world.rig.heartbeat_at_s <= 0.51) == beats


@pytest.mark.parametrize("text", ["move rotation_deg=50", "home", "stop"])
def test_no_command_overrides_wind(text):
    run = Run(config_for(), MORNING, 0.4, [gust(10, duration_s=3000), order(11, text)])
    assert run.minutes_of("command_refused") == [11]
    assert max(map(abs, run.column("true_rotation_deg", 13))) < 0.2


def test_a_manual_move_times_out_but_a_stop_does_not():
    run = Run(config_for(), MORNING, 3, [order(10, "move rotation_deg=20"), order(60, "stop")])
    assert (run.rows[39]["mode"], round(run.rows[39]["true_rotation_deg"])) == ("manual", 20)
    assert run.rows[40]["mode"] == "tracking"
    assert set(run.column("mode", 60)) == {"stopped"}
    assert len(set(run.column("true_rotation_deg", 61))) == 1


@pytest.mark.parametrize("text", ["move rotation_deg=60.1", "move tilt_deg=10"])
def test_a_move_outside_the_mount_is_refused(text):
    run = Run(config_for(), MORNING, 0.3, [order(10, text)])
    assert run.minutes_of("command_refused") == [10]
    assert "manual" not in run.column("mode")


def test_a_wind_alarm_contact_stows_and_publishes_no_speed():
    simulation = begin(config_for(wind={"frozen_s": 60}), MORNING, 1)
    clock = simulation.clock

    def read():
        return Reading(0.0, clock.now_s, alarm=900 <= clock.now_s < 960)

    simulation.world.rig.sensors["wind"].read = read
    rows = list(simulation.rows())
    assert [row["reason"] for row in rows[14:28]] == ["tracking", *["wind"] * 11, *["tracking"] * 2]
    assert {row["wind_m_s"] for row in rows} == {None}


def test_a_restart_under_hail_stays_on_the_same_side():
    config = config_for(axes={"rotation": {"feedback": {"type": "as5600"}}})
    incidents = [{"at": 10, "type": "hail"}, {"at": 20, "type": "power_cut", "duration_s": 5}]
    run = Run(config, "2024-06-21T14:00:00-07:00", 0.6, incidents)
    assert min(run.column("true_rotation_deg", 15)) > 59
