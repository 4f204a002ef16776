from itertools import pairwise
from types import SimpleNamespace

import pytest

from hal.drives.stepper import StepperSettings
from hal.feedback.reckoned import StepsSettings
from hal.interfaces import HardwareError
from tests.support.rig_specs import ENABLE, FORWARD, REVERSE


@pytest.fixture
def b(harness):
    drive = StepperSettings(
        step_pin=FORWARD, direction_pin=REVERSE, enable_pin=ENABLE, steps_per_deg=100, speed_deg_s=2
    )
    return harness("gpio", drive=drive, feedback=StepsSettings())


def rising_edges_s(b):
    edges_s = []
    b.pins.watch(FORWARD, lambda: b.pins.level(FORWARD) and edges_s.append(b.clock.now_s))
    return edges_s


def test_the_count_is_what_the_motor_did(b):
    b.move(1, 3, effort=0.7)
    b.move(-1, 1.234)
    assert b.feedback.read().value == pytest.approx(b.axis.stroke_deg, abs=1e-9)
    assert b.axis.stroke_deg > 1


def test_the_driver_gets_time_to_wake_and_is_disabled_at_rest(b):
    edges_s = rising_edges_s(b)
    assert b.pins.level(ENABLE) == 1
    b.drive.run(1, 1.0)
    assert b.pins.level(ENABLE) == 0
    b.clock.advance(0.1)
    b.drive.stop()
    assert (edges_s[0] >= 0.0017, b.pins.level(ENABLE), b.pins.level(FORWARD)) == (True, 1, 0)


def test_neither_repeated_commands_nor_a_late_thread_bunch_the_steps(b):
    edges_s = rising_edges_s(b)
    for index in range(200):
        b.drive.run(1, 1.0)
        b.clock.advance(0.003)
        if index == 100:
            b.clock.now_s += 0.5
            for task in b.clock.tasks:
                task.wake()
    assert len(edges_s) == pytest.approx(120, abs=2)
    assert min(later - sooner for sooner, later in pairwise(edges_s)) >= 0.75 / 200 - 1e-6


def test_a_pin_that_fails_ends_the_steps_and_reaches_the_caller(b):
    b.drive.run(1, 1.0)
    b.pins.factory.pin(FORWARD).function = "input"
    b.clock.advance(1)
    assert b.pins.level(ENABLE) == 1
    b.pins.factory.pin(FORWARD).output_with_state(0)
    with pytest.raises(HardwareError, match=f"GPIO{FORWARD}"):
        b.drive.run(1, 1.0)
    assert b.move(1, 1) == pytest.approx(2, abs=0.02)


@pytest.mark.parametrize(("direction", "speed_deg_s"), [(1, 2), (-1, 0.5)])
@pytest.mark.parametrize("enable_low", [False, True])
def test_each_direction_has_its_level_and_speed_and_the_first_step_comes_soon(
    harness, direction, speed_deg_s, enable_low
):
    pins = {"step_pin": FORWARD, "direction_pin": REVERSE, "enable_pin": ENABLE}
    speeds = {"speed_deg_s": 2, "reverse_speed_deg_s": 0.5}
    drive = StepperSettings(steps_per_deg=100, enable_low=enable_low, **pins, **speeds)
    b = harness("gpio", drive=drive, feedback=StepsSettings())
    edges_s = rising_edges_s(b)
    assert b.pins.level(ENABLE) == enable_low
    b.drive.run(direction, 1.0)
    b.clock.advance(1)
    assert (b.pins.level(REVERSE), b.pins.level(ENABLE)) == (direction > 0, not enable_low)
    assert edges_s[0] < 0.005
    assert b.feedback.read()[:2] == (pytest.approx(direction * speed_deg_s, abs=0.011), 1)


def test_a_step_is_high_for_as_long_as_a_tb6600_needs(b, monkeypatch):
    real_s, edges_s = [0.0], []

    def perf_counter():
        real_s[0] += 1e-6
        return real_s[0]

    monkeypatch.setattr("hal.drives.stepper.time", SimpleNamespace(perf_counter=perf_counter))
    b.pins.watch(FORWARD, lambda: edges_s.append(real_s[0]))
    b.drive.run(1, 1.0)
    b.clock.advance(0.003)
    rise_s, fall_s = edges_s
    assert 5e-6 <= fall_s - rise_s < 50e-6
