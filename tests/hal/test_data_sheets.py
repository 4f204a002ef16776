"""Drivers against literal bytes from the data sheets, with no fake chip's arithmetic between."""

import pytest

from hal.feedback.as5600 import As5600Settings
from hal.feedback.inclinometer import Mpu6050Settings
from hal.sensors.reference_cell import Ina219Settings, Ina226Settings


class Registers:
    def __init__(self, contents):
        self.contents = dict(contents)

    def read(self, register, length):
        return bytes.fromhex(self.contents[register])[:length]

    def write(self, register, data):
        self.contents[register] = data.hex()


@pytest.mark.parametrize(
    ("settings", "contents", "config"),
    [
        (Ina219Settings(short_circuit_a=0.5), {0x01: "0fa0"}, "39ff"),  # 4000 × 10 µV
        (Ina226Settings(short_circuit_a=0.5), {0x01: "3e80", 0xFE: "5449"}, "4727"),  # × 2.5 µV
    ],
)
def test_40_mv_across_a_tenth_of_an_ohm(harness, settings, contents, config):
    b = harness("gpio", sensors={"poa": settings})
    b.pins.i2c.chips[1, 0x40] = chip = Registers(contents)
    b.hardware.close()
    b.open()
    b.clock.advance(1)
    assert b.hardware.sensors["poa"].read().value == pytest.approx(800)
    assert chip.contents[0x00] == config


@pytest.mark.parametrize(
    ("settings", "address", "contents", "written", "angle_deg"),
    [
        # 0, -0.5 g and 0.866 g, at 16384 a g.
        (
            Mpu6050Settings(),
            0x68,
            {0x75: "68", 0x3B: "0000e000376d"},
            {0x6B: "01", 0x1C: "00"},
            -30,
        ),
        (As5600Settings(), 0x36, {0x0B: "20", 0x0C: "0200"}, {}, 45),
    ],
)
def test_an_angle(harness, settings, address, contents, written, angle_deg):
    b = harness("gpio", feedback=settings)
    b.pins.i2c.chips[1, address] = chip = Registers(contents)
    b.hardware.close()
    b.open()
    b.clock.advance(1)
    assert b.hardware.axes["rotation"].feedback.read().value == pytest.approx(angle_deg, abs=0.01)
    assert written.items() <= chip.contents.items()
