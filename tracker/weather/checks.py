"""Warn when a file does not belong to the site, or its clock is not the one it was read with."""

import math

import numpy as np

from tracker.solar import Observer
from tracker.solar.maths import RAD, Array
from tracker.weather.intervals import sunlit
from tracker.weather.table import HOUR_S, Record, duration_text

_FAR_KM = 50.0
_EARTH_RADIUS_KM = 6371.0
_SAMPLE_ROWS = 3000
_ROUGH_SAMPLE_S = 900.0
_MISFIT_SHARE = 0.02
_HIGH_SUN_SINE = 0.2
_SHIFTS_H = np.arange(-24, 25) / 2


def site_notes(site_deg: tuple[float, float] | None, observer: Observer) -> list[str]:
    if site_deg is None:
        return []
    if abs(site_deg[0]) > 90 or abs(site_deg[1]) > 360:
        return ["The file's latitude or longitude is impossible. The sun is that of the config."]
    there, here = site_deg[0] * RAD, observer.latitude_deg * RAD
    apart = np.cos((site_deg[1] - observer.longitude_deg) * RAD)
    cosine = np.sin(there) * math.sin(here) + np.cos(there) * math.cos(here) * apart
    distance_km = _EARTH_RADIUS_KM * np.arccos(np.clip(cosine, -1.0, 1.0))
    if not distance_km > _FAR_KM:
        return []
    return [
        f"The file is for latitude {site_deg[0]:g}, longitude {site_deg[1]:g}, which is "
        f"{distance_km:,.0f} km from the site in the config. The sun is that of the config."
    ]


def daylight_notes(record: Record, observer: Observer) -> list[str]:
    rows = np.flatnonzero(~np.isnan(record.columns["ghi"]))
    if len(rows) > _SAMPLE_ROWS:
        # Every nth row could be the same time of day.
        rows = np.random.default_rng(0).choice(rows, _SAMPLE_ROWS, replace=False)
    utc_s, ghi = record.utc_s[rows], record.columns["ghi"][rows]
    misfits, daytime = _misfits(utc_s, ghi, record.interval_s, observer)
    if misfits < max(3, _MISFIT_SHARE * daytime):
        return _blackout_notes(record, observer)
    shifted = np.array(
        [_misfits(utc_s + h * HOUR_S, ghi, record.interval_s, observer)[0] for h in _SHIFTS_H]
    )
    note = "The file's daylight does not match the sun at the site"
    best_h = _SHIFTS_H[shifted == shifted.min()]
    if shifted.min() > misfits / 3 or np.ptp(best_h) > 2:
        return [f"{note}. Check the site, the time zone, the dates and the unit of GHI."]
    shift_h = float(np.median(best_h))
    return [
        f"{note}: it comes about {abs(shift_h):g} h too {'early' if shift_h > 0 else 'late'}. "
        "Check the time zone (--weather-timezone), what a time stands for (--weather-stamps) "
        "and the site's longitude."
    ]


def _blackout_notes(record: Record, observer: Observer) -> list[str]:
    """A warning for zeros in daylight, which some sources write for a missing value."""
    zero_s = record.utc_s[record.columns["ghi"] == 0]
    share, sine = sunlit(zero_s, record.interval_s, observer, _ROUGH_SAMPLE_S)
    zero_s = zero_s[share * sine > _HIGH_SUN_SINE]
    if len(zero_s) < 3:
        return []
    return [
        f"GHI is 0 with the sun well up for {duration_text(len(zero_s) * record.step_s)}, first "
        f"at {np.datetime64(int(zero_s[0]), 's')}Z. That may be missing data; it counts as dark."
    ]


def _misfits(utc_s: Array, ghi: Array, interval_s: float, observer: Observer) -> tuple[int, int]:
    """How many rows are brighter or darker than any sky can be, and how many are daytime."""
    share, sine = sunlit(utc_s, interval_s, observer, _ROUGH_SAMPLE_S)
    height = share * sine
    misfit = (ghi > 1600 * height + 20) | ((ghi < 1) & (height > 0.08))
    return int(misfit.sum()), int(np.count_nonzero(misfit | (height > 0)))
