"""The drivers' tables: defaults on the rig, contradictions, clashes and advice."""

import tomllib

import pytest

from hal.gpio import open_gpio
from hal.mock.pins import PinRig
from hal.registry import DRIVES, FEEDBACKS, SENSORS
from tests.support.sim import NOON, begin, config_for
from tracker import InputError
from tracker.config import load_config, parse_config
from tracker.config.advice import advice
from tracker.system.files import shipped

BRIDGE = {"type": "h_bridge", "forward_pin": 17, "reverse_pin": 27, "speed_deg_s": 0.5}
RELAYS = BRIDGE | {"type": "relays", "active_low": True}
STEPPER = {"type": "stepper", "step_pin": 17, "direction_pin": 27, "steps_per_deg": 40}
STEPPER |= {"speed_deg_s": 2}
SERVO = {"type": "servo", "pin": 17, "speed_deg_s": 5}
POT = {"type": "potentiometer", "channel": 0, "min_v": 0.3, "max_v": 3}
LIGHT = {"type": "ads1115", "channel": 0, "per_volt": 500}
CELL = {"type": "ina219", "short_circuit_a": 1}
MODBUS = {"type": "modbus", "port": "/dev/serial0", "preset": "generic_pyranometer"}
CUPS = {"type": "cups", "pin": 16, "m_s_per_hz": 0.6667}
HINGE = {"type": "hinge", "base_arm_mm": 400, "panel_arm_mm": 300, "length_at_min_mm": 265}


def real(sensors=None, tables=None, **axis):
    usual = {"min_deg": -45, "max_deg": 45, "stow_deg": 0, "drive": BRIDGE}
    usual["switches"] = {"min_pin": 5, "max_pin": 6}
    axes = {"rotation": usual | axis}
    return config_for(
        hardware={"backend": "gpio"}, axes=axes, sensors=sensors or {}, **tables or {}
    )


def tracks(simulation):
    summary = simulation.run()
    assert [e for e in summary.events if e["severity"] == "error"] == summary.violations == []
    assert summary.pointing_error_p95_deg < 2.6


@pytest.mark.parametrize(
    "axis",
    [{"drive": {"type": name}} for name in DRIVES]
    + [{"feedback": {"type": name}} for name, cls in FEEDBACKS.items() if not cls.from_drive],
    ids=str,
)
def test_a_type_is_all_that_the_rig_needs(axis):
    tracks(begin(config_for(axes={"rotation": axis}), hours=1))


# The mock backend reads a real broker, so an mqtt sensor needs its topic there too.
@pytest.mark.parametrize("name", sorted(set(SENSORS) - {"mqtt"}))
def test_a_type_is_all_that_the_rigs_sensors_need(name):
    sensors = {role: {"type": name} for role in SENSORS[name].roles}
    tracks(begin(config_for(sensors=sensors), hours=0.5))


@pytest.mark.parametrize(
    "axis",
    [
        {"drive": STEPPER},
        {"drive": STEPPER | {"enable_pin": 4}, "feedback": {"type": "as5600"}},
        {"feedback": POT, "linkage": HINGE},
        {"feedback": POT | {"adc": "mcp3008", "on_axis": True}, "linkage": HINGE},
        {"feedback": {"type": "mpu6050"}},
    ],
    ids=["stepper", "stepper and as5600", "pot", "pot on the axis", "inclinometer"],
)
def test_the_drivers_that_no_profile_has_also_track(axis):
    simulation = begin(real(**axis), NOON, hours=1.5)
    rig = simulation.world.rig
    simulation.computer.open_hardware = lambda clock: open_gpio(rig.spec, clock)
    with PinRig(rig) as pins:
        pins.slopes_deg["rotation"] = 39.74
        tracks(simulation)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"drive": RELAYS | {"ramp_s": 1}}, "drive.ramp_s = 1: .*relay"),
        ({"drive": BRIDGE | {"type": "relays"}}, "drive.active_low is missing"),
        ({"drive": STEPPER | {"steps_per_deg": 5000}}, "speed_deg_s = 2: .*steps a second"),
        ({"drive": STEPPER, "switches": {"internal": True}}, "switches.internal"),
        ({"drive": SERVO, "feedback": {"type": "timed"}}, 'feedback.type = "timed"'),
        ({"feedback": {"type": "steps"}}, 'feedback.type = "steps".*h_bridge'),
        ({"feedback": POT | {"channel": 4}}, "feedback.channel = 4"),
        ({"feedback": POT | {"max_v": 0.3}}, "feedback.max_v"),
        ({"feedback": {"type": "potentiometer", "channel": 0}}, "min_v is missing"),
        ({"feedback": {"type": "as5600"}, "min_deg": -180, "max_deg": 180}, "max_deg.*one turn"),
        ({"feedback": {"type": "pulses", "pin": 22, "pulses_per_mm": 2}}, "pulses_per_mm.*hinge"),
        (
            {"feedback": {"type": "pulses", "pin": 22, "pulses_per_mm": "x"}, "linkage": HINGE},
            'pulses_per_mm = "x"',
        ),
        ({"sensors": {"poa": CELL | {"short_circuit_a": 9}}}, "poa.shunt_ohm.*overloads"),
        ({"sensors": {"wind": LIGHT | {"per_volt": 2}}}, "wind.per_volt.*must reach 30"),
        ({"sensors": {"poa": LIGHT | {"range_v": 5}}}, "poa.range_v = 5"),
        ({"sensors": {"wind": MODBUS}}, "wind.preset.*generic_anemometer"),
        ({"sensors": {"wind": {"type": "modbus", "port": "/dev/x"}}}, "wind.scale is missing"),
        ({"sensors": {"poa": CUPS}}, 'poa.type = "cups"'),
        # Clashes.
        (
            {"sensors": {"poa": CELL}, "switches": {"min_pin": 2}},
            "min_pin = 2: .*sensors.poa already uses GPIO2 as SDA",
        ),
        ({"feedback": POT | {"adc": "mcp3008"}, "switches": {"min_pin": 7}}, "GPIO7 as CE1"),
        ({"sensors": {"poa": MODBUS, "wind": CUPS | {"pin": 15}}}, "wind.pin = 15: .*RXD"),
        ({"sensors": {"poa": CELL, "ghi": CELL}}, "ghi.address.*sensors.poa.*0x40"),
        ({"sensors": {"poa": CELL | {"address": 0x48}, "ghi": LIGHT}}, "ghi.address.*INA219"),
        ({"sensors": {"poa": LIGHT}, "feedback": POT}, "poa.channel = 0: .*feedback.*A0"),
        (
            {"sensors": {"poa": MODBUS, "wind": MODBUS | {"preset": "generic_anemometer"}}},
            "wind.address.*sensors.poa.*unit 1",
        ),
    ],
)
def test_a_refusal_names_the_key(keys, words):
    with pytest.raises(InputError, match=words):
        real(**keys)


def test_devices_may_share_a_bus_a_converter_and_a_modbus_unit():
    sensors = {"poa": LIGHT | {"channel": 1}, "ghi": CELL, "dni": MODBUS}
    sensors["temperature"] = {"type": "modbus", "port": "/dev/serial0", "baud": 4800}
    sensors["temperature"] |= {"register": 1, "scale": 0.1}
    assert len(real(sensors, feedback=POT).sensors) == 4


@pytest.mark.parametrize(
    ("mount", "latitude_deg", "axis"),
    [
        ("two_axis", 40, "azimuth"),
        ("vertical_axis", 40, "azimuth"),
        ("equatorial", 40, "declination"),
        ("polar", -80, "rotation"),
        ({"type": "single_axis", "axis_tilt_deg": 90}, 40, "rotation"),
    ],
)
def test_an_inclinometer_is_refused_where_gravity_cannot_tell(mount, latitude_deg, axis):
    with pytest.raises(InputError, match=f'axes.{axis}.feedback.type = "adxl345".*inclinometer'):
        config_for(mount, (latitude_deg, 0), axes={axis: {"feedback": {"type": "adxl345"}}})


@pytest.mark.parametrize(("more", "expected"), [({}, 2 * 200 / 41.81), ({"pulses_per_deg": 7}, 7)])
def test_pulses_per_mm_gives_the_scale_until_one_is_measured(more, expected):
    # Arms of 400 and 300 mm: 500 mm apart at a right angle, and 300 mm at 48.19°.
    linkage = HINGE | {"length_at_min_mm": 300}
    feedback = {"type": "pulses", "pin": 22, "pulses_per_mm": 2, **more}
    config = real(min_deg=0, max_deg=41.81, linkage=linkage, feedback=feedback)
    assert config.axes["rotation"].feedback.pulses_per_deg == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"sensors": {"wind": CUPS}}, "wind.frozen_s"),
        ({"sensors": {"wind": {"type": "mqtt", "topic": "t"}}}, "read as m/s"),
        ({"drive": RELAYS}, "GPIO17 is low while the Pi boots"),
        ({"drive": BRIDGE | {"forward_pin": 4}}, "GPIO4 is high while the Pi boots"),
        ({"feedback": {"type": "pulses", "pin": 22, "pulses_per_deg": 900}}, "debounce_s"),
        ({"feedback": {"type": "mpu6050"}, "tables": {"clock": {"source": "rtc"}}}, "DS3231"),
    ],
)
def test_advice(keys, words):
    assert words in " ".join(advice(real(**keys)))
    assert words not in " ".join(advice(real()))


def test_files_are_found_from_the_configs_folder(tmp_path):
    path = tmp_path / "tracker.toml"
    keys = 'tls = true\nca_file = "ca.pem"\ncert_file = "/srv/me.pem"\n'
    path.write_text((shipped("config") / "mock.toml").read_text() + keys)
    mqtt = load_config(path).mqtt
    assert (mqtt.ca_file, mqtt.cert_file) == (str(tmp_path / "ca.pem"), "/srv/me.pem")
    assert parse_config(tomllib.loads(path.read_text())).mqtt.ca_file == "ca.pem"


def test_an_installed_config_uses_the_services_state(tmp_path, monkeypatch):
    path = tmp_path / "config.toml"
    path.write_text((shipped("config") / "mock.toml").read_text())
    monkeypatch.setattr("tracker.folders.INSTALLED_FOLDER", tmp_path.resolve())
    assert str(load_config(path).state_directory()) == "/var/lib/solar-tracker"
    monkeypatch.setenv("STATE_DIRECTORY", str(tmp_path))
    assert load_config(path).state_directory() == tmp_path
