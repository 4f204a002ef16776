import math
from statistics import stdev

import pytest

from hal.feedback.inclinometer import Adxl345Settings
from hal.interfaces import Reading
from hal.sensors.ads1115 import Ads1115Settings
from hal.sensors.mock import MockSensorSettings
from hal.settings import FeedbackKind, SwitchSettings
from tests.support.rig_specs import feedback

both_backends = pytest.mark.parametrize("backend", ["mock", "gpio"])
SIGNED = [FeedbackKind.RELATIVE, FeedbackKind.STROKE, FeedbackKind.ANGLE]


def test_a_jam_holds_until_it_ends(harness):
    b = harness()
    b.drive.run(1, 1.0)
    b.clock.advance(2)
    b.rig.set_fault("jam", axis="rotation")
    assert b.move(1, 5) == 0
    b.rig.set_fault("jam", False)
    assert b.move(1, 5) > 4


@pytest.mark.parametrize("direction", [-1, 1])
def test_an_obstacle_bars_one_way_until_it_is_taken_away(harness, direction):
    b = harness()
    b.rig.set_fault("obstacle", value=5 * direction)
    assert b.move(direction, 9) == pytest.approx(5 * direction, abs=0.02)
    assert b.move(-direction, 2) == pytest.approx(-2 * direction, abs=0.15)
    b.rig.set_fault("obstacle", False)
    assert abs(b.move(direction, 9)) > 8


@both_backends
def test_a_rocking_reed_counts_with_no_movement(harness, backend):
    b = harness(backend)
    b.rig.set_fault("reed_rocks", value=2)
    b.clock.advance(301)
    assert (b.feedback.read().value, b.axis.true_deg) == (pytest.approx(1), 0)


def test_a_dead_bus_silences_what_is_on_it_and_nothing_else(harness):
    sensors = {"wind": Ads1115Settings(channel=0, per_volt=20), "poa": MockSensorSettings()}
    b = harness(feedback=Adxl345Settings(), sensors=sensors, sky=lambda *_: Reading(1, 0))
    devices = (b.feedback, *b.hardware.sensors.values())
    for dead, read_at_s in (True, [0, 0, 10]), (False, [20, 20, 20]):
        b.rig.set_fault("bus_dead", dead)
        b.clock.advance(10)
        assert [device.read().at_s for device in devices] == read_at_s


def test_drive_reversed(harness):
    b = harness()
    b.rig.set_fault("drive_reversed")
    assert b.move(1, 5) < -4


@pytest.mark.parametrize("kind", SIGNED)
def test_feedback_reversed(harness, kind):
    b = harness(feedback=feedback(kind))
    b.rig.set_fault("feedback_reversed")
    assert b.move(1, 5) == pytest.approx(-b.feedback.read().value, abs=0.25)


@both_backends
def test_a_dead_counter_loses_its_counts_for_good(harness, backend):
    b = harness(backend)
    b.rig.set_fault("feedback_dead")
    assert b.move(1, 5) > 4
    b.rig.set_fault("feedback_dead", False)
    assert b.feedback.read() == (0, 8, None, None)
    assert b.move(1, 2) == pytest.approx(b.feedback.read().value, abs=0.11)


def test_dead_absolute_feedback_goes_stale(harness):
    b = harness(feedback=feedback(FeedbackKind.ANGLE))
    b.rig.set_fault("feedback_dead")
    b.move(1, 5)
    assert b.feedback.read()[:2] == (pytest.approx(0, abs=0.25), 0)


@both_backends
def test_noisy_pulses_count_at_rest(harness, backend):
    b = harness(backend)
    b.rig.set_fault("feedback_noisy", value=0.5)
    b.clock.advance(10)
    assert b.feedback.read().value == pytest.approx(5, abs=0.11)


@pytest.mark.parametrize("kind", SIGNED)
def test_noisy_readings_scatter(harness, kind):
    b = harness(feedback=feedback(kind))
    b.rig.set_fault("feedback_noisy")
    assert stdev(b.feedback.read().value for _ in range(100)) > 1


@both_backends
def test_a_glitch_is_a_burst_of_pulses(harness, backend):
    b = harness(backend)
    b.rig.set_fault("feedback_glitch", value=3)
    b.clock.advance(1)
    assert (b.feedback.read().value, b.axis.true_deg) == (pytest.approx(3), 0)


@pytest.mark.parametrize("kind", SIGNED)
def test_a_glitch_is_one_false_reading(harness, kind):
    b = harness(feedback=feedback(kind))
    b.rig.set_fault("feedback_glitch", value=30)
    assert [b.feedback.read().value for _ in range(2)] == pytest.approx([30, 0], abs=0.25)


@both_backends
def test_creep_is_counted_and_trips_a_switch(harness, backend):
    b = harness(backend, start_deg=-55)
    b.rig.set_fault("creep", value=-0.1)
    b.clock.wait(1000)
    assert (b.clock.now_s, b.axis.motor_starts) == (pytest.approx(50, abs=0.1), 0)
    assert b.feedback.read().value == pytest.approx(5, abs=0.11)
    assert b.switches[-1].is_active()


@both_backends
@pytest.mark.parametrize(("code", "start_deg"), [("switch_dead", 61), ("switch_stuck", 0)])
def test_a_faulty_switch_lies_until_mended(harness, backend, code, start_deg):
    b = harness(backend, start_deg=start_deg)
    for faulty in (True, False):
        b.rig.set_fault(code, faulty, end="max")
        assert b.woken()
        assert b.switches[1].is_active() == ((start_deg > 60) != faulty)
        assert not b.switches[-1].is_active()


def test_a_dead_internal_switch_lets_the_motor_reach_the_stop(harness):
    b = harness(switches=SwitchSettings(internal=True))
    b.rig.set_fault("switch_dead", end="max")
    assert b.move(1, 100) > 61.9
    assert b.codes() == ["driven_against_stop"]


@pytest.mark.parametrize(("code", "panel_deg"), [("drift", 60), ("slip", 65)])
def test_only_drift_shows_at_the_switch(harness, code, panel_deg):
    b = harness()
    b.rig.set_fault(code, value=5)
    assert (b.axis.true_deg, b.feedback.read().value) == (pytest.approx(5, abs=0.02), 0)
    b.drive.run(1, 1.0)
    b.clock.wait(1000)
    assert b.axis.true_deg == pytest.approx(panel_deg, abs=0.02)
    assert b.feedback.read().value == pytest.approx(panel_deg - 5, abs=0.11)


def test_slip_is_hidden_from_an_angle_sensor_and_can_be_undone(harness):
    b = harness(feedback=feedback(FeedbackKind.ANGLE))
    b.rig.set_fault("slip", value=5)
    assert b.feedback.read().value == pytest.approx(0, abs=0.25)
    b.rig.set_fault("slip", False)
    assert b.axis.true_deg == 0


@pytest.mark.parametrize(
    ("code", "value", "expected"),
    [
        ("sensor_dead", 0, (5, 0)),
        ("sensor_frozen", 0, (5, 10)),
        ("sensor_value", 958, (958, 10)),
    ],
)
def test_sensor_faults(harness, code, value, expected):
    b = harness(sensors={"wind": MockSensorSettings()})
    wind = b.hardware.sensors["wind"]
    b.rig.wind_m_s = 5
    assert b.woken()
    b.rig.set_fault(code, sensor="wind", value=value)
    b.rig.wind_m_s = 7
    b.clock.advance(10)
    assert wind.read()[:2] == expected
    b.rig.set_fault(code, False, sensor="wind")
    assert b.woken()
    assert wind.read()[:2] == (7, 10)


def test_soiling(harness):
    b = harness(sensors={"poa": MockSensorSettings()}, sky=lambda role, pose: Reading(1000, 0))
    b.rig.set_fault("soiling", value=0.2)
    assert b.hardware.sensors["poa"].read().value == pytest.approx(800, rel=0.02)


@pytest.mark.parametrize(
    ("code", "keys", "named"),
    [
        ("gremlin", {}, "gremlin"),
        ("jam", {"axis": "tilt"}, "tilt"),
        ("switch_dead", {"end": "east"}, "east"),
        ("sensor_dead", {"sensor": "dni"}, "dni"),
        ("soiling", {"value": 20}, "0 to 1"),
        ("creep", {"value": math.nan}, "finite"),
    ],
)
def test_a_bad_fault_is_refused(harness, code, keys, named):
    with pytest.raises(ValueError, match=named):
        harness(sensors={"poa": MockSensorSettings()}).rig.set_fault(code, **keys)


def test_an_unknown_input_is_refused(harness):
    with pytest.raises(ValueError, match="hail"):
        harness().rig.set_input("hail", True)
