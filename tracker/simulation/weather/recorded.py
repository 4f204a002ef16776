"""Weather played back from samples."""

from array import array
from bisect import bisect_right
from datetime import UTC, datetime

import numpy as np

from tracker.simulation.weather.conditions import Conditions
from tracker.simulation.weather.table import Column, Table
from tracker.solar import Sky, SunPosition

_HOUR_S = 3600.0


class RecordedWeather:
    """Irradiance is interpolated, and wind holds each sample, so that no gust is smoothed away.

    A gap is bridged up to an hour, or up to two steps of a coarser file (six hours at most).
    In a longer gap, and outside the file, the sky is dark and everything else is unknown.
    """

    def __init__(self, table: Table) -> None:
        """`table` comes from `clean`, and has at least two rows."""
        self.span = (float(table.utc_s[0]), float(table.utc_s[-1]))
        step_s = float(np.median(np.diff(table.utc_s)))
        self.step_s = step_s
        self._ghi, self._dni, self._dhi, self._wind, self._gust, self._temperature = (
            _Series(table.utc_s, table.columns[name], step_s)
            for name in ("ghi", "dni", "dhi", "wind_speed", "wind_gust", "temperature")
        )
        self.notes = [*table.notes, *self._ghi.gap_notes("Irradiance", "counted as dark")]
        if self._wind.times_s:
            self.notes += self._wind.gap_notes("Wind", "left unknown")
        else:
            self.notes.append("There is no wind speed in the file.")

    def at(self, utc_s: float, sun: SunPosition) -> Conditions:
        sky = Sky(
            self._ghi.interpolated(utc_s),
            self._dni.interpolated(utc_s) if sun.altitude_deg > 0 else 0.0,
            self._dhi.interpolated(utc_s),
        )
        wind_m_s = self._wind.held(utc_s)
        # A gust is a peak within its own row, so it does not outlast a newer wind sample.
        gust_m_s = self._gust.held(utc_s, since_s=self._wind.last_time_s(utc_s))
        return Conditions(sky, wind_m_s, gust_m_s, self._temperature.held(utc_s))

    def sky_at(self, utc_s: Column, sun: SunPosition[Column]) -> Sky[Column]:
        ghi, dni, dhi = (s.interpolated_over(utc_s) for s in (self._ghi, self._dni, self._dhi))
        return Sky(ghi, dni * (sun.altitude_deg > 0), dhi)


class _Series:
    """The samples of one quantity. `array` gives plain floats, far faster than numpy one by one."""

    def __init__(self, utc_s: Column, values: Column, step_s: float) -> None:
        known = ~np.isnan(values)
        self.times_s = array("d", utc_s[known].tobytes())
        self._values = array("d", values[known].tobytes())
        self._span = (utc_s[0], utc_s[-1])
        self._bridge_s = min(max(_HOUR_S, 2 * step_s), 6 * _HOUR_S)
        self._step_s = min(step_s, self._bridge_s)

    def interpolated(self, utc_s: float) -> float:
        index = bisect_right(self.times_s, utc_s) - 1
        if index < 0:
            return 0.0
        age_s, before = utc_s - self.times_s[index], self._values[index]
        if length_s := self._bridged_s(index):
            return before + (self._values[index + 1] - before) * (age_s / length_s)
        return before if age_s < self._step_s else 0.0

    def interpolated_over(self, utc_s: Column) -> Column:
        times_s, values = np.frombuffer(self.times_s), np.frombuffer(self._values)
        index = np.searchsorted(times_s, utc_s, side="right") - 1
        bridged = np.append(np.diff(times_s) <= self._bridge_s, False)[index]
        held = (index >= 0) & (utc_s - times_s[index] < self._step_s)
        return np.where(bridged, np.interp(utc_s, times_s, values), values[index] * held)

    def held(self, utc_s: float, since_s: float = -np.inf) -> float | None:
        index = bisect_right(self.times_s, utc_s) - 1
        if index < 0 or self.times_s[index] < since_s:
            return None
        if utc_s - self.times_s[index] < self._step_s or self._bridged_s(index):
            return self._values[index]
        return None

    def last_time_s(self, utc_s: float) -> float:
        index = bisect_right(self.times_s, utc_s) - 1
        return self.times_s[index] if index >= 0 else -np.inf

    def gap_notes(self, what: str, outcome: str) -> list[str]:
        times_s = np.array(self.times_s)
        # Nothing bridges the values that are missing at either end of the file.
        starts_s = np.concatenate(([self._span[0]], times_s))
        lengths_s = np.concatenate((times_s, [self._span[1]])) - starts_s
        unfilled = lengths_s > self._bridge_s
        unfilled[[0, -1]] = lengths_s[[0, -1]] > 0
        bridged = ~unfilled & (lengths_s > 1.5 * self._step_s)
        notes = []
        for gaps, kind in ((bridged, "short gaps, bridged"), (unfilled, f"gaps {outcome}")):
            if gaps.any():
                longest = np.argmax(np.where(gaps, lengths_s, 0.0))
                start = datetime.fromtimestamp(starts_s[longest], UTC)
                notes.append(
                    f"{what} has {kind}: {gaps.sum():,}, spanning "
                    f"{_duration(lengths_s[gaps].sum())} in all. The longest is "
                    f"{_duration(lengths_s[longest])} from {start:%Y-%m-%dT%H:%MZ}."
                )
        return notes

    def _bridged_s(self, index: int) -> float:
        """The time from a sample to the next, or 0 if that is too far or there is none."""
        if index + 1 == len(self.times_s):
            return 0.0
        length_s = self.times_s[index + 1] - self.times_s[index]
        return length_s if length_s <= self._bridge_s else 0.0


def _duration(duration_s: float) -> str:
    if duration_s >= 2 * _HOUR_S:
        return f"{duration_s / _HOUR_S:.1f} h"
    return f"{duration_s / 60:.3g} min"
