"""An axis's state machine, driven through the controller."""

import pytest

from tests.control.controller.bench import ABSOLUTE, HIDDEN, SIGNED, TIMED, Bench
from tracker.control.axis import State


def parked(axis=None, at_deg=30, **tables):
    b = Bench(axis, **tables).run(0)
    assert b.send(f"move rotation_deg={at_deg}", 200).ok
    b.events.clear()
    return b


def runs_and_rests_s(b, count):
    return [
        (b.seconds_until(lambda: b.motor.direction), b.seconds_until(lambda: not b.motor.direction))
        for _ in range(count)
    ]


@pytest.mark.parametrize("axis", [None, SIGNED, ABSOLUTE, HIDDEN, TIMED])
def test_a_move_is_one_start_and_a_stop_is_at_once(axis):
    b = parked(axis)
    starts = b.motor.motor_starts
    b.send("move rotation_deg=-10", 20)
    assert (b.motor.true_deg, b.axis.state) == (pytest.approx(-10, abs=0.5), State.IDLE)
    b.send("move rotation_deg=50", 2)
    assert (b.axis.state, b.motor.direction) == (State.MOVING, 1)
    b.send("stop")
    assert (b.axis.state, b.motor.direction, b.motor.motor_starts) == (State.IDLE, 0, starts + 2)


def test_a_warning_names_its_axis():
    b = parked()
    b.send("move rotation_deg=0", 1)
    b.clock.advance(3)
    code, severity, message = b.run(0).events[-1]
    assert (code, severity, message.startswith("rotation: the")) == (
        "loop_stalled",
        "warning",
        True,
    )


def test_a_restart_keeps_the_position_and_the_measured_speed():
    b = parked()
    b.rig.set_surroundings(supply_v=10)
    b.send("move rotation_deg=-30", 40), b.send("stop", 5)
    before = b.axis.report.angle_deg, b.axis.report.speed_deg_s
    assert (b.restart().axis.report.angle_deg, b.axis.report.speed_deg_s) == before
    assert before[1] < 3.5


def test_a_servo_is_told_where_it_was_left():
    b = parked({"drive": {"type": "servo"}})
    b.send("stop", 5)
    hardware, told = b.rig.open(), []
    object.__setattr__(hardware.axes["rotation"], "resume", told.append)
    b.rig.open = lambda: hardware
    b.restart()
    assert told == [pytest.approx(30, abs=0.3)]


@pytest.mark.parametrize("ask", ["order_homing", "ask_for_check"])
def test_a_protective_stow_ends_a_search_and_only_a_check_is_taken_up_again(ask):
    b = parked()
    getattr(b.axis, ask)()
    assert (b.run(2).motor.direction, b.controller.mode) == (1, "homing")
    before_s = b.axis.homed_at_s
    b.send("stow", 3)
    assert b.motor.direction == -1
    b.run(20).send("move rotation_deg=5", 60)
    assert (b.axis.homed_at_s > before_s) is (ask == "ask_for_check")


def test_a_search_in_haste_is_done_again_with_proof_once_the_stow_is_over():
    b = Bench(HIDDEN)
    b.send("stow", 5)
    b.send("move rotation_deg=0", 120)
    assert (b.axis.memory.is_guess, b.axis.report.uncertainty_deg < 2.5) == (False, True)
    assert b.motor.run_s > 45


def test_a_run_into_the_switch_at_the_target_is_only_a_move_and_ends_when_the_target_moves():
    b = parked(TIMED, 0)
    b.send("move rotation_deg=60", 3)
    assert (b.axis.state, b.controller.mode) == (State.HOMING, "manual")
    b.send("move rotation_deg=0", 3)
    assert (b.axis.state, b.motor.direction) == (State.MOVING, -1)


@pytest.mark.parametrize("axis", [TIMED, TIMED | HIDDEN, HIDDEN, None])
def test_at_a_target_on_its_switch_it_stays_still(axis):
    b = parked(axis, 0)
    b.send("move rotation_deg=60", 300)
    starts, b.ticks = b.motor.motor_starts, 0
    assert (b.run(600).motor.motor_starts, b.controller.faults) == (starts, [])
    assert b.ticks < 20
    assert b.motor.true_deg == pytest.approx(60, abs=0.5)


def test_a_jam_is_retried_after_a_minute_and_a_reset_needs_no_wait():
    b = parked(ABSOLUTE)
    b.rig.set_fault("jam")
    b.send("move rotation_deg=0")
    b.seconds_until(lambda: b.axis.fault)
    b.ticks = 0
    assert (b.axis.state, b.seconds_until(lambda: b.motor.direction)) == (
        State.FAULTED,
        pytest.approx(60),
    )
    assert b.ticks < 12
    b.run(10).send("reset")
    assert (b.axis.fault, b.motor.direction) == (None, -1)


def test_tries_in_a_stow_rest_twenty_seconds_and_use_up_no_retry():
    b = parked(ABSOLUTE)
    b.rig.set_fault("jam")
    b.send("stow")
    for rest_s, run_s in runs_and_rests_s(b, 4)[1:]:
        assert (run_s < 3, rest_s) == (True, pytest.approx(max(20, 10 * run_s), abs=0.3))
    assert (b.codes.count("rotation_stall"), b.axis.memory.fault.failures) == (1, 1)


def test_with_a_dead_sensor_it_stows_in_bursts_and_the_fault_ends_with_the_sensors():
    b = parked(ABSOLUTE | {"drive": {"speed_deg_s": 1}}, 30)
    b.rig.set_fault("feedback_dead")
    b.seconds_until(lambda: b.axis.fault)
    b.send("stow")
    assert runs_and_rests_s(b, 3)[1:] == [(pytest.approx(4.8), pytest.approx(8, abs=0.25))] * 2
    assert b.axis.state is State.COOLING
    assert b.run(60).motor.true_deg == pytest.approx(0, abs=1)
    b.rig.set_fault("feedback_dead", False)
    assert b.seconds_until(lambda: not b.axis.fault) == pytest.approx(10, abs=1)
    assert b.codes.count("rotation_feedback_dead") == b.codes.count("axis_recovered") == 1


def test_a_blind_search_that_is_late_goes_on_in_bursts_and_then_tries_the_other_end():
    b = parked(TIMED, 50)
    b.rig.set_fault("switch_dead", end="max")
    b.send("home")
    b.seconds_until(lambda: b.axis.fault)
    assert b.axis.fault == "switch_never_closes"
    b.seconds_until(lambda: not b.axis.fault, 3600)


def test_a_shaken_sensor_gets_no_long_run_without_proof():
    b = parked(ABSOLUTE | {"drive": {"speed_deg_s": 0.5}}, 20)
    b.rig.set_fault("shake", value=2)
    for _ in range(40):
        b.run(1)
    b.rig.set_fault("jam")
    b.send("stow")
    for rest_s, run_s in runs_and_rests_s(b, 3)[1:]:
        assert (rest_s, run_s) == (pytest.approx(0.6 * run_s, abs=0.3), pytest.approx(4.8, abs=0.3))


@pytest.mark.parametrize("locked", [False, True])
def test_movement_at_rest_is_a_fault_unless_someone_is_at_work_and_is_checked_either_way(locked):
    b = parked(SIGNED)
    b.send("lock" if locked else "stop", 5)
    before_s = b.axis.homed_at_s
    b.rig.set_fault("creep", value=0.5)
    for _ in range(30):
        b.run(1)
    b.rig.set_fault("creep", False)
    assert (b.axis.has_run_away, b.codes.count("rotation_uncommanded_motion")) == (not locked,) * 2
    b.send("unlock"), b.send("track", 200)
    assert (b.axis.homed_at_s > before_s, b.controller.faults) == (True, [])


def test_each_new_stow_gives_a_reversed_motor_one_more_try():
    b = parked(SIGNED)
    b.rig.set_fault("drive_reversed")
    starts = b.motor.motor_starts
    b.send("stow", 50)
    assert (b.axis.fault, b.motor.motor_starts - starts) == ("reversed", 3)
    b.send("stow hail", 9)
    assert b.motor.motor_starts - starts == 4


def test_a_hard_stop_beyond_the_switch_behind_it_shows_a_reversed_motor():
    b = parked(at_deg=60)
    b.rig.set_fault("drive_reversed")
    b.send("move rotation_deg=0")
    b.seconds_until(lambda: b.axis.fault)
    assert b.axis.fault == "reversed"


def test_a_jam_on_the_switch_is_only_a_stall():
    b = parked(at_deg=60)
    b.rig.set_fault("jam")
    b.send("move rotation_deg=0", 5)
    assert b.axis.fault == "stall"


def test_in_wind_it_leaves_a_switch_that_is_known_to_lie():
    b = parked(at_deg=60)
    b.rig.set_fault("switch_stuck", end="max")
    b.send("stow", 60)
    assert b.motor.true_deg == pytest.approx(0, abs=1)
    assert b.axis.fault in ("switch_never_releases", "wrong_switch")


def test_reset_lets_it_home_at_an_end_whose_switch_has_been_mended():
    b = parked()
    b.rig.set_fault("switch_dead", end="max")
    b.send("home", 30)
    assert b.axis.fault == "switch_never_closes"
    b.rig.set_fault("switch_dead", False, end="max")
    b.send("reset", 20)
    assert (b.motor.true_deg > 20, b.axis.fault) == (True, None)


def test_a_silent_counter_is_pushed_toward_stow_and_counts_again_once_it_is_free():
    b = parked()
    b.rig.set_fault("jam")
    b.send("stow", 12)
    b.rig.set_fault("jam", False)
    assert (b.run(90).motor.true_deg, b.axis.fault) == (pytest.approx(0, abs=0.5), None)


def test_a_silent_axis_that_is_surely_at_stow_is_left_alone_in_wind():
    b = parked({"drive": {"speed_deg_s": 1}}, 0)
    b.rig.set_fault("jam")
    b.send("move rotation_deg=20", 5)
    starts = b.motor.motor_starts
    b.send("stow", 300)
    assert (b.axis.fault, b.motor.motor_starts) == ("stall", starts)


def test_the_coast_after_its_very_first_move_is_watched():
    b = Bench(ABSOLUTE)
    b.seconds_until(lambda: b.motor.direction)
    b.seconds_until(lambda: not b.motor.direction)
    assert b.seconds_until(lambda: b.controller.at_rest) == pytest.approx(1, abs=0.1)


def test_a_blind_search_ends_when_the_sensor_is_back_and_not_before():
    b = parked(ABSOLUTE | {"drive": {"speed_deg_s": 1}}, 0)
    b.rig.set_fault("feedback_dead")
    b.seconds_until(lambda: b.axis.fault)
    b.send("stow hail", 5)
    assert (b.axis.state, abs(b.motor.direction)) == (State.HOMING, 1)
    b.rig.set_fault("feedback_dead", False)
    assert b.run(20).axis.state is State.MOVING


@pytest.mark.parametrize("stows", [False, True])
def test_a_jam_as_it_backs_off_a_switch_to_prove_it_is_no_reversed_motor(stows):
    b = Bench(SIGNED)
    b.send("stow" if stows else "track")
    way = b.run(3).motor.direction
    b.seconds_until(lambda: b.motor.direction == -way)
    b.rig.set_fault("jam")
    b.seconds_until(lambda: b.axis.fault)
    assert b.axis.fault == "stall"


@pytest.mark.parametrize("speed_deg_s", [0.5, 0.7, 1.5, 4])
def test_a_timed_stow_into_a_dead_switch_does_not_cook_the_motor(speed_deg_s):
    bench = Bench(TIMED | {"drive": {"speed_deg_s": speed_deg_s}}).run(0)
    bench.send("move rotation_deg=60", 1500)
    bench.rig.set_fault("switch_dead", end="max")
    bench.send("stow hail", 900)
    before_s = bench.motor.run_s
    bench.run(1800)
    assert 0 < bench.motor.run_s - before_s < 0.12 * 1800
