"""Records as CSV that a spreadsheet will not run."""

import csv
import io
from collections.abc import Iterable, Iterator

from tracker.dashboard.history import History
from tracker.dashboard.messages import COLUMNS

_FORMULA_STARTS = ("=", "+", "-", "@")


def csv_chunks(
    history: History, name: str, axes: list[str], start_s: float, end_s: float
) -> Iterator[bytes]:
    """The header, then the records of a span a page at a time."""
    columns = [column for column, _, axis in COLUMNS if not axes or axis in (None, *axes)]
    # Programs may rely on the columns' places, and here the wind has always come first.
    columns.insert(columns.index("wind_m_s"), columns.pop(columns.index("diagnosis")))
    yield _lines([columns])
    after = (start_s, -2)
    while True:
        records, after = history.records(name, after, end_s)
        if not records:
            return
        yield _lines([_cell(record[column]) for column in columns] for record in records)


def _cell(value: object) -> object:
    if isinstance(value, list):
        value = " ".join(value)
    if not isinstance(value, str):
        return value
    # Where the list separator is a semicolon, a spreadsheet starts a new cell at each one.
    parts = value.split(";")
    return ";".join(f"'{p}" if p.lstrip(' "').startswith(_FORMULA_STARTS) else p for p in parts)


def _lines(rows: Iterable[Iterable[object]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue().encode()
