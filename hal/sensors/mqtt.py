"""A sensor that another program publishes: a bare number, or a field of a JSON payload."""

import json
import math
from collections.abc import Iterator
from typing import Annotated, Literal

from msgspec import Meta

from hal.board import Board
from hal.interfaces import Clock, HardwareError, Reading, Sensor
from hal.settings import SensorSettings, doc

MAX_PAYLOAD_BYTES = 65_536

Unit = Literal["W/m2", "kW/m2", "m/s", "km/h", "mph", "kn", "C", "F", "K"]

# Each unit's zero and size in the role's own unit, which comes first.
_IRRADIANCE = {"W/m2": (0.0, 1.0), "kW/m2": (0.0, 1000.0)}
_UNITS = {
    "poa": _IRRADIANCE,
    "ghi": _IRRADIANCE,
    "dni": _IRRADIANCE,
    "wind": {
        "m/s": (0.0, 1.0),
        "km/h": (0.0, 1 / 3.6),
        "mph": (0.0, 0.44704),
        "kn": (0.0, 1852 / 3600),
    },
    "temperature": {"C": (0.0, 1.0), "F": (-160 / 9, 5 / 9), "K": (-273.15, 1.0)},
}

_Path = Annotated[str, Meta(min_length=1, max_length=200)]


class MqttSensorSettings(SensorSettings, frozen=True, kw_only=True):
    """A topic on the tracker's own broker."""

    topic: Annotated[str, Meta(min_length=1, max_length=500, description="The topic to read")]
    path: Annotated[
        _Path | None, doc("The field of a JSON payload, such as TX23.Speed.Act; else a bare number")
    ] = None
    gust_path: Annotated[_Path | None, doc("The field with the gust, in the same unit")] = None
    unit: Annotated[Unit | None, doc("The payload's unit; W/m2, m/s or C if left out")] = None

    def problems(self) -> Iterator[tuple[str, str]]:
        if any(char in "+#" or not char.isprintable() for char in self.topic):
            yield "topic", "one topic, with no +, # or control character"
        if self.gust_path is not None and self.path is None:
            yield "gust_path", "only together with path"

    def role_problems(self, role: str) -> Iterator[tuple[str, str]]:
        if self.unit is not None and self.unit not in _UNITS[role]:
            yield "unit", f"one of {', '.join(_UNITS[role])}"
        if self.gust_path is not None and role != "wind":
            yield "gust_path", "only for the wind sensor"

    def open(self, board: Board, role: str) -> Sensor:
        if board.subscribe is None:
            raise HardwareError(f'sensors.{role}: type "mqtt" needs a broker; add an [mqtt] table')
        sensor = _MqttSensor(self, role, board.clock)
        board.subscribe(self.topic, sensor.receive)
        return sensor


class _MqttSensor:
    def __init__(self, settings: MqttSensorSettings, role: str, clock: Clock) -> None:
        self._settings = settings
        self._clock = clock
        self._wakes = role == "wind"
        self._zero, self._size = _UNITS[role][settings.unit] if settings.unit else (0.0, 1.0)
        self._newest: Reading | None = None

    def read(self) -> Reading | None:
        return self._newest

    def receive(self, payload: bytes, retained: bool) -> None:
        # A retained message may be days old, so it must never pass for a fresh calm.
        if retained or len(payload) > MAX_PAYLOAD_BYTES:
            return
        document = _parse(payload)
        value = self._measure(document, self._settings.path)
        gust_path = self._settings.gust_path
        peak = self._measure(document, gust_path) if gust_path else None
        if value is None:
            value = peak  # A gust that arrives alone must still stow the panel.
        if value is None:
            return
        self._newest = Reading(value, self._clock.monotonic_s(), peak)
        if self._wakes:
            self._clock.wake()

    def _measure(self, document: object, path: str | None) -> float | None:
        found = _find(document, path) if path else document
        if isinstance(found, bool) or not isinstance(found, str | int | float):
            return None
        try:
            value = self._zero + self._size * float(found)
        except (ValueError, OverflowError):
            return None
        return value if math.isfinite(value) else None


def _parse(payload: bytes) -> object:
    text = payload.decode("utf-8-sig", errors="replace")
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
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
