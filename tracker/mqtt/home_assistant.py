"""Home Assistant's MQTT discovery: one device, with a retained message for each entity."""

from collections.abc import Iterator

from tracker.config import Config
from tracker.control.commands import ACTIONS, STOW_KINDS
from tracker.mqtt.payloads import encode
from tracker.mqtt.topics import Topics
from tracker.status import Record

MODES = ("homing", "tracking", "diffuse", "night", "stow", "manual", "stopped", "fault")
DIAGNOSES = ("clear", "cloudy", "soiling", "misaligned", "shade", "sensor_fault")

_Entity = tuple[str, str, Record]  # The component, the entity's key and its own settings.

_MEASURED: Record = {"state_class": "measurement", "suggested_display_precision": 1}
_ANGLE = _MEASURED | {"unit_of_measurement": "°", "icon": "mdi:angle-acute"}
_IRRADIANCE = _MEASURED | {
    "device_class": "irradiance",
    "unit_of_measurement": "W/m²",
    "suggested_display_precision": 0,
}
# Home Assistant has no class for irradiation, and refuses `energy` with this unit.
_IRRADIATION: Record = {
    "state_class": "total_increasing",
    "unit_of_measurement": "kWh/m²",
    "suggested_display_precision": 2,
    "icon": "mdi:white-balance-sunny",
}
_WIND = _MEASURED | {"device_class": "wind_speed", "unit_of_measurement": "m/s"}
_DIAGNOSTIC: Record = {"entity_category": "diagnostic"}
_IRRADIANCE_NAMES = {
    "poa": "panel irradiance",
    "ghi": "horizontal irradiance",
    "dni": "direct irradiance",
}
_BUTTON_NAMES = {"reset": "Reset faults", "lock": "Maintenance lock", "unlock": "Release lock"}


def discovery(config: Config, topics: Topics, software: str) -> dict[str, bytes]:
    """Each entity's topic and payload."""
    shared = {
        "availability_topic": topics.availability,
        "device": {
            "identifiers": [topics.name],
            "name": f"Solar tracker {config.id}",
            "model": config.mount.type,
            "sw_version": software,
        },
        "origin": {"name": "solar-tracker", "sw_version": software},
    }
    entities = [*_readings(config), *(_controls(config) if config.mqtt.commands else ())]
    messages = {}
    for component, key, own in entities:
        payload = {"unique_id": f"{topics.name}.{key}", **own, **shared}
        if "value_template" in own:
            payload["state_topic"] = topics.state
        if component in ("button", "number"):
            payload |= {"command_topic": topics.command, "qos": 1}
        topic = f"{config.mqtt.discovery_prefix}/{component}/{topics.name}/{key}/config"
        messages[topic] = encode(payload)
    return messages


def discovery_filter(discovery_prefix: str, topics: Topics) -> str:
    """Matches every entity that this tracker may ever have announced there."""
    return f"{discovery_prefix}/+/{topics.name}/+/config"


def _value(expression: str) -> Record:
    # A null renders as "None", which Home Assistant shows as unknown.
    return {"value_template": f"{{{{ {expression} }}}}"}


def _sensor(field: str, name: str, kind: Record) -> _Entity:
    return "sensor", field, {"name": name, **_value(f"value_json.{field}"), **kind}


def _readings(config: Config) -> Iterator[_Entity]:
    yield _sensor("mode", "Mode", {"device_class": "enum", "options": MODES})
    yield _sensor("reason", "Reason", {"icon": "mdi:information-outline"})
    problem = _value("'ON' if value_json.faults or value_json.mode == 'fault' else 'OFF'")
    yield "binary_sensor", "problem", {"name": "Problem", "device_class": "problem", **problem}
    faults = _value("value_json.faults | join(', ') if value_json.faults else 'none active'")
    yield _sensor("faults", "Faults", _DIAGNOSTIC | faults)
    for axis in config.axes:
        yield _sensor(f"{axis}_deg", axis.capitalize(), _ANGLE)
        yield _sensor(f"{axis}_setpoint_deg", f"{axis.capitalize()} setpoint", _ANGLE | _DIAGNOSTIC)
        name = f"{axis.capitalize()} uncertainty"
        yield _sensor(f"{axis}_uncertainty_deg", name, _ANGLE | _DIAGNOSTIC)
    stowed = _value("'None' if value_json.stowed is none else 'ON' if value_json.stowed else 'OFF'")
    yield "binary_sensor", "stowed", {"name": "Stowed", "icon": "mdi:weather-windy", **stowed}
    for field in ("sun_altitude", "sun_azimuth", "panel_tilt", "panel_azimuth", "incidence"):
        yield _sensor(f"{field}_deg", field.replace("_", " ").capitalize(), _ANGLE | _DIAGNOSTIC)
    yield _sensor("expected_today_kwh_m2", "Expected today", _IRRADIATION)
    for role, name in _IRRADIANCE_NAMES.items():
        if role == "poa" or role in config.sensors:
            yield _sensor(f"expected_{role}_w_m2", f"Expected {name}", _IRRADIANCE)
        if role in config.sensors:
            yield _sensor(f"actual_{role}_w_m2", f"Actual {name}", _IRRADIANCE)
    if "poa" in config.sensors:
        yield _sensor("actual_today_kwh_m2", "Actual today", _IRRADIATION)
    if config.sensors.keys() & _IRRADIANCE_NAMES.keys():
        ratio = _MEASURED | {"suggested_display_precision": 2}
        yield _sensor("irradiance_ratio", "Actual over expected", ratio)
        options = {"device_class": "enum", "options": ("unknown", *DIAGNOSES)}
        yield _sensor("diagnosis", "Diagnosis", options)
    if "wind" in config.sensors:
        yield _sensor("wind_m_s", "Wind", _WIND)


def _controls(config: Config) -> Iterator[_Entity]:
    for action in ACTIONS:
        if action != "move":
            yield _button(action, _BUTTON_NAMES.get(action, action.capitalize()), action=action)
    for kind in STOW_KINDS:
        if kind != "wind":  # That is plain `stow`.
            name = "Stow for cleaning" if kind == "clean" else f"Stow for {kind}"
            yield _button(f"stow_{kind}", name, action="stow", kind=kind)
    for name, axis in config.axes.items():
        own = {
            "name": f"Move {name}",
            "min": axis.min_deg,
            "max": axis.max_deg,
            "step": 0.1,
            "mode": "box",  # A slider moves machinery at a stray touch.
            "unit_of_measurement": "°",
            "command_template": f'{{"action": "move", "{name}_deg": {{{{ value }}}} }}',
        }
        yield "number", f"move_{name}", own | _value(f"value_json.{name}_setpoint_deg")


def _button(key: str, name: str, **command: str) -> _Entity:
    return "button", key, {"name": name, "payload_press": encode(command).decode()}
