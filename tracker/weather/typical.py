"""Join the months of a typical year, which come from different years, into one."""

from dataclasses import replace
from datetime import datetime, tzinfo

import numpy as np
from numpy.typing import NDArray

from tracker.solar.maths import DAY_S, Array
from tracker.weather.table import Record, Table

# Midway between leap years, so that each date has the sun at its average place.
TYPICAL_YEAR = 2026
_YEAR_S = 365 * DAY_S


def join_months(table: Table) -> Table | None:
    """The table moved into one year, or None if it is a record of real, running time."""
    jumps = np.abs(np.diff(table.utc_s)) > 300 * DAY_S
    if not 0 < np.count_nonzero(jumps) < 12:
        return None
    # A second back puts a stamp of 24:00 in the month that it ends.
    local_s = table.utc_s + table.offset_s - (table.stamps == "end")
    # The year changes with the month, though that may be UTC's month, or lack its leap day.
    seams_s = local_s[1:][jumps]
    if (_months(seams_s - DAY_S) == _months(seams_s + 2 * DAY_S)).any():
        return None
    months = _months(local_s)
    moved = np.datetime64(f"{TYPICAL_YEAR}-01") + months.astype(int) % 12
    shift_s = (moved.astype("datetime64[s]") - months.astype("datetime64[s]")).astype(float)
    # 29 February would land on 1 March.
    kept = _months(local_s + shift_s) == moved
    utc_s = (table.utc_s + shift_s)[kept]
    steps_s = np.diff(utc_s)
    if not len(steps_s) or steps_s.min() < 0 or steps_s.max() > DAY_S:
        return None
    note = f"This is a typical year. Its months are joined into {TYPICAL_YEAR}."
    columns = {name: values[kept] for name, values in table.columns.items()}
    return replace(table, utc_s=utc_s, columns=columns, notes=[*table.notes, note])


def start_at_midnight(record: Record, zone: tzinfo) -> Record:
    """Turn a whole typical year, whose end joins its start, to run from New Year in a zone."""
    if record.span[1] - record.span[0] != _YEAR_S:
        return record
    start_s = datetime(TYPICAL_YEAR, 1, 1, tzinfo=zone).timestamp()
    utc_s = np.concatenate([record.utc_s + turn * _YEAR_S for turn in (-1, 0, 1)])
    kept = (utc_s > start_s - record.step_s) & (utc_s < start_s + _YEAR_S)
    columns = {name: np.tile(values, 3)[kept] for name, values in record.columns.items()}
    return replace(record, utc_s=utc_s[kept], columns=columns, span=(start_s, start_s + _YEAR_S))


def _months(time_s: Array) -> NDArray[np.datetime64]:
    return time_s.astype("datetime64[s]").astype("datetime64[M]")
