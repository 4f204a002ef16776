"""An ADS1115 input that is beyond the chip's range, or beyond its supply."""

import pytest

from hal.sensors.ads1115 import Ads1115Settings
from tests.support.sim import config_for
from tracker.config.advice import advice
from tracker.config.schema import WindSettings
from tracker.control.wind import WindGuard
from tracker.errors import InputError

FIVE_VOLTS = {"channel": 0, "per_volt": 6, "range_v": 6.144}
"""An anemometer that gives 5 V at 30 m/s, with no divider."""


def opened(harness, role, **keys):
    b = harness("gpio", sensors={role: Ads1115Settings(**keys)})
    chip = b.pins.i2c.chips[1, 0x48]
    chip.inputs[0] = lambda: 0.0
    b.clock.advance(2.5)
    return b, chip, b.hardware.sensors[role]


@pytest.mark.parametrize("supply_v", [3.15, 3.3, 3.45])
@pytest.mark.parametrize("role", ["wind", "ghi", "temperature"])
def test_an_input_above_the_supply_goes_stale_and_asks_for_a_divider(harness, role, supply_v):
    b, chip, sensor = opened(harness, role, **FIVE_VOLTS)
    chip.supply_v, chip.inputs[0] = supply_v, lambda: 4.5
    b.clock.advance(20)
    assert sensor.read().at_s < 4
    assert "divider" in sensor.error
    assert "range_v" not in sensor.error
    chip.inputs[0] = lambda: 3.0
    b.clock.advance(6)
    assert (sensor.read().value, sensor.error) == (pytest.approx(18, abs=0.01), None)


@pytest.mark.parametrize("volts", [1.1, -1.1])
def test_an_input_beyond_a_small_range_names_the_range(harness, volts):
    b, chip, sensor = opened(harness, "temperature", channel=0, per_volt=100, range_v=1.024)
    chip.inputs[0] = lambda: volts
    b.clock.advance(20)
    assert (sensor.read().at_s < 2.5, "range_v" in sensor.error) == (True, True)


def test_a_chip_on_five_volts_reads_further(harness):
    b, chip, sensor = opened(harness, "wind", supply_v=5, **FIVE_VOLTS)
    chip.supply_v, chip.inputs[0] = 5, lambda: 4.5
    b.clock.advance(5)
    assert sensor.read().value == pytest.approx(27, abs=0.01)


@pytest.mark.parametrize(
    ("keys", "calm_v"),
    [
        (FIVE_VOLTS, 0),
        ({"channel": 0, "per_volt": 20, "range_v": 2.048}, 0),
        (FIVE_VOLTS | {"minus_channel": 1}, 2.5),
    ],
    ids=["supply", "range", "raised pair"],
)
def test_one_gust_off_the_scale_stows_at_once(harness, keys, calm_v):
    b, chip, sensor = opened(harness, "wind", **keys)
    guard = WindGuard(WindSettings(stow_m_s=18), sensor, 60, None, None, b.clock.now_s)
    codes = []
    for volts in (calm_v, 7, calm_v, calm_v):
        chip.inputs.update({0: lambda volts=volts: volts, 1: lambda: calm_v})
        b.clock.advance(1)
        guard.update(b.clock.now_s)
        codes.append(set(guard.codes))
    assert codes == [set(), {"wind"}, {"wind"}, {"wind"}]


def test_an_anemometer_that_is_off_the_scale_from_the_start_gives_no_speed(harness):
    b, chip, _ = opened(harness, "wind", **FIVE_VOLTS)
    chip.inputs[0] = lambda: 5
    b.hardware.close()
    b.open()
    b.clock.advance(3)
    sensor = b.hardware.sensors["wind"]
    assert (sensor.read(), "divider" in sensor.error) == (None, True)


def configured(stow_m_s=12, **keys):
    return config_for(sensors={"wind": {"type": "ads1115"} | keys}, wind={"stow_m_s": stow_m_s})


@pytest.mark.parametrize(
    ("keys", "cure", "no_cure"),
    [
        (FIVE_VOLTS | {"range_v": 4.096}, "divider", "range_v"),
        (FIVE_VOLTS | {"range_v": 2.048}, "divider", "range_v"),
        ({"channel": 0, "per_volt": 20, "range_v": 1.024}, "larger range_v", "divider"),
    ],
)
def test_a_scale_that_ends_too_soon_is_refused_with_the_cure_that_works(keys, cure, no_cure):
    with pytest.raises(InputError, match=cure) as refusal:
        configured(**keys)
    assert no_cure not in str(refusal.value)


@pytest.mark.parametrize("release", [{}, {"release_m_s": 34}])
@pytest.mark.parametrize("keys", [FIVE_VOLTS, {"channel": 0, "per_volt": 16, "range_v": 2.048}])
def test_a_stow_speed_beyond_the_scale_still_loads_and_stows_at_its_end(harness, keys, release):
    sensors = {"wind": {"type": "ads1115"} | keys}
    config = config_for(sensors=sensors, wind={"stow_m_s": 35} | release)
    assert any("stow_m_s is lowered" in line for line in advice(config))
    assert config.wind.release_below_m_s < config.wind.stow_m_s
    b, chip, sensor = opened(harness, "wind", **keys)
    guard = WindGuard(config.wind, sensor, 60, None, None, b.clock.now_s)
    chip.inputs[0] = lambda: 5
    b.clock.advance(1)
    guard.update(b.clock.now_s)
    assert guard.codes == {"wind"}


def test_a_scale_that_the_supply_cuts_short_above_the_stow_speed_loads_with_a_warning():
    assert any("18.8" in line and "divider" in line for line in advice(configured(**FIVE_VOLTS)))
    assert not any("divider" in line for line in advice(configured(channel=0, per_volt=12)))


@pytest.mark.parametrize(("max_v", "warned"), [(3.2, False), (3.3, True)])
def test_a_potentiometer_that_ends_at_the_supply_is_warned_of(max_v, warned):
    feedback = {"type": "potentiometer", "channel": 0, "min_v": 0.1, "max_v": max_v}
    lines = advice(config_for(axes={"rotation": {"feedback": feedback}}))
    assert any("max_v" in line for line in lines) == warned
