import pytest
from hypothesis import given
from hypothesis import strategies as st

from hal.board import Board
from hal.interfaces import HardwareError
from hal.mock import VirtualClock
from hal.sensors.mqtt import MAX_PAYLOAD_BYTES, MqttSensorSettings


def sensor(role="wind", **keys):
    clock, topics = VirtualClock(0), {}
    opened = MqttSensorSettings(topic="t", **keys).open(Board(clock, topics.__setitem__), role)
    return opened, topics["t"], clock


@pytest.mark.parametrize(
    ("role", "path", "unit", "payload", "expected"),
    [
        ("wind", "wind_max_km_h", "km/h", b'{"model":"WS80","wind_max_km_h":36}', 10),
        ("wind", "windspeed", "mph", b'{"windspeed":10.0}', 4.4704),
        ("poa", "radiation_Wpm2", None, b'{"radiation_Wpm2":"812.5"}', 812.5),
        ("wind", "TX23.Speed.Max", "km/h", b'{"TX23":{"Speed":{"Max":72}}}', 20),
        ("wind", "obs.0.2", "kn", b'{"obs":[[0,0,10]]}', 5.14444),
        ("ghi", "pm2.5", "kW/m2", b'{"pm2.5":0.5}', 500),
        ("wind", None, None, b"3.5", 3.5),
        ("wind", None, None, b"0", 0),
        ("wind", None, None, b'"3.5"', 3.5),
        ("wind", None, None, b"\xef\xbb\xbf +.5\r\n", 0.5),
        ("temperature", None, "F", b"-40", -40),
        ("temperature", None, "K", b"293.15", 20),
    ],
)
def test_payloads_from_the_field(role, path, unit, payload, expected):
    opened, receive, clock = sensor(role, path=path, unit=unit)
    clock.advance(7)
    receive(payload, False)
    assert opened.read() == (pytest.approx(expected), 7, None, None)


@pytest.mark.parametrize("path", [None, "speed"])
@pytest.mark.parametrize(
    "payload",
    [
        *b"nan NaN None null unavailable unknown inf 1e999 true [1] \xff".split(),
        b"",
        b'{"temperature_C":20}',
        b'{"speed":null}',
        b'{"speed":false}',
        b'{"speed":"nan"}',
        b'{"speed":{"a":1}}',
        pytest.param(b"9" * 400, id="huge"),
        pytest.param(b"[" * 50_000, id="deep"),
        pytest.param(b'{"speed":1}' + b" " * MAX_PAYLOAD_BYTES, id="oversized"),
    ],
)
def test_what_is_no_reading_leaves_the_last_one_to_age(path, payload):
    opened, receive, clock = sensor(path=path)
    receive(b'{"speed":4}' if path else b"4", False)
    clock.advance(10)
    receive(payload, False)
    assert opened.read() == (4, 0, None, None)


def test_a_retained_calm_is_not_believed():
    opened, receive, _ = sensor()
    receive(b"0", True)
    assert opened.read() is None


@pytest.mark.parametrize(
    ("payload", "expected"),
    [(b'{"avg":18,"max":72}', (5, 0, 20)), (b'{"max":72}', (20, 0, 20))],
)
def test_gusts(payload, expected):
    opened, receive, _ = sensor(path="avg", gust_path="max", unit="km/h")
    receive(payload, False)
    assert opened.read()[:3] == pytest.approx(expected)


@pytest.mark.parametrize(("role", "slept_s"), [("wind", 0), ("poa", 60)])
def test_only_wind_wakes_the_clock(role, slept_s):
    _, receive, clock = sensor(role)
    receive(b"5", False)
    clock.wait(60)
    assert clock.now_s == slept_s


@given(st.binary())
def test_no_payload_raises(payload):
    opened, receive, _ = sensor()
    receive(payload, False)
    assert opened.read() is None or abs(opened.read().value) < float("inf")


def test_contradictions_name_their_key():
    settings = MqttSensorSettings(topic="a/#", gust_path="max", unit="mph")
    assert [key for key, _ in settings.problems()] == ["topic", "gust_path"]
    assert [key for key, _ in settings.role_problems("poa")] == ["unit", "gust_path"]
    assert list(settings.role_problems("wind")) == []


def test_it_needs_a_broker():
    with pytest.raises(HardwareError, match="broker"):
        MqttSensorSettings(topic="t").open(Board(VirtualClock(0)), "wind")


def test_a_gust_outlasts_the_calm_that_follows_it_by_three_seconds():
    opened, receive, clock = sensor()
    receive(b"20", False)
    receive(b"1", False)
    clock.advance(2.9)
    assert opened.read()[:3] == (1, 0, 20)
    clock.advance(0.2)
    assert opened.read()[:3] == (1, 0, None)


def test_the_same_gust_again_wakes_the_clock_again():
    _, receive, clock = sensor()
    receive(b"20", False)
    receive(b"1", False)
    clock.advance(10)
    receive(b"20", False)
    clock.wait(60)
    assert clock.now_s == 10


@given(st.lists(st.tuples(st.floats(0, 2), st.integers(0, 40)), min_size=1, max_size=25))
def test_the_peak_is_the_highest_of_the_last_three_seconds(samples):
    opened, receive, clock = sensor()
    seen = []
    for gap_s, speed in samples:
        clock.advance(gap_s)
        receive(str(speed).encode(), False)
        seen.append((clock.now_s, speed))
        reading = opened.read()
        expected = max(speed for at_s, speed in seen if at_s + 3 > clock.now_s)
        assert max(reading.value, reading.peak or 0) == expected


@pytest.mark.parametrize("wanted_id", [42, "42"])
def test_one_device_is_picked_out_of_a_shared_topic(wanted_id):
    opened, receive, _ = sensor(path="wind_avg_m_s", match={"model": "WS80", "id": wanted_id})
    receive(b'{"model":"WS80","id":42,"wind_avg_m_s":15}', False)
    for other in (b'"model":"WS80","id":7', b'"model":"WH24","id":42', b'"id":42'):
        receive(b'{%s,"wind_avg_m_s":0}' % other, False)
    assert opened.read().value == 15


@pytest.mark.parametrize(
    ("role", "path", "expected"),
    [
        ("wind", "wind_max_km_h", 10),
        ("wind", "wind_avg_mi_h", 16.093),
        ("wind", "windGust_mph", 16.093),
        ("wind", "windgustmph", 16.093),
        ("wind", "windSpeed_kph", 10),
        ("wind", "windSpeed_knot", 18.52),
        ("wind", "windSpeed_mps", 36),
        ("temperature", "outTemp_F", 2.222),
        ("temperature", "temperature_C", 36),
        ("poa", "radiation_Wpm2", 36),
        ("poa", "sensor_c", 36),
    ],
)
def test_a_unit_in_the_name_is_used(role, path, expected):
    opened, receive, _ = sensor(role, path=path)
    receive(b'{"%s":"36"}' % path.encode(), False)
    assert opened.read().value == pytest.approx(expected, abs=0.001)


def test_the_mean_and_the_gust_may_name_different_units():
    opened, receive, _ = sensor(path="wind_avg_m_s", gust_path="wind_max_km_h")
    receive(b'{"wind_avg_m_s":5,"wind_max_km_h":36}', False)
    assert opened.read()[:3] == pytest.approx((5, 0, 10))


def test_a_bare_number_takes_the_unit_in_its_topic():
    topics = {}
    settings = MqttSensorSettings(topic="weather/windGust_mph")
    opened = settings.open(Board(VirtualClock(0), topics.__setitem__), "wind")
    topics[settings.topic](b"10", False)
    assert opened.read().value == pytest.approx(4.4704)


@pytest.mark.parametrize(
    ("role", "keys", "key"),
    [
        ("wind", {"path": "wind_avg_m_s", "unit": "km/h"}, "unit"),
        ("wind", {"path": "speed", "gust_path": "windGust_mph", "unit": "m/s"}, "unit"),
        ("wind", {"path": "wind_dir_deg"}, "path"),
        ("dni", {"path": "light_lux"}, "path"),
        ("ghi", {"path": "windGust_mph"}, "path"),
    ],
)
def test_a_name_that_contradicts_the_unit_or_the_role_is_refused(role, keys, key):
    assert [k for k, _ in MqttSensorSettings(topic="t", **keys).role_problems(role)] == [key]
