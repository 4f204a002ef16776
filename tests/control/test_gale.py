"""Storm trouble on the shipped profiles, judged by the rig's true pose."""

import pytest

from tests.support.sim import Run, begin, config_for, gust, order, profile
from tracker.control.commands import parse_command

EARLY = "2024-06-21T07:00:00-07:00"
TEN = "2024-06-21T10:00:00-07:00"
LATE = "2024-06-21T16:00:00-07:00"
IMPERFECT = {"imperfect": True}

ACTUATOR = profile("polar-actuator", rig=IMPERFECT)
SLEW = profile("two-axis-slew", rig=IMPERFECT)
KIT = profile("relay-kit", rig=IMPERFECT)


def gale(at, minutes=600):
    return gust(at, 25, minutes * 60)


def stall(at, duration_s=4):
    return {"at": at, "type": "load", "load": 1.5, "duration_s": duration_s}


def furthest_deg(run, axis, start, end=None):
    return max(map(abs, run.column(f"true_{axis}_deg", start, end)))


def assert_honest(run):
    """No row claims more than is true."""
    for row in run.rows:
        for name, axis in run.simulation.config.axes.items():
            true_deg = row[f"true_{name}_deg"]
            if row[f"{name}_deg"] is not None:
                assert abs(true_deg - row[f"{name}_deg"]) <= row[f"{name}_uncertainty_deg"], row
            if row["stowed"] and name != "azimuth":
                assert abs(true_deg - axis.stow_deg) <= 5, row
    assert run.summary.violations == []


def powered_s(simulation, axis, from_s, to_s):
    """The motor's run time in a span, and its longest unbroken run."""
    motor, longest_s, run_s = simulation.world.rig.axes[axis], 0.0, 0.0
    simulation.run_until(from_s)
    before_s = motor.run_s
    for tick in range(int(from_s * 4), int(to_s * 4)):
        simulation.run_until(tick / 4)
        run_s = run_s + 0.25 if motor.direction else 0.0
        longest_s = max(longest_s, run_s)
    return motor.run_s - before_s, longest_s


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


@pytest.mark.parametrize("again_after_s", [8, 20, 70])
def test_a_gust_that_stalls_it_is_not_taken_for_the_hidden_end(again_after_s):
    run = Run(ACTUATOR, LATE, 1, [gale(30), stall(30.3), stall(30.3 + again_after_s / 60)])
    assert furthest_deg(run, "rotation", 33) < 1.5
    assert (run.rows[-1]["stowed"], run.rows[-1]["faults"]) == (True, [])
    assert_honest(run)


def test_an_obstacle_is_named_and_never_taken_for_an_end():
    obstacle = {"at": 30, "type": "obstacle", "angle_deg": 20, "duration_s": 86_400}
    run = Run(ACTUATOR, TEN, 31, [obstacle, gale(6 * 60, 30)])
    assert furthest_deg(run, "rotation", 6 * 60 + 3, 6 * 60 + 30) < 1.5
    assert furthest_deg(run, "rotation", 11 * 60, 18 * 60) < 1.5
    first = next(event for event in run.summary.events if event["severity"] == "error")
    assert first["code"] == "rotation_stall"
    assert all(words in first["message"] for words in ("at 20°", "obstacle", "can still move"))
    assert (run.rows[-1]["faults"], round(run.rows[-1]["true_rotation_deg"] / 5)) == ([], 10)
    assert_honest(run)


def test_an_obstacle_at_the_first_homing_is_a_fault_and_a_wide_bound():
    run = Run(ACTUATOR, TEN, 1, [{"at": 0, "type": "obstacle", "angle_deg": 35}])
    assert "rotation_stall" in run.codes
    assert_honest(run)


@pytest.mark.parametrize("pulses_per_min", [1, 10])
def test_with_a_rocking_reed_it_stays_put_and_checks_its_position_when_calm(pulses_per_min):
    rocks = {"at": 35, "type": "reed_rocks", "pulses_per_min": pulses_per_min, "duration_s": 7000}
    run = Run(ACTUATOR, TEN, 3.5, [gale(30, 122), rocks])
    assert len(set(run.column("true_rotation_deg", 32, 162))) == 1
    assert not any(run.column("faults"))
    assert run.rows[160]["rotation_uncertainty_deg"] > 10
    assert "homing" in run.column("mode", 160)
    assert run.rows[-1]["rotation_uncertainty_deg"] < 2.5
    assert_honest(run)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("shake_deg", [0.5, 1, 2])
@pytest.mark.parametrize("temperature_c", [15, -20])
def test_a_shaken_inclinometer_stows_with_no_fault(shake_deg, temperature_c, seed):
    shake = {"at": 30, "type": "shake", "axis": "tilt", "angle_deg": shake_deg}
    frost = {"at": 0, "type": "temperature", "temperature_c": temperature_c}
    run = Run(SLEW, EARLY, 1.2, [gale(30), shake, frost], seed=seed)
    assert run.rows[29]["true_tilt_deg"] > 55
    assert not any(run.column("faults"))
    assert furthest_deg(run, "tilt", 37) < 2.5
    assert run.rows[-1]["stowed"] is True


def test_with_its_bus_dead_the_tilt_drives_to_the_switch():
    run = Run(SLEW, EARLY, 1, [{"at": 30, "type": "bus_dead"}])
    assert furthest_deg(run, "tilt", 35) < 1
    assert run.rows[-1]["faults"] == ["tilt_feedback_dead", "wind_sensor"]
    assert run.rows[-1]["stowed"] is True
    assert_honest(run)


def test_a_bus_that_drops_out_every_hour_never_latches():
    drops = [{"at": 20 + 60 * n, "type": "bus_dead", "duration_s": 70} for n in range(30)]
    run = Run(SLEW, EARLY, 30, drops)
    assert furthest_deg(run, "tilt", 13 * 60, 20 * 60) < 1.5
    assert {row["mode"] for row in run.rows[24 * 60 + 50 :: 60]} == {"tracking"}
    assert len(run.minutes_of("tilt_feedback_dead")) == 30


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


@pytest.mark.parametrize(
    "trouble",
    [
        {"type": "supply", "supply_v": 11},
        {"type": "supply", "supply_v": 14.6},
        {"type": "temperature", "temperature_c": -20},
    ],
    ids=["11 V", "14.6 V", "55%"],
)
def test_a_timed_tilt_runs_into_its_end_and_the_rotation_says_how_unsure_it_is(trouble):
    winter = "2024-12-21T09:00:00-07:00"
    run = Run(KIT, winter, 2.5, [{"at": 30, **trouble}, gale(120)])
    assert furthest_deg(run, "tilt", 123) < 0.7
    row = run.rows[-1]
    assert row["rotation_uncertainty_deg"] > abs(row["true_rotation_deg"]) > 1
    assert (row["stowed"], row["faults"]) == (None, [])
    assert_honest(run)


@pytest.mark.parametrize("seed", range(4))
def test_timed_homing_reaches_the_end_at_under_half_speed(seed):
    frost = {"at": 0, "type": "temperature", "temperature_c": -27}
    simulation = begin(KIT, TEN, 1, [frost], seed=seed)
    reached = set()
    for now_s in range(0, 420, 2):
        simulation.run_until(now_s)
        axes = simulation.world.rig.axes.items()
        reached |= {name for name, axis in axes if axis.ends[-1].cuts or axis.ends[1].cuts}
    assert reached == {"tilt", "rotation"}


def test_the_stow_command_overruns_the_duty_cycle():
    config = config_for(axes={"rotation": {"drive": {"duty_run_s": 120, "speed_deg_s": 0.25}}})
    run = Run(config, "2024-06-21T06:00:00-07:00", 3, [order(155, "stow")])
    assert run.rows[154]["true_rotation_deg"] < -50
    assert furthest_deg(run, "rotation", 159) < 0.3


@pytest.mark.parametrize("outage", ["restart", "power_cut"])
@pytest.mark.parametrize("at", [15, 40])
def test_iced_cups_keep_it_stowed_across_a_restart(outage, at):
    config = profile("polar-actuator", wind={"frozen_s": 1200})
    iced = {"at": 0, "type": "sensor_value", "sensor": "wind", "value": 0, "duration_s": 5400}
    run = Run(config, EARLY, 2, [iced, {"at": at, "type": outage, "duration_s": 20}])
    assert furthest_deg(run, "rotation", 25, 90) < 0.5
    assert set(run.column("reason", 45, 90)) == {"wind_sensor"}
    assert run.rows[-1]["mode"] == "tracking"


@pytest.mark.parametrize("config", [ACTUATOR, profile("polar")], ids=["actuator", "polar"])
def test_a_crash_every_38_s_is_reported_and_it_still_stows(config):
    crashes = [{"at": 30.1 + n * 38 / 60, "type": "power_cut", "duration_s": 10} for n in range(60)]
    run = Run(config, LATE, 1.6, [gale(30), *crashes])
    assert furthest_deg(run, "rotation", 35) < 3
    assert len(set(run.column("true_rotation_deg", 35))) == 1
    assert all(
        "restart_loop" in faults for faults in run.column("faults", 36, 75) if faults is not None
    )
    assert run.rows[-1]["faults"] == []
    assert_honest(run)


def test_brown_outs_are_counted_and_backed_off_and_it_stows_once_they_end():
    brown_out = {"at": 29, "type": "brown_out", "duration_s": 3660}
    simulation = begin(ACTUATOR, LATE, 2, [brown_out, gale(30)])
    motor = simulation.world.rig.axes["rotation"]
    simulation.run_until(29 * 60)
    starts = motor.motor_starts
    simulation.run_until(90 * 60)
    assert motor.motor_starts - starts < 20
    assert {"rotation_interrupted", "restart_loop"} <= {e["code"] for e in simulation.events}
    simulation.run_until(97 * 60)
    assert abs(motor.true_deg) < 3


def test_brown_outs_in_calm_are_backed_off_to_one_an_hour():
    simulation = begin(ACTUATOR, TEN, 6, [{"at": 30, "type": "brown_out"}])
    motor = simulation.world.rig.axes["rotation"]
    simulation.run_until(3 * 3600)
    starts = motor.motor_starts
    simulation.run_until(6 * 3600)
    assert 2 <= motor.motor_starts - starts <= 3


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


@pytest.mark.parametrize("restart", [[], [{"at": 60, "type": "power_cut", "duration_s": 30}]])
def test_with_a_cut_reed_wire_it_goes_to_stow_by_run_time_and_claims_nothing(restart):
    run = Run(ACTUATOR, LATE, 2, [{"at": 29, "type": "feedback_dead"}, gale(30), *restart])
    assert furthest_deg(run, "rotation", 36) < 10
    assert (run.rows[-1]["stowed"], "stow_failed" in run.rows[-1]["faults"]) == (None, True)
    assert_honest(run)


def test_pulses_that_come_faster_than_any_motor_do_not_count_as_a_stow():
    noise = {"at": 20, "type": "feedback_noisy", "duration_s": 600}
    simulation = begin(profile("polar"), EARLY, 1, [noise, gale(20)])
    for at_s in range(20 * 60, 25 * 60):
        simulation.run_until(at_s)
        true_deg = simulation.world.rig.axes["rotation"].true_deg
        assert not simulation.computer.loop.record["stowed"] or abs(true_deg) <= 5


def test_a_reed_wire_that_makes_contact_again_leaves_it_unsure():
    loose = {"at": 30.3, "type": "feedback_dead", "duration_s": 120}
    run = Run(ACTUATOR, LATE, 1, [loose, gale(30)])
    assert (run.rows[-1]["stowed"], len(run.minutes_of("stow_unconfirmed"))) == (None, 1)
    assert_honest(run)


@pytest.mark.parametrize("switches", [{"internal": True}, {"min_pin": 5}])
def test_with_a_dead_counter_it_runs_into_the_switch_at_stow(switches):
    config = config_for("two_axis", axes={"tilt": {"switches": switches}}, rig=IMPERFECT)
    run = Run(config, EARLY, 1, [{"at": 29, "type": "feedback_dead", "axis": "tilt"}, gale(30)])
    assert furthest_deg(run, "tilt", 45) < 1
    assert_honest(run)


def test_a_timed_tilt_that_was_iced_unseen_is_pushed_again():
    ice = {"at": 29, "type": "jam", "axis": "tilt", "duration_s": 1200}
    run = Run(KIT, "2024-12-21T11:00:00-07:00", 1.6, [ice, gale(30)])
    assert run.rows[48]["true_tilt_deg"] > 50
    assert run.rows[-1]["true_tilt_deg"] < 1


def test_at_a_hidden_end_in_doubt_each_later_push_is_one_start():
    rocking = {"at": 30, "type": "reed_rocks", "pulses_per_min": 10, "duration_s": 600}
    simulation = begin(ACTUATOR, LATE, 4, [gale(29, 12), rocking, order(35, "stow snow")])
    axis = simulation.world.rig.axes["rotation"]
    simulation.run_until(80 * 60)
    starts = axis.motor_starts
    simulation.run_until(200 * 60)
    assert abs(axis.true_deg) > 48
    assert 20 <= axis.motor_starts - starts <= 24


def test_a_reversed_motor_gives_up_after_three_tries():
    config = config_for(axes={"rotation": {"feedback": {"type": "as5600"}}})
    run = Run(config, TEN, 0.6, [{"at": 29, "type": "drive_reversed"}, gale(30)])
    assert abs(run.rows[-1]["true_rotation_deg"] - run.rows[29]["true_rotation_deg"]) < 6
    assert run.rows[-1]["faults"] == ["rotation_reversed", "stow_failed"]
    assert any("no longer tries to stow" in event["message"] for event in run.summary.events)


@pytest.mark.parametrize(("end", "stows"), [("max", True), ("min", False)])
def test_a_stuck_switch_bars_only_the_way_toward_it(end, stows):
    run = Run(profile("polar"), LATE, 1, [{"at": 29, "type": "switch_stuck", "end": end}, gale(30)])
    assert (abs(run.rows[-1]["true_rotation_deg"]) < 1) == stows
    assert ("stow_failed" in run.rows[-1]["faults"]) != stows
    assert_honest(run)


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


def test_a_cut_in_mid_move_does_not_make_it_home_away_from_stow():
    cut = {"at": 30.4, "type": "power_cut", "duration_s": 30}
    run = Run(ACTUATOR, LATE, 1.2, [gale(30, 15), cut])
    assert furthest_deg(run, "rotation", 32, 55) < 2
    assert "homing" in run.column("mode", 55)
    assert_honest(run)


def test_a_first_homing_that_an_obstacle_spoilt_is_done_again_in_the_gale():
    obstacle = {"at": 0, "type": "obstacle", "angle_deg": 20, "duration_s": 1200}
    for seed in range(4):
        run = Run(ACTUATOR, LATE, 0.6, [obstacle, gale(21)], seed=seed)
        assert furthest_deg(run, "rotation", 27) < 2
        assert_honest(run)


@pytest.mark.parametrize("at", [0, 30])
@pytest.mark.parametrize("angle_deg", [44, 46, 48])
def test_an_obstacle_just_short_of_a_hidden_end_stays_in_the_bound(angle_deg, at):
    obstacle = {"at": at, "type": "obstacle", "angle_deg": angle_deg}
    assert_honest(Run(ACTUATOR, "2024-06-21T14:00:00-07:00", 16.5, [obstacle, gale(16 * 60)]))


def test_a_jam_in_a_crash_loop_still_raises_stow_failed():
    crashes = [{"at": 30.1 + n * 38 / 60, "type": "power_cut", "duration_s": 10} for n in range(20)]
    run = Run(ACTUATOR, LATE, 0.7, [gale(30), {"at": 29, "type": "jam"}, *crashes])
    assert 33 < run.minutes_of("stow_failed")[0] < 38


def test_a_timed_tilt_that_has_slipped_unseen_runs_the_whole_way():
    slip = {"at": 20, "type": "drift", "axis": "tilt", "angle_deg": 50}
    run = Run(KIT, "2024-06-21T22:00:00-07:00", 0.6, [slip, gale(30)])
    assert run.rows[29]["true_tilt_deg"] > 45
    assert furthest_deg(run, "tilt", 32) < 1


def test_swapped_motor_wires_do_not_keep_it_pushing_at_the_hard_stop():
    simulation = begin(profile("polar"), LATE, 1, [{"at": 0, "type": "drive_reversed"}, gale(0)])
    assert powered_s(simulation, "rotation", 20 * 60, 50 * 60)[0] < 10


def test_a_first_homing_goes_on_without_a_pause():
    simulation = begin(profile("polar"), LATE, 1, [gale(0)])
    motor, off_s = simulation.world.rig.axes["rotation"], 0
    for now_s in range(600):
        simulation.run_until(now_s)
        off_s += not motor.direction and abs(motor.true_deg) > 1
    assert off_s < 8


@pytest.mark.parametrize("wind_m_s", [3, 25])
@pytest.mark.parametrize("latched", [False, True])
@pytest.mark.parametrize("feedback", ["pulses", "as5600"])
def test_a_welded_relay_does_not_get_its_power_back(feedback, latched, wind_m_s):
    config = config_for(
        axes={"rotation": {"feedback": {"type": feedback}}}, hardware={"heartbeat_pin": 4}
    )
    weld_min = 26 * 60 if latched else 30
    incidents = [gust(weld_min - 10, wind_m_s, 86_400)]
    incidents += [{"at": 20, "type": "jam", "duration_s": 25 * 3600}] * latched
    simulation = begin(config, TEN, 30, incidents)
    rig, powered_s = simulation.world.rig, 0
    motor = rig.axes["rotation"]
    simulation.run_until(weld_min * 60)
    for now_s in range(weld_min * 60, weld_min * 60 + 3600):
        # The weld drives it up, and brakes against the other relay, until the cut-off opens.
        has_power = now_s - rig.heartbeat_at_s < 1
        rig.set_fault("creep", has_power, value=0.5)
        rig.set_fault("jam", motor.direction < 0)
        powered_s += has_power
        simulation.run_until(now_s + 1)
    assert powered_s < (400 if wind_m_s < 12 else 90)
    assert simulation.computer.loop.record["mode"] == "fault"


@pytest.mark.parametrize(
    "odd",
    [{"stroke_deg": 1e9}, {"range_deg": [50, -50]}, {"fault": {"code": "new", "failures": 99}}],
)
def test_odd_stored_values_do_not_keep_it_from_stowing(odd):
    simulation = begin(
        ACTUATOR, LATE, 1, [{"at": 20, "type": "restart", "duration_s": 60}, gale(20.5)]
    )
    simulation.run_until(20.2 * 60)
    store = simulation.computer.store
    record = store.load("control", dict)
    record["axes"]["rotation"] |= odd
    record["operator"]["order"] = "new"
    store.save("control", record)
    simulation.run_until(30 * 60)
    assert abs(simulation.world.rig.axes["rotation"].true_deg) < 2
    assert simulation.computer.loop.controller.command(parse_command("stop")).message
