import pytest

from tracker.config.mqtt import MqttSettings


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
