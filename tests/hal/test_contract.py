"""What the controller may count on, from the rig and from the real drivers alike."""

import time
from functools import partial

import pytest

from hal.clock import SystemClock
from hal.feedback.timed import TimedSettings
from hal.sensors.mqtt import MqttSensorSettings
from hal.settings import SwitchSettings
from tests.support.rig_specs import ENABLE, MAX, MIN, drive

both_ways = pytest.mark.parametrize("direction", [-1, 1])


@pytest.fixture(params=["mock", "gpio"])
def make(request, harness):
    return partial(harness, request.param)


def test_nothing_moves_on_opening(make):
    b = make(drive=drive(enable_pin=ENABLE))
    b.clock.advance(60)
    assert (b.axis.motor_starts, b.axis.true_deg) == (0, 0)
    assert b.feedback.read() == (0, 60, None, None)
    assert not any(switch.is_active() for switch in b.switches.values())


@both_ways
@pytest.mark.parametrize("enable_pin", [None, ENABLE])
def test_runs_the_way_it_is_told_and_counts_the_stroke(make, direction, enable_pin):
    b = make(drive=drive(enable_pin=enable_pin))
    moved_deg = b.move(direction, 10)
    assert moved_deg == pytest.approx(10 * direction, rel=0.05)
    assert b.feedback.read().value == pytest.approx(abs(moved_deg), abs=0.12)
    assert (b.axis.motor_starts, b.axis.direction, b.codes()) == (1, 0, [])


def test_pulses_add_up_in_both_directions(make):
    b = make()
    covered_deg = b.move(1, 5) - b.move(-1, 3)
    assert b.feedback.read().value == pytest.approx(covered_deg, abs=0.25)


def test_repeating_a_command_changes_nothing(make):
    b = make()
    for _ in range(3):
        b.drive.run(1, 1.0)
        b.clock.advance(1)
    for _ in range(3):
        b.drive.stop()
    assert (b.axis.motor_starts, b.axis.run_s) == (1, pytest.approx(3))


@pytest.mark.parametrize(("ramp_s", "expected_deg"), [(0, 10), (1, 10 * 0.15 / 0.85)])
def test_only_a_variable_drive_honours_effort(make, ramp_s, expected_deg):
    b = make(drive=drive(ramp_s=ramp_s))
    assert b.move(1, 10, effort=0.3) == pytest.approx(expected_deg, rel=0.05)


@pytest.mark.parametrize("effort", [0.0, -1.0, float("nan")])
def test_no_effort_is_off(make, effort):
    b = make()
    b.drive.run(1, 1.0)
    b.drive.run(1, effort)
    assert b.axis.direction == 0


def test_an_abrupt_reversal_never_has_both_directions_on(make):
    b = make()
    for direction in (1, -1):
        b.drive.run(direction, 1.0)
        b.clock.advance(1)
    assert b.codes() == ["reversed_without_pause"]


@both_ways
@pytest.mark.parametrize("closed", [True, False])
def test_each_switch_edge_wakes_the_clock(make, direction, closed):
    b = make(switches=SwitchSettings(min_pin=MIN, max_pin=MAX, normally_closed=closed))
    b.drive.run(direction, 1.0)
    b.clock.wait(1000)
    assert b.axis.true_deg == pytest.approx(60 * direction, abs=0.02)
    assert b.switches[direction].is_active()
    assert not b.switches[-direction].is_active()
    b.move(0, 0)
    b.drive.run(-direction, 1.0)
    b.clock.wait(1000)
    assert not b.switches[direction].is_active()
    assert 59.9 < abs(b.axis.true_deg) < 60


def test_a_switch_that_is_tripped_at_the_start_reads_so(make):
    b = make(start_deg=-60.5)
    assert (b.switches[-1].is_active(), b.switches[1].is_active()) == (True, False)


def test_absent_devices_are_none(make):
    b = make(feedback=TimedSettings(), switches=SwitchSettings())
    assert (b.feedback, b.switches) == (None, {-1: None, 1: None})


def test_each_input_edge_wakes_the_clock(make):
    b = make()
    for active in (True, False):
        assert not b.woken()
        b.rig.set_input("emergency_stop", active)
        assert b.woken()
        assert b.hardware.inputs["emergency_stop"].is_active() is active


def test_the_heartbeat_reaches_the_rig(make):
    b = make()
    assert b.rig.heartbeat_at_s is None
    b.clock.advance(2)
    b.hardware.heartbeat.set(True)
    assert b.rig.heartbeat_at_s == 2


@pytest.mark.parametrize("ramp_s", [0, 1])
def test_closing_stops_the_motor_for_good(make, ramp_s):
    b = make(drive=drive(ramp_s=ramp_s))
    b.drive.run(1, 0.5)
    b.hardware.close()
    assert b.axis.direction == 0
    b.drive.run(1, 1.0)
    assert b.axis.direction == 0
    b.drive.stop()
    b.hardware.close()


def test_reopening_restarts_the_count_and_keeps_the_pose(make):
    b = make()
    moved_deg = b.move(1, 5)
    b.hardware.close()
    b.open()
    assert (b.feedback.read().value, b.axis.true_deg) == (0, moved_deg)
    assert b.move(1, 2) == pytest.approx(b.feedback.read().value, abs=0.11)


def test_an_mqtt_sensor_reads_its_topic(harness):
    topics = {}
    b = harness(sensors={"poa": MqttSensorSettings(topic="weather/poa")})
    b.open(topics.__setitem__)
    topics["weather/poa"](b"812", False)
    assert b.hardware.sensors["poa"].read().value == 812


def test_it_works_on_the_real_clock(make):
    b = make(clock=SystemClock(), start_deg=58.0, drive=drive(speed_deg_s=10, coast_s=0))
    b.drive.run(1, 1.0)
    started_s = time.monotonic()
    b.clock.wait(60)
    assert time.monotonic() - started_s < 50
    assert b.switches[1].is_active()
    b.drive.stop()
    assert b.feedback.read().value == pytest.approx(b.axis.true_deg - 58, abs=0.15)
