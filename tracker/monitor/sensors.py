"""Irradiance sensors that are dead, frozen or read the impossible."""

import math
from collections.abc import Mapping

from msgspec import Struct

from tracker.monitor.clear_sky import ClearSky
from tracker.monitor.periods import MIN_ALTITUDE_DEG
from tracker.monitor.senders import MAX_INTERVAL_S

# Judgement: a thermopile reads a little below zero at night, and this is well beyond that.
MIN_READING_W_M2 = -50.0
# Rounded up from 2,215, the most that `_max_possible_w_m2` allows any sensor.
MAX_READING_W_M2 = 2500.0

# Judgement: about a sensor's zero offset. Higher would take the darkest overcast for a fault.
_DARK_W_M2 = 2.0
# Judgement: a pyrheliometer's offset, which may stand still all through an overcast day.
_NO_BEAM_W_M2 = 20.0
# The solar constant at perihelion, 1360.8 × 1.033, rounded up.
_EXTRATERRESTRIAL_W_M2 = 1410.0
# The edge of a cloud can add half again: the factor in the physically possible limit for GHI of
# Long and Shi (2008), The Open Atmospheric Science Journal 2, 23-37.
_CLOUD_ENHANCEMENT_RATIO = 1.5
# The constant term of that limit, which leaves room for diffuse light at a low sun.
_LIMIT_MARGIN_W_M2 = 100
# A panel may face the sun squarely, as a level sensor does with the sun at this altitude.
_ZENITH_DEG = 90.0
# Judgement: 2° past civil twilight, when no sky gives a reading.
_NIGHT_DEG = -8.0
# Judgement: above a sensor's offset, and low enough to show a wrong zero or a clock hours out.
_MAX_NIGHT_W_M2 = 40.0
# Judgement: sound readings for this long end a fault. Fewer would let a loose wire come and go.
_RECOVERY_MINUTES = 10
# Judgement: one reading of a slow sender counts for at most this, so that it takes three.
_MAX_MINUTES_A_READING = 4
# A reading unchanged for longer than the slowest sender holds it stops teaching.
_SUSPECT_FROZEN_MINUTES = MAX_INTERVAL_S / 60 + 3
# Judgement: another sensor with this clear-sky index shows that there is light to be read.
_DAYLIGHT_INDEX = 0.15
# Judgement: darkness then counts this many times over, and is a fault in 90 minutes.
_DARK_IN_DAYLIGHT_WEIGHT = 4
# Judgement: the other sensors are this bright only with the sun out, so there must be a beam.
_FULL_SUN_INDEX = 0.9
# Judgement: no beam is then a fault in three hours. Bright cloud can feign full sun for a while.
_NO_BEAM_IN_SUN_WEIGHT = 2

# Judgement: outlasts the restart of a broker or of what publishes the readings.
_SILENT_MINUTES = 15
# Judgement: short, as no weather does this, but longer than a glitch or a glint.
_IMPOSSIBLE_MINUTES = 10
# Judgement: a coarse sensor can repeat one value for a long while near noon or under overcast.
_FROZEN_MINUTES = 120
# Judgement: long, since a lone sensor also reads nothing under snow or the darkest cloud.
_DARK_MINUTES = 360
# Judgement: outlasts a passing lamp.
_GLOWING_MINUTES = 60

# Each symptom, the minutes for which it must last, and what to do about it.
_SYMPTOMS = {
    "silent": (_SILENT_MINUTES, "gives no readings. Check its power, and its cable or topic."),
    "impossible": (
        _IMPOSSIBLE_MINUTES,
        "reads more or less than any sky can give. Check its wiring and scale.",
    ),
    "frozen": (
        _FROZEN_MINUTES,
        "has read exactly the same for two hours. Restart it, or what publishes it.",
    ),
    "dark": (
        _DARK_MINUTES,
        "reads nothing in daylight. Check its cable, and that nothing covers it.",
    ),
    "glowing": (
        _GLOWING_MINUTES,
        "reads daylight at night. Check its zero, the clock and the site's longitude.",
    ),
}

# Judgement: two or three days. An inverter sleeps under dark cloud, and snow slides off by itself.
_IDLE_MINUTES = 1500
# Watts can stand still at a limit, and their scale is learned, so fewer symptoms apply.
_POWER_SYMPTOMS = {
    "dark": (
        _IDLE_MINUTES,
        "has shown no power for days. Check the inverter, its topic and its sign, and for snow.",
    ),
    "glowing": (
        _GLOWING_MINUTES,
        "shows power at night. Check that it measures the panels alone, and the clock.",
    ),
}

_AS_POWER: dict[str | None, str] = {"silent": "dark", "frozen": "sound by day"}


class SensorMemory(Struct):
    """The stored state of one sensor's check: its fault, and the symptoms that lead to one."""

    fault: str | None = None
    minutes: dict[str, int] = {}
    """How long each symptom has lasted."""


class SensorCheck:
    """The plausibility check of one sensor, made once a minute."""

    def __init__(self, role: str, memory: SensorMemory) -> None:
        self._role = role
        self._memory = memory
        self._previous_w_m2: float | None = None
        self._sound_minutes = 0
        self._symptoms = _POWER_SYMPTOMS if role == "power" else _SYMPTOMS
        if memory.fault not in self._symptoms:
            memory.fault = None

    @property
    def trusted(self) -> bool:
        """False at the first signs of freezing too, which no fit should learn from."""
        return (
            not self._memory.fault
            and self._memory.minutes.get("frozen", 0) < _SUSPECT_FROZEN_MINUTES
        )

    @property
    def alarm_message(self) -> str | None:
        fault = self._memory.fault
        return f"The {self._role} sensor {self._symptoms[fault][1]}" if fault else None

    def check(
        self,
        reading_w_m2: float | None,
        clear: ClearSky,
        others: Mapping[str, float],
        minutes: int = 1,
    ) -> None:
        """`others` has each trusted sensor's clear-sky index. `minutes` have passed."""
        memory = self._memory
        symptom = self._symptom(reading_w_m2, clear)
        if self._role == "power":
            symptom = _AS_POWER.get(symptom, symptom)
        self._previous_w_m2 = reading_w_m2
        # A slow sender's value has stood for a while, though it is not frozen.
        vouches = min(minutes + memory.minutes.get("frozen", 0), _MAX_MINUTES_A_READING)
        if symptom in self._symptoms:
            weight = self._dark_weight(others) if symptom == "dark" else 1
            weight *= vouches if symptom == "impossible" and minutes > 1 else minutes
            needed = self._symptoms[symptom][0]
            memory.minutes[symptom] = min(memory.minutes.get(symptom, 0) + weight, needed)
            if symptom != "frozen" or memory.minutes[symptom] >= _SUSPECT_FROZEN_MINUTES:
                self._sound_minutes = 0
            if memory.minutes[symptom] == needed and not memory.fault:
                memory.fault = symptom
        elif symptom == "sound by night":
            for name in ("glowing", "impossible"):
                memory.minutes.pop(name, None)
            self._recover(vouches if memory.fault in ("glowing", "silent") else 0)
        elif symptom == "sound by day":
            memory.minutes.clear()
            self._recover(vouches if memory.fault not in (None, "glowing") else 0)
        if reading_w_m2 is not None:
            memory.minutes.pop("silent", None)

    def _recover(self, minutes: int) -> None:
        self._sound_minutes += minutes
        if self._sound_minutes >= _RECOVERY_MINUTES:
            self._memory.fault, self._sound_minutes = None, 0

    def _symptom(self, reading_w_m2: float | None, clear: ClearSky) -> str | None:
        altitude_deg = clear.sun.altitude_deg
        by_day = altitude_deg > MIN_ALTITUDE_DEG
        if reading_w_m2 is None:
            # A sensor that an inverter powers, or that publishes only changes, sleeps at night.
            if self._role == "power" and altitude_deg < _NIGHT_DEG:
                return "sound by night"
            return "silent" if by_day else None
        if altitude_deg < _NIGHT_DEG and MIN_READING_W_M2 <= reading_w_m2 <= MAX_READING_W_M2:
            return "glowing" if reading_w_m2 > _MAX_NIGHT_W_M2 else "sound by night"
        if not MIN_READING_W_M2 <= reading_w_m2 <= self._max_possible_w_m2(altitude_deg):
            return "impossible"
        if not by_day or (clear.hidden and self._role == "dni"):
            return None
        if reading_w_m2 <= (_NO_BEAM_W_M2 if self._role == "dni" else _DARK_W_M2):
            return "dark"
        return "frozen" if reading_w_m2 == self._previous_w_m2 else "sound by day"

    def _max_possible_w_m2(self, altitude_deg: float) -> float:
        """The most that any sky can give. Cloud adds to the light on a surface, not to the beam.

        After Long and Shi (2008), but looser: they raise the sine to the power of 1.2.
        """
        if self._role == "dni":
            return _EXTRATERRESTRIAL_W_M2
        facing_deg = max(altitude_deg, MIN_ALTITUDE_DEG) if self._role == "ghi" else _ZENITH_DEG
        sine = math.sin(math.radians(facing_deg))
        return _CLOUD_ENHANCEMENT_RATIO * _EXTRATERRESTRIAL_W_M2 * sine + _LIMIT_MARGIN_W_M2

    def _dark_weight(self, others: Mapping[str, float]) -> int:
        """How many minutes a dark one counts for, given what the other sensors see."""
        indices = [index for role, index in others.items() if role != self._role]
        if self._role == "dni":
            # No beam is what any cloud gives. Only full sun on the others speaks against it.
            return _NO_BEAM_IN_SUN_WEIGHT if indices and min(indices) > _FULL_SUN_INDEX else 0
        if self._role == "power":
            return 1  # A full battery takes nothing, whatever the light.
        return _DARK_IN_DAYLIGHT_WEIGHT if indices and max(indices) > _DAYLIGHT_INDEX else 1
