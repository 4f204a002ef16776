import pytest

from tests.support.sim import config_for
from tracker.config.mqtt import MqttSettings
from tracker.errors import InputError


@pytest.mark.parametrize(
    "host", ["localhost", "broker.example.", "core_mqtt", "192.0.2.1", "::1", "sølv.example"]
)
def test_names_and_addresses_are_accepted(host):
    assert not list(MqttSettings(host=host).problems())


@pytest.mark.parametrize(
    "host", ["", "a..b", "a b", "mqtt://a", "a:1883", "-a", "a" * 64, "192.0.2.256", "a\n", "a\0"]
)
def test_malformed_names_are_refused(host):
    assert [key for key, _ in MqttSettings(host=host).problems()] == ["host"]


@pytest.mark.parametrize("key", ["prefix", "discovery_prefix"])
@pytest.mark.parametrize("value", ["", "a/", "/a", "a//b", "a/#", "+", "$SYS", "a\0", " a"])
def test_malformed_prefixes_are_refused(key, value):
    assert [name for name, _ in MqttSettings(**{key: value}).problems()] == [key]


@pytest.mark.parametrize(
    ("keys", "missing"),
    [
        ({"password_file": "p"}, "username"),
        ({"ca_file": "ca"}, "tls"),
        ({"cert_file": "cert"}, "tls"),
        ({"tls": True, "key_file": "key"}, "cert_file"),
    ],
)
def test_a_key_that_would_be_ignored_is_refused(keys, missing):
    assert [name for name, _ in MqttSettings(**keys).problems()] == [missing]


def test_a_password_in_the_file_is_refused_and_not_echoed():
    with pytest.raises(InputError, match=r"password_file.*SOLAR_TRACKER_MQTT_PASSWORD") as refusal:
        config_for(mqtt={"username": "roof", "password": "hunter2"})
    assert "hunter2" not in str(refusal.value)
