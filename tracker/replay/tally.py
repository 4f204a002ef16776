"""What a replay adds up to: each day's energy, and the hours of each diagnosis."""

from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import datetime, time, timedelta, tzinfo

from tracker.replay.runner import Row

TOTALS = ("expected_kwh_m2", "actual_kwh_m2", "expected_kwh", "actual_kwh")


class Tally:
    """The running totals of the rows that pass through it."""

    def __init__(self, zone: tzinfo) -> None:
        self.days: dict[tuple[float, float], dict[str, float]] = {}
        """By the Unix times at which a local day starts and ends: those of `TOTALS` it has."""
        self.daylight_rows: Counter[str] = Counter()
        """By diagnosis."""
        self._zone = zone

    def follow(self, rows: Iterable[Row]) -> Iterator[Row]:
        """Pass the rows on, noting each. The monitor's own totals are taken as each day ends."""
        end_s, before = float("-inf"), None
        today: dict[str, float] = {}
        for row in rows:
            utc_s, light, power = row
            if utc_s >= end_s:
                start_s, end_s = self._day_of(utc_s)
                today, before = self.days.setdefault((start_s, end_s), {}), None
            totals = (
                light.expected_today_kwh_m2,
                light.actual_today_kwh_m2,
                power.expected_today_kwh,
                power.actual_today_kwh,
            )
            if totals != before:
                before = totals
                for name, total in zip(TOTALS, totals, strict=True):
                    if total is not None:
                        today[name] = total
            if light.expected_ghi_w_m2:
                self.daylight_rows[light.diagnosis] += 1
            yield row

    def total(self, name: str) -> float | None:
        """One of `TOTALS` over the whole log; None if no day had it."""
        known = [day[name] for day in self.days.values() if name in day]
        return sum(known) if known else None

    def share(self, unit: str) -> float | None:
        """Actual over expected, in `kwh_m2` or `kwh`, on the days that have both."""
        actual, expected = f"actual_{unit}", f"expected_{unit}"
        days = [day for day in self.days.values() if actual in day and day.get(expected)]
        return sum(d[actual] for d in days) / sum(d[expected] for d in days) if days else None

    def _day_of(self, utc_s: float) -> tuple[float, float]:
        date = datetime.fromtimestamp(utc_s, self._zone).date()
        start, end = (datetime.combine(date + timedelta(n), time(), self._zone) for n in (0, 1))
        return start.timestamp(), end.timestamp()
