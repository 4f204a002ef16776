"""The sun's paths over a site, as a map of the sky, beside the analemma."""

from datetime import date, datetime, timedelta, timezone
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from tracker.config.schema import SiteSettings
from tracker.presentation.figure import AMBER, GREY, INK, RED, sheet
from tracker.presentation.wording import MONTHS, long_date, place
from tracker.solar import Horizon, Observer, SunPosition, sun_from_angles, time_at
from tracker.solar.maths import DAY_S, Array

_HALO = [withStroke(linewidth=2.5, foreground="white")]
_SUN: Any = {"marker": "o", "markersize": 11, "color": AMBER, "markeredgecolor": INK, "zorder": 9}
# From June to December. Each path but those two is also that of a month in the other half year.
_PATH_COLOURS = ("#3B0F70", "#8C4FB8", "#5B8FE8", "#0072B2", "#35B5C4", "#5DBB63", "#00694A")


def draw_sun_chart(path: Path, site: SiteSettings, observer: Observer, time: datetime) -> None:
    time = time.astimezone(site.zone())
    sun = observer.sun(time.timestamp())
    subtitle = (
        f"{long_date(time)}, {time:%H:%M} ({site.zone()}): "
        f"altitude {sun.altitude_deg:.1f}°, azimuth {sun.azimuth_deg:.1f}°"
    )
    with sheet(path, f"The sun at {place(site)}", subtitle, (11.5, 8.4)) as figure:
        grid = figure.add_gridspec(1, 2, width_ratios=(2.35, 1), wspace=0.05)
        sky = figure.add_subplot(grid[0], projection="polar")
        _dome(sky, observer.latitude_deg)
        if horizon := site.horizon():
            _skyline(sky, horizon)
        _month_paths(sky, observer, time.year)
        _hour_loops(sky, observer, time)
        today = observer.path(time.timestamp() + np.linspace(-DAY_S / 2, DAY_S / 2, 1441))
        up = (today.altitude_deg > 0).any()
        label = "this day" if up else "this day (the sun stays down)"
        sky.plot(*_on_dome(today), color=AMBER, linewidth=3, label=label, zorder=4)
        label = "the sun" if sun.altitude_deg > 0 else "the sun (below the horizon)"
        if horizon and sun.altitude_deg > 0 and horizon.hides(sun):
            label = "the sun (behind the skyline)"
        sky.plot(*_on_dome(sun), linestyle="", label=label, clip_on=False, **_SUN)
        figure.legend(loc="outside lower center", ncols=5)
        _analemma(figure.add_subplot(grid[1]), observer, time)


def _radius(altitude_deg: Any) -> Any:
    """The stereographic projection, which gives a low sun the most room."""
    return np.tan(np.radians(90 - altitude_deg) / 2)


def _on_dome(sun: SunPosition[Any]) -> tuple[Any, Any]:
    radius = np.where(sun.altitude_deg >= 0, _radius(sun.altitude_deg), np.nan)
    return np.radians(sun.azimuth_deg), radius


def _dome(axes: Any, latitude_deg: float) -> None:
    axes.set_theta_zero_location("N")
    axes.set_theta_direction(-1)
    points = {0: "N", 90: "E", 180: "S", 270: "W"}
    bearings = range(0, 360, 15)
    axes.set_thetagrids(bearings, [points.get(b, f"{b}°") for b in bearings])
    for label in axes.get_xticklabels():
        cardinal = label.get_text() in points.values()
        label.set(size=12 if cardinal else 8.5, weight="bold" if cardinal else "normal")
        label.set_color(INK if cardinal else GREY)
    altitudes_deg = np.arange(10, 90, 10)
    # The labels run toward the pole, and stop short of the sun's paths.
    labels = [f"{a}°" if a < 60 + abs(latitude_deg) else "" for a in altitudes_deg]
    axes.set_rgrids(
        _radius(altitudes_deg), labels, 0 if latitude_deg >= 0 else 180, color=GREY, size=8
    )
    axes.set_ylim(0, 1)
    axes.spines["polar"].set_color(GREY)


def _skyline(axes: Any, horizon: Horizon) -> None:
    azimuths_deg: Array = np.linspace(0.0, 360.0, 1441, dtype=np.float64)
    edge = np.radians(azimuths_deg), _radius(horizon.height_deg(azimuths_deg))
    axes.fill_between(*edge, 1, color=GREY, alpha=0.3, linewidth=0, label="the skyline", zorder=1)
    axes.plot(*edge, color=INK, linewidth=0.8, zorder=2)


def _month_paths(axes: Any, observer: Observer, year: int) -> None:
    for month, colour in enumerate(_PATH_COLOURS, 6):
        midnight_s = time_at(observer, date(year, month, 21), 0.0).timestamp()
        sun = observer.path(midnight_s + np.linspace(0, DAY_S, 1441))
        twin = "" if month in (6, 12) else f"{MONTHS[11 - month]}, "
        if (sun.altitude_deg > 0).any():
            axes.plot(*_on_dome(sun), color=colour, label=f"21 {twin}{MONTHS[month - 1]}", zorder=3)


def _hour_loops(axes: Any, observer: Observer, time: datetime) -> None:
    """Where the sun is at the same hour of standard time on every day: an analemma an hour."""
    offset = (time.utcoffset() or timedelta()) - (time.dst() or timedelta())
    new_year_s = (date(time.year, 1, 1) - date(1970, 1, 1) - offset).total_seconds()
    days_s: Array = new_year_s + DAY_S * np.arange(367.0)
    for hour in range(24):
        sun = observer.path(days_s + hour * 3600)
        label = f"each hour ({timezone(offset)}), all year" if hour == 0 else None
        axes.plot(*_on_dome(sun), color=GREY, linewidth=0.7, label=label)
        midsummer = 171 if observer.latitude_deg >= 0 else 354
        if sun.altitude_deg[midsummer] > 0:
            dial = observer.solar_time(float(days_s[midsummer]) + hour * 3600)
            beyond_deg = dial.declination_deg * (1.14 if sun.altitude_deg[midsummer] > 12 else 1.09)
            spot = sun_from_angles(observer.latitude_deg, beyond_deg, dial.hour_angle_deg)
            style = {"ha": "center", "va": "center", "weight": "bold", "zorder": 6}
            axes.text(*_on_dome(spot), str(hour), size=8.5, path_effects=_HALO, **style)


def _analemma(axes: Axes, observer: Observer, time: datetime) -> None:
    firsts_s = np.array(
        [datetime(time.year, m, 1, 12, tzinfo=time.tzinfo).timestamp() for m in range(1, 13)]
    )
    year = observer.solar_time(firsts_s[0] + DAY_S * np.arange(367.0))
    axes.plot(year.equation_of_time_s / 60, year.declination_deg, color=RED)
    firsts = observer.solar_time(firsts_s)
    for name, ahead_s, declination_deg in zip(MONTHS, firsts[2], firsts[3], strict=True):
        side = 1 if ahead_s > 0 or name == "Sep" else -1
        axes.plot(ahead_s / 60, declination_deg, "o", color=RED, markersize=3.5)
        axes.annotate(
            f"1 {name}",
            (ahead_s / 60, declination_deg),
            (7 * side, -2.5 if declination_deg > -20 else -8),
            textcoords="offset points",
            ha="left" if side > 0 else "right",
            size=8.5,
        )
    now = observer.solar_time(time.timestamp())
    axes.plot(now.equation_of_time_s / 60, now.declination_deg, **_SUN)
    axes.set(title="Analemma", xlim=(-22, 24), ylim=(-26, 26), ylabel="Declination (°)")
    axes.set_xlabel("Sundial ahead of mean time (min)")
