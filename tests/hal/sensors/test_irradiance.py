"""The analogue pyranometer and the reference cells, against their chips' registers."""

import pytest

from hal.interfaces import Reading
from hal.mock.chips import Ina219, Ina226
from hal.sensors.ads1115 import Ads1115Settings
from hal.sensors.reference_cell import Ina219Settings, Ina226Settings

THERMOPILE = Ads1115Settings(channel=0, minus_channel=1, range_v=0.256, per_volt=1e5)
INA219, INA226 = Ina219Settings(short_circuit_a=2), Ina226Settings(short_circuit_a=0.5)


def lit(harness, settings, w_m2=800.0):
    b = harness("gpio", sensors={"poa": settings}, sky=lambda *_: Reading(w_m2, 0))
    return b, b.hardware.sensors["poa"]


@pytest.mark.parametrize("settings", [THERMOPILE, INA219, INA226])
@pytest.mark.parametrize("w_m2", [0, 35, 1300])
def test_it_reads_the_light_and_heals_after_a_bus_error(harness, settings, w_m2):
    b, sensor = lit(harness, settings, w_m2)
    b.clock.advance(1)
    assert sensor.read().value == pytest.approx(w_m2, rel=0.012, abs=0.8)
    b.rig.set_fault("sensor_dead", sensor="poa")
    b.clock.advance(100)
    assert sensor.read().at_s < 1
    b.rig.set_fault("sensor_dead", False, sensor="poa")
    b.clock.advance(6)
    assert sensor.read().at_s > 100


def test_a_differential_input_ignores_what_its_wires_share(harness):
    b, sensor = lit(harness, THERMOPILE)
    b.pins.i2c.chips[1, 0x48].inputs.update({0: lambda: 1.508, 1: lambda: 1.5})
    b.clock.advance(6)
    assert sensor.read().value == pytest.approx(800, abs=1)


def test_the_ads1115_gets_the_word_that_its_data_sheet_gives(harness):
    b, _ = lit(harness, Ads1115Settings(channel=0, per_volt=500))
    b.clock.advance(1)
    assert b.pins.i2c.chips[1, 0x48].read(1, 2).hex() == "c383"


@pytest.mark.parametrize(
    ("settings", "chip", "words"),
    [
        (INA219, Ina226(lambda: 0.04), "is no INA219"),
        (INA226, Ina219(lambda: 0.04), "is no INA226"),
        (INA226, Ina226(lambda: -0.04), "Swap"),
        (INA226, Ina226(lambda: 0.5), "overloaded"),
        (INA219, Ina219(lambda: 0.5), "overloaded"),
    ],
)
def test_a_wrong_chip_or_wire_gives_no_reading(harness, settings, chip, words):
    b, sensor = lit(harness, settings)
    b.pins.i2c.chips[1, 0x40] = chip
    b.hardware.close()
    b.open()
    b.clock.advance(2)
    sensor = b.hardware.sensors["poa"]
    assert (sensor.read(), words in sensor.error) == (None, True)
