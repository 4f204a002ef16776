"""A replay's rows as CSV: the monitor's fields of the status record, rounded as they are there."""

from collections.abc import Iterable, Iterator
from datetime import tzinfo
from operator import itemgetter

from tracker.monitor import Comparison, PowerComparison
from tracker.replay.runner import Row
from tracker.status import iso_time
from tracker.status.record import FIELDS

_NAMES = (*Comparison._fields, *PowerComparison._fields)
_FIELDS = [field for field in FIELDS if field.name in _NAMES]


def csv_lines(rows: Iterable[Row], zone: tzinfo) -> Iterator[str]:
    """The header and a line a row. No cell needs quotes: each is a number or one of a few words."""
    yield ",".join(["time", *(field.name for field in _FIELDS)]) + "\r\n"
    in_order = itemgetter(*(_NAMES.index(field.name) for field in _FIELDS))
    scales = [10.0**field.kind.decimals for field in _FIELDS]
    before, text = None, ""
    for utc_s, light, power in rows:
        # Most rows of a night are the same, and writing numbers is the slow part.
        if (values := light + power) != before:
            cells = [
                ""
                if value is None
                else str(round(value * scale) / scale if isinstance(value, float) else value)
                for value, scale in zip(in_order(values), scales, strict=True)
            ]
            before, text = values, ",".join(cells)
        yield f"{iso_time(utc_s, zone)},{text}\r\n"
