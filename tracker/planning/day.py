"""A day's setpoints from the controller's own planner, and the clear-sky light on them."""

from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from itertools import pairwise
from typing import Any

import numpy as np

from tracker.config import Config
from tracker.control.planner import Plan, Planner
from tracker.errors import InputError
from tracker.planning.instant import daylight, rounded
from tracker.planning.light import J_PER_KWH, ClearLight
from tracker.solar import incidence_deg
from tracker.solar.maths import DAY_S, Array
from tracker.status import Record, iso_time

ROW_S = 60.0


class DayPlan:
    """A local day with no wind, cloud or command, on which the panel is always at its setpoint."""

    def __init__(self, config: Config, day: date) -> None:
        self.config, self.day, self.mount = config, day, config.build_mount()
        self.light = ClearLight(config)
        self.start_s, self.end_s = (
            datetime.combine(midnight, time(), config.site.zone()).timestamp()
            for midnight in (day, day + timedelta(days=1))
        )
        if self.end_s <= self.start_s:
            raise InputError(f"the calendar of {config.site.zone()} skipped {day}")
        self._changes = _changes(Planner(config, self.mount), self.start_s, self.end_s)
        self.minutes_s = np.arange(self.start_s, self.end_s, ROW_S, dtype=np.float64)
        self.minutes = self.columns(self.minutes_s)
        self.changes_s = np.array([utc_s for utc_s, _ in self._changes])
        """The start of the day, then each time that the setpoint or the phase changes."""

    def columns(self, utc_s: Array) -> dict[str, Any]:
        """The plan at these times, by field."""
        index = np.searchsorted([at_s for at_s, _ in self._changes], utc_s, side="right") - 1
        pose = tuple(np.array([plan.pose for _, plan in self._changes], dtype=float)[index].T)
        sun, panel = self.config.site.observer().path(utc_s), self.mount.panel(pose)
        return {
            "phase": np.array([plan.phase for _, plan in self._changes])[index],
            "sun_altitude_deg": sun.altitude_deg,
            "sun_azimuth_deg": sun.azimuth_deg,
            **{
                f"{axis}_setpoint_deg": deg for axis, deg in zip(self.mount.axes, pose, strict=True)
            },
            "panel_tilt_deg": panel.tilt_deg,
            "panel_azimuth_deg": panel.azimuth_deg,
            "incidence_deg": incidence_deg(sun, *panel),
            "expected_poa_w_m2": self.light.on_plane(utc_s, sun, *panel).total_w_m2,
            "expected_ghi_w_m2": self.light.visible_at(utc_s, sun).ghi_w_m2,
        }

    def rows(self, utc_s: Array) -> Iterator[Record]:
        """The plan at these times, as records."""
        zone = self.config.site.zone()
        columns = {name: values.tolist() for name, values in self.columns(utc_s).items()}
        for index, at_s in enumerate(utc_s.tolist()):
            cells = {name: rounded(name, values[index]) for name, values in columns.items()}
            yield {"time": iso_time(round(at_s), zone), **cells}

    def summary(self) -> Record:
        """The day's totals, and its moves."""
        turns_deg = np.abs(np.diff([plan.pose for _, plan in self._changes], axis=0))
        moves_s = [
            utc_s
            for (_, before), (utc_s, plan) in pairwise(self._changes)
            if plan.pose != before.pose
        ]
        axes = self.mount.axes
        return {
            "date": self.day.isoformat(),
            "mount_type": self.config.mount.type,
            **daylight(self.config, self.config.site.observer(), self.day),
            "irradiance_model": self.light.model,
            "poa_kwh_m2": self._kwh_m2("expected_poa_w_m2"),
            "ghi_kwh_m2": self._kwh_m2("expected_ghi_w_m2"),
            "start_deg": dict(
                zip(axes, np.round(self._changes[0][1].pose, 4).tolist(), strict=True)
            ),
            "move_count": dict(zip(axes, (turns_deg > 0).sum(axis=0).tolist(), strict=True)),
            "travel_deg": dict(zip(axes, turns_deg.sum(axis=0).round(1).tolist(), strict=True)),
            "moves": list(self.rows(np.array(moves_s, dtype=float))),
        }

    def _kwh_m2(self, name: str) -> float:
        return round(float(self.minutes[name].sum()) * ROW_S / J_PER_KWH, 4)


def _changes(planner: Planner, start_s: float, end_s: float) -> list[tuple[float, Plan]]:
    """The plan in force at `start_s`, and each later one that differs from the one before."""
    # Under the midnight sun, the day begins wherever the day before left the panel.
    utc_s = start_s - DAY_S
    plan = planner.plan(utc_s)
    changes = [(start_s, plan)]
    while (utc_s := utc_s + plan.valid_s) < end_s:
        before, plan = plan, planner.plan(utc_s, plan.pose)
        if utc_s <= start_s:
            changes[0] = (start_s, plan)
        elif (plan.pose, plan.phase) != (before.pose, before.phase):
            changes.append((utc_s, plan))
    return changes
