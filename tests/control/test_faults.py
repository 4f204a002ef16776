"""Hardware that lies or fails."""

import pytest

from tests.support.sim import NOON, Run, begin, config_for, order

TEN = "2024-06-21T10:00:00-07:00"
ABSOLUTE = {"feedback": {"type": "as5600"}}
SIGNED = {"feedback": {"type": "quadrature", "pulses_per_deg": 10}}
HIDDEN = {"switches": {"internal": True}}


def polar(axis=None):
    return config_for(axes={"rotation": axis or {}})


MOVE = order(20, "move rotation_deg=40")


@pytest.mark.parametrize(
    ("axis", "fault", "code", "within_s"),
    [
        ({}, {"type": "jam"}, "stall", 2),
        (HIDDEN, {"type": "jam"}, "stall", 2),
        (ABSOLUTE, {"type": "jam"}, "stall", 4),
        ({}, {"type": "feedback_dead"}, "stall", 3),
        (ABSOLUTE, {"type": "feedback_dead"}, "feedback_dead", 3.5),
        (ABSOLUTE, {"type": "feedback_noisy"}, ("feedback_noisy", "reversed", "stall"), 15),
        (SIGNED, {"type": "drive_reversed"}, "reversed", 3),
        (ABSOLUTE, {"type": "drive_reversed"}, "reversed", 3),
        (SIGNED, {"type": "feedback_reversed"}, "reversed", 3),
        ({}, {"type": "switch_stuck", "end": "min"}, "wrong_switch", 0.1),
        ({}, {"type": "both_switches"}, "both_switches", 0.1),
    ],
)
def test_a_fault_in_mid_move_stops_the_motor_in_the_stated_time(axis, fault, code, within_s):
    simulation = begin(polar(axis), TEN, 1, [MOVE, {"at": 20.5, **fault}])
    motor = simulation.world.rig.axes["rotation"]
    simulation.run_until(20.5 * 60 - 0.01)
    assert motor.direction == 1
    simulation.run_until(20.5 * 60 + within_s)
    record = simulation.computer.loop.record
    assert (motor.direction, record["mode"]) == (0, "fault")
    assert record["faults"][0].removeprefix("rotation_") in (
        (code,) if isinstance(code, str) else code
    )


@pytest.mark.parametrize(
    ("axis", "fault", "code"),
    [
        ({}, {"at": 0, "type": "drive_reversed"}, "wrong_switch"),
        ({}, {"at": 0, "type": "switch_dead", "end": "min"}, "switch_never_closes"),
        ({}, {"at": 0, "type": "switch_stuck", "end": "min"}, "switch_never_releases"),
        (HIDDEN, {"at": 0, "type": "feedback_dead"}, "stall"),
        ({}, {"at": 21, "type": "creep", "speed_deg_s": 0.02}, "uncommanded_motion"),
        (ABSOLUTE, {"at": 21, "type": "creep", "speed_deg_s": 0.02}, "uncommanded_motion"),
        ({}, {"at": 21, "type": "feedback_noisy"}, "uncommanded_motion"),
    ],
)
def test_each_fault_is_named(axis, fault, code):
    run = Run(polar(axis), TEN, 0.5, [fault])
    errors = [event["code"] for event in run.summary.events if event["severity"] == "error"]
    assert errors[0] == f"rotation_{code}"
    assert run.summary.violations == []


def test_a_burst_of_false_pulses_is_noise():
    bursts = [{"at": 20.2 + n / 60, "type": "feedback_glitch", "angle_deg": 9} for n in range(5)]
    assert "rotation_feedback_noisy" in Run(polar(), TEN, 0.4, [MOVE, *bursts]).codes


def test_over_travel_is_a_fault_and_the_retry_comes_back_in():
    axis = {"switches": {"min_pin": 5}, **ABSOLUTE}
    push = {"at": 30, "type": "drift", "angle_deg": 1.8}
    run = Run(polar(axis), TEN, 0.7, [order(20, "move rotation_deg=60"), push])
    assert "rotation_over_travel" in run.codes
    assert (run.rows[-1]["faults"], round(run.rows[-1]["true_rotation_deg"])) == ([], 60)


@pytest.mark.parametrize("axis", [{}, SIGNED, ABSOLUTE])
@pytest.mark.parametrize("size_deg", [45, -170])
def test_one_false_reading_in_mid_move_does_not_shift_its_end(axis, size_deg):
    glitch = {"at": 20.5, "type": "feedback_glitch", "angle_deg": size_deg}
    run = Run(polar(axis), TEN, 0.5, [MOVE, glitch])
    assert run.rows[-1]["true_rotation_deg"] == pytest.approx(40, abs=0.3)
    assert not any(run.column("faults"))


@pytest.mark.parametrize("feedback", ["pulses", "timed"])
def test_a_target_behind_a_moving_axis_means_stop_pause_reverse(feedback):
    axis = {"feedback": {"type": feedback}, "drive": {"reverse_pause_s": 5}}
    run = Run(polar(axis), TEN, 0.5, [MOVE, order(20.5, "move rotation_deg=-40")])
    assert run.summary.violations == []
    # The panel's weight changes the motor's speed by 1%, which run time cannot see.
    allowed_deg = 0.5 if feedback == "timed" else 0.2
    assert run.rows[-1]["true_rotation_deg"] == pytest.approx(-40, abs=allowed_deg)


def test_a_switch_that_trips_early_stops_the_move_and_the_position_is_found_again():
    blip = {"at": 20.3, "type": "switch_stuck", "end": "min", "duration_s": 3}
    simulation = begin(polar(), TEN, 1, [order(20, "move rotation_deg=-55"), blip])
    motor = simulation.world.rig.axes["rotation"]
    for after_s, direction in (-0.01, -1), (0.01, 0), (2.5, 1):
        simulation.run_until(20.3 * 60 + after_s)
        assert motor.direction == direction
    simulation.run_until(30 * 60)
    assert motor.true_deg == pytest.approx(-55, abs=0.2)


def test_retries_back_off_then_wait_for_morning_then_latch_until_reset():
    jam = {"at": 20, "type": "jam", "duration_s": 30 * 3600}
    cut = {"at": 40 * 60, "type": "power_cut", "duration_s": 60}
    run = Run(polar(), TEN, 51, [jam, cut, order(50 * 60, "reset")])
    failed = run.minutes_of("rotation_stall")
    waits = [round(after - before) for before, after in zip(failed, failed[1:], strict=False)]  # noqa: RUF007
    assert waits[:-1] == [1, 5, 15, 30, 30, 60]
    assert -4 < run.rows[round(failed[-1])]["sun_altitude_deg"] < 0
    assert len(set(run.column("true_rotation_deg", 21, 50 * 60))) == 1
    assert run.rows[50 * 60 - 1]["faults"] == ["rotation_stall"]
    assert run.rows[-1]["mode"] == "tracking"
    assert run.summary.violations == []


def test_a_passing_jam_heals_by_itself():
    run = Run(polar(), TEN, 3, [{"at": 20, "type": "jam", "duration_s": 3600}])
    assert "axis_recovered" in run.codes
    assert run.rows[-1]["true_rotation_deg"] == pytest.approx(14, abs=2.2)


def test_the_sound_axis_stows_when_the_other_is_jammed():
    run = Run(config_for("two_axis"), TEN, 1.5, [{"at": 30, "type": "jam", "axis": "azimuth"}])
    assert run.rows[-1]["faults"] == ["azimuth_stall"]
    assert run.rows[-1]["true_tilt_deg"] == pytest.approx(0, abs=0.2)


@pytest.mark.parametrize(
    ("axis", "drift_deg", "right_after_h"),
    [
        ({}, 1.5, 7),
        ({}, 8, 7),
        (HIDDEN, 1.5, 7),
        ({}, -8, 21),
        ({"feedback": {"type": "timed"}} | HIDDEN, -25, 21),
    ],
)
def test_drift_is_corrected_at_a_switch_or_by_the_next_morning(axis, drift_deg, right_after_h):
    run = Run(polar(axis), TEN, 22, [{"at": 30, "type": "drift", "angle_deg": drift_deg}])
    before, after = run.rows[60], run.rows[right_after_h * 60]
    assert before["true_rotation_deg"] - before["rotation_deg"] == pytest.approx(drift_deg, abs=0.6)
    assert after["true_rotation_deg"] == pytest.approx(after["rotation_deg"], abs=0.3)


def test_a_hung_loop_stops_the_motor_within_a_second():
    hang = {"at": 20.5, "type": "loop_hang", "duration_s": 60}
    simulation = begin(polar({"feedback": {"type": "timed"}}), TEN, 1, [MOVE, hang])
    motor = simulation.world.rig.axes["rotation"]
    simulation.run_until(20.5 * 60 + 1.01)
    assert motor.direction == 0
    simulation.run_until(30 * 60)
    assert motor.true_deg == pytest.approx(40, abs=0.8)
    assert "loop_stalled" in [event["code"] for event in simulation.events]


@pytest.mark.parametrize(
    ("outage", "at", "homes"),
    [
        ("restart", 20.5, False),
        ("restart", 25, False),
        ("power_cut", 25, False),
        ("power_cut", 20.5, True),
    ],
)
def test_only_a_cut_in_mid_move_needs_homing(outage, at, homes):
    run = Run(polar(), NOON, 0.7, [MOVE, {"at": at, "type": outage, "duration_s": 20}])
    assert ("homing" in run.column("mode", 20)) == homes
    assert run.rows[-1]["true_rotation_deg"] == pytest.approx(
        run.rows[-1]["rotation_deg"], abs=0.25
    )
    numbers = [number for number in run.column("seq") if number]
    assert numbers == sorted(set(numbers))


def test_a_passing_false_contact_is_not_taken_for_home():
    blip = {"at": 0.2, "type": "switch_stuck", "end": "min", "duration_s": 0.1}
    row = Run(polar({"switches": {"min_pin": 5}}), TEN, 0.3, [blip]).rows[-1]
    assert row["true_rotation_deg"] == pytest.approx(row["rotation_deg"], abs=0.2)
    assert row["mode"] == "tracking"


def test_run_time_alone_gives_up_on_a_dead_switch():
    axis = {"feedback": {"type": "timed"}, "switches": {"min_pin": 5}}
    simulation = begin(polar(axis), TEN, 1, [{"at": 0, "type": "switch_dead", "end": "min"}])
    for row in simulation.rows():
        if row["faults"]:
            break
    assert (row["faults"], row["rotation_deg"]) == (["rotation_switch_never_closes"], None)
    # A whole travel at 40% of the speed, and most of that in bursts.
    assert simulation.world.rig.axes["rotation"].run_s == pytest.approx(122 / 0.2, abs=9)
    assert simulation.clock.now_s > 2.5 * 122 / 0.2


def test_the_home_command_mends_a_drift():
    drift = {"at": 15, "type": "drift", "angle_deg": 10}
    row = Run(polar(), TEN, 0.6, [drift, order(20, "home")]).rows[-1]
    assert row["true_rotation_deg"] == pytest.approx(row["rotation_deg"], abs=0.2)


@pytest.mark.parametrize(("wind_m_s", "waits_s"), [(3, 5), (20, 0.3)])
def test_a_move_waits_for_a_slow_disk_but_only_so_long(wind_m_s, waits_s):
    air = {"at": 20, "type": "wind", "speed_m_s": wind_m_s}
    simulation = begin(polar(), TEN, 1, [air, MOVE])
    motor = simulation.world.rig.axes["rotation"]
    simulation.run_until(1199)
    simulation.computer.store.is_flushed = False
    simulation.run_until(1200 + waits_s - 0.06)
    assert motor.direction == 0
    simulation.run_until(1200 + waits_s + 0.06)
    assert motor.direction == 1


def test_a_position_that_may_not_be_the_last_one_stored_is_not_trusted():
    simulation = begin(polar(), TEN, 0.5, [{"at": 20, "type": "restart"}])
    simulation.computer.store.is_current = False
    assert [row["mode"] for row in simulation.rows()][19:21] == ["tracking", "homing"]


STORM = {"at": 30, "type": "wind", "speed_m_s": 25}


def test_a_switch_blip_in_mid_travel_is_a_fault_and_the_stow_is_finished():
    blip = {"at": 30.3, "type": "switch_stuck", "end": "min", "duration_s": 0.3}
    run = Run(polar(ABSOLUTE), TEN, 0.7, [order(20, "move rotation_deg=55"), STORM, blip])
    assert run.minutes_of("rotation_wrong_switch") == [pytest.approx(30.3, abs=0.02)]
    assert run.rows[-1]["true_rotation_deg"] == pytest.approx(0, abs=0.3)


def test_a_switch_that_releases_late_and_bounces_does_not_home_for_ever(monkeypatch):
    simulation = begin(polar(), TEN, 1, [{**STORM, "at": 0}])
    motor = simulation.world.rig.axes["rotation"]
    sound = motor.switch_active

    def worn(side):
        late = motor.direction == 1 and (motor.true_deg < -57.8 or -57.5 < motor.true_deg < -57.35)
        return sound(side) or (side < 0 and late)

    monkeypatch.setattr(motor, "switch_active", worn)
    # To the switch, off it and on again to prove it, and then to stow.
    assert simulation.run().motor_starts == {"rotation": 4}
    assert motor.true_deg == pytest.approx(0, abs=0.3)


@pytest.mark.parametrize("feedback", [{}, ABSOLUTE])
def test_a_hidden_switch_a_little_inside_the_limit_is_no_stall(feedback):
    simulation = begin(polar(HIDDEN | feedback), "2024-06-21T15:00:00-07:00", 6)
    simulation.world.rig.axes["rotation"].ends[1]._trip_deg = 55
    rows = list(simulation.rows())
    assert not any(row["faults"] for row in rows)
    assert abs(rows[-1]["true_rotation_deg"]) < 5.5


def test_the_heartbeat_lets_the_sound_axis_stow_before_it_cuts_off_a_runaway():
    creep = {"at": 30, "type": "creep", "axis": "azimuth", "speed_deg_s": 0.5}
    config = config_for("two_axis", hardware={"heartbeat_pin": 4})
    simulation = begin(config, NOON, 1, [creep])
    rig, silences_s = simulation.world.rig, {True: [], False: []}
    for now_s in range(1810, 2100, 5):
        simulation.run_until(now_s)
        silences_s[rig.axes["tilt"].direction != 0].append(now_s - rig.heartbeat_at_s)
    assert max(silences_s[True]) < 0.51
    assert max(silences_s[False]) > 10
