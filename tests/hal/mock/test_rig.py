"""The rig's physics."""

import math
from statistics import mean, stdev

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hal.feedback.timed import TimedSettings
from hal.interfaces import Reading
from hal.mock import AXIS_FAULTS, Rig, VirtualClock
from hal.sensors.mock import MockSensorSettings
from hal.settings import FeedbackKind, SwitchSettings
from tests.support.rig_specs import drive, feedback, spec


def bowed(stroke_deg):
    return stroke_deg + 10 * (1 - (stroke_deg / 60) ** 2)


def test_lifting_and_wind_slow_the_motor_within_a_tenth(bench):
    lowering, lifting = bench(start_deg=-58).move(1, 8), bench(start_deg=50).move(1, 8)
    windy = bench(start_deg=50)
    windy.rig.wind_m_s = 40
    assert 0.9 * 8 < windy.move(1, 8) < lifting - 0.2 < lowering - 0.8 < 1.1 * 8 - 0.8


@pytest.mark.parametrize("start_deg", [-58, 0, 45])
def test_a_timed_axis_keeps_within_a_hundredth_of_each_speed(bench, start_deg):
    b = bench(start_deg=start_deg, feedback=TimedSettings(), drive=drive(reverse_speed_deg_s=0.5))
    assert b.move(1, 10) == pytest.approx(10.1, rel=0.01)
    assert b.move(-1, 20) == pytest.approx(-10.05, rel=0.01)


@pytest.mark.parametrize("coast_s", [0, 0.1, 1])
def test_it_coasts(bench, coast_s):
    b = bench(drive=drive(coast_s=coast_s))
    b.drive.run(1, 1.0)
    b.clock.advance(2)
    assert b.move(0, 0) == pytest.approx(coast_s, rel=0.02)


def test_it_takes_time_to_spin_up(bench):
    b = bench(feedback=feedback(FeedbackKind.RELATIVE, 1e-4))
    b.drive.run(1, 1.0)
    b.clock.advance(0.04)
    assert 0 < b.feedback.read().value < 0.02


def test_backlash_is_lost_on_reversing(bench):
    b = bench(backlash_deg=1.0, feedback=feedback(FeedbackKind.RELATIVE, 0.001))
    b.move(1, 5)
    motor_deg = b.feedback.read().value
    assert b.move(-1, 0.5) == 0
    assert b.move(-1, 3) == pytest.approx(b.feedback.read().value - motor_deg + 1, abs=0.002)


@pytest.mark.parametrize(
    ("kind", "expected_deg"), [(FeedbackKind.STROKE, 0), (FeedbackKind.ANGLE, 10)]
)
def test_absolute_feedback_is_noisy_and_on_its_own_side_of_the_linkage(bench, kind, expected_deg):
    b = bench(start_deg=10, angle_deg=bowed, feedback=feedback(kind, 0.2))
    values = [b.feedback.read().value for _ in range(500)]
    assert mean(values) == pytest.approx(expected_deg, abs=0.02)
    assert stdev(values) == pytest.approx(0.1, rel=0.15)


def test_the_panel_follows_the_linkage(bench):
    b = bench(start_deg=10, angle_deg=bowed)
    b.move(1, 30)
    assert b.axis.true_deg == pytest.approx(bowed(b.feedback.read().value), abs=0.12)


@pytest.mark.parametrize(("speed_deg_s", "stop_deg"), [(1, 62), (20, 66)])
def test_hard_stops_hold(bench, speed_deg_s, stop_deg):
    b = bench(drive=drive(speed_deg_s=speed_deg_s))
    assert b.move(-1, 100) == pytest.approx(-stop_deg, abs=0.02)


def test_internal_switches_cut_the_motor_one_way(bench):
    b = bench(switches=SwitchSettings(internal=True))
    assert b.move(1, 200) == pytest.approx(60.1, abs=0.05)
    assert b.move(1, 5) == 0
    assert b.move(-1, 5) < -4
    assert b.codes() == []


def test_the_start_pose_comes_from_the_seed():
    poses = [Rig(spec(), VirtualClock(0), seed=seed).true_pose() for seed in (1, 1, *range(2, 20))]
    assert poses[0] == poses[1]
    assert len(set(poses)) == 19
    assert all(-60 < angle_deg < 60 for (angle_deg,) in poses)


@pytest.mark.parametrize("start_deg", [{"rotation": 70}, {"rotation": math.nan}, {"tilt": 0}])
def test_an_impossible_start_is_refused(start_deg):
    with pytest.raises(ValueError, match=next(iter(start_deg))):
        Rig(spec(), VirtualClock(0), start_deg=start_deg)


def test_the_result_does_not_depend_on_who_looks(bench):
    watched, alone = bench(), bench()
    watched.drive.run(1, 1.0)
    for _ in range(160):
        watched.clock.advance(0.25)
        watched.feedback.read()
        watched.rig.true_pose()
    watched.move(0, 0)
    alone.move(1, 40)
    assert watched.rig.true_pose() == pytest.approx(alone.rig.true_pose(), abs=1e-9)


def test_it_sleeps_at_rest(bench):
    b = bench()
    b.move(1, 5)
    assert [task.due_s for task in b.clock.tasks] == [math.inf]


def test_a_power_cut_leaves_the_old_hardware_powerless(bench):
    b = bench()
    old_drive, old_hardware = b.drive, b.hardware
    old_drive.run(1, 1.0)
    b.rig.cut_power()
    old_drive.run(1, 1.0)
    assert b.axis.direction == 0
    b.open()
    b.drive.run(1, 1.0)
    old_hardware.close()
    assert b.axis.direction == 1


def test_sensors_read_the_sky_at_the_true_pose(bench):
    sensors = dict.fromkeys(["poa", "wind"], MockSensorSettings())
    b = bench(start_deg=8, sensors=sensors, sky=lambda role, pose: Reading(100 * pose()[0], -1, 9))
    b.clock.advance(5)
    assert b.hardware.sensors["wind"].read() == (800, 5, 9, None)
    values = [b.hardware.sensors["poa"].read().value for _ in range(50)]
    assert 0 < stdev(values) < 4
    assert mean(values) == pytest.approx(800, abs=2)


_STEPS = st.tuples(
    st.sampled_from([-1, 0, 1]),
    st.floats(0, 1),
    st.floats(0, 30),
    st.sampled_from([code for code in AXIS_FAULTS if code != "slip"]),
    st.booleans(),
    st.floats(-20, 20),
)


@given(st.lists(_STEPS, max_size=12), st.sampled_from([0, 0.1]), st.booleans())
def test_no_abuse_gets_past_the_stops_or_uncounts_a_pulse(steps, coast_s, internal):
    clock = VirtualClock(0)
    motor = drive(speed_deg_s=5, coast_s=coast_s, ramp_s=1)
    rig = Rig(spec(drive=motor, switches=SwitchSettings(internal=internal)), clock)
    devices, counted_deg = rig.open().axes["rotation"], 0
    for direction, effort, span_s, code, active, value in steps:
        devices.drive.run(direction, effort)
        rig.set_fault(code, active, end="max", value=value)
        clock.advance(span_s)
        assert abs(rig.true_pose()[0]) <= 62
        assert counted_deg <= (counted_deg := devices.feedback.read().value)
