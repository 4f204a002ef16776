"""What an owner is shown of a position sensor: its raw reading, or what to look at."""

import pytest

from hal.feedback.as5600 import As5600Settings
from hal.feedback.inclinometer import Adxl345Settings, Mpu6050Settings
from hal.feedback.potentiometer import PotentiometerSettings
from hal.mock.chips import Adxl345, As5600, Mpu6050

POT = {"channel": 1, "min_v": 1.0, "max_v": 2.0}


def after_a_while(b):
    b.clock.advance(3)
    return b.feedback.error or b.feedback.raw


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (As5600Settings(bus=3), ["the AS5600 at 0x36", "-y 3"]),
        (Adxl345Settings(bus=3), ["the ADXL345 at 0x53", "-y 3"]),
        (Mpu6050Settings(bus=3, address=0x69), ["the MPU6050 at 0x69", "-y 3"]),
        (PotentiometerSettings(bus=3, address=0x49, **POT), ["the ADS1115 at 0x49", "-y 3"]),
        (PotentiometerSettings(adc="mcp3008", chip_select=1, **POT), ["CS (GPIO7)"]),
    ],
)
def test_a_chip_that_stops_answering_is_named_with_its_place(harness, settings, words):
    b = harness("gpio", feedback=settings)
    after_a_while(b)
    assert b.feedback.error is None
    (b.pins.i2c.chips or b.pins.spi.chips).clear()
    assert all(each in after_a_while(b) for each in words)


@pytest.mark.parametrize(
    ("status", "remark"), [(0x20, ""), (0x30, ", magnet too far"), (0x28, ", magnet too near")]
)
def test_a_magnet_that_is_badly_placed_is_remarked_on_and_still_read(harness, status, remark):
    b = harness("gpio", feedback=As5600Settings())
    b.pins.i2c.chips[1, 0x36] = chip = As5600(lambda: 315)
    chip.registers[0x0B] = status
    assert (after_a_while(b), b.feedback.read().value) == (f"raw angle 315.0°{remark}", -45)


@pytest.mark.parametrize(
    ("settings", "chip"), [(Adxl345Settings(), Adxl345), (Mpu6050Settings(), Mpu6050)]
)
@pytest.mark.parametrize(
    ("gravity_g", "words"),
    [
        ((0.5, 0.25, 0.75), "raw angle 18.4°; x 0.50, y 0.25, z 0.75 g"),
        ((0, 0, 0.69), "measures 0.69 g"),
        ((0, 0, 1.25), "z 1.25 g"),
        ((0, 0, 1.31), "measures 1.31 g"),
        ((1, 0.1, 0.1), "x axis is upright"),
        ((1, 0.125, 0.125), "raw angle 45.0°"),
    ],
)
def test_an_inclinometer_gives_an_angle_only_from_about_one_g_across_its_hinge(
    harness, settings, chip, gravity_g, words
):
    b = harness("gpio", feedback=settings)
    b.pins.i2c.chips[1, settings.address] = chip(lambda: gravity_g)
    assert words in after_a_while(b)


@pytest.mark.parametrize(
    ("settings", "registers"),
    [
        # DATA_FORMAT: full resolution. BW_RATE: 25 Hz. POWER_CTL: measure.
        (Adxl345Settings(), {0x31: 0x08, 0x2C: 0x08, 0x2D: 0x08}),
        # PWR_MGMT_1: awake, on a gyro's clock. ACCEL_CONFIG: 2 g. CONFIG: 10 Hz.
        (Mpu6050Settings(), {0x6B: 0x01, 0x1C: 0x00, 0x1A: 0x05}),
    ],
)
def test_an_inclinometer_is_set_up_as_its_data_sheet_says_and_read_within_a_moment(
    harness, settings, registers
):
    b = harness("gpio", feedback=settings)
    assert b.feedback.read() is None
    b.clock.advance(0.2)
    assert b.feedback.read()
    writes = b.pins.i2c.chips[1, settings.address].writes
    assert {register: value for register, (value,) in writes} == registers


@pytest.mark.parametrize(("identity", "setting"), [(0x68, 0), (0x70, 0x05), (0x98, 0x05)])
def test_the_mpu6050s_successors_filter_the_accelerometer_by_a_register_of_its_own(
    harness, identity, setting
):
    b = harness("gpio", feedback=Mpu6050Settings())
    chip = b.pins.i2c.chips[1, 0x68]
    chip.brown_out()
    chip.registers[0x75] = identity
    after_a_while(b)
    assert (chip.registers[0x1A], chip.registers[0x1D]) == (0x05, setting)


@pytest.mark.parametrize(
    ("settings", "register", "identity", "words"),
    [
        (Mpu6050Settings(), 0x75, 0x70, "raw angle"),
        (Mpu6050Settings(), 0x75, 0x98, "raw angle"),
        (Mpu6050Settings(), 0x75, 0x00, "at 0x68 is no MPU6050"),
        (Adxl345Settings(), 0x00, 0x00, "at 0x53 is no ADXL345"),
    ],
)
def test_a_known_clone_is_read_and_a_stranger_is_named(
    harness, settings, register, identity, words
):
    b = harness("gpio", feedback=settings)
    chip = b.pins.i2c.chips[1, settings.address]
    chip.brown_out()
    chip.registers[register] = identity
    assert words in after_a_while(b)


@pytest.mark.parametrize(
    ("ends_v", "sound_v", "cut_v"),
    [
        ((1, 2), 2.09, 2.11),
        ((1, 2), 0.91, 0.89),
        ((0.1, 3.2), 0.03, 0.01),
        ((0.1, 3.2), 3.27, 3.29),
        ((0.02, 3.28), 0, -0.02),
        ((0.02, 3.28), 3.3, 3.32),
    ],
)
def test_a_wiper_may_be_a_tenth_past_its_travel_but_hardly_at_all_at_a_rail(
    harness, ends_v, sound_v, cut_v
):
    b = harness("gpio", feedback=PotentiometerSettings(channel=0, min_v=ends_v[0], max_v=ends_v[1]))
    chip = b.pins.i2c.chips[1, 0x48]
    chip.supply_v, inputs = 3.35, chip.inputs
    inputs[0] = lambda: sound_v
    assert after_a_while(b) == f"{sound_v:.3f} V"
    inputs[0] = lambda: cut_v
    assert "outside min_v" in after_a_while(b)
