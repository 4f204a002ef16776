import math
from itertools import pairwise

import pytest

from hal.drives.servo import ServoSettings
from hal.feedback.reckoned import CommandedSettings
from hal.interfaces import HardwareError
from tests.support.rig_specs import FORWARD


def servo(harness, start_deg=0.0, **keys):
    drive = ServoSettings(pin=FORWARD, speed_deg_s=10, **keys)
    return harness("gpio", start_deg, drive=drive, feedback=CommandedSettings())


@pytest.mark.parametrize(
    ("keys", "direction", "width_s"),
    [({}, 1, 0.002), ({}, -1, 0.001), ({"min_pulse_s": 0.0024, "max_pulse_s": 0.0006}, 1, 0.0006)],
)
def test_pulses_come_only_while_it_runs_and_end_at_the_limit(harness, keys, direction, width_s):
    b = servo(harness, **keys)
    assert b.pins.pulse_width_s(FORWARD) == 0
    b.drive.run(direction, 1.0)
    b.clock.advance(10)
    assert b.pins.pulse_width_s(FORWARD) == pytest.approx(width_s)
    assert b.feedback.read().value == 60 * direction
    b.drive.stop()
    assert b.pins.pulse_width_s(FORWARD) == 0


def test_it_goes_on_without_a_jump_from_where_it_was_left(harness):
    b = servo(harness, start_deg=40.0)
    b.hardware.axes["rotation"].resume(40.0)
    assert b.feedback.read().value == 40
    b.drive.run(-1, 1.0)
    strokes_deg = [40.0]
    for _ in range(100):
        b.clock.advance(0.01)
        strokes_deg.append(b.axis.stroke_deg)
    assert all(0 <= sooner - later < 0.21 for sooner, later in pairwise(strokes_deg))
    assert strokes_deg[-1] == pytest.approx(30, abs=0.3)


@pytest.mark.parametrize(("left_deg", "begins_deg"), [(math.nan, 30), (500, 80), (-500, -20)])
def test_with_no_sound_position_stored_it_begins_in_mid_travel_or_at_a_limit(
    harness, left_deg, begins_deg
):
    drive = ServoSettings(pin=FORWARD, speed_deg_s=10)
    b = harness("gpio", drive=drive, feedback=CommandedSettings(), min_deg=-20, max_deg=80)
    b.hardware.axes["rotation"].resume(left_deg)
    b.clock.advance(2)
    assert b.feedback.read()[:2] == (begins_deg, 2)


def test_once_it_has_run_it_knows_better_than_the_store(harness):
    b = servo(harness, reverse_speed_deg_s=5, ramp_s=1)
    b.move(-1, 2, effort=0.5)
    b.hardware.axes["rotation"].resume(40.0)
    assert b.feedback.read().value == pytest.approx(-5, abs=0.1)


def test_neither_stops_and_starts_nor_a_late_thread_make_it_jump(harness):
    b = servo(harness)
    for _ in range(100):
        b.drive.run(1, 1.0)
        b.clock.advance(0.001)
        b.drive.stop()
    b.drive.run(1, 1.0)
    b.clock.now_s += 5
    for task in b.clock.tasks:
        task.wake()
    b.clock.advance(0.001)
    assert b.feedback.read().value == pytest.approx(1.2, abs=0.21)


def test_a_pin_that_fails_ends_the_move_and_reaches_the_caller_once(harness, monkeypatch):
    def fail(width_s):
        raise OSError("gone")

    b = servo(harness)
    with monkeypatch.context() as patch:
        patch.setattr(b.pins.factory.pin(FORWARD), "_set_state", fail)
        b.drive.run(1, 1.0)
        b.clock.advance(1)
    b.clock.advance(1)
    with pytest.raises(HardwareError, match=f"GPIO{FORWARD}"):
        b.drive.run(1, 1.0)
    assert b.feedback.read().value == 0
    assert b.move(1, 1) == pytest.approx(10, abs=0.3)
