"""The rig's physics."""

import math
from statistics import mean, stdev

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hal.drives.relays import RelaysSettings
from hal.drives.stepper import StepperSettings
from hal.feedback.inclinometer import Adxl345Settings
from hal.feedback.reckoned import StepsSettings
from hal.interfaces import Reading
from hal.mock import AXIS_FAULTS, Rig, VirtualClock
from hal.mock.build import exact_build
from hal.sensors.mock import MockSensorSettings
from hal.settings import FeedbackKind, Hinge, SwitchSettings
from tests.support.rig_specs import drive, feedback, spec


def bowed(stroke_deg):
    return stroke_deg + 10 * (1 - (stroke_deg / 60) ** 2)


@pytest.mark.parametrize("kind", [FeedbackKind.TIMED, FeedbackKind.PULSES])
@pytest.mark.parametrize(
    ("duty", "around", "share"),
    [
        (1.0, {}, 1.0),
        (1.0, {"supply_v": 11}, 0.851),
        (1.0, {"supply_v": 14.6}, 1.187),
        (1.0, {"load": 0.45}, 0.647),
        (1.0, {"temperature_c": -20}, 0.55),
        (1.0, {"supply_v": 11, "load": 0.45, "temperature_c": -20}, 0.274),
        (0.5, {}, 0.412),
        (0.3, {"load": 0.3}, 0.0),
        (1.0, {"load": 1.1}, 0.0),
    ],
)
def test_speed_comes_from_duty_supply_load_and_temperature(harness, kind, duty, around, share):
    b = harness(drive=drive(ramp_s=1, coast_s=0), feedback=feedback(kind))
    b.rig.set_surroundings(**around)
    assert b.move(1, 8, duty) / 8 == pytest.approx(share, abs=0.004)


def test_the_current_rises_with_the_load_and_is_highest_in_a_stall(harness):
    b, currents_a = harness(), []
    assert b.axis.current_a == 0
    b.drive.run(1, 1.0)
    for load in (0.15, 0.45, 2):
        b.rig.set_surroundings(load=load)
        b.clock.advance(1)
        currents_a.append(b.axis.current_a)
    assert currents_a == pytest.approx([1.5, 4.5, 10], abs=0.05)
    b.clock.advance(10)
    assert b.codes() == ["driven_against_stop"]


def test_wind_loads_a_tilted_panel_far_more_than_a_flat_one(harness):
    lost_deg = {}
    for start_deg in (0, 50):
        windy = harness(start_deg=start_deg)
        windy.rig.wind_m_s = 25
        lost_deg[start_deg] = harness(start_deg=start_deg).move(1, 8) - windy.move(1, 8)
    assert 0 < 5 * lost_deg[0] < lost_deg[50] == pytest.approx(8 * 0.15 / 0.85, rel=0.05)


def imperfect(seed, **keys):
    clock = VirtualClock(0)
    rig = Rig(spec(**keys), clock, seed=seed, start_deg={"rotation": 0}, imperfect=True)
    return clock, rig.axes["rotation"], rig.open().axes["rotation"]


def test_an_imperfect_rig_is_as_wrong_as_a_protractor_and_a_stopwatch():
    ends_deg, speeds_deg_s, scales = [], [], []
    for seed in range(30):
        clock, axis, devices = imperfect(seed)
        devices.drive.run(1, 1.0)
        while not devices.max_switch.is_active():
            clock.wait(1000)
        ends_deg.append(axis.true_deg)
        speeds_deg_s.append(60 / clock.now_s)
        scales.append(devices.feedback.read().value / axis.true_deg)
    for values, nominal, least, most in (
        (ends_deg, 60, 0.3, 0.6),
        (speeds_deg_s, 1, 0.05, 0.15),
        (scales, 1, 0.003, 0.012),
    ):
        assert nominal - most < min(values) < nominal - least
        assert nominal + least / 2 < max(values) < nominal + most


def test_an_imperfect_switch_bounces_and_lets_go_late():
    clock, axis, devices = imperfect(1)
    devices.drive.run(1, 1.0)
    seen = []
    while len(seen) < 3:
        clock.wait(1000)
        seen.append((devices.max_switch.is_active(), clock.now_s))
    assert [active for active, _ in seen] == [True, False, True]
    assert seen[2][1] - seen[0][1] < 0.02
    devices.drive.run(-1, 1.0)
    clock.wait(1000)
    assert 59.5 <= axis.stroke_deg <= 59.95


def test_a_relay_closes_late():
    relays = RelaysSettings(forward_pin=17, reverse_pin=27, active_low=True, speed_deg_s=1)
    clock, axis, devices = imperfect(0, drive=relays)
    devices.drive.run(1, 1.0)
    clock.advance(0.004)
    assert (axis.direction, axis.current_a) == (1, 0)
    clock.advance(0.02)
    assert axis.current_a > 0


@pytest.mark.parametrize(("length_mm", "extends"), [(380, True), (880, False)])
def test_the_rig_has_its_own_hinge_which_agrees_with_the_law_of_cosines(length_mm, extends):
    hinge = Hinge(600, 300, length_mm, extends)
    axis = spec(hinge=hinge, angle_deg=lambda _: math.nan).axes[0]
    opening = math.acos((600**2 + 300**2 - length_mm**2) / (2 * 600 * 300))

    def rod_mm(angle_deg):
        turned = math.radians(angle_deg + 60) * (1 if extends else -1)
        return math.sqrt(600**2 + 300**2 - 2 * 600 * 300 * math.cos(opening + turned))

    for angle_deg in (-60, -31, 0, 17, 60):
        stroke_deg = -60 + 120 * (rod_mm(angle_deg) - length_mm) / (rod_mm(60) - length_mm)
        assert exact_build(axis).angle_deg(stroke_deg) == pytest.approx(angle_deg, abs=0.005)


def test_wind_shakes_an_inclinometer(harness):
    b = harness(feedback=Adxl345Settings())
    for wind_m_s, scatter_deg in (0, 0.15), (20, 0.59), (40, 2.0):
        b.rig.wind_m_s = wind_m_s
        values = [b.feedback.read().value for _ in range(500)]
        assert stdev(values) == pytest.approx(scatter_deg, rel=0.15)


def test_a_stepper_counts_the_steps_that_a_jam_swallows(harness):
    stepper = StepperSettings(step_pin=17, direction_pin=27, steps_per_deg=30, speed_deg_s=1)
    b = harness(drive=stepper, feedback=StepsSettings())
    b.rig.set_fault("jam")
    assert (b.move(1, 5), b.feedback.read().value) == (0, pytest.approx(5, abs=0.03))


@pytest.mark.parametrize("coast_s", [0, 0.1, 1])
def test_it_coasts(harness, coast_s):
    b = harness(drive=drive(coast_s=coast_s))
    b.drive.run(1, 1.0)
    b.clock.advance(2)
    assert b.move(0, 0) == pytest.approx(coast_s, rel=0.02)


def test_it_takes_time_to_spin_up(harness):
    b = harness(feedback=feedback(FeedbackKind.RELATIVE, 1e-4))
    b.drive.run(1, 1.0)
    b.clock.advance(0.04)
    assert 0 < b.feedback.read().value < 0.02


def test_backlash_is_lost_on_reversing(harness):
    b = harness(backlash_deg=1.0, feedback=feedback(FeedbackKind.RELATIVE, 0.001))
    b.move(1, 5)
    motor_deg = b.feedback.read().value
    assert b.move(-1, 0.5) == 0
    assert b.move(-1, 3) == pytest.approx(b.feedback.read().value - motor_deg + 1, abs=0.002)


@pytest.mark.parametrize(
    ("kind", "expected_deg"), [(FeedbackKind.STROKE, 0), (FeedbackKind.ANGLE, 10)]
)
def test_absolute_feedback_is_noisy_and_on_its_own_side_of_the_linkage(harness, kind, expected_deg):
    b = harness(start_deg=10, angle_deg=bowed, feedback=feedback(kind, 0.2))
    values = [b.feedback.read().value for _ in range(500)]
    assert mean(values) == pytest.approx(expected_deg, abs=0.02)
    assert stdev(values) == pytest.approx(0.1, rel=0.15)


def test_the_panel_follows_the_linkage(harness):
    b = harness(start_deg=10, angle_deg=bowed)
    b.move(1, 30)
    assert b.axis.true_deg == pytest.approx(bowed(b.feedback.read().value), abs=0.12)


@pytest.mark.parametrize(("speed_deg_s", "stop_deg"), [(1, 62), (20, 66)])
def test_hard_stops_hold(harness, speed_deg_s, stop_deg):
    b = harness(drive=drive(speed_deg_s=speed_deg_s))
    assert b.move(-1, 100) == pytest.approx(-stop_deg, abs=0.02)


def test_internal_switches_cut_the_motor_one_way(harness):
    b = harness(switches=SwitchSettings(internal=True))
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


def test_the_result_does_not_depend_on_who_looks(harness):
    watched, alone = harness(), harness()
    watched.drive.run(1, 1.0)
    for _ in range(160):
        watched.clock.advance(0.25)
        watched.feedback.read()
        watched.rig.true_pose()
    watched.move(0, 0)
    alone.move(1, 40)
    assert watched.rig.true_pose() == pytest.approx(alone.rig.true_pose(), abs=1e-9)


def test_it_sleeps_at_rest(harness):
    b = harness()
    b.move(1, 5)
    assert [task.due_s for task in b.clock.tasks] == [math.inf]


def test_a_power_cut_leaves_the_old_hardware_powerless(harness):
    b = harness()
    old_drive, old_hardware = b.drive, b.hardware
    old_drive.run(1, 1.0)
    b.rig.cut_power()
    old_drive.run(1, 1.0)
    assert b.axis.direction == 0
    b.open()
    b.drive.run(1, 1.0)
    old_hardware.close()
    assert b.axis.direction == 1


def test_sensors_read_the_sky_at_the_true_pose(harness):
    sensors = dict.fromkeys(["poa", "wind"], MockSensorSettings())
    b = harness(
        start_deg=8, sensors=sensors, sky=lambda role, pose: Reading(100 * pose()[0], -1, 9)
    )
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
