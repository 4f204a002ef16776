"""`[sensors.power]`, and light sensors whose names say that they are something else."""

import re
import tomllib
from pathlib import Path

import pytest

from tests.support.cli import cli
from tests.support.service import write_gpio_config
from tests.support.sim import config_for
from tracker import InputError, load_config
from tracker.config.advice import advice
from tracker.config.load import decode_sensor
from tracker.config.mqtt import own_broker

MQTT = {"type": "mqtt", "topic": "t"}
PAGE = (Path(__file__).parents[2] / "docs/power.md").read_text("utf-8")


@pytest.mark.parametrize("text", re.findall(r"```toml\n(.*?)```", PAGE, re.S))
def test_each_example_in_the_manual_loads_with_no_warning(text):
    config = config_for(**tomllib.loads(text))
    assert config.sensors
    assert not [line for line in advice(config) if "sensors" in line]


@pytest.mark.parametrize(
    ("role", "keys", "words"),
    [
        ("power", {"type": "mqtt"}, "power.topic is missing"),
        ("power", {"type": "mqtt", "preset": "opendtu"}, "power.device is missing.*serial"),
        ("power", {"type": "mqtt", "preset": "victron", "device": "p"}, "channel is missing"),
        ("power", {"type": "mqtt", "preset": "shelly", "device": "#"}, "power.device"),
        ("power", {"type": "mqtt", "preset": "solarassistant", "channel": 0}, "no such key"),
        ("power", MQTT | {"preset": "victron"}, "starts with N/"),
        ("power", MQTT | {"device": "d"}, "together with preset"),
        ("power", MQTT | {"port": 1884}, "together with host"),
        ("power", MQTT | {"host": "mqtt://venus"}, "power.host.*no scheme"),
        ("power", MQTT | {"host": "venus", "password_file": "f"}, "power.username is missing"),
        ("power", MQTT | {"password": "hunter2"}, "^(?!.*hunter2).*password_file"),
        ("power", MQTT | {"unit": "lux"}, "one of W, kW"),
        ("wind", MQTT | {"host": "venus"}, "only for sensors.power"),
        ("wind", MQTT | {"reverse": True}, "only for sensors.power"),
        ("wind", {"type": "modbus", "port": "p", "scale": 1, "reverse": True}, "only for"),
        ("poa", MQTT | {"unit": "W"}, r"\[sensors.power\]"),
        ("dni", MQTT | {"unit": "lux"}, "one of W/m2, kW/m2$"),
        ("poa", {"type": "ina219"}, "short_circuit_a is missing"),
    ],
)
def test_a_mistake_is_refused_by_its_key(role, keys, words):
    with pytest.raises(InputError, match=words):
        decode_sensor(role, keys, False)


def warnings_for(role, **keys):
    config = config_for(sensors={role: MQTT | keys}, tracking={"diffuse": True})
    return [line for line in advice(config) if "sensors" in line]


@pytest.mark.parametrize(
    "keys",
    [
        {"topic": "solar/1164/0/power"},
        {"topic": "inverter/HM/ch0/P_AC"},
        {"topic": "solar_assistant/inverter_1/pv_power/state"},
        {"topic": "N/p/solarcharger/279/Yield/Power", "path": "value"},
        *({"path": path} for path in ("params.switch:0.apower", "ENERGY.Power.0", "pv_w", "pvW")),
        *({"path": path} for path in ("solar_kW", "outputWatts", "pac", "solarwatts")),
        {"topic": "roof/power/now"},
        {"topic": "roof/power", "path": "reading"},
    ],
)
def test_watts_on_a_light_sensor_load_with_a_warning_that_a_unit_ends(keys):
    (warning,) = warnings_for("poa", **keys)
    assert "[sensors.power]" in warning
    assert warnings_for("poa", **keys, unit="W/m2") == []
    assert warnings_for("power", **keys) == []


@pytest.mark.parametrize("role", ["poa", "power"])
@pytest.mark.parametrize(
    "keys",
    [{"topic": "solar/1164/1/irradiation"}, {"topic": "inverter/HM/ch1", "path": "Irradiation"}],
)
def test_a_dtus_irradiation_is_a_percentage(role, keys):
    assert "says percent" in warnings_for(role, **keys)[0]


@pytest.mark.parametrize(
    "topic",
    [
        *("power/sun", "roof/power_w_m2", "solar_power_density", "a/low"),
        *("roof/irradiation", "solarradiation_w"),
    ],
)
def test_other_names_are_left_alone(topic):
    assert warnings_for("ghi", topic=topic) == []


@pytest.mark.parametrize(("role", "path"), [("dni", "illuminance"), ("power", "today_kwh")])
def test_a_name_that_the_role_cannot_use_is_warned_of(role, path):
    assert path in warnings_for(role, path=path)[0]


def test_a_broker_of_its_own_needs_no_other_and_its_files_are_checked(tmp_path):
    table = 'enabled = false\n[sensors.power]\ntype = "mqtt"\ntopic = "t"\n'
    with pytest.raises(InputError, match=r"mqtt\.enabled"):
        load_config(write_gpio_config(tmp_path, 1, extra=table))
    table += 'host = "127.0.0.1"\nusername = "u"\npassword_file = "word"\n'
    path = write_gpio_config(tmp_path, 1, extra=table)
    assert own_broker(load_config(path).sensors["power"]).password_file == str(tmp_path / "word")
    assert "sensors.power.password_file cannot be read" in cli("check", "-c", path).err
    (tmp_path / "word").write_text("sesame")
    assert cli("check", "-c", path).code == 0
