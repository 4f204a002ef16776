"""The rig's irradiance, wind and temperature sensors, sound or faulty."""

from collections.abc import Callable
from random import Random

from hal.interfaces import Clock, Reading

SENSOR_FAULTS = ("sensor_dead", "sensor_frozen", "sensor_value", "soiling")

_IRRADIANCE_NOISE = 0.003


class RigSensor:
    """Measures `truth` whenever it is read."""

    def __init__(
        self, role: str, truth: Callable[[], Reading | None], clock: Clock, seed: int
    ) -> None:
        self._truth = truth
        self._clock = clock
        self._noisy = role not in ("wind", "temperature")
        self._random = Random(f"{seed}/sensor/{role}")
        self._faults: dict[str, float] = {}
        self._newest: Reading | None = None

    def read(self) -> Reading | None:
        faults, now_s = self._faults, self._clock.monotonic_s()
        if "sensor_dead" in faults:
            return self._newest
        if "sensor_value" in faults:
            self._newest = Reading(faults.get("sensor_value", 0.0), now_s)
        elif "sensor_frozen" in faults and self._newest:
            self._newest = self._newest._replace(at_s=now_s)
        elif truth := self._truth():
            gain = 1 - faults.get("soiling", 0.0)
            if self._noisy:
                gain *= self._random.gauss(1, _IRRADIANCE_NOISE)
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
