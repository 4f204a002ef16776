"""Read a skyline from a file that PVGIS gives or takes.

Its output, as text or JSON, pairs each height with an azimuth that is 0 at south and -90 at east.
The form that it takes has only heights, clockwise from north.
"""

import re
from collections.abc import Sequence

import msgspec

from tracker.config.decode import MAX_FILE_BYTES, spell
from tracker.errors import InputError
from tracker.text import read_text

# From a summit the skyline lies a little below level, where it hides no sun.
_LOWEST_DEG = -10.0
_AZIMUTH_ROUNDING_DEG = 0.06
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|\.\d+)")
_FORMS = "expected PVGIS's horizon as CSV or JSON, or one height a line, clockwise from north"

_Line = tuple[int, str]


class _Point(msgspec.Struct):
    azimuth_deg: float = msgspec.field(name="A")
    height_deg: float = msgspec.field(name="H_hor")


class _Outputs(msgspec.Struct):
    horizon_profile: list[_Point]


class _Answer(msgspec.Struct):
    outputs: _Outputs


def read_horizon(path: str) -> tuple[float, ...]:
    """The heights at equal steps clockwise from north. `InputError` names the file and line."""
    text = read_text(path, max_bytes=MAX_FILE_BYTES, what="site.horizon_deg: the file")
    try:
        heights_deg = _from_json(text) if text.lstrip().startswith("{") else _from_text(text)
        if not heights_deg:
            raise InputError(f"it has no heights; {_FORMS}")
    except InputError as error:
        raise InputError(f"site.horizon_deg: {path}: {error}") from None
    return tuple(heights_deg)


def _from_json(text: str) -> list[float]:
    try:
        points = msgspec.json.decode(text, type=_Answer).outputs.horizon_profile
    except (msgspec.DecodeError, RecursionError) as error:
        raise InputError(f"not the JSON of PVGIS's horizon tool: {error}") from None
    return _from_north(
        [(p.azimuth_deg, _height(p.height_deg, f"at A = {p.azimuth_deg:g}")) for p in points]
    )


def _from_text(text: str) -> list[float]:
    # A spreadsheet adds quotes, and pads a row with empty cells.
    bare = (line.replace('"', "").strip(" \t,;") for line in text.split("\n"))
    lines = list(enumerate(bare, 1))
    filled = [number for number, line in lines if line]
    lines = lines[filled[0] - 1 : filled[-1]] if filled else []
    for index, (_, line) in enumerate(lines):
        if re.match(r"A(_hor)?[\s,;]+H_hor\b", line, re.IGNORECASE):
            return _from_table(_until_legend(lines[index + 1 :]), len(_cells(line)))
    if len(lines) == 1:  # As PVGIS's `userhorizon` parameter, where a comma parts the heights.
        cells = re.split(r"[\s;]+" if ";" in lines[0][1] else r"[\s,]+", lines[0][1])
        return [_height(_number(cell, filled[0]), f"line {filled[0]}") for cell in cells]
    if lines and _NUMBER.match(lines[0][1]) and not _NUMBER.fullmatch(lines[0][1]):
        return _from_table(lines, len(_cells(lines[0][1])))
    return [_height(_number(line, number), f"line {number}") for number, line in lines]


def _until_legend(lines: Sequence[_Line]) -> Sequence[_Line]:
    ends = (n for n, (_, line) in enumerate(lines) if re.match(r"A(_hor)?:|PVGIS", line))
    return [each for each in lines[: next(ends, len(lines))] if each[1]]


def _cells(line: str) -> list[str]:
    """Where anything else parts the cells, a comma is a decimal mark."""
    return re.split(r"[\s;]+" if re.search(r";|[^\s,]\s", line) else r"[\s,]+", line)


def _from_table(lines: Sequence[_Line], columns: int) -> list[float]:
    points = []
    for number, line in lines:
        cells = _cells(line)
        if len(cells) != columns or columns < 2:
            raise InputError(f"line {number} is {spell(line)}: {_FORMS}")
        azimuth_deg, height_deg = (_number(cell, number) for cell in cells[:2])
        points.append((azimuth_deg, _height(height_deg, f"line {number}")))
    return _from_north(points)


def _from_north(points: list[tuple[float, float]]) -> list[float]:
    """North is both -180 and 180, and either may be left out."""
    by_bearing = {(azimuth_deg + 180) % 360: height for azimuth_deg, height in reversed(points)}
    bearings_deg = sorted(by_bearing)
    even = all(
        abs(bearing_deg - 360 * index / len(bearings_deg)) <= _AZIMUTH_ROUNDING_DEG
        for index, bearing_deg in enumerate(bearings_deg)
    )
    azimuths_deg = {azimuth_deg for azimuth_deg, _ in points}
    in_range = all(abs(azimuth_deg) <= 180 for azimuth_deg in azimuths_deg)
    if not even or not in_range or len(azimuths_deg) < len(points) or len(by_bearing) == 1:
        raise InputError(
            "its azimuths must go once round in equal steps, from -180 to 180 with 0 at south; "
            "is a row missing?"
        )
    return [by_bearing[bearing_deg] for bearing_deg in bearings_deg]


def _number(cell: str, line: int) -> float:
    if not _NUMBER.fullmatch(cell):
        raise InputError(f"line {line} has {spell(cell)} in place of a number; {_FORMS}")
    return float(cell.replace(",", "."))


def _height(height_deg: float, where: str) -> float:
    if not _LOWEST_DEG <= height_deg <= 90:
        raise InputError(f"{where}: the height is {height_deg:g}: expected degrees from 0 to 90")
    return max(0.0, height_deg)
