"""Cups, the analogue anemometer and the alarm contact, on their pins."""

import pytest

from hal.sensors.ads1115 import Ads1115Settings
from hal.sensors.contact import ContactSettings
from hal.sensors.cups import CupsSettings

PIN = 16
ANALOGUE = Ads1115Settings(channel=1, zero_v=0.4, per_volt=20.25)


def wind(harness, settings):
    b = harness("gpio", sensors={"wind": settings})
    return b, b.hardware.sensors["wind"]


@pytest.mark.parametrize(
    ("m_s_per_hz", "rate_hz", "expected_m_s"),
    [(0.6667, 10, 6.67), (0.6667, 60, 40), (1.0058, 40, 40.23), (0.05, 1100, 55)],
)
def test_cups_in_a_breeze_and_in_a_storm(harness, m_s_per_hz, rate_hz, expected_m_s):
    b, sensor = wind(harness, CupsSettings(pin=PIN, m_s_per_hz=m_s_per_hz))
    for _ in range(4 * rate_hz):
        b.clock.advance(0.5 / rate_hz)
        b.pins.pulse(PIN, closed_s=0.2 / rate_hz)
        b.clock.advance(0.5 / rate_hz)
    reading = sensor.read()
    assert (reading.value, reading.peak) == pytest.approx((expected_m_s,) * 2, abs=0.01)


def test_a_debounce_that_would_turn_a_storm_into_calm_is_refused():
    settings = CupsSettings(pin=PIN, m_s_per_hz=0.6667, debounce_s=0.01)
    assert [key for key, _ in settings.problems()] == ["debounce_s"]


def test_cups_give_a_three_second_gust_beside_the_mean(harness):
    b, sensor = wind(harness, CupsSettings(pin=PIN, m_s_per_hz=1))
    for speed_m_s, span_s in ((2, 100), (20, 3), (2, 2)):
        b.rig.wind_m_s = speed_m_s
        b.clock.advance(span_s)
    reading = sensor.read()
    assert (reading.value, reading.peak) == pytest.approx((2.9, 20), abs=0.05)
    b.clock.advance(5)
    assert sensor.read().peak == pytest.approx(2)


def test_a_steady_wind_lets_the_loop_sleep_and_a_gust_wakes_it(harness):
    b, _ = wind(harness, ANALOGUE)
    b.clock.advance(10.5)
    b.clock.wait(30)
    assert b.clock.now_s == 40.5
    b.pins.i2c.chips[1, 0x48].inputs[1] = lambda: 1.4
    b.clock.wait(30)
    assert b.clock.now_s < 41.6


@pytest.mark.parametrize(("volts", "expected"), [(0.39, 0), (2.0, 32.4), (0.0, "signal wires")])
def test_an_analogue_anemometer_tells_calm_from_a_cut_wire(harness, volts, expected):
    b, sensor = wind(harness, ANALOGUE)
    b.pins.i2c.chips[1, 0x48].inputs[1] = lambda: volts
    b.clock.advance(10.5)
    if isinstance(expected, str):
        assert (sensor.read().at_s, expected in sensor.error) == (0, True)
    else:
        assert sensor.read()[:2] == pytest.approx((expected, 10), abs=0.01)


@pytest.mark.parametrize("backend", ["mock", "gpio"])
@pytest.mark.parametrize("closed", [True, False])
def test_an_alarm_follows_the_wind(harness, backend, closed):
    b = harness(backend, sensors={"wind": ContactSettings(pin=PIN, normally_closed=closed)})
    seen = []
    for speed_m_s in (5, 15, 5):
        b.rig.wind_m_s = speed_m_s
        b.clock.advance(5)
        seen.append(b.hardware.sensors["wind"].read().alarm)
    assert seen == [False, True, False]


def test_an_alarm_that_is_over_before_the_loop_looks_still_counts(harness):
    b, sensor = wind(harness, ContactSettings(pin=PIN, normally_closed=False))
    b.pins.pulse(PIN, closed_s=0.1)
    assert (b.woken(), sensor.read().alarm) == (True, True)
