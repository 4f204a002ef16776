"""The phrases that the tables and the plots share."""

import calendar
from datetime import datetime

from tracker.config.schema import SiteSettings

MONTHS = tuple(calendar.month_abbr)[1:]


def place(site: SiteSettings) -> str:
    """Such as `39.74° N, 105.18° W`."""
    north = f"{abs(site.latitude_deg):.2f}° {'N' if site.latitude_deg >= 0 else 'S'}"
    return f"{north}, {abs(site.longitude_deg):.2f}° {'E' if site.longitude_deg >= 0 else 'W'}"


def long_date(time: datetime) -> str:
    return f"{time.day} {time:%B %Y}"


def duration(duration_s: float) -> str:
    hours, minutes = divmod(round(duration_s / 60), 60)
    return f"{hours} h {minutes:02d} min"


def gain(energy: float, reference: float) -> float | None:
    """How much more than the reference, as a fraction; None if that is nothing."""
    return round(energy / reference - 1, 4) if reference > 0 else None
