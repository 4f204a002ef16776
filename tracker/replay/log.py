"""A recorded log in memory."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from tracker.monitor.sample import ROLES
from tracker.solar.maths import Array
from tracker.status import Status
from tracker.weather.table import usual_step_s

SENSORS = {**{role: role for role in ROLES}, "power_w": "power", "temp_air": "temperature"}
"""The role of the sensor behind each column."""
MODES: tuple[str, ...] = vars(Status)["mode"].kind.words

# Judgement: one missing row is bridged, and two are an outage.
_GAP_STEPS = 2.5
# Judgement: the monitor's totals bridge this much, so a fast logger's hiccup is no restart.
_SHORTEST_GAP_S = 300.0


@dataclass(frozen=True)
class Log:
    """Two or more rows in rising order. NaN is an empty cell."""

    utc_s: Array
    columns: Mapping[str, Array]
    """Any of `SENSORS` (W/m², W, °C), `<axis>_deg`, and `mode` as a place in `MODES`."""
    titles: Mapping[str, str] = field(default_factory=dict)
    """What the file calls each of those."""
    ignored: tuple[str, ...] = ()
    """The titles of the file's other columns."""
    notes: tuple[str, ...] = ()

    @property
    def step_s(self) -> float:
        """The usual time from one row to the next."""
        return usual_step_s(self.utc_s)

    def without(self, *names: str) -> "Log":
        """The log as if it had never had these columns."""
        return replace(self, columns={n: v for n, v in self.columns.items() if n not in names})

    def scaled(self, name: str, factor: float | Array) -> "Log":
        """The log with one column multiplied by a number, or by one for each row."""
        return replace(self, columns={**self.columns, name: self.columns[name] * factor})

    def running(self) -> NDArray[np.bool_]:
        """The rows in which any sensor has a value. In the others, the service was off."""
        running = np.zeros(len(self.utc_s), dtype=bool)
        for name in self.columns.keys() & SENSORS:
            running |= ~np.isnan(self.columns[name])
        return running

    def starts(self) -> NDArray[np.bool_]:
        """The rows at which the service starts: the first with a value, and each after a gap."""
        starts = self.running()
        close = np.diff(self.utc_s) <= max(_GAP_STEPS * self.step_s, _SHORTEST_GAP_S)
        starts[1:] &= ~(starts[:-1] & close)
        return starts
