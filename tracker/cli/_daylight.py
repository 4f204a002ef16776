"""Sunrise and sunset in words."""

from collections.abc import Mapping
from datetime import datetime, timedelta
from typing import Any

from tracker.presentation.wording import duration


def daylight_facts(report: Mapping[str, Any]) -> dict[str, str]:
    """Lines for a report that has `sunrise`, `solar_noon`, `sunset` and `day_length_s`."""
    noon = datetime.fromisoformat(report["solar_noon"])
    length = duration(report["day_length_s"])
    if not (report["sunrise"] or report["sunset"]):
        length += " (midnight sun)" if report["day_length_s"] else " (polar night)"
    return {
        "Sunrise": _clock(report["sunrise"], noon),
        "Solar noon": _clock(report["solar_noon"], noon),
        "Sunset": _clock(report["sunset"], noon),
        "Day length": length,
    }


def _clock(text: str | None, noon: datetime) -> str:
    if text is None:
        return "none"
    time = datetime.fromisoformat(text) + timedelta(seconds=30)
    days = (time.date() - noon.date()).days
    return f"{time:%H:%M}" + {-1: " the day before", 1: " the next day"}.get(days, "")
