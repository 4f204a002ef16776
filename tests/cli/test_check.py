import json
import os
import re
import socket
import threading
from contextlib import ExitStack

import pytest
from gpiozero.pins.mock import MockFactory

from hal.interfaces import Reading
from hal.mock import Rig, VirtualClock
from hal.mock.pins import PinRig
from tests.support.cli import cli, write_config
from tests.support.time_sources import gpsd, pretend_kernel
from tracker import load_config
from tracker.cli import check
from tracker.config.wiring import _HEADER
from tracker.storage.instance import sole_instance
from tracker.system.files import shipped

MQTT_POA = '[sensors.poa]\ntype = "mqtt"\ntopic = "weather/poa"\nmax_age_s = {max_age_s}\n'


@pytest.fixture
def wired(tmp_path, monkeypatch):
    """`wired(profile)` gives its config's path, and the rig that is behind the pins."""
    pretend_kernel(monkeypatch)
    with ExitStack() as stack:

        def make(name, extra="", port=None):
            path = tmp_path / "tracker.toml"
            text = (shipped("config") / f"{name}.toml").read_text() + extra
            if port:
                text = text.replace("1883", str(port)).replace("localhost", "127.0.0.1")
            path.write_text(text)
            clock = VirtualClock(0)
            if not port:
                monkeypatch.setattr(check, "SystemClock", lambda: clock)
            spec = load_config(path).hardware_spec()
            rig = Rig(spec, clock, sky=lambda role, _: Reading(4 if role == "wind" else 700, 0))
            return path, stack.enter_context(PinRig(rig))

        yield make


def probes(path):
    outcome = cli("check", "-c", path, "--hardware", "--json")
    report = json.loads(outcome.out)
    assert (outcome.code, report["ok"]) in ((0, True), (1, False))
    return outcome.code, {p["key"]: f"{p['result']}: {p['message']}" for p in report["probes"]}


def test_the_header_pins_are_gpiozeros():
    pins = MockFactory().board_info.headers["J8"].pins
    assert [pins[place].name for place in _HEADER] == [f"GPIO{n}" for n in range(28)]


def test_it_prints_the_wiring_and_the_boot_lines():
    path = shipped("config") / "polar-actuator.toml"
    words = [line.split() for line in cli("check", "-c", path).out.splitlines()]
    assert ["GPIO17", "pin", "11", "output", "axes.rotation.drive.forward_pin"] in [
        line[:5] for line in words
    ]
    report = cli("check", "-c", path, "--json").json()
    lines = ["gpio=17,23,27=op,dl", "dtparam=strict_gpiod", "dtparam=i2c_arm=on"]
    assert report["config_txt"] == lines
    assert all([line] in words for line in lines)
    assert [wire["gpio"] for wire in report["wiring"]] == [2, 3, 16, 17, 22, 23, 26, 27]
    assert report["buses"][0]["where"] == "address 0x40 on I2C bus 1"
    assert report["probes"] is None


def test_active_low_relays_boot_high():
    report = cli("check", "-c", shipped("config") / "relay-kit.toml", "--json").json()
    assert report["config_txt"][0] == "gpio=5,6,7,8=op,dh"


def test_the_rig_has_no_wiring_and_nothing_to_probe(tmp_path):
    path = write_config(tmp_path, extra='[hardware]\nbackend = "mock"\n')
    report = cli("check", "-c", path, "--hardware", "--json").json()
    assert report["wiring"] == report["config_txt"] == report["probes"] == []


@pytest.mark.parametrize(
    "name", ["polar", "polar-actuator", "two-axis-slew", "relay-kit", "servo-model"]
)
def test_sound_hardware_passes_and_nothing_moves(wired, name):
    path, pins = wired(name)
    pose = pins.rig.true_pose()
    code, found = probes(path)
    assert code == 0, found
    assert any(text.startswith("ok") for text in found.values())
    assert pins.rig.true_pose() == pose
    assert not any(axis.motor_starts for axis in pins.rig.axes.values())


def test_it_shows_what_a_sensor_reads_before_scaling(wired):
    path, _ = wired("two-axis-slew")
    out = cli("check", "-c", path, "--hardware").out
    assert "raw angle" in out
    assert "4.0 m/s (0.597" in out


def both_switches_cut(pins):
    for end in ("min", "max"):
        pins.rig.set_fault("switch_stuck", axis="azimuth", end=end)


@pytest.mark.parametrize(
    ("fault", "key", "words"),
    [
        (lambda p: p.i2c.chips.pop((1, 0x53)), "axes.tilt.feedback", "SDA (GPIO2)"),
        (lambda p: setattr(p.i2c, "enabled", False), "sensors.wind", "dtparam=i2c_arm=on"),
        (lambda p: p.i2c.chips[1, 0x48].inputs.clear(), "sensors.wind", "input A0 reads 0.000 V"),
        (lambda p: p.rig.set_input("emergency_stop", True), "inputs.emergency_stop", "GPIO26"),
        (both_switches_cut, "axes.azimuth.switches", "min_pin (GPIO5) and max_pin (GPIO6)"),
        (
            lambda p: setattr(p.i2c.chips[1, 0x53], "_gravity_g", lambda: (0, 0, -1)),
            "axes.tilt.feedback",
            "zero_deg and reverse",
        ),
    ],
)
def test_a_failure_names_the_wire_or_the_key(wired, fault, key, words):
    path, pins = wired("two-axis-slew")
    fault(pins)
    code, found = probes(path)
    assert (code, found[key].startswith("failed"), words in found[key]) == (1, True, True)
    assert found["axes.tilt.switches"].startswith("ok")


def test_a_missing_serial_port_is_named(wired, tmp_path):
    table = f'[sensors.ghi]\ntype = "modbus"\nport = "{tmp_path}/ttyUSB9"\nscale = 1\n'
    path, _ = wired("polar", table)
    outcome = cli("check", "-c", path, "--hardware")
    assert (outcome.code, "ttyUSB9" in outcome.out, "sensors.ghi" in outcome.err) == (1, True, True)


def test_it_touches_nothing_while_the_service_runs(wired):
    path, pins = wired("polar")
    with sole_instance(load_config(path)):
        outcome = cli("check", "-c", path, "--hardware")
    assert (outcome.code, "already running" in outcome.err) == (1, True)
    assert pins.factory.pin(17).function == "input"


def test_it_hears_an_mqtt_sensor(wired, broker):
    from paho.mqtt.publish import single

    path, _ = wired("polar", MQTT_POA.format(max_age_s=60), broker.port)
    done = threading.Event()

    def publish():
        while not done.wait(0.1):
            single("weather/poa", "812", hostname="127.0.0.1", port=broker.port)

    publisher = threading.Thread(target=publish)
    publisher.start()
    try:
        assert probes(path)[1]["sensors.poa"] == "ok: 812.0 W/m²"
    finally:
        done.set()
        publisher.join()


def test_a_broker_that_is_down_is_named(wired):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        path, _ = wired("polar", MQTT_POA.format(max_age_s=60), closed.getsockname()[1])
        code, found = probes(path)
    assert (code, "mqtt.host" in found["sensors.poa"]) == (1, True)


@pytest.mark.parametrize(
    ("keys", "named"),
    [
        ('tls = true\nca_file = "gone.crt"', "mqtt.ca_file"),
        ('username = "roof"\npassword_file = "gone"', "mqtt.password_file"),
    ],
)
def test_it_refuses_a_login_that_run_would_refuse(tmp_path, keys, named):
    outcome = cli("check", "-c", write_config(tmp_path, extra=f"[mqtt]\n{keys}"))
    assert (outcome.code, named in outcome.err, outcome.out) == (2, True, "")


def test_it_spells_out_the_site(tmp_path):
    assert "39.74° N, 105.18° W, 0 m above" in cli("check", "-c", write_config(tmp_path)).out


def test_it_says_how_far_off_a_timed_axis_can_stow_and_what_cures_it(tmp_path):
    cli("init", tmp_path / "kit.toml", "--profile", "relay-kit", "--latitude", 40, "--longitude", 8)
    (warning,) = cli("check", "-c", tmp_path / "kit.toml", "--json").json()["warnings"]
    for words in ("axes.rotation", "18° off", "up to 45°", "position sensor", "end switch"):
        assert words in warning


def with_clock(wired, keys):
    path, _ = wired("polar")
    text = re.sub(r"^\[clock\]\n(\w.*\n)*", "", path.read_text(), flags=re.M)
    path.write_text(f"{text}\n[clock]\n{keys}\n")
    code, found = probes(path)
    return code, found["clock"]


def test_it_probes_ntp(wired, monkeypatch):
    assert with_clock(wired, "") == (0, "ok: 1970-01-01 00:00:00 UTC")
    pretend_kernel(monkeypatch, 5, 0x40, 16_000_000)
    code, text = with_clock(wired, "")
    assert (code, "timedatectl" in text, "stays stowed" in text) == (1, True, True)


def test_a_missing_rtc_fails_even_while_ntp_hides_it(wired):
    code, text = with_clock(wired, 'source = "rtc"\nrtc_device = "rtc97"')
    assert (code, "rtc97" in text, "dtoverlay" in text) == (1, True, True)


@pytest.mark.parametrize(
    ("mode", "code", "words"), [(3, 0, "ok: 2030-03-17 17:46:40 UTC; the system"), (1, 1, "no fix")]
)
def test_it_probes_gpsd(wired, mode, code, words):
    with gpsd({"class": "TPV", "mode": mode, "time": "2030-03-17T17:46:40Z"}) as (host, port):
        found = with_clock(wired, f'source = "gps"\ngpsd_host = "{host}"\ngpsd_port = {port}')
    assert (found[0], words in found[1]) == (code, True), found


def test_nothing_can_test_the_system_clock(wired):
    assert with_clock(wired, 'source = "system"')[1].startswith("untested: 1970-01-01")


@pytest.mark.parametrize(
    ("port", "parity", "lines"),
    [
        ("/dev/ttyUSB0", "even", []),
        ("/dev/serial0", "none", ["enable_uart=1"]),
        ("/dev/serial0", "even", ["dtoverlay=disable-bt", "enable_uart=1"]),
        (
            "/dev/ttyAMA0",
            "none",
            ["dtoverlay=disable-bt", "[pi5]", "dtoverlay=uart0-pi5", "[all]", "enable_uart=1"],
        ),
    ],
)
def test_modbus_on_the_header_gets_a_uart_that_can_do_it(wired, port, parity, lines):
    table = f'[sensors.ghi]\ntype = "modbus"\nport = "{port}"\nscale = 1\nparity = "{parity}"\n'
    without = cli("check", "-c", wired("polar")[0], "--json").json()["config_txt"]
    found = cli("check", "-c", wired("polar", table)[0], "--json").json()["config_txt"]
    assert [line for line in found if line not in without] == lines


@pytest.mark.parametrize(
    ("device", "words"), [("ttyS0", "dtoverlay=disable-bt"), ("ttyAMA10", "/dev/ttyAMA0")]
)
def test_a_serial_port_that_leads_to_the_wrong_uart_is_explained(wired, monkeypatch, device, words):
    with ExitStack() as stack:
        for end in os.openpty():
            stack.callback(os.close, end)
        port, realpath = os.ttyname(end), os.path.realpath
        monkeypatch.setattr(
            os.path, "realpath", lambda p, **k: f"/dev/{device}" if p == port else realpath(p, **k)
        )
        table = f'[sensors.ghi]\ntype = "modbus"\nport = "{port}"\npreset = "hukseflux_sr05"\n'
        assert words in probes(wired("polar", table + "timeout_s = 0.05\n")[0])[1]["sensors.ghi"]
