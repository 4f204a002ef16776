"""Irradiance sensors that are dead, frozen or read the impossible."""

import math
from collections.abc import Mapping

from msgspec import Struct

from tracker.monitor.clear_sky import ClearSky
from tracker.monitor.periods import LOWEST_SUN_DEG

LOWEST_W_M2 = -50.0
"""A thermopile reads a little below zero at night."""
HIGHEST_W_M2 = 2500.0

_DARK_W_M2 = 2.0
_NO_BEAM_W_M2 = 20.0  # a pyrheliometer's offset, which may stand still all through an overcast day
_ABOVE_AIR_W_M2 = 1410.0
_NIGHT_DEG = -8.0
_NIGHT_W_M2 = 40.0
_SOUND_MINUTES = 10
_DOUBTFUL_MINUTES = 15
_WITNESSED = 4  # darkness counts this many times over while another sensor sees light

# Each symptom, the minutes for which it must last, and what to do about it.
_SYMPTOMS = {
    "silent": (15, "gives no readings. Check its power, and its cable or topic."),
    "impossible": (10, "reads more or less than any sky can give. Check its wiring and scale."),
    "frozen": (120, "has read exactly the same for two hours. Restart it, or what publishes it."),
    "dark": (360, "reads nothing in daylight. Check its cable, and that nothing covers it."),
    "glowing": (60, "reads daylight at night. Check its zero, the clock and the site's longitude."),
}


class SensorMemory(Struct):
    """A stored format."""

    fault: str | None = None
    minutes: dict[str, int] = {}
    """How long each symptom has lasted."""


class SensorCheck:
    """Judges one sensor, once a minute."""

    def __init__(self, role: str, memory: SensorMemory) -> None:
        self._role = role
        self._memory = memory
        self._before_w_m2: float | None = None
        self._sound_minutes = 0
        if memory.fault not in _SYMPTOMS:
            memory.fault = None

    @property
    def trusted(self) -> bool:
        """False at the first signs of freezing too, which no fit should learn from."""
        return not self._memory.fault and self._memory.minutes.get("frozen", 0) < _DOUBTFUL_MINUTES

    @property
    def complaint(self) -> str | None:
        fault = self._memory.fault
        return f"The {self._role} sensor {_SYMPTOMS[fault][1]}" if fault else None

    def check(
        self, reading_w_m2: float | None, clear: ClearSky, others: Mapping[str, float]
    ) -> None:
        """`others` has the ratio to clear sky of each trusted sensor."""
        memory = self._memory
        symptom = self._symptom(reading_w_m2, clear)
        self._before_w_m2 = reading_w_m2
        if symptom in _SYMPTOMS:
            weight = self._darkness(others) if symptom == "dark" else 1
            needed = _SYMPTOMS[symptom][0]
            memory.minutes[symptom] = min(memory.minutes.get(symptom, 0) + weight, needed)
            self._sound_minutes = 0
            if memory.minutes[symptom] == needed and not memory.fault:
                memory.fault = symptom
        elif symptom == "sound by night":
            for name in ("glowing", "impossible"):
                memory.minutes.pop(name, None)
            self._recover(memory.fault in ("glowing", "silent"))
        elif symptom == "sound by day":
            memory.minutes.clear()
            self._recover(memory.fault not in (None, "glowing"))
        if reading_w_m2 is not None:
            memory.minutes.pop("silent", None)

    def _recover(self, counts: bool) -> None:
        self._sound_minutes += counts
        if self._sound_minutes >= _SOUND_MINUTES:
            self._memory.fault, self._sound_minutes = None, 0

    def _symptom(self, reading_w_m2: float | None, clear: ClearSky) -> str | None:
        altitude_deg = clear.sun.altitude_deg
        by_day = altitude_deg > LOWEST_SUN_DEG
        if reading_w_m2 is None:
            # A sensor that an inverter powers, or that publishes only changes, sleeps at night.
            return "silent" if by_day else None
        if altitude_deg < _NIGHT_DEG and LOWEST_W_M2 <= reading_w_m2 <= HIGHEST_W_M2:
            return "glowing" if reading_w_m2 > _NIGHT_W_M2 else "sound by night"
        if not LOWEST_W_M2 <= reading_w_m2 <= self._most_w_m2(altitude_deg):
            return "impossible"
        if not by_day:
            return None
        if reading_w_m2 <= (_NO_BEAM_W_M2 if self._role == "dni" else _DARK_W_M2):
            return "dark"
        return "frozen" if reading_w_m2 == self._before_w_m2 else "sound by day"

    def _most_w_m2(self, altitude_deg: float) -> float:
        """The edge of a cloud can add half again to the light on a surface, but not to the beam."""
        if self._role == "dni":
            return _ABOVE_AIR_W_M2
        facing_deg = max(altitude_deg, LOWEST_SUN_DEG) if self._role == "ghi" else 90.0
        return 1.5 * _ABOVE_AIR_W_M2 * math.sin(math.radians(facing_deg)) + 100

    def _darkness(self, others: Mapping[str, float]) -> int:
        ratios = [ratio for role, ratio in others.items() if role != self._role]
        if self._role == "dni":
            # No beam is what any cloud gives. Only full sun on the others speaks against it.
            return 2 if ratios and min(ratios) > 0.9 else 0
        return _WITNESSED if ratios and max(ratios) > 0.15 else 1
