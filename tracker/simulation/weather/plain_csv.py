"""Read a CSV with a header and one row an instant."""

import csv
import math
import re
from array import array
from datetime import UTC, datetime

import numpy as np

from tracker.errors import InputError
from tracker.simulation.weather.table import Table

# Compared in lower case, with only letters and digits kept. An earlier alias wins over a later.
_ALIASES = {
    "time": "time timestamp datetime timeutc timestamputc datetimeutc utc date",
    "ghi": "ghi globalhorizontal globalhorizontalirradiance solarradiation",
    "dni": "dni directnormal directnormalirradiance",
    "dhi": "dhi diffusehorizontal diffusehorizontalirradiance",
    "wind_speed": "windspeed windspeedavg wind wspd",
    "wind_gust": "windgust gust windspeedmax gustspeed",
    "temperature": "temperature airtemperature tempair ambienttemperature temp",
}
_IRRADIANCE_UNITS = ("wm2", "wm²")
_UNITS = {
    "ghi": _IRRADIANCE_UNITS,
    "dni": _IRRADIANCE_UNITS,
    "dhi": _IRRADIANCE_UNITS,
    "wind_speed": ("ms",),
    "wind_gust": ("ms",),
    "temperature": ("c", "degc"),
}
_BRACKETS = re.compile(r"[(\[]([^()\[\]]{0,40})[)\]]")
_SAYS_UTC = re.compile(r"(utc|gmt)\s*[)\]]?\s*$", re.IGNORECASE)
_MISSING = frozenset({"", "na", "n/a", "null", "none", "-"})
_FIRST_YEAR, _LAST_YEAR = 1900, 2099


def read_plain_csv(text: str) -> Table:
    """Parse a file's text. The errors name the line; the caller names the file."""
    reader = csv.reader(text.splitlines(), skipinitialspace=True, strict=True)
    rows = (row for row in reader if any(map(str.strip, row)))
    try:
        header = next(rows, None)
        if header is None:
            raise InputError("it is empty")
        places = _find_columns(header)
        time_place = places.pop("time")
        is_utc = bool(_SAYS_UTC.search(header[time_place]))
        times = array("d")
        columns = {name: array("d") for name in places}
        for row in rows:
            if len(row) < len(header) or any(row[len(header) :]):
                raise InputError(f"{len(row)} fields where the header has {len(header)}")
            times.append(_time_s(row[time_place].strip(), is_utc))
            for name, place in places.items():
                columns[name].append(_number(row[place], name))
    except (InputError, csv.Error) as error:
        raise InputError(f"line {max(reader.line_num, 1)}: {error}") from error
    return Table(np.array(times), {name: np.array(values) for name, values in columns.items()})


def _find_columns(header: list[str]) -> dict[str, int]:
    keys = [_squash(_BRACKETS.sub("", title)) for title in header]
    places = {}
    for name, aliases in _ALIASES.items():
        suffixes = ("", *_UNITS.get(name, ()))
        spellings = (alias + suffix for alias in aliases.split() for suffix in suffixes)
        key = next((spelling for spelling in spellings if spelling in keys), None)
        if key is None:
            continue
        if keys.count(key) > 1:
            raise InputError(f"the header has more than one {name} column")
        places[name] = keys.index(key)
        title = header[places[name]]
        unit = _BRACKETS.search(title)
        if unit and name in _UNITS and _squash(unit[1]) not in suffixes:
            raise InputError(f"the unit of column {title!r} must be W/m², m/s or °C, as fits")
    for name in ("time", "ghi"):
        if name not in places:
            raise InputError(
                f"no {name} column in the header {','.join(header)[:120]!r}. The columns are "
                "time,ghi,dni,dhi,wind_speed,wind_gust; all but time and ghi are optional"
            )
    return places


def _squash(title: str) -> str:
    return "".join(filter(str.isalnum, title.lower()))


def _time_s(cell: str, is_utc: bool) -> float:
    try:
        time = datetime.fromisoformat(cell)
    except ValueError:
        raise InputError(
            f"time {cell[:40]!r} is not ISO 8601, such as 2024-06-21T12:00:00Z"
        ) from None
    if not _FIRST_YEAR <= time.year <= _LAST_YEAR:
        raise InputError(f"time {cell!r} is outside the years {_FIRST_YEAR} to {_LAST_YEAR}")
    if time.tzinfo is None:
        if not is_utc:
            raise InputError(
                f"time {cell!r} has no UTC offset, so its time zone is unknown. End each time "
                "with one, such as Z or +02:00, or name the column 'time (UTC)' if it is UTC"
            )
        time = time.replace(tzinfo=UTC)
    return time.timestamp()


def _number(cell: str, name: str) -> float:
    try:
        return float(cell)
    except ValueError:
        if cell.strip().lower() in _MISSING:
            return math.nan
        raise InputError(f"{name} is {cell[:40]!r}; give a number or leave it empty") from None
