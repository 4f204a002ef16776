"""The sensors' readings on one scale: clamped, watts as light, and each sensor's level taken out.

With no poa sensor, the light that the watts imply takes its role everywhere in this package.
"""

import math
from typing import NamedTuple

from tracker.config import Config
from tracker.monitor.calibration import Calibration, CalibrationMemory
from tracker.monitor.clear_sky import ClearSky
from tracker.monitor.sample import ROLES, Sample
from tracker.monitor.senders import Sender
from tracker.monitor.sensors import MAX_READING_W_M2, MIN_READING_W_M2
from tracker.monitor.watts import Watts, WattsMemory

# Five times the largest nameplate that the config takes. More is a code for "no value".
_MAX_POWER_W = 5e8
# Judgement: a poa sensor may read 10% high, but only 4% low, so that creeping dirt still shows.
_POA_LEVELS = (-0.04, 0.1)


class Readings(NamedTuple):
    """One sample's readings."""

    measured_w_m2: dict[str, float]
    """By role, as they are published."""
    new_w_m2: dict[str, float]
    """By role, without the values that a slow sender still holds, and on the panel's scale."""
    power_w: float | None = None
    watts_w_m2: float | None = None
    """The light that the watts imply, whether or not they can be believed."""


class Reader:
    """The step from a `Sample` to its `Readings`."""

    def __init__(
        self, config: Config, calibrations: dict[str, CalibrationMemory], watts: WattsMemory
    ) -> None:
        sensors = config.sensors
        self.watts_role = "power" if "poa" in sensors else "poa"
        self.from_watts = "power" in sensors and "poa" not in sensors
        roles = {role: role for role in ROLES if role in sensors}
        if "power" in sensors:
            roles[self.watts_role] = "power"
        self.calibrations = {
            role: Calibration(
                calibrations.setdefault(sensor, CalibrationMemory()),
                _POA_LEVELS if sensor == "poa" else (-math.inf, math.inf),
            )
            for role, sensor in roles.items()
        }
        self.watts = None
        if "power" in sensors:
            self.watts = Watts(config, watts, self.calibrations[self.watts_role])
        self._senders = {role: Sender() for role in roles}

    @property
    def curtailed(self) -> bool:
        return self.watts is not None and self.watts.curtailment.curtailed

    def read(self, sample: Sample, clear: ClearSky | None) -> Readings:
        """`clear` is None while the time is unknown."""
        measured_w_m2, new_w_m2 = {}, {}
        for role, reading_w_m2 in sample.readings_w_m2.items():
            if reading_w_m2 is not None and MIN_READING_W_M2 <= reading_w_m2 <= MAX_READING_W_M2:
                measured_w_m2[role] = max(reading_w_m2, 0.0)
                if role in self._senders and self._senders[role].is_new(sample.now_s, reading_w_m2):
                    new_w_m2[role] = measured_w_m2[role] / self.calibrations[role].scale
        watts, power_w, role = self.watts, sample.power_w, self.watts_role
        if not watts:
            return Readings(measured_w_m2, new_w_m2)
        if power_w is None or not math.fabs(power_w) < _MAX_POWER_W:
            watts.curtailment.rest()
            return Readings(measured_w_m2, new_w_m2)
        power_w = max(power_w, 0.0)  # An inverter draws a little at night.
        if not clear:
            return Readings(measured_w_m2, new_w_m2, power_w)
        if is_new := self._senders[role].is_new(sample.now_s, power_w):
            watts.take(sample, power_w, clear)
        light_w_m2 = watts.light_w_m2(sample, power_w, clear)
        if not self.curtailed:
            if watts.size_w and light_w_m2 <= MAX_READING_W_M2:
                measured_w_m2[role] = light_w_m2
            if is_new:
                new_w_m2[role] = light_w_m2
        return Readings(measured_w_m2, new_w_m2, power_w, light_w_m2)
