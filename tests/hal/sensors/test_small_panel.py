"""A small panel's volts times its amps, against the chips' registers."""

import pytest

from hal.interfaces import Reading
from hal.mock.chips import Ina219, Ina226
from hal.sensors.reference_cell import Ina219Settings, Ina226Settings

CHIPS = [(Ina219Settings, Ina219), (Ina226Settings, Ina226)]


def panel(harness, settings, chip=None):
    b = harness("gpio", sensors={"power": settings}, sky=lambda *_: Reading(9.0, 0))
    if chip:
        b.pins.i2c.chips[1, 0x40] = chip
        b.hardware.close()
        b.open()
    b.clock.advance(2)
    return b.hardware.sensors["power"]


@pytest.mark.parametrize(("settings", "chip"), CHIPS)
@pytest.mark.parametrize(
    ("shunt_v", "bus_v", "reverse", "watts"),
    [(0.05, 17.6, False, 8.8), (-0.05, 5, True, 2.5), (0, 0, False, 0)],
)
def test_volts_times_amps(harness, settings, chip, shunt_v, bus_v, reverse, watts):
    sensor = panel(harness, settings(reverse=reverse), chip(lambda: shunt_v, lambda: bus_v))
    assert sensor.read().value == pytest.approx(watts)


@pytest.mark.parametrize(("settings", "chip"), CHIPS)
@pytest.mark.parametrize(
    ("shunt_v", "bus_v", "words"),
    [
        (-0.05, 12, "reverse"),
        (0.05, 0, "no voltage"),
        (0.05, 39, "Disconnect"),
        (1, 12, "overload"),
    ],
)
def test_wrong_wiring_is_named(harness, settings, chip, shunt_v, bus_v, words):
    sensor = panel(harness, settings(), chip(lambda: shunt_v, lambda: bus_v))
    assert (sensor.read(), words in sensor.error) == (None, True)


def test_it_reads_the_rigs_array(harness):
    assert panel(harness, Ina226Settings()).read().value == pytest.approx(9, rel=0.02)
