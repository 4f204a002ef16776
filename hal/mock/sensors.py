"""The rig's irradiance, wind and temperature sensors, sound or faulty."""

from collections.abc import Callable
from random import Random

from hal.interfaces import Clock, Reading
from hal.sensors.contact import ContactSettings, alarm_reading
from hal.sensors.mock import MockSensorSettings
from hal.settings import SensorSettings

SENSOR_FAULTS = ("sensor_dead", "sensor_frozen", "sensor_value", "soiling")

_IRRADIANCE_NOISE = 0.003
_FLUTTER = 1e-6


class RigSensor:
    """A simulated sensor, which measures `truth` whenever it is read."""

    def __init__(
        self,
        role: str,
        settings: SensorSettings,
        truth: Callable[[], Reading | None],
        clock: Clock,
        seed: int,
    ) -> None:
        self._trips_m_s = settings.trips_m_s if isinstance(settings, ContactSettings) else None
        # No real wind is so steady that `wind.frozen_s` would take its sensor for dead.
        self._flutters = role == "wind" and not isinstance(settings, MockSensorSettings)
        self._truth = truth
        self._clock = clock
        self._noisy = role not in ("wind", "temperature")
        self._random = Random(f"{seed}/sensor/{role}")
        self._faults: dict[str, float] = {}
        self._newest: Reading | None = None

    @property
    def dead(self) -> bool:
        return "sensor_dead" in self._faults or "bus_dead" in self._faults

    def read(self) -> Reading | None:
        reading = self._measure()
        if reading is None or self._trips_m_s is None:
            return reading
        tripped = max(reading.value, reading.peak or 0.0) >= self._trips_m_s
        return alarm_reading(tripped, reading.at_s)

    def _measure(self) -> Reading | None:
        faults, now_s = self._faults, self._clock.monotonic_s()
        if self.dead:
            return self._newest
        if "sensor_value" in faults:
            self._newest = Reading(faults.get("sensor_value", 0.0), now_s)
        elif "sensor_frozen" in faults and self._newest:
            self._newest = self._newest._replace(at_s=now_s)
        elif truth := self._truth():
            gain = 1 - faults.get("soiling", 0.0)
            if self._noisy:
                gain *= self._random.gauss(1, _IRRADIANCE_NOISE)
            elif self._flutters:
                gain += self._random.random() * _FLUTTER
            self._newest = Reading(truth.value * gain, now_s, truth.peak)
        return self._newest

    def set_fault(self, code: str, active: bool, value: float) -> None:
        if code == "soiling" and not 0 <= value <= 1:
            raise ValueError(f"soiling needs a value from 0 to 1, not {value}")
        if active:
            self.read()  # The last sound reading is the one that goes stale or freezes.
            self._faults[code] = value
        else:
            self._faults.pop(code, None)
