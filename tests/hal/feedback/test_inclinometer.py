"""An accelerometer's own errors, taken out of its angle."""

import math

import pytest

from hal.feedback.inclinometer import Adxl345Settings, Mpu6050Settings
from hal.mock.chips import Adxl345, Mpu6050

ERRORS = {"x": (0.1, 1.05), "y": (-0.08, 0.9), "z": (0.05, 1.1)}
"""By axis of the chip: its offset in g, and its gain."""


@pytest.mark.parametrize(
    ("settings", "chip"), [(Adxl345Settings, Adxl345), (Mpu6050Settings, Mpu6050)]
)
@pytest.mark.parametrize("hinge", ["x", "y", "z"])
@pytest.mark.parametrize("angle_deg", [-40, 25])
def test_each_axis_is_corrected_by_its_own_offset_and_gain(
    harness, settings, chip, hinge, angle_deg
):
    sine, cosine = math.sin(math.radians(angle_deg)), math.cos(math.radians(angle_deg))
    true_g = {"x": (0, sine, cosine), "y": (-sine, 0, cosine), "z": (sine, cosine, 0)}[hinge]
    keys, read_g = {}, []
    for each_g, (name, (offset_g, gain)) in zip(true_g, ERRORS.items(), strict=True):
        keys |= {f"{name}_offset_g": offset_g, f"{name}_gain": gain}
        read_g.append(offset_g + gain * each_g)
    feedback = settings(hinge=hinge, **keys)
    b = harness("gpio", feedback=feedback)
    b.pins.i2c.chips[1, feedback.address] = chip(lambda: read_g)
    b.clock.advance(2)
    assert b.feedback.read().value == pytest.approx(angle_deg, abs=0.2)
    assert feedback.raw_deg(b.feedback.signals) == pytest.approx(angle_deg, abs=0.2)
