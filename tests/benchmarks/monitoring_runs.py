"""Weather files, and runs of the shipped controller on the rig beneath them."""

from datetime import UTC, datetime
from functools import cache
from typing import NamedTuple

import numpy as np

from tracker import sun_position
from tracker.config import parse_config
from tracker.simulation.runner import Simulation
from tracker.simulation.scenario import parse_incidents
from tracker.solar import Observer, Sky, SunPosition, plane_irradiance
from tracker.weather import load_weather

ALARMS = ("sensor_fault", "misaligned", "soiling", "shade")
DAY_S = 86_400


class Source(NamedTuple):
    name: str
    file: str
    site: tuple[float, float, float]


LYNGBY = (55.79064, 12.52505, 50)
JULY = Source("Lyngby, July", "dtu_2018_07.csv", LYNGBY)
NOVEMBER = Source("Lyngby, November", "dtu_2015_11.csv", LYNGBY)


@cache
def weather_of(folder, source):
    return load_weather(folder / source.file, Observer(*source.site))


def simulation(folder, source, mount, roles, *, days=None, faults=(), diffuse=False, wrap=None):
    """`days` is (first, last) from the file's start, as is each fault's `at`."""
    site = dict(zip(("latitude_deg", "longitude_deg", "elevation_m"), source.site, strict=True))
    config = parse_config(
        {
            "site": site,
            "mount": {"type": mount},
            "sensors": {role: {"type": "mock"} for role in roles},
            "tracking": {"diffuse": diffuse},
        }
    )
    weather = weather_of(folder, source)
    first_s, last_s = weather.span

    def time(day):
        return datetime.fromtimestamp(min(first_s + day * DAY_S, last_s), UTC)

    scenario = parse_incidents([{**fault, "at": time(fault["at"])} for fault in faults], config)
    start, end = map(time, days or (0, 400))
    weather = wrap(weather) if wrap else weather
    return Simulation(config, start, end, weather=weather, scenario=scenario)


def alarms(run):
    return [event for event in run.events if event["code"] in ALARMS]


class Reference(NamedTuple):
    """A file minute by minute, with pvlib's clear sky and pvlib's choice of clear minutes."""

    utc_s: np.ndarray
    sun: SunPosition
    measured: Sky
    pvlib: Sky
    clear: np.ndarray


@cache
def reference(folder, source):
    import pandas as pd
    import pvlib

    weather, (latitude_deg, longitude_deg, elevation_m) = weather_of(folder, source), source.site
    utc_s = np.arange(*weather.span, 60.0)
    times = (utc_s * 1e3).astype("datetime64[ms]")
    sun = sun_position(times, latitude_deg, longitude_deg, elevation_m=elevation_m)
    measured = weather.sky_at(utc_s, sun)
    index, zenith = pd.to_datetime(utc_s, unit="s", utc=True), 90 - sun.altitude_deg
    angles = {"apparent_zenith": zenith, "zenith": zenith, "apparent_elevation": sun.altitude_deg}
    place = pvlib.location.Location(latitude_deg, longitude_deg, altitude=elevation_m)
    sky = place.get_clearsky(index, solar_position=pd.DataFrame(angles, index=index))
    clear = pvlib.clearsky.detect_clearsky(pd.Series(measured.ghi_w_m2, index), sky["ghi"])
    clear = clear.to_numpy() & (sun.altitude_deg > 10) & (measured.dni_w_m2 > 300)
    modelled = Sky(*(sky[name].to_numpy() for name in ("ghi", "dni", "dhi")))
    return Reference(utc_s, sun, measured, modelled, clear)


def clear_sky_errors(run, known):
    """Run from the file's start. The relative RMS error on clear minutes: ours, and pvlib's."""
    names = ("expected_poa_w_m2", "true_panel_tilt_deg", "true_panel_azimuth_deg")
    rows = np.array([[row[name] for name in names] for row in run.rows()], dtype=float)
    chosen = np.flatnonzero(known.clear[: len(rows)] & ~np.isnan(rows[:, 0]))
    expected, tilt_deg, azimuth_deg = rows[chosen].T
    sun = SunPosition(*(angle[chosen] for angle in known.sun))
    actual, theirs = (
        plane_irradiance(
            Sky(*(part[chosen] for part in sky)), sun, tilt_deg, azimuth_deg, known.utc_s[chosen]
        ).total_w_m2
        for sky in (known.measured, known.pvlib)
    )
    return [np.sqrt(np.mean((each - actual) ** 2)) / actual.mean() for each in (expected, theirs)]


class Shaded:
    """Weather behind an obstacle that hides the sun between two azimuths, from some time on."""

    def __init__(self, weather, azimuths_deg, from_utc_s=0.0, until_utc_s=np.inf):
        self.span, self.step_s, self.notes = weather.span, weather.step_s, weather.notes
        self._weather = weather
        self._azimuths_deg = azimuths_deg
        self._stands_utc_s = (from_utc_s, until_utc_s)

    def at(self, utc_s, sun):
        conditions = self._weather.at(utc_s, sun)
        (low_deg, high_deg), (from_s, until_s) = self._azimuths_deg, self._stands_utc_s
        if not (from_s <= utc_s < until_s and low_deg < sun.azimuth_deg < high_deg):
            return conditions
        dhi_w_m2 = conditions.sky.dhi_w_m2 * 0.8
        return conditions._replace(sky=Sky(dhi_w_m2, 0.0, dhi_w_m2))
