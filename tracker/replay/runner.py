"""Hand a log to the monitor, a row at a time, as the service would have."""

from collections.abc import Iterator
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np
from msgspec.structs import replace

from hal.sensors.mock import MockSensorSettings
from tracker.config import Config
from tracker.control.events import PRIORITIES, Event
from tracker.monitor import Comparison, Monitor, PowerComparison, Sample
from tracker.monitor.sample import ROLES
from tracker.mounts import Orientation
from tracker.replay.log import MODES, SENSORS, Log
from tracker.replay.poses import poses
from tracker.simulation.store import MemoryStore
from tracker.solar import SunPosition
from tracker.solar.maths import Array
from tracker.status import Record, iso_time

_SHORTEST_STEP_S = 60.0  # the least that `Sample.step_s` may be
_BATCH_ROWS = 10_000  # as Python's objects at a time, which take far more memory than arrays
# A log does not say why. The lowest rule of each mode stands in.
_REASONS = dict.fromkeys(MODES, "tracking") | {rule.mode: rule.code for rule in PRIORITIES}
_OFF = Comparison(), PowerComparison()


class Row(NamedTuple):
    """What the monitor made of one row. While the service was off, all is unknown."""

    utc_s: float
    light: Comparison
    power: PowerComparison


def replay(
    config: Config,
    log: Log,
    events: list[Record] | None = None,
    summaries: list[Record] | None = None,
) -> Iterator[Row]:
    """Yield a `Row` for each row of the log. The log's columns are the only sensors.

    Events are appended to `events` as they happen, with `time`, `code`, `severity` and `message`.
    The summary of each finished day is appended to `summaries`.
    """
    roles = [role for name, role in SENSORS.items() if name in log.columns]
    sensors = {role: config.sensors.get(role) or MockSensorSettings() for role in roles}
    config, zone = replace(config, sensors=sensors), config.site.zone()
    store, monitor, utc_s = MemoryStore(), None, 0.0

    def emit(event: Event) -> None:
        if events is not None:
            events.append({"time": iso_time(utc_s, zone), **event._asdict()})

    def publish(summary: Record) -> None:
        if summaries is not None:
            summaries.append(summary)

    for utc_s, starts, sample in _samples(config, log):
        if starts:
            if monitor:
                monitor.save()
            monitor = Monitor(config, store, emit, publish)
        if monitor and sample:
            yield Row(utc_s, monitor.observe(sample), monitor.power)
        else:
            yield Row(utc_s, *_OFF)


def _samples(config: Config, log: Log) -> Iterator[tuple[float, bool, Sample | None]]:
    """Each row's time, whether the service starts at it, and its sample unless it was off."""
    where, running, starts = poses(config, log), log.running(), log.starts()
    posed = ~np.isnan(np.sum(where.pose, axis=0))
    roles = [role for role in ROLES if role in log.columns]
    first_s, step_s = log.utc_s.item(0), max(log.step_s, _SHORTEST_STEP_S)
    no_starts, no_run_s = dict.fromkeys(config.axes, 0), dict.fromkeys(config.axes, 0.0)
    for first in range(0, len(log.utc_s), _BATCH_ROWS):
        part = slice(first, first + _BATCH_ROWS)
        times_s, known = log.utc_s[part].tolist(), posed[part].tolist()
        modes = [MODES[place] for place in where.modes[part].tolist()]
        cells = {name: _cells(log.columns.get(name), part, len(times_s)) for name in SENSORS}
        lights = zip(*(cells[role] for role in roles), strict=True) if roles else repeat(())
        rows = zip(
            times_s,
            starts[part].tolist(),
            running[part].tolist(),
            map(SunPosition, *(values[part].tolist() for values in where.sun)),
            known,
            map(Orientation, *(values[part].tolist() for values in where.panel)),
            zip(*(values[part].tolist() for values in where.pose), strict=True),
            modes,
            lights,
            cells["power_w"],
            cells["temp_air"],
            strict=False,
        )
        for utc_s, start, on, sun, is_known, panel, pose, mode, light, power_w, air_c in rows:
            if not on:
                yield utc_s, False, None
                continue
            sample = Sample(
                utc_s - first_s,
                utc_s,
                sun,
                panel if is_known else None,
                dict(zip(roles, light, strict=True)),
                mode,
                _REASONS[mode],
                no_starts,
                no_run_s,
                pose if is_known else None,
                power_w=power_w,
                temperature_c=air_c,
                step_s=step_s,
            )
            yield utc_s, start, sample


def _cells(column: Array | None, part: slice, count: int) -> list[Any]:
    """A stretch of a column, with None for what is missing."""
    if column is None:
        return [None] * count
    return [None if value != value else value for value in column[part].tolist()]
