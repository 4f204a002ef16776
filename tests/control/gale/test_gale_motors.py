"""A gale with a motor that is slow, jammed, reversed or welded."""

import pytest

from tests.control.gale.storm import (
    ACTUATOR,
    EARLY,
    LATE,
    SLEW,
    TEN,
    assert_honest,
    furthest_deg,
    gale,
    powered_s,
)
from tests.support.sim import Run, begin, config_for, gust, order, profile
from tracker.control.axis import retry


def test_an_actuator_that_was_iced_for_hours_tries_at_once():
    ice = {"at": 20, "type": "ice", "duration_s": 154 * 60}
    run = Run(ACTUATOR, EARLY, 3.5, [ice, order(21, "move rotation_deg=0"), gale(175)])
    assert run.rows[174]["true_rotation_deg"] < -49
    assert furthest_deg(run, "rotation", 177) < 1.5
    assert run.rows[177]["stowed"] is True
    assert_honest(run)


def test_a_latched_axis_stows_for_wind_and_stays_latched():
    jam = {"at": 20, "type": "jam", "duration_s": 24 * 3600}
    run = Run(profile("polar"), TEN, 27, [jam, gale(25 * 60, 10)])
    assert run.rows[25 * 60 - 1]["true_rotation_deg"] < -20
    assert furthest_deg(run, "rotation", 25 * 60 + 2) < 0.5
    assert run.rows[-1]["faults"] == ["rotation_stall"]


@pytest.mark.parametrize("config", [ACTUATOR, SLEW], ids=["actuator", "slew"])
@pytest.mark.parametrize("load", [0.3, 0.45, 0.6])
def test_a_soft_stop_arrives_under_a_heavy_load(config, load):
    run = Run(config, TEN, 4, [{"at": 0, "type": "load", "load": load}])
    assert not any(run.column("faults"))
    assert run.summary.pointing_error_p95_deg < 3.2
    assert_honest(run)


@pytest.mark.parametrize("config", [ACTUATOR, SLEW], ids=["actuator", "slew"])
def test_a_slow_motor_tracks_with_a_warning(config):
    run = Run(config, TEN, 4, [{"at": 0, "type": "temperature", "temperature_c": -20}])
    assert not any(run.column("faults"))
    assert run.summary.pointing_error_p95_deg < 3.2
    assert len(run.minutes_of("motor_slow")) == len(config.axes)


def test_the_stow_command_overruns_the_duty_cycle():
    config = config_for(axes={"rotation": {"drive": {"duty_run_s": 120, "speed_deg_s": 0.25}}})
    run = Run(config, "2024-06-21T06:00:00-07:00", 3, [order(155, "stow")])
    assert run.rows[154]["true_rotation_deg"] < -50
    assert furthest_deg(run, "rotation", 159) < 0.3


@pytest.mark.parametrize(
    "config", [ACTUATOR, profile("polar"), SLEW], ids=["actuator", "polar", "slew"]
)
def test_a_jam_is_tried_in_bursts_that_cannot_cook_the_motor(config):
    axis = list(config.axes)[-1]
    jam = {"at": 29, "type": "jam", "axis": axis, "duration_s": 91 * 60}
    simulation = begin(config, LATE, 3, [jam, gale(30)])
    first_s, longest_s = powered_s(simulation, axis, 30 * 60, 40 * 60)
    assert (0 < first_s < 0.25 * 600, longest_s < 10) == (True, True)
    later_s, _ = powered_s(simulation, axis, 100 * 60, 120 * 60)
    assert 0 < later_s < 0.1 * 1200
    record = simulation.computer.loop.record
    assert (record["faults"], bool(record["stowed"])) == ([f"{axis}_stall", "stow_failed"], False)
    # A shaken inclinometer takes half a minute to show a stall, so its motor rests for longer.
    simulation.run_until((130 if config is SLEW else 125) * 60)
    assert abs(simulation.world.rig.axes[axis].true_deg) < 2
    assert simulation.computer.loop.record["faults"] == []
    codes = [event["code"] for event in simulation.events]
    assert [codes.count(code) for code in ("stow_failed", "stow_failed_cleared")] == [1, 1]


def test_a_reversed_motor_gives_up_after_three_tries():
    config = config_for(axes={"rotation": {"feedback": {"type": "as5600"}}})
    run = Run(config, TEN, 0.6, [{"at": 29, "type": "drive_reversed"}, gale(30)])
    assert abs(run.rows[-1]["true_rotation_deg"] - run.rows[29]["true_rotation_deg"]) < 6
    assert run.rows[-1]["faults"] == ["rotation_reversed", "stow_failed"]
    assert any("no longer tries to stow" in event["message"] for event in run.summary.events)


@pytest.mark.parametrize("halt", [order(29, "lock"), {"at": 29, "type": "emergency_stop"}])
def test_a_lock_or_the_emergency_stop_holds_a_faulted_axis_too(halt):
    jam = {"at": 10, "type": "jam", "duration_s": 18 * 60}
    run = Run(profile("polar"), TEN, 1, [jam, halt, gale(30)])
    assert len(set(run.column("true_rotation_deg", 29))) == 1
    assert (run.rows[-1]["stowed"], "stow_failed" in run.rows[-1]["faults"]) == (False, True)


def test_a_flat_panel_is_stowed_whichever_way_it_faces():
    run = Run(SLEW, EARLY, 1, [{"at": 29, "type": "jam", "axis": "azimuth"}, gale(30)])
    assert (run.rows[29]["stowed"], run.rows[-1]["stowed"]) == (False, True)
    assert run.rows[-1]["faults"] == ["azimuth_stall"]


def test_swapped_motor_wires_do_not_keep_it_pushing_at_the_hard_stop():
    simulation = begin(profile("polar"), LATE, 1, [{"at": 0, "type": "drive_reversed"}, gale(0)])
    assert powered_s(simulation, "rotation", 20 * 60, 50 * 60)[0] < 10


@pytest.mark.parametrize("wind_m_s", [3, 25])
@pytest.mark.parametrize("latched", [False, True])
@pytest.mark.parametrize("feedback", ["pulses", "as5600"])
def test_a_welded_relay_does_not_get_its_power_back(feedback, latched, wind_m_s, monkeypatch):
    if latched:  # In minutes, since a day of heartbeats takes long to simulate.
        monkeypatch.setattr(retry, "BACK_OFF_S", (60.0,) * len(retry.BACK_OFF_S))
        monkeypatch.setattr(retry, "_NO_MORNING_S", 60.0)
    config = config_for(
        axes={"rotation": {"feedback": {"type": feedback}}}, hardware={"heartbeat_pin": 4}
    )
    weld_min = 80 if latched else 30
    incidents = [gust(weld_min - 10, wind_m_s, 86_400)]
    incidents += [{"at": 20, "type": "jam", "duration_s": 40 * 60}] * latched
    simulation = begin(config, TEN, 30, incidents)
    rig, powered_s = simulation.world.rig, 0
    motor = rig.axes["rotation"]
    simulation.run_until(weld_min * 60)
    assert any("reset" in event["message"] for event in simulation.events) == latched
    for now_s in range(weld_min * 60, weld_min * 60 + 3600):
        # The weld drives it up, and brakes against the other relay, until the cut-off opens.
        has_power = now_s - rig.heartbeat_at_s < 1
        rig.set_fault("creep", has_power, value=0.5)
        rig.set_fault("jam", motor.direction < 0)
        powered_s += has_power
        simulation.run_until(now_s + 1)
    assert powered_s < (400 if wind_m_s < 12 else 90)
    assert simulation.computer.loop.record["mode"] == "fault"
