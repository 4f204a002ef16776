"""Logs of real sensors, their clear samples as pvlib finds them, and replays of them."""

import math
from dataclasses import replace
from datetime import datetime
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tracker.config import parse_config
from tracker.replay import read_log, replay

DAY_S = 86_400
LEARNING_DAYS = 14


class Site(NamedTuple):
    name: str
    file: str
    place: tuple[float, float, float]
    sensor_sets: tuple[tuple[str, ...], ...]
    tilt_deg: float | None = None
    azimuth_deg: float | None = None
    """None for a level north-south tracker, whose angle is logged."""
    months: range = range(1, 13)


_POA, _WATTS = ("poa",), ("power_w",)
SITES = {
    "condat": Site("Condat", "condat_2020_h1.csv.gz", (45.12479, 1.23239, 91),
                   (_POA, ("poa", "ghi"))),
    "graz": Site("Graz", "graz.csv.gz", (47.0472, 15.43643, 344),
                 (_POA, ("poa", "ghi", "dni")), 30, 180, range(2, 11)),
    "cocoa": Site("Cocoa", "cocoa.csv.gz", (28.405, -80.7709, 10), (_WATTS,), 35, 180),
    "serf": Site("SERF East", "serf_east.csv.gz", (39.742, -105.1727, 1780), (_WATTS,), 45, 158),
    "golden": Site("Golden", "golden15.csv.gz", (39.7406, -105.1775, 1790), (_POA,), 45, 175),
}  # fmt: skip


class Run(NamedTuple):
    expected: np.ndarray
    events: list
    end_s: float

    @property
    def alarms(self):
        """The code, start and days of each."""
        times = [(e["code"], datetime.fromisoformat(e["time"])) for e in self.events]
        for place, (code, start) in enumerate(times):
            if not code.endswith("_cleared"):
                ends_s = (t.timestamp() for c, t in times[place:] if c == f"{code}_cleared")
                yield code, start, (next(ends_s, self.end_s) - start.timestamp()) / DAY_S

    def first(self, code, since_s):
        starts_s = (start.timestamp() for each, start, _ in self.alarms if each == code)
        return min((start_s for start_s in starts_s if start_s >= since_s), default=math.inf)


class Recorded:
    def __init__(self, path, site):
        self.site, self.column = site, site.sensor_sets[0][0]
        self.log = read_log(path, self._config())
        self.utc_s, self.actual = self.log.utc_s, self.log.columns[self.column]

    def _config(self, mount=None):
        site = self.site
        place = dict(zip(("latitude_deg", "longitude_deg", "elevation_m"), site.place, strict=True))
        tables = {"mount": mount or {"type": "vertical_axis", "tilt_deg": site.tilt_deg}}
        if not (mount or site.azimuth_deg):
            limits = {"rotation": {"min_deg": -44, "max_deg": 44}}
            tables = {"mount": {"type": "single_axis"}, "axes": limits}
        return parse_config({"site": place, **tables})

    def replay(self, columns=None, *, span_s=(-math.inf, math.inf), share=1.0, mount=None):
        """With another `mount`, the panel is taken to have tracked."""
        kept = {*(columns or [self.column]), *(() if mount else ["rotation_deg"])}
        values = {n: v for n, v in self.log.scaled(self.column, share).columns.items() if n in kept}
        if self.site.azimuth_deg and not mount:
            values["azimuth_deg"] = np.full(len(self.utc_s), float(self.site.azimuth_deg))
        rows = slice(*np.searchsorted(self.utc_s, span_s))
        log = replace(
            self.log, utc_s=self.utc_s[rows], columns={n: v[rows] for n, v in values.items()}
        )
        events = []
        expected = [
            row.light.expected_poa_w_m2 if self.column == "poa" else row.power.expected_power_w
            for row in replay(self._config(mount), log, events)
        ]
        return Run(np.array(expected, dtype=float), events, log.utc_s[-1])

    def error(self, run):
        """The relative RMS error on the clear samples after two weeks, and their number."""
        rows = slice(len(run.expected))
        months = self.utc_s.astype("datetime64[s]").astype("datetime64[M]").astype(int) % 12 + 1
        chosen = self.clear & np.isin(months, self.site.months)
        chosen &= self.utc_s > self.utc_s[0] + LEARNING_DAYS * DAY_S
        chosen = chosen[rows] & ~np.isnan(run.expected)
        actual = self.actual[rows][chosen]
        return np.sqrt(np.mean((run.expected[chosen] - actual) ** 2)) / actual.mean(), len(actual)

    @cached_property
    def clear(self):
        """Where the sensor is smooth, and about as bright as it is at that time on its best days.

        Smooth is against pvlib's clear sky on the panel. Nothing of the monitor takes part.
        """
        import pandas as pd
        import pvlib

        site, times = self.site, pd.to_datetime(self.utc_s, unit="s", utc=True)
        place = pvlib.location.Location(*site.place[:2], altitude=site.place[2])
        sun = place.get_solarposition(times, method="ephemeris")
        sky = place.get_clearsky(times, solar_position=sun, linke_turbidity=3.0)
        tilt_deg, azimuth_deg = site.tilt_deg, site.azimuth_deg
        if not azimuth_deg:
            rotation_deg = self.log.columns["rotation_deg"]
            tilt_deg, azimuth_deg = abs(rotation_deg), np.where(rotation_deg > 0, 270, 90)
        light = pvlib.irradiance.get_total_irradiance(
            tilt_deg, azimuth_deg, sun.apparent_zenith, sun.azimuth, sky.dni, sky.ghi, sky.dhi
        ).poa_global
        index = (self.actual / light).where((light > 200) & (sun.apparent_elevation > 10))
        index /= index.quantile(0.75)
        width, limit = (19, 0.006) if self.log.step_s < 90 else (3, 0.02)
        bends = (index.diff().diff() / index) ** 2
        smooth = bends.rolling(width, center=True).mean().shift(-1) < limit**2
        best = index.groupby(times.hour * 60 + times.minute).transform(
            lambda days: days.rolling(31, center=True, min_periods=5).quantile(0.85)
        )
        return (smooth & (index > 0.8 * best) & (index > 0.6)).to_numpy()
