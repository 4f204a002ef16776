"""`run --keep-going`: a mistake that does not bear on motion leaves the wind guard running."""

import subprocess
import sys
import threading
from contextlib import contextmanager

import pytest
from gpiozero import Device
from gpiozero.pins.mock import MockFactory

from hal.interfaces import HardwareError
from hal.sensors.modbus import ModbusSettings
from tests.support.broker import PATIENCE_S, wait_until
from tests.support.cli import cli, write_config
from tests.support.local import answers, running
from tests.support.service import ROOT, ServiceProcess, write_gpio_config
from tracker import InputError, load_config
from tracker.config.salvage import salvage_config
from tracker.service import Service
from tracker.simulation.broker import free_port

WIND_OVER_MQTT = '\n[sensors.wind]\ntype = "mqtt"\ntopic = "weather/wind"\nmax_age_s = 1\n'
MODBUS = '\n[sensors.{}]\ntype = "modbus"\nport = "{}"\nscale = 1\n'
BAD_THERMOMETER = '\n[sensors.temperature]\ntype = "mercury"\n'


def status_of(path):
    outcome = cli("status", "-c", path, "--json")
    return outcome.json() if outcome.code == 0 else {}


@pytest.mark.parametrize(
    ("extra", "parts"),
    [
        ("colour = 3", ["mqtt"]),
        ("spool_days = -1", ["mqtt"]),
        ('password = "hunter2"', ["mqtt"]),
        ("enabled = false" + WIND_OVER_MQTT, ["mqtt"]),
        ('[sensors.poa]\ntype = "ina219"', ["poa_sensor"]),
        ('[sensors.ghi]\ntype = "cups"', ["ghi_sensor"]),
        ('[sensors.power]\ntype = "mqtt"\npreset = "opendtu"', ["power_sensor"]),
        ("[array]\nnameplate_w = 0", ["monitoring"]),
        ("[sensors]\ndni = 3", ["dni_sensor"]),
        (MODBUS.format("poa", "none") + MODBUS.format("ghi", "none"), ["ghi_sensor"]),
        (BAD_THERMOMETER, ["temperature_sensor"]),
        ('[irradiance]\nmodel = "best"', ["monitoring"]),
        ("[rig.alignment]\ntilt_offset_deg = 1", ["rig"]),
        ('tls = 1\n[sensors.poa]\ntype = "mqtt"\nmax_age_s = 0', ["poa_sensor", "mqtt"]),
    ],
)
def test_a_confined_error_costs_only_its_part(tmp_path, extra, parts):
    sound = load_config(write_gpio_config(tmp_path, 1))
    path = write_gpio_config(tmp_path, 1, extra=extra)
    config, lost = salvage_config(path)
    assert list(lost) == parts
    assert (config.axes, config.state_directory()) == (sound.axes, sound.state_directory())
    assert config.mqtt.enabled is ("mqtt" not in parts)
    assert "hunter2" not in str(lost)
    assert cli("run", "-c", path).code == cli("check", "-c", path).code == 2


@pytest.mark.parametrize(("line", "part"), [("timezone", "timezone"), ("albedo", "monitoring")])
def test_so_does_a_key_of_the_site_that_only_reports_use(tmp_path, line, part):
    path = write_config(tmp_path)
    path.write_text(path.read_text().replace("[site]", f'[site]\n{line} = "Mars/Olympus"'))
    assert list(salvage_config(path).lost) == [part]


@pytest.mark.parametrize("path", sorted(ROOT.glob("config/*.toml")), ids=lambda path: path.stem)
def test_a_sound_config_is_taken_as_it_is(path):
    assert salvage_config(path) == (load_config(path), {})


@pytest.mark.parametrize(
    ("extra", "words"),
    [
        ("colour = 3\n[wind]\nstow_m_s = 99", "wind.stow_m_s"),
        ('[sensors.wind]\ntype = "cups"', "sensors.wind"),
        ('[sensors.wnid]\ntype = "cups"', "sensors.wnid"),
        ("[wnid]\nstow_m_s = 8", "wnid"),
        ("[inputs.emergency_stop]\npin = 17", "pin of its own"),
        (BAD_THERMOMETER + "[cold]\nstow_c = -20", "sensors.temperature"),
        (MODBUS.format("wind", "none") + MODBUS.format("poa", "none"), "already uses"),
        ("host = broker", "not valid TOML"),
        # The heading of a table that bears on motion is missing.
        ("stow_m_s = 8", "mqtt.stow_m_s"),
        ('type = "cups"\npin = 23', "mqtt.type"),
        (MODBUS.format("poa", "none") + "pin = 26", "sensors.poa.pin"),
    ],
)
def test_an_error_that_may_bear_on_motion_is_still_fatal(tmp_path, extra, words):
    path = write_gpio_config(tmp_path, 1, extra=extra)
    with pytest.raises(InputError, match=words):
        salvage_config(path)
    outcome = cli("run", "-c", path, "--keep-going")
    assert (outcome.code, words in outcome.err) == (2, True)


@pytest.mark.parametrize(
    "mistake",
    ["colour = 3", 'tls = true\nca_file = "gone.crt"', 'username = "a"\npassword_file = "gone"'],
)
def test_losing_the_wind_with_mqtt_means_stow_and_the_commands_work(tmp_path, mistake):
    path = write_gpio_config(tmp_path, free_port(), extra=mistake + WIND_OVER_MQTT)
    assert cli("run", "-c", path).code == 2
    with ServiceProcess(path, {"rotation": -40}, flags=["--keep-going"]) as service:
        service.wait_until_started()
        wait_until(lambda: status_of(path).get("rotation_deg") == pytest.approx(0, abs=2), "stow")
        wait_until(lambda: status_of(path)["faults"] == ["wind_sensor"], "the fault")
        assert status_of(path)["mode"] == "stow"
        assert list(status_of(path)["parts_off"]) == ["mqtt"]
        assert "Off         mqtt: " in cli("status", "-c", path).out
        assert cli("send", "-c", path, "lock").code == cli("send", "-c", path, "stop").code == 0
        assert service.end() == 0
        assert service.log.count("ERROR mqtt_failed") == 1
        assert "Traceback" not in service.log


@contextmanager
def on_the_rig(folder, tables):
    common = '[hardware]\nbackend = "mock"\n[storage]\ndirectory = "state"\n'
    path = write_config(folder, extra=common + tables)
    command = [sys.executable, "-m", "tracker", "run", "-c", path, "--keep-going"]
    with subprocess.Popen(command, cwd=ROOT, stderr=subprocess.DEVNULL) as process:
        try:
            wait_until(lambda: status_of(path), "the socket")
            yield path
        finally:
            process.terminate()


def test_a_lost_light_sensor_reads_nothing_and_the_anemometer_works(tmp_path, broker, subscribe):
    live = subscribe(broker)
    mqtt = f'[mqtt]\nhost = "127.0.0.1"\nport = {broker.port}\n'
    with on_the_rig(tmp_path, mqtt + "[sensors.wind]\n[sensors.poa]\ncolour = 3\n") as path:
        status = status_of(path)
        assert (status["actual_poa_w_m2"], status["wind_m_s"] is None) == (None, False)
        assert "sensors.poa.colour" in status["parts_off"]["poa_sensor"]
        event = live.wait_for("+/+/event", lambda got: got.json()["code"] == "poa_sensor_failed")
        assert event.json()["severity"] == "error"


def test_a_password_file_that_is_mended_needs_no_restart(tmp_path, broker):
    mqtt = f'[mqtt]\nhost = "127.0.0.1"\nport = {broker.port}\n'
    with on_the_rig(tmp_path, mqtt + 'username = "a"\npassword_file = "word"\n') as path:
        assert "password_file" in status_of(path)["mqtt"]["problem"]
        (tmp_path / "word").write_text("sesame")
        wait_until(lambda: status_of(path)["mqtt"]["connected"], "the link")


@pytest.fixture
def pins(monkeypatch):
    factory = MockFactory()
    factory.reset()
    monkeypatch.setattr(Device, "pin_factory", factory)
    yield factory
    factory.reset()


@pytest.mark.breaks_a_part
@pytest.mark.parametrize(
    ("role", "keep_going", "runs"),
    [("poa", True, True), ("poa", False, False), ("wind", True, False)],
)
def test_a_sensor_that_cannot_be_opened(tmp_path, pins, monkeypatch, role, keep_going, runs):
    def refuse(*_):
        raise OSError("no such device")

    monkeypatch.setattr(ModbusSettings, "open", refuse)
    extra = "enabled = false" + MODBUS.format(role, "none")
    config = load_config(write_gpio_config(tmp_path, 1, extra=extra))
    service = Service(config, keep_going=keep_going)
    if not runs:
        with pytest.raises(HardwareError, match="no such device"):
            service.run()
        return
    thread = threading.Thread(target=service.run, daemon=True)
    thread.start()
    try:
        status = wait_until(lambda: answers(config), "the socket")
        assert status["parts_off"] == {"poa_sensor": "OSError: no such device"}
    finally:
        service.stop()
        thread.join(PATIENCE_S)


def test_a_light_sensor_whose_port_is_missing_is_named(tmp_path, pins):
    extra = "enabled = false" + MODBUS.format("poa", tmp_path / "ttyUSB0")
    with running(write_gpio_config(tmp_path, 1, extra=extra)) as client:
        off = wait_until(lambda: client.status()["parts_off"], "the failure")
    assert off["poa_sensor"].startswith(f"cannot open {tmp_path}/ttyUSB0")


def test_outputs_off_finds_every_pin(tmp_path, pins):
    path = write_gpio_config(tmp_path, 1, extra="colour = 3")
    path.write_text(path.read_text().replace("[hardware]", "[hardware]\nheartbeat_pin = 16"))
    pins.pin(16).output_with_state(1)
    assert cli("outputs-off", "-c", path).out == "Outputs off: GPIO16, GPIO17, GPIO27\n"
    assert pins.pin(16).state == 0
    assert cli("outputs-off", "-c", write_config(tmp_path, extra="[mqtt]\ncolour = 3")).code == 0
