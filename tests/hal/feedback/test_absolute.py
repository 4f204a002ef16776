"""The sensors that know the position, against their chips' registers."""

import math

import pytest
from gpiozero.pins.mock import MockSPIDevice

from hal.board import Board
from hal.feedback.as5600 import As5600Settings
from hal.feedback.inclinometer import Adxl345Settings, Mpu6050Settings
from hal.feedback.potentiometer import PotentiometerSettings
from hal.mock import VirtualClock
from hal.mock.chips import Adxl345, Mpu6050
from hal.sensors.ads1115 import Ads1115Settings
from tests.support.rig_specs import spec
from tracker.mounts import Geometry
from tracker.mounts.geometry import chain_of

QUIET = {"noise_deg": 0.01}
SENSORS = {
    "ads1115": PotentiometerSettings(channel=2, min_v=0.4, max_v=2.9, **QUIET),
    "mcp3008": PotentiometerSettings(adc="mcp3008", channel=5, min_v=3.0, max_v=0.2, **QUIET),
    "adxl345": Adxl345Settings(zero_deg=170, **QUIET),
    "adxl345 y": Adxl345Settings(hinge="y", reverse=True, address=0x1D, **QUIET),
    "mpu6050": Mpu6050Settings(hinge="z", zero_deg=-90, **QUIET),
    "as5600": As5600Settings(zero_deg=350, reverse=True),
}
each_sensor = pytest.mark.parametrize("feedback", SENSORS.values(), ids=SENSORS)


def age_s(b):
    return b.clock.now_s - b.feedback.read().at_s


@each_sensor
@pytest.mark.parametrize("angle_deg", [-60.0, -17.0, 0.0, 33.0, 61.0])
def test_it_reads_the_angle(harness, feedback, angle_deg):
    b = harness("gpio", angle_deg, feedback=feedback)
    b.clock.advance(1)
    assert b.feedback.read().value == pytest.approx(angle_deg, abs=0.25)


@each_sensor
def test_it_is_read_ten_times_a_second_in_motion_and_once_at_rest(harness, feedback):
    b = harness("gpio", feedback=feedback)

    def readings_in(span_s):
        times_s = set()
        for _ in range(span_s * 20):
            if b.axis.direction:
                b.drive.run(1, 1.0)
            b.clock.advance(0.05)
            times_s.add(b.feedback.read().at_s)
        return len(times_s)

    b.clock.advance(10.5)
    assert readings_in(10) == pytest.approx(10, abs=1)
    b.drive.run(1, 1.0)
    assert readings_in(10) == pytest.approx(100, abs=2)


@each_sensor
def test_an_unplugged_chip_goes_stale_and_heals(harness, feedback, caplog):
    b = harness("gpio", 20.0, feedback=feedback)
    b.clock.advance(10)
    chips = b.pins.i2c.chips or b.pins.spi.chips
    place, chip = chips.popitem()
    b.clock.advance(60)
    assert age_s(b) >= 60
    assert [record.message.count("GPIO") >= 2 for record in caplog.records] == [True]
    getattr(chip, "brown_out", int)()
    chips[place] = chip
    b.clock.advance(2)
    assert (age_s(b) <= 1.2, b.feedback.read().value) == (True, pytest.approx(20, abs=0.25))


@pytest.mark.parametrize("name", ["adxl345", "mpu6050"])
def test_a_brown_out_gives_no_false_angle_and_no_gap(harness, name):
    b = harness("gpio", 20.0, feedback=SENSORS[name])
    b.clock.advance(10)
    (chip,) = b.pins.i2c.chips.values()
    chip.brown_out()
    for _ in range(50):
        b.clock.advance(0.1)
        assert (age_s(b) < 3, b.feedback.read().value) == (True, pytest.approx(20, abs=0.25))


@pytest.mark.parametrize("latitude_deg", [0, 39.74, -55, 70])
@pytest.mark.parametrize("angle_deg", [-55, 10, 45])
def test_an_inclinometer_is_right_on_a_polar_axis(harness, latitude_deg, angle_deg):
    # Up, as the mount's own kinematics place it in the panel's frame.
    zero, quarter, pole = (v[2] for v in chain_of(Geometry("polar", latitude_deg))[:3])
    turn = math.radians(angle_deg)
    normal = math.cos(turn) * zero + math.sin(turn) * quarter
    eastward = math.sin(turn) * zero - math.cos(turn) * quarter
    b = harness("gpio", feedback=Mpu6050Settings())
    b.pins.i2c.chips[1, 0x68] = Mpu6050(lambda: (pole, eastward, normal))
    b.clock.advance(2)
    assert b.feedback.read().value == pytest.approx(angle_deg, abs=0.02)


def test_the_adxl345s_bytes_are_little_endian(harness):
    class Fixed(Adxl345):
        def _sample(self):
            self.registers[0x32:0x38] = bytes.fromhex("0000 80ff de00")  # 0, -0.5 g, 0.867 g

    b = harness("gpio", feedback=Adxl345Settings())
    b.pins.i2c.chips[1, 0x53] = Fixed(None)
    b.clock.advance(1)
    assert b.feedback.read().value == pytest.approx(-30, abs=0.1)


def test_a_chip_whose_hinge_axis_stands_upright_gives_no_angle(harness):
    b = harness("gpio", feedback=Adxl345Settings())
    b.pins.slopes_deg["rotation"] = 88
    b.clock.advance(2)
    assert (b.feedback.read(), "hinge" in b.feedback.error) == (None, True)


def test_another_chip_at_the_address_is_never_written_to(harness):
    b = harness("gpio", feedback=Mpu6050Settings())
    b.pins.i2c.chips[1, 0x68] = other = Adxl345(None)
    b.clock.advance(5)
    assert (b.feedback.read(), other.writes) == (None, [])
    assert "is no MPU6050" in b.feedback.error


def test_the_as5600_is_never_written_to_and_needs_its_magnet(harness):
    b = harness("gpio", feedback=As5600Settings())
    chip = b.pins.i2c.chips[1, 0x36]
    chip.registers[0x0B] = 0x53
    b.clock.advance(5)
    assert (age_s(b), "magnet" in b.feedback.error, chip.writes) == (5, True, [])


def test_an_azimuth_is_continuous_through_the_as5600s_wrap(harness):
    b = harness("gpio", 295.0, feedback=As5600Settings(zero_deg=60), min_deg=20, max_deg=340)
    b.move(1, 10)
    assert b.feedback.read().value == pytest.approx(b.axis.true_deg, abs=0.2)
    assert b.axis.true_deg > 303


@pytest.mark.parametrize("volts", [0.0, 3.3])
def test_a_cut_wire_of_a_potentiometer_is_no_position(harness, volts):
    b = harness("gpio", feedback=PotentiometerSettings(channel=0, min_v=0.1, max_v=3.2))
    b.clock.advance(1)
    b.pins.i2c.chips[1, 0x48].inputs[0] = lambda: volts
    b.clock.advance(5)
    assert age_s(b) > 4.5
    assert "three wires" in b.feedback.error


@pytest.mark.parametrize("slowness", [1.05, 3])
def test_two_channels_of_one_ads1115_never_get_each_others_result(harness, slowness):
    wind = Ads1115Settings(channel=0, per_volt=20)
    b = harness("gpio", 30.0, feedback=SENSORS["ads1115"], sensors={"wind": wind})
    b.pins.i2c.chips[1, 0x48].slowness = slowness
    b.rig.wind_m_s = 7
    b.clock.advance(2)
    for _ in range(500):
        b.feedback.hurry()
        b.clock.advance(0.007)
        assert b.feedback.read().value == pytest.approx(30, abs=0.1)
        assert b.hardware.sensors["wind"].read().value == pytest.approx(7, abs=0.01)
    assert b.clock.now_s - b.hardware.sensors["wind"].read().at_s < 1.2


@pytest.mark.filterwarnings("ignore:.*SPI")
def test_the_mcp3008_through_gpiozeros_own_spi(plain_pins):
    class Chip(MockSPIDevice):
        def on_bit(self):
            if 1 in self.rx_buf and len(self.rx_buf) - self.rx_buf.index(1) == 5:
                self.tx_word(768 if self.rx_buf[-4:] == [1, 1, 0, 1] else 0, 12)

    settings = PotentiometerSettings(adc="mcp3008", channel=5, min_v=0, max_v=3.3)
    board = Board(VirtualClock(0))
    with Chip(11, 10, 9, 8), board.resources:
        sensor = settings.open(board, spec().axes[0])
        board.clock.advance(0.05)
        assert sensor.read().value == pytest.approx(30)
