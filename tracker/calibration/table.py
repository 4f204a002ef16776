"""Sightings from a CSV file: `time`, `<axis>_deg` and, with one axis, `shadow_deg` if known."""

import csv
import io
from datetime import UTC, datetime
from pathlib import Path

from tracker.calibration.sightings import MAX_SIGHTINGS, Sighting
from tracker.config import Config
from tracker.errors import InputError
from tracker.text import read_text

_MAX_BYTES = 1_000_000
_OVERRUN_DEG = 2.0


def read_sightings(path: Path, config: Config) -> list[Sighting]:
    """`InputError` names the line and the column of the first problem."""
    text = read_text(path, max_bytes=_MAX_BYTES, what="sightings file")
    heading = text.lstrip().partition("\n")[0]
    reader = csv.reader(
        io.StringIO(text), delimiter=max(",;\t", key=heading.count), skipinitialspace=True
    )
    rows = ([cell.strip() for cell in row] for row in reader if "".join(row).strip())
    sightings: dict[datetime, Sighting] = {}
    try:
        names = [name.lower() for name in next(rows, [])]
        _check_columns(names, config)
        for row in rows:
            if any(row[len(names) :]):
                raise InputError(f"{len(row)} cells under {len(names)} headings")
            sighting = _sighting(dict(zip(names, row, strict=False)), config)
            if sighting.time in sightings:
                raise InputError("an earlier line has the same time")
            if len(sightings) == MAX_SIGHTINGS:
                raise InputError(f"more than {MAX_SIGHTINGS} sightings")
            sightings[sighting.time] = sighting
    except (InputError, csv.Error) as error:
        raise InputError(f"{path}, line {max(reader.line_num, 1)}: {error}") from None
    if not sightings:
        raise InputError(f"{path} has headings but no sightings")
    return list(sightings.values())


def _check_columns(names: list[str], config: Config) -> None:
    needed = ["time", *(f"{axis}_deg" for axis in config.axes)]
    for name in needed:
        if name not in names:
            raise InputError(f"no column {name}; this mount needs {', '.join(needed)}")
    for name in (*needed, "shadow_deg"):
        if names.count(name) > 1:
            raise InputError(f"the column {name} is there twice")


def _sighting(cells: dict[str, str], config: Config) -> Sighting:
    time = _time(cells.get("time", ""))
    altitude_deg = config.site.observer().sun(time.timestamp()).altitude_deg
    if altitude_deg < 0:
        raise InputError(f"the sun is down at {time.isoformat()}; check the offset and the site")
    angles_deg = {
        name: _angle(cells, f"{name}_deg", axis.min_deg - _OVERRUN_DEG, axis.max_deg + _OVERRUN_DEG)
        for name, axis in config.axes.items()
    }
    if not cells.get("shadow_deg"):
        return Sighting(time, angles_deg)
    if len(config.axes) > 1:
        raise InputError("shadow_deg is for one-axis mounts; with two, no shadow is left")
    return Sighting(time, angles_deg, shadow_deg=_angle(cells, "shadow_deg", -90, 90))


def _time(text: str) -> datetime:
    try:
        time = datetime.fromisoformat(text.upper())
        # A guessed zone would turn an hour of summer time into 15° of misalignment.
        if time.tzinfo and 1900 <= time.year <= 2200:
            return time.astimezone(UTC)
    except ValueError:
        pass
    raise InputError(
        f"time is {text!a:.40}; expected ISO 8601 with an offset, such as 2024-06-21T09:30:15-06:00"
    )


def _angle(cells: dict[str, str], name: str, low_deg: float, high_deg: float) -> float:
    text = cells.get(name, "")
    try:
        if low_deg <= (angle_deg := float(text.replace(",", ".").replace("−", "-"))) <= high_deg:
            return angle_deg
    except ValueError:
        pass
    raise InputError(f"{name} is {text!a:.40}; expected a number from {low_deg:g} to {high_deg:g}")
