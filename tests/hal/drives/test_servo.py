from itertools import pairwise

import pytest

from hal.drives.servo import ServoSettings
from hal.feedback.reckoned import CommandedSettings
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
