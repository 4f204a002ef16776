"""Solar time, sunrise and sunset from the precise sun, against skyfield and pvlib."""

from datetime import UTC, date, datetime, timedelta, timezone
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pvlib
import pytest
import skyfield_data
from skyfield import almanac
from skyfield.api import load, load_file, wgs84

from tracker.errors import InputError
from tracker.solar import Observer, sun_times, time_at

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

YEAR = np.arange("2024", "2025", dtype="datetime64[D]")


@pytest.mark.parametrize("site", [(39.74, -105.18), (-37.3, 145), (0, 0), (64.84, -147.7)])
@pytest.mark.parametrize(("refraction", "horizon_deg"), [(True, -0.8333), (False, 0)])
def test_sunrise_noon_and_sunset_agree_with_the_jpl_ephemeris(site, refraction, horizon_deg):
    times = sun_times(Observer(*site), YEAR, refraction=refraction)
    planets = load_file(Path(skyfield_data.__file__).parent / "data" / "de421.bsp")
    first = times.noon[0].item().replace(tzinfo=UTC) - timedelta(hours=12)
    span = load.timescale().from_datetimes([first, first + timedelta(days=366)])
    search = planets["earth"] + wgs84.latlon(*site), planets["sun"], span[0], span[1]
    oracles = (
        almanac.find_risings(*search, horizon_deg)[0],
        almanac.find_transits(*search),
        almanac.find_settings(*search, horizon_deg)[0],
    )
    planets.close()
    for ours, oracle in zip(times[:3], oracles, strict=True):
        oracle_s = [time.timestamp() for time in oracle.utc_datetime()]
        assert np.abs(ours.astype(float) - oracle_s).max() < 1
    assert times.day_length_s == pytest.approx((times.sunset - times.sunrise).astype(float), abs=1)


def test_the_equation_of_time_agrees_with_pvlib():
    times = pd.date_range("2024", "2025", freq="31h", tz="UTC")
    ours = Observer(40, -80).solar_time(np.array([time.timestamp() for time in times]))
    oracle = pvlib.solarposition.spa_python(times, 40, -80).equation_of_time.to_numpy()
    assert ours.equation_of_time_s == pytest.approx(60 * oracle, abs=0.5)
    assert ours.declination_deg.max() == pytest.approx(23.44, abs=0.01)


@pytest.mark.parametrize(("day", "offset_h"), [(9, -7), (10, -6)])
def test_solar_time_goes_both_ways_across_a_change_of_the_clocks(day, offset_h):
    observer = Observer(39.74, -105.17)
    time = time_at(observer, date(2024, 3, day), 9 * 3600, ZoneInfo("America/Denver"))
    assert time.utcoffset() == timedelta(hours=offset_h)
    assert (time.day, time.hour) == (day, 16 + offset_h)
    assert observer.solar_time(time.timestamp())[:2] == pytest.approx((9 * 3600, -45), abs=0.5)


def test_an_evening_past_utc_midnight_belongs_to_its_local_day():
    zone = timezone(timedelta(hours=-5))
    for hour in 18, 19:
        day = datetime(2000, 1, 1, hour, tzinfo=zone).date()
        assert f"{sun_times(Observer(40, -80), day, zone).sunrise:%F %H:%M}" == "2000-01-01 07:41"


@pytest.mark.parametrize(
    ("site", "zone"), [((1.87, -157.4), "Pacific/Kiritimati"), ((-13.8, -171.8), "Pacific/Apia")]
)
def test_beside_the_date_line_the_day_is_the_calendars(site, zone):
    times = sun_times(Observer(*site), date(2024, 6, 21), ZoneInfo(zone))
    assert {time.date() for time in times[:3]} == {date(2024, 6, 21)}


@pytest.mark.parametrize(("month", "length_s"), [(12, 0), (6, 86400)])
def test_polar_night_and_day_have_a_noon_but_no_sunrise_or_sunset(month, length_s):
    times = sun_times(Observer(69.12, 18.12), date(2019, month, 21))
    assert (times.sunrise, times.sunset, times.day_length_s) == (None, None, length_s)
    assert times.noon.hour == 10


@pytest.mark.parametrize("latitude_deg", [69.12, 85, 90, -90])
def test_a_polar_year_has_as_many_sunrises_as_sunsets_and_all_its_light(latitude_deg):
    observer = Observer(latitude_deg, 0)
    times = sun_times(observer, YEAR)
    assert (~np.isnat(times.sunrise)).sum() == (~np.isnat(times.sunset)).sum() > 0
    minutes_s = np.arange("2024", "2025", dtype="datetime64[m]").astype(float) * 60
    lit_s = 60 * (observer.path(minutes_s, refraction=False).altitude_deg > -0.8333).sum()
    assert times.day_length_s.sum() == pytest.approx(lit_s, abs=1800)


def test_arrays_keep_their_shape():
    observer = Observer(40, 0)
    assert sun_times(observer, YEAR[:6].reshape(2, 3), UTC).sunset.shape == (2, 3)
    assert sun_times(observer, YEAR[:0]).noon.shape == (0,)
    assert time_at(observer, YEAR[:3, None], np.array([0.0, 43200.0])).shape == (3, 2)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda o: sun_times(o, datetime.now(UTC)), "not datetime"),
        (lambda o: sun_times(o, "2024-06-21"), "not str"),
        (lambda o: sun_times(o, np.array(["NaT"], dtype="datetime64[D]")), "NaT"),
        (lambda o: time_at(o, date(2024, 1, 1), -1), "solar_time_s"),
        (lambda o: o.solar_time(float("nan")), "nan"),
        (lambda o: o.path(YEAR), "seconds since 1970"),
    ],
)
def test_bad_input_is_refused(call, cause):
    with pytest.raises(InputError, match=cause):
        call(Observer(40, 0))
