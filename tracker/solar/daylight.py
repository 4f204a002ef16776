"""From a date at a site to instants: any solar time, sunrise, noon and sunset."""

from datetime import UTC, date, datetime, time, tzinfo
from typing import Any, Generic, NamedTuple, TypeAlias, TypeVar, overload

import numpy as np
from numpy.typing import NDArray

from tracker.errors import InputError
from tracker.solar.atmosphere import SUNSET_DEG
from tracker.solar.instants import array_s
from tracker.solar.maths import DAY_S, S_PER_DEG, Array
from tracker.solar.position import Observer

Times: TypeAlias = NDArray[np.datetime64]
_Time = TypeVar("_Time")
_Length = TypeVar("_Length")

_BISECTIONS = 20  # brings half a day down to 0.04 s


class SunTimes(NamedTuple, Generic[_Time, _Length]):
    """One solar day. In polar day and night there is no sunrise or sunset: None, or NaT."""

    sunrise: _Time | None
    noon: _Time
    sunset: _Time | None
    day_length_s: _Length


@overload
def time_at(
    observer: Observer, dates: date, solar_time_s: float, zone: tzinfo | None = None
) -> datetime: ...
@overload
def time_at(
    observer: Observer, dates: Times, solar_time_s: float | Array, zone: tzinfo | None = None
) -> Times: ...
def time_at(
    observer: Observer, dates: date | Times, solar_time_s: float | Array, zone: tzinfo | None = None
) -> Any:
    """When a sundial reads `solar_time_s`, to the second: the inverse of `Observer.solar_time`.

    A `date` gives a `datetime` on the clock of `zone`, daylight saving included. A `datetime64`
    array of dates gives `datetime64` in UTC. With no zone, dates follow the site's mean time.
    """
    if not np.all((np.asarray(solar_time_s) >= 0) & (np.asarray(solar_time_s) <= DAY_S)):
        raise InputError("solar_time_s must be from 0 to 86400")
    midnight_s = _mean_midnight_s(observer, dates, zone)
    return _as_times(_instant_s(observer, midnight_s, solar_time_s), dates, zone)


@overload
def sun_times(
    observer: Observer, dates: date, zone: tzinfo | None = None, *, refraction: bool = True
) -> SunTimes[datetime, float]: ...
@overload
def sun_times(
    observer: Observer, dates: Times, zone: tzinfo | None = None, *, refraction: bool = True
) -> SunTimes[Times, Array]: ...
def sun_times(
    observer: Observer, dates: date | Times, zone: tzinfo | None = None, *, refraction: bool = True
) -> SunTimes[Any, Any]:
    """Sunrise, noon and sunset between the solar midnights either side of each date's noon.

    With `refraction` they are the almanac's: the upper limb on a sea-level horizon. Without, they
    are geometric: the true centre on it. `dates` and `zone` are as in `time_at`.
    """
    midnight_s = _mean_midnight_s(observer, dates, zone)
    edges_s = np.array([_instant_s(observer, midnight_s, s) for s in (0.0, DAY_S / 2, DAY_S)])
    horizon_deg = SUNSET_DEG if refraction else 0.0

    def is_up(utc_s: Array) -> NDArray[np.bool_]:
        return observer.path(utc_s, refraction=False).altitude_deg > horizon_deg

    # Each half of the day is searched on its own: near a pole, the sun can rise after noon.
    up = is_up(edges_s)
    early_s, late_s = edges_s[:-1], edges_s[1:]
    for _ in range(_BISECTIONS):
        middle_s = (early_s + late_s) / 2
        unchanged = is_up(middle_s) == up[:-1]
        early_s = np.where(unchanged, middle_s, early_s)
        late_s = np.where(unchanged, late_s, middle_s)
    rises, sets = up[1:] & ~up[:-1], up[:-1] & ~up[1:]
    lit_s = np.where(sets, late_s, edges_s[1:]) - np.where(rises, late_s, edges_s[:-1])
    length_s = np.where(up.all(axis=0), DAY_S, (lit_s * (up[1:] | up[:-1])).sum(axis=0))
    sunrise, sunset = (
        _as_times(np.fmin(*np.where(crosses, late_s, np.nan)), dates, zone)
        for crosses in (rises, sets)
    )
    noon = _as_times(edges_s[1], dates, zone)
    return SunTimes(sunrise, noon, sunset, length_s.item() if isinstance(dates, date) else length_s)


def _mean_midnight_s(observer: Observer, dates: date | Times, zone: tzinfo | None) -> Array:
    """The start of the mean solar day whose noon is nearest noon on the zone's clock."""
    if isinstance(dates, datetime) or not (
        isinstance(dates, date) or np.asarray(dates).dtype.kind == "M"
    ):
        raise InputError(f"dates must be a date or a datetime64 array, not {type(dates).__name__}")
    days = np.asarray(dates, dtype="datetime64[D]")
    east_s = ((observer.longitude_deg + 180) % 360 - 180) * S_PER_DEG
    midnight_s = array_s(days) - east_s
    if zone is None:
        return midnight_s
    # Near the date line, the calendar can be a whole day from the longitude's.
    noons_s = [datetime.combine(day, time(12), zone).timestamp() for day in days.ravel().tolist()]
    late_days = (np.reshape(noons_s, days.shape) - DAY_S / 2 - midnight_s) / DAY_S
    return np.asarray(midnight_s + DAY_S * np.round(late_days))


def _instant_s(observer: Observer, mean_midnight_s: Array, solar_time_s: float | Array) -> Array:
    mean_s = utc_s = np.asarray(mean_midnight_s + solar_time_s)
    for _ in range(2):
        utc_s = np.asarray(mean_s - observer.solar_time(utc_s).equation_of_time_s)
    return utc_s


def _as_times(utc_s: Array, dates: date | Times, zone: tzinfo | None) -> Any:
    if isinstance(dates, date):
        return None if np.isnan(utc_s) else datetime.fromtimestamp(round(utc_s.item()), zone or UTC)
    whole_s = np.round(np.nan_to_num(utc_s)).astype(np.int64)
    return np.where(np.isnan(utc_s), np.datetime64("NaT", "s"), whole_s.astype("datetime64[s]"))
