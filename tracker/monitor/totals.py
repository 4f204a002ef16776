"""Energy on the panel since local midnight."""

from datetime import datetime, tzinfo

from msgspec import Struct

from tracker.control.memory import Store

_RECORD = "totals"
_DAYS_KEPT = 4
_LONGEST_GAP_S = 300.0
_J_PER_KWH = 3.6e6


class Day(Struct):
    """One local date's totals: a stored format."""

    expected_kwh_m2: float = 0.0
    actual_kwh_m2: float | None = None


class Totals:
    """Integrates over monotonic time. A few dates are kept, so a clock step loses nothing."""

    def __init__(self, zone: tzinfo, store: Store) -> None:
        self._zone = zone
        self._store = store
        self._days = store.load(_RECORD, dict[str, Day]) or {}
        self._last: tuple[float, float | None, float | None] | None = None

    def add(
        self, now_s: float, utc_s: float, expected_w_m2: float | None, actual_w_m2: float | None
    ) -> Day:
        """Count the time since the last call, and return today's totals."""
        date = datetime.fromtimestamp(utc_s, self._zone).date().isoformat()
        if (day := self._days.get(date)) is None:
            self._days = dict(list(self._days.items())[1 - _DAYS_KEPT :])
            day = self._days[date] = Day()
        before_s, expected_before, actual_before = self._last or (now_s, None, None)
        self._last = (now_s, expected_w_m2, actual_w_m2)
        span_s = now_s - before_s if now_s - before_s <= _LONGEST_GAP_S else 0.0
        if expected_w_m2 is not None:
            day.expected_kwh_m2 += _energy_kwh_m2(expected_before, expected_w_m2, span_s)
        if actual_w_m2 is not None:
            gained_kwh_m2 = _energy_kwh_m2(actual_before, actual_w_m2, span_s)
            day.actual_kwh_m2 = (day.actual_kwh_m2 or 0.0) + gained_kwh_m2
        return day

    def save(self) -> None:
        self._store.save(_RECORD, self._days)


def _energy_kwh_m2(before_w_m2: float | None, now_w_m2: float, span_s: float) -> float:
    mean_w_m2 = now_w_m2 if before_w_m2 is None else (before_w_m2 + now_w_m2) / 2
    return mean_w_m2 * span_s / _J_PER_KWH
