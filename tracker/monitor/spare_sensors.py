"""The sensors that never call for a stow. Each is a part, and reads nothing while it is off."""

from collections.abc import Mapping

from hal.interfaces import Reading, Sensor
from tracker.config import Config
from tracker.errors import TrackerError
from tracker.monitor.sample import ROLES
from tracker.parts.part import Part, Parts

_WATCHED = (*ROLES, "power")


def is_spare(config: Config, role: str) -> bool:
    return role in _WATCHED or (role == "temperature" and config.cold.stow_c is None)


def guarded(sensors: Mapping[str, Sensor], parts: Parts) -> dict[str, Sensor]:
    """The same sensors, but one of light or power that fails switches only its own part off."""
    return {
        role: _GuardedSensor(sensor, parts[f"{role}_sensor"]) if role in _WATCHED else sensor
        for role, sensor in sensors.items()
    }


class _GuardedSensor:
    """A `Sensor` whose failure switches off its own part, and nothing else."""

    def __init__(self, sensor: Sensor, part: Part) -> None:
        self._sensor = sensor
        self._part = part

    def read(self) -> Reading | None:
        return self._part.run(self._read)

    def _read(self) -> Reading | None:
        reading = self._sensor.read()
        # A sensor on a bus is opened in the background. Once it has read, the monitor judges it.
        failing = reading is None and getattr(self._sensor, "is_failing", False)
        if failing and not getattr(self._sensor, "may_be_asleep", False):
            raise TrackerError(getattr(self._sensor, "error", None) or "it gives no reading")
        return reading
