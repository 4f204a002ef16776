"""Read a config file and check its tables against each other."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from msgspec.structs import replace

from hal.registry import SENSORS
from hal.settings import NO_PIN, InputSettings, SensorSettings, Settings
from tracker.config.axes import decode_axis, rig_travel_deg
from tracker.config.decode import (
    MISSING,
    KeyProblem,
    decode,
    fields_of,
    is_pin,
    problem_in,
    read_toml,
    refuse_unknown,
    table_at,
)
from tracker.config.drivers import decode_driver
from tracker.config.mount import MountSettings
from tracker.config.schema import Config, HardwareSettings, SiteSettings, StorageSettings
from tracker.errors import InputError
from tracker.mounts import AXES

SENSOR_ROLES = SensorSettings.roles
INPUT_ROLES = ("emergency_stop", "hail", "snow")


def load_config(path: str | os.PathLike[str]) -> Config:
    """Read and check a config file. `InputError` names the file, the key and what is allowed."""
    path = Path(path)
    table = read_toml(path, "config file")
    try:
        config = parse_config(table)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if config.storage.directory is None:
        return config
    directory = path.absolute().parent / os.path.expanduser(config.storage.directory)  # noqa: PTH111
    return replace(config, storage=StorageSettings(directory=str(directory)))


def parse_config(table: Mapping[str, Any]) -> Config:
    """Check a config that is given as nested dictionaries."""
    refuse_unknown("", table, Config.__struct_fields__)
    site = decode(SiteSettings, "site", table.get("site", {}))
    mount = decode(MountSettings, "mount", table.get("mount", {}))
    on_rig = decode(HardwareSettings, "hardware", table.get("hardware", {})).backend != "gpio"

    axis_tables = _named_tables(table, "axes", AXES[mount.type])
    axes = {}
    for name in AXES[mount.type]:
        if not on_rig and name not in axis_tables:
            allowed = f"a table, [axes.{name}]: the gpio backend has no default travel or pins"
            raise KeyProblem(f"axes.{name}", MISSING, allowed)
        travel = rig_travel_deg(mount.type, name, site.latitude_deg) if on_rig else None
        axes[name] = decode_axis(name, axis_tables.get(name, {}), travel)

    sensor_tables = _named_tables(table, "sensors", SENSOR_ROLES)
    if on_rig and "sensors" not in table:
        sensor_tables = {"poa": {}, "wind": {}}
    sensors = {role: _sensor(role, raw, on_rig) for role, raw in sensor_tables.items()}

    inputs = {
        role: decode_driver(
            {"contact": InputSettings}, f"inputs.{role}", raw, {"type": "contact"}, on_rig=on_rig
        )
        for role, raw in _named_tables(table, "inputs", INPUT_ROLES).items()
    }
    config = decode(Config, "", dict(table), axes=axes, sensors=sensors, inputs=inputs)
    _check_pins(config)
    _check_references(config)
    return config


def _named_tables(table: Mapping[str, Any], key: str, names: tuple[str, ...]) -> dict[str, Any]:
    tables = table_at(key, table.get(key, {}))
    refuse_unknown(key, tables, names)
    return tables


def _sensor(role: str, raw: object, on_rig: bool) -> SensorSettings:
    key = f"sensors.{role}"
    family = {name: cls for name, cls in SENSORS.items() if role in cls.roles}
    if not on_rig:
        # A made-up calm must never stand in for an anemometer on real hardware.
        del family["mock"]
    sensor: SensorSettings = decode_driver(
        family, key, raw, {"type": "mock"} if on_rig else {}, on_rig=on_rig
    )
    for name, allowed in sensor.role_problems(role):
        raise problem_in(sensor, key, name, allowed)
    return sensor


def device_tables(config: Config) -> Iterator[tuple[str, Settings]]:
    """Every table that can name a pin or a bus, with its key."""
    for name, axis in config.axes.items():
        for part in ("drive", "feedback", "switches"):
            yield f"axes.{name}.{part}", getattr(axis, part)
    yield from ((f"sensors.{role}", sensor) for role, sensor in config.sensors.items())
    yield from ((f"inputs.{role}", contact) for role, contact in config.inputs.items())
    yield "hardware", config.hardware


def pins_in(config: Config) -> Iterator[tuple[str, int]]:
    """Every pin that the config names, with its key."""
    for key, settings in device_tables(config):
        for field in fields_of(type(settings)):
            pin = getattr(settings, field.name)
            if is_pin(field.type) and pin not in (None, NO_PIN):
                yield f"{key}.{field.name}", pin


def _check_pins(config: Config) -> None:
    users: dict[int, str] = {}
    for key, pin in pins_in(config):
        if pin in users:
            raise KeyProblem(key, pin, f"a pin of its own: {users[pin]} already uses GPIO{pin}")
        users[pin] = key


def _check_references(config: Config) -> None:
    for key, alignment in ("alignment", config.alignment), ("rig.alignment", config.rig.alignment):
        for axis, offset_deg in alignment.offsets_deg().items() if alignment else ():
            if axis not in config.axes:
                allowed = f"no such key: a {config.mount.type} mount has no {axis} axis"
                raise KeyProblem(f"{key}.{axis}_offset_deg", offset_deg, allowed)
    if config.cold.stow_c is not None and "temperature" not in config.sensors:
        raise KeyProblem("cold.stow_c", config.cold.stow_c, "a [sensors.temperature] table with it")
    for role, sensor in config.sensors.items():
        if not config.mqtt.enabled and isinstance(sensor, SENSORS["mqtt"]):
            raise KeyProblem("mqtt.enabled", False, f"true, since sensors.{role} is read over MQTT")
