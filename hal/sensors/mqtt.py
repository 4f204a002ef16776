"""A sensor that another program publishes: a bare number, or a field of a JSON payload."""

import json
import math
from collections.abc import Iterator
from typing import Annotated

from msgspec import Meta

from hal.board import Board
from hal.interfaces import Clock, HardwareError, Reading, Sensor
from hal.latest import Latest
from hal.sensors.units import UNITS, Unit, unit_named_in
from hal.settings import SensorSettings, doc

_MAX_BRACKETS = 500  # Well short of the nesting that would exhaust the stack.
MAX_PAYLOAD_BYTES = 65_536

_Path = Annotated[str, Meta(min_length=1, max_length=200)]


class MqttSensorSettings(SensorSettings, frozen=True, kw_only=True):
    """A topic on the tracker's own broker."""

    topic: Annotated[str, Meta(min_length=1, max_length=500, description="The topic to read")]
    path: Annotated[
        _Path | None, doc("The field of a JSON payload, such as TX23.Speed.Act; else a bare number")
    ] = None
    gust_path: Annotated[_Path | None, doc("The field with the gust")] = None
    unit: Annotated[
        Unit | None,
        doc("The payload's unit; else the one in the field's name; else W/m2, m/s or C"),
    ] = None
    match: Annotated[
        dict[str, str | int] | None,
        doc('Read only payloads with these fields, such as { model = "WS80", id = 42 }'),
    ] = None

    def named_units(self) -> dict[str, str]:
        """By key, the unit that a field's name gives; for a bare number, the topic's."""
        names = {"path": self.path, "gust_path": self.gust_path} if self.path else {}
        found = {key: unit_named_in(name or "") for key, name in names.items()}
        found = found or {"topic": unit_named_in(self.topic)}
        return {key: unit for key, unit in found.items() if unit}

    def problems(self) -> Iterator[tuple[str, str]]:
        if any(char in "+#" or not char.isprintable() for char in self.topic):
            yield "topic", "one topic, with no +, # or control character"
        if self.gust_path is not None and self.path is None:
            yield "gust_path", "only together with path"
        if self.match and self.path is None:
            yield "match", "only together with path"

    def role_problems(self, role: str) -> Iterator[tuple[str, str]]:
        if self.unit is not None and self.unit not in UNITS[role]:
            yield "unit", f"one of {', '.join(UNITS[role])}"
        for key, named in self.named_units().items():
            if named not in UNITS[role]:
                yield key, f"a value in {', '.join(UNITS[role])}, but this name says {named}"
            elif self.unit not in (None, named):
                yield "unit", f'"{named}", which is what {key} says, or no unit key'
        if self.gust_path is not None and role != "wind":
            yield "gust_path", "only for the wind sensor"

    def open(self, board: Board, role: str) -> Sensor:
        if board.subscribe is None:
            raise HardwareError(f'sensors.{role}: type "mqtt" needs a broker; add an [mqtt] table')
        sensor = _MqttSensor(self, role, board.clock)
        board.subscribe(self.topic, sensor.receive)
        return sensor


class _MqttSensor:
    """A sensor whose readings are the payloads of one topic."""

    def __init__(self, settings: MqttSensorSettings, role: str, clock: Clock) -> None:
        self._settings = settings
        self._clock = clock
        self._latest = Latest.for_role(clock, role, settings.max_age_s)
        named = settings.named_units()
        usual: str = settings.unit or [*named.values(), *UNITS[role]][0]
        self._scales = {key: UNITS[role][named.get(key, usual)] for key in ("path", "gust_path")}

    def read(self) -> Reading | None:
        return self._latest.read()

    def receive(self, payload: bytes, retained: bool) -> None:
        # A retained message may be days old, so it must never pass for a fresh calm.
        if retained or len(payload) > MAX_PAYLOAD_BYTES:
            return
        document, settings = _parse(payload), self._settings
        for path, wanted in (settings.match or {}).items():
            found = _find(document, path)
            if not isinstance(found, str | int) or str(found) != str(wanted):
                return
        value = self._measure(document, "path")
        peak = self._measure(document, "gust_path") if settings.gust_path else None
        if value is None:
            value = peak  # A gust that arrives alone must still stow the panel.
        if value is not None:
            self._latest.put(value, self._clock.monotonic_s(), peak)

    def _measure(self, document: object, key: str) -> float | None:
        path = getattr(self._settings, key)
        found = _find(document, path) if path else document
        if isinstance(found, bool) or not isinstance(found, str | int | float):
            return None
        zero, size = self._scales[key]
        try:
            value = zero + size * float(found)
        except (ValueError, OverflowError):
            return None
        return value if math.isfinite(value) else None


def _parse(payload: bytes) -> object:
    text = payload.decode("utf-8-sig", errors="replace")
    if text.count("[") + text.count("{") > _MAX_BRACKETS:
        return None
    try:
        return json.loads(text)
    except ValueError:
        return text  # Numbers such as "+3" and ".5" are not JSON.


def _find(node: object, path: str) -> object:
    """Follow a dotted path through objects and arrays. The last key may itself hold dots."""
    if isinstance(node, list):
        node = {str(index): item for index, item in enumerate(node)}
    if not isinstance(node, dict):
        return None
    if path in node:
        return node[path]
    key, _, rest = path.partition(".")
    return _find(node.get(key), rest) if rest else None
