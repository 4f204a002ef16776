"""The sun's position against JPL's DE421, and the ways that people hand over a time."""

import time
import warnings
from datetime import UTC, date, datetime, timedelta, timezone
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pvlib
import pytest
import skyfield_data
from skyfield.api import load, load_file, wgs84

from tracker.errors import InputError
from tracker.solar import Observer, ephemeris, sun_position

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::erfa.ErfaWarning")

SITES = [(39.74, -105.18, 1829), (-37.3, 145, 0), (0, 0, 0), (69.12, 18.12, 0), (-90, 0, 2835)]
NOON = datetime(2024, 3, 10, 18, tzinfo=UTC)


@pytest.fixture(scope="module")
def planets():
    kernel = load_file(Path(skyfield_data.__file__).parent / "data" / "de421.bsp")
    yield kernel
    kernel.close()


def unit(altitude_deg, azimuth_deg):
    altitude, azimuth = np.radians(altitude_deg), np.radians(azimuth_deg)
    level = np.cos(altitude)
    return np.array([level * np.sin(azimuth), level * np.cos(azimuth), np.sin(altitude)])


def errors_deg(planets, seconds, site):
    latitude, longitude, elevation = site
    moments = [datetime.fromtimestamp(int(s), UTC) for s in seconds]
    times = load.timescale(builtin=True).from_datetimes(moments)
    place = planets["earth"] + wgs84.latlon(latitude, longitude, elevation)
    altitude, azimuth, _ = place.at(times).observe(planets["sun"]).apparent().altaz()
    ours = [
        sun_position(t, latitude, longitude, elevation_m=elevation, refraction=False, dut1_s=dut1)
        for t, dut1 in zip(moments, times.dut1, strict=True)
    ]
    gap = unit(*np.transpose(ours)) - unit(altitude.degrees, azimuth.degrees)
    return np.degrees(np.linalg.norm(gap, axis=0))


@pytest.mark.parametrize("site", SITES)
def test_it_agrees_with_the_jpl_ephemeris_from_1972_to_2050(planets, site):
    seconds = np.random.default_rng(SITES.index(site)).integers(63_072_000, 2_556_144_000, 400)
    assert errors_deg(planets, seconds, site).max() < 0.00001


def test_it_is_right_on_both_sides_of_a_leap_second(planets):
    new_year_2017 = 1_483_228_800
    seconds = new_year_2017 + np.array([-86400, -43200, -3600, -2, 1, 3600, 86399])
    assert errors_deg(planets, seconds, SITES[1]).max() < 0.00001


@pytest.mark.parametrize("elevation_m", [0, 3000])
def test_refraction_agrees_with_pvlib_while_the_sun_is_up(elevation_m):
    times = pd.date_range("2024-06-01", periods=1440, freq="min", tz="UTC")
    spa = pvlib.solarposition.get_solarposition(times, 40, 10, altitude=elevation_m)
    ours = sun_position(times.tz_localize(None).to_numpy(), 40, 10, elevation_m=elevation_m)
    up = spa.elevation > -0.8
    assert ours.altitude_deg[up] == pytest.approx(spa.apparent_elevation[up].values, abs=0.0003)


def test_altitude_falls_without_a_jump_through_sunset_and_midnight_utc():
    times = np.arange("2024-03-20T23:30", "2024-03-21T00:40", dtype="datetime64[s]")
    steps = np.diff(sun_position(times, 0, -90).altitude_deg)
    assert steps.min() > -0.007
    assert steps.max() < -0.003


@pytest.mark.parametrize("step_s", [37, 100_000, 3_000_000])
def test_arrays_floats_and_the_observer_agree(step_s):
    count = 20_000 if step_s < 100 else 100
    seconds = np.random.default_rng(1).permutation(count) * step_s - 200_000
    seconds[::2] += 30 * 86400
    many = sun_position(seconds.astype("datetime64[s]"), -33, 151, elevation_m=50)
    observer = Observer(-33, 151, 50)
    for i in range(0, count, count // 100 + 1):
        expected = pytest.approx((many.altitude_deg[i], many.azimuth_deg[i]), abs=1e-7)
        assert observer.sun(float(seconds[i])) == expected
    assert all(type(angle) is float for angle in observer.sun(0.0))


@pytest.mark.parametrize("code", ["Y", "M", "W", "D", "h", "15m", "s", "ms", "us", "ns"])
def test_any_datetime64_unit_gives_the_same_sun(code):
    times = np.array(["2015-01-01"], dtype=f"datetime64[{code}]")  # a Thursday, as weeks are
    expected = pytest.approx(sun_position(datetime(2015, 1, 1, tzinfo=UTC), 10, 150), abs=1e-7)
    assert np.ravel(sun_position(times, 10, 150)) == expected
    assert np.ravel(sun_position(times.astype(times.dtype.newbyteorder()), 10, 150)) == expected
    assert sun_position(times[0], 10, 150) == expected


@pytest.mark.parametrize("shape", [(), (0,), (3, 0), (1,), (2, 3, 4)])
def test_the_result_has_the_shape_of_the_times(shape):
    sun = sun_position(np.full(shape, np.datetime64("2024-03-10T18:00")), 39.74, -105.17)
    assert sun.altitude_deg.shape == sun.azimuth_deg.shape == shape
    assert np.allclose(sun.azimuth_deg, 155.25, atol=0.005)


def test_a_list_of_aware_times_and_an_aware_pandas_index_work():
    for times in ([NOON], pd.DatetimeIndex([NOON]).tz_convert("Asia/Tokyo")):
        assert sun_position(times, 39.74, -105.17).azimuth_deg == pytest.approx([155.25], abs=0.005)


@pytest.mark.parametrize(
    ("times", "cause"),
    [
        (NOON.replace(tzinfo=None), "naive"),
        ([NOON, NOON.replace(tzinfo=None)], "naive"),
        (np.array(["2024-01-01", "NaT"], dtype="datetime64[s]"), "NaT"),
        (np.datetime64("NaT", "s"), "NaT"),
        (pd.NaT, "NaT"),
        (np.array(["20000-01-01"], dtype="datetime64[D]"), "years 1 to 9999"),
        (date(2024, 1, 1), "not date"),
        ("2024-01-01T00:00Z", "not str"),
        (np.array([1.7e9]), "not float"),
        (None, "not NoneType"),
    ],
)
def test_what_is_not_an_instant_is_refused(times, cause):
    with pytest.raises(InputError, match=cause):
        sun_position(times, 0, 0)


@pytest.mark.parametrize("name", ["latitude_deg", "longitude_deg", "elevation_m", "dut1_s"])
@pytest.mark.parametrize("value", [1e6, float("nan"), "40", None, np.zeros(2)])
def test_an_impossible_site_is_refused_by_name(name, value):
    with pytest.raises(InputError, match=name):
        sun_position(NOON, **{"latitude_deg": 0, "longitude_deg": 0, name: value})


def test_sparse_times_over_centuries_are_quiet_and_compute_only_their_own_days(monkeypatch):
    knots = []
    compute = ephemeris._apparent_sun_m
    monkeypatch.setattr(ephemeris, "_apparent_sun_m", lambda d: knots.extend(d) or compute(d))
    times = np.array([f"{year}-06-21T12" for year in (1700, 1970, 2060, 2400)], "datetime64[h]")
    with warnings.catch_warnings(action="error"):
        sun = sun_position(times, 50, 0)
    assert sun.altitude_deg == pytest.approx(90 - 50 + 23.44, abs=0.1)
    assert len(knots) == 24


def test_an_observer_keeps_a_bounded_number_of_days():
    observer = Observer(0, 0)
    for day in range(100):
        observer.sun(day * 86400.0)
    assert ephemeris.one_day_coefficients.cache_info().currsize <= 32


@pytest.mark.parametrize("system_zone", ["UTC", "America/Denver", "Asia/Kolkata"])
def test_the_day_the_clocks_change_under_any_system_zone(system_zone):
    try:
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("TZ", system_zone)
            time.tzset()
            for zone in (ZoneInfo("America/Denver"), timezone(timedelta(hours=-6))):
                noon = datetime(2024, 3, 10, 12, tzinfo=zone)
                sun = sun_position(noon, 39.74, -105.17, refraction=False)
                assert sun == pytest.approx((43.61, 155.25), abs=0.005)
    finally:
        time.tzset()


def test_the_sun_stays_down_in_the_polar_night_and_up_under_the_midnight_sun():
    day = np.arange("2019-12-21", "2019-12-22", dtype="datetime64[m]")
    assert sun_position(day, 69.12, 18.12).altitude_deg.max() == pytest.approx(-2.56, abs=0.005)
    assert sun_position(day, -69.12, 18.12).altitude_deg.min() > 2.5


def test_sunrise_on_new_years_day_2000_is_at_0741():
    minutes = np.arange("2000-01-01T11:00", "2000-01-01T14:00", dtype="datetime64[m]")
    risen = sun_position(minutes, 40, -80, refraction=False).altitude_deg > -0.8333
    assert minutes[~risen][-1] - np.timedelta64(5, "h") == np.datetime64("2000-01-01T07:41")


@pytest.mark.parametrize("time", [datetime(2026, 6, 21, tzinfo=UTC), "noon", None])
def test_an_observer_wants_seconds(time):
    with pytest.raises(InputError, match="seconds since 1970"):
        Observer(40, -105).sun(time)
