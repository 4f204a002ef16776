import pytest

from hal.drives.relays import RelaysSettings
from hal.gpio import open_gpio
from hal.mock import VirtualClock
from tests.support.rig_specs import FORWARD, REVERSE, spec

both_polarities = pytest.mark.parametrize("active_low", [True, False])


def relays(active_low):
    return RelaysSettings(
        forward_pin=FORWARD, reverse_pin=REVERSE, active_low=active_low, speed_deg_s=1.0
    )


@both_polarities
def test_neither_relay_clicks_at_opening_or_closing(harness, active_low):
    b = harness("gpio", drive=relays(active_low))
    b.hardware.close()
    b.open()
    assert (b.axis.motor_starts, b.codes()) == (0, [])


@both_polarities
def test_the_levels_follow_the_polarity(plain_pins, active_low):
    hardware = open_gpio(spec(drive=relays(active_low)), VirtualClock(0))
    drive, seen = hardware.axes["rotation"].drive, []
    for act in (drive.stop, lambda: drive.run(1, 0.3), lambda: drive.run(-1, 1), hardware.close):
        act()
        seen.append(tuple(plain_pins.pin(n).state != active_low for n in (FORWARD, REVERSE)))
    assert seen == [(False, False), (True, False), (False, True), (False, False)]
