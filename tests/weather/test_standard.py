"""The published formats: pvlib's sample years, the same year in other formats, and public files."""

import json
import sys
from datetime import timedelta, timezone
from functools import cache

import numpy as np
import pandas as pd
import pytest

from tests.support.data import measured
from tests.support.weather import kwh_m2, pvlib_sample, sampled, unix_s
from tracker.errors import InputError, TrackerError
from tracker.solar import Observer, plane_irradiance
from tracker.weather import load_weather

GREENSBORO = Observer(36.1, -79.95, 273)
TMY3 = pvlib_sample("723170TYA.CSV")
TYPICAL = "This is a typical year. Its months are joined into 2026."


@cache
def hours():
    """The sample's rows, read with no help from pvlib. `start` is local standard time."""
    raw = pd.read_csv(TMY3, skiprows=1)
    start = pd.to_datetime(raw.iloc[:, 0]) + pd.to_timedelta(np.arange(8760) % 24, unit="h")
    titles = {
        "GHI (W/m^2)": "ghi",
        "DNI (W/m^2)": "dni",
        "DHI (W/m^2)": "dhi",
        "Wspd (m/s)": "wind",
    }
    return raw[list(titles)].rename(columns=titles).assign(start=start)


def assert_hours(weather):
    """Each hour of January and February has the sample's GHI and wind."""
    starts_s = unix_s("2026-01-01T00:00-05:00") + 3600 * np.arange(1, 1420)
    for start_s, row in list(zip(starts_s, hours()[1:].itertuples(), strict=False))[::7]:
        times_s = start_s + np.arange(60.0, 3600, 120)
        seen = [weather.at(utc_s, GREENSBORO.sun(utc_s)) for utc_s in times_s.tolist()]
        assert np.mean([now.sky.ghi_w_m2 for now in seen]) == pytest.approx(row.ghi, abs=6)
        assert {now.wind_m_s for now in seen} == {row.wind}


def load(tmp_path, lines, **options):
    (tmp_path / "download").write_text("\n".join(lines) + "\n")
    return load_weather(tmp_path / "download", GREENSBORO, **options)


def epw(zone=-5, comment="", rows=slice(None), per_hour=1):
    yield f"LOCATION,Greensboro,NC,USA,TMY3,723170,36.1,-79.95,{zone},273"
    yield from ("DESIGN CONDITIONS,0", "TYPICAL/EXTREME PERIODS,0", "GROUND TEMPERATURES,0")
    yield from ("HOLIDAYS/DAYLIGHT SAVINGS,No,0,0,0", "COMMENTS 1,", f"COMMENTS 2,{comment}")
    yield f"DATA PERIODS,1,{per_hour},Data,Sunday,1/1,12/31"
    for r in hours()[rows].itertuples():
        when = f"{r.start:%Y,%m,%d},{r.start.hour + 1},0"
        row = f"{when},?,9,9,9,9,9,9,9,{r.ghi},{r.dni},{r.dhi},9,9,9,9,9,{r.wind}" + ",9" * 13
        yield from [row] * per_hour


def nsrdb():
    yield "Source,Location ID,Latitude,Longitude,Time Zone,Elevation,Local Time Zone"
    yield "NSRDB,1,36.1,-79.95,-5,273,-5"
    yield "Year,Month,Day,Hour,Minute,GHI,DNI,DHI,Wind Speed"
    # The source year changes at midnight UTC, which is the evening before.
    years = np.roll(np.array([2008, 2009, 2012] * 4)[hours().start.dt.month - 1], -5)
    years[-5:] = years[-6]
    for year, r in zip(years, hours().itertuples(), strict=True):
        yield f"{year},{r.start:%m,%d,%H},30,{r.ghi},{r.dni},{r.dhi},{r.wind}"


def sam():
    yield "Source,Location ID,Latitude,Longitude,Time Zone,Elevation"
    yield "TMY3,1,36.1,-79.95,-5.0,273.0"
    yield "Year,Month,Day,Hour,GHI,DNI,DHI,Wspd"
    for r in hours().itertuples():
        yield f"{r.start:%Y,%m,%d,%H},{r.ghi},{r.dni},{r.dhi},{r.wind}"


def tmy3():
    return TMY3.read_text().splitlines()


def tmy3_from_a_german_spreadsheet():
    return ["sep=;", *(line.replace(",", ";").replace(".", ",") + ";;" for line in tmy3())]


@pytest.mark.parametrize("lines", [tmy3, tmy3_from_a_german_spreadsheet, epw, nsrdb, sam])
def test_a_typical_year_in_local_time(tmp_path, lines):
    weather = load(tmp_path, lines())
    assert weather.span == (unix_s("2026-01-01T00:00-05:00"), unix_s("2027-01-01T00:00-05:00"))
    assert (weather.notes, weather.step_s) == ([TYPICAL], 3600)
    assert_hours(weather)


def pvgis_rows():
    """The sample's calendar read as UTC, with each row five hours on, where it belongs."""
    values = np.roll(hours()[["ghi", "dni", "dhi", "wind"]].to_numpy(), 5, axis=0).tolist()
    titles = ("time(UTC)", "G(h)", "Gb(n)", "Gd(h)", "WS10m")
    for start, row in zip(hours().start, values, strict=True):
        yield dict(zip(titles, (f"{start:%Y%m%d:%H%M}", *row), strict=True))


def pvgis_csv():
    rows = list(pvgis_rows())
    yield from ("Latitude (decimal degrees): 36.1", "Longitude (decimal degrees): -79.95")
    yield from ("Elevation (m): 273", "Irradiance Time Offset (h): 0.5", "month,year")
    yield from (f"{month},2000" for month in range(1, 13))
    yield ",".join(rows[0])
    yield from (",".join(map(str, row.values())) for row in rows)


def pvgis_json():
    site = {"latitude": 36.1, "longitude": -79.95, "irradiance_time_offset": 0.5}
    outputs = {"months_selected": [], "tmy_hourly": list(pvgis_rows())}
    yield json.dumps({"inputs": {"location": site}, "outputs": outputs, "meta": {"inputs": {}}})


def pvgis_epw():
    yield from epw(zone=1, comment="Irradiance Time Offset (h):-0.5", rows=slice(0))
    for row in pvgis_rows():
        t, ghi, dni, dhi, wind = row.values()
        when = f"{t[:4]},{t[4:6]},{t[6:8]},{int(t[9:11]) + 1},0"
        yield f"{when},?,9,9,9,9,9,9,9,{ghi},{dni},{dhi},9,9,9,9,9,{wind}" + ",9" * 13


@pytest.mark.parametrize("lines", [pvgis_csv, pvgis_json, pvgis_epw])
def test_pvgis_is_utc_plus_its_offset(tmp_path, lines):
    weather = load(tmp_path, lines())
    assert weather.notes == [TYPICAL]
    assert_hours(weather)


def test_an_epw_of_real_days_keeps_its_year_and_its_half_hours(tmp_path):
    weather = load(tmp_path, epw(rows=slice(48), per_hour=2))
    assert weather.span == (unix_s("1988-01-01T00:00-05:00"), unix_s("1988-01-03T00:00-05:00"))
    assert weather.step_s == 1800


def test_a_typical_year_is_whole_in_any_zone():
    weather = load_weather(TMY3, GREENSBORO, site_timezone=timezone(timedelta(hours=7)))
    assert weather.span[0] == unix_s("2026-01-01T00:00+07:00")
    expected = hours()[["ghi", "dni", "dhi"]].sum().to_numpy() / 1000
    assert kwh_m2(weather, GREENSBORO, 120.0) == pytest.approx(expected, rel=0.001)


def test_surfrad_stamps_the_end_and_flags_bad_values(tmp_path):
    rows = [
        f"2016 1 1 1 17 {minute} 17.0 60 {ghi} {flag} 0 0 700 0 90 0" + " 3 0" * 16
        for minute, ghi, flag in ((1, 400, 0), (2, 450, 0), (3, 1400, 1))
    ]
    weather = load(tmp_path, [" Greensboro", " 36.10 79.95 273 m version 1", *rows])
    start_s = unix_s("2016-01-01T17:00Z")
    assert weather.span == (start_s, start_s + 180)
    ghi = [weather.at(start_s + s, GREENSBORO.sun(start_s)).sky.ghi_w_m2 for s in (0, 60, 90, 150)]
    assert ghi == pytest.approx([400, 425, 450, 90 + 700 * 0.51], abs=5)
    assert "km from" not in " ".join(weather.notes)


def test_a_wrong_zone_in_the_header_is_noticed_and_can_be_put_right(tmp_path):
    assert "about 1 h too early" in load(tmp_path, epw(zone=-4)).notes[1]
    assert load(tmp_path, epw(zone=-4), timezone="UTC-5").notes == [TYPICAL]


def test_a_file_for_another_site_is_noticed():
    notes = " ".join(load_weather(TMY3, Observer(39.74, -105.18)).notes)
    assert "2,242 km from the site" in notes
    assert "daylight does not match" in notes
    assert "is left out" in notes


@pytest.mark.parametrize(
    ("lines", "options", "cause"),
    [
        (lambda: [*tmy3()[:9], "01/0"], {}, "starts as TMY3 but is cut short"),
        (lambda: list(pvgis_csv())[:500], {}, "starts as PVGIS but is cut short"),
        (lambda: ['{"inputs": {"location"'], {}, "starts as PVGIS JSON"),
        (lambda: ['{"inputs": {"mounting_system": {}}}'], {}, "Download the TMY"),
        (tmy3, {"stamps": "end"}, "only --weather-timezone applies"),
    ],
)
def test_bad_downloads(tmp_path, lines, options, cause):
    with pytest.raises(InputError, match=cause):
        load(tmp_path, lines(), **options)


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "pvlib", None)
    with pytest.raises(TrackerError, match=r"pip install '\.\[simulation\]'"):
        load_weather(TMY3, GREENSBORO)


@pytest.mark.parametrize(
    ("name", "site", "expected"),
    [
        ("703165TY.csv", (55.317, -160.517, 7), [829, 819, 461]),
        ("tmy_45.000_8.000_2005_2023.csv", (45, 8, 250), [1436, 1592, 571]),
        (
            "daggett_ca_34.865371_-116.783023_psmv3_60_tmy.csv",
            (34.85, -116.78, 561),
            [2129, 2799, 456],
        ),
        ("test_psm4_polar_tmy_2023.csv", (64.84091, -147.70454, 132), [959]),
    ],
)
def test_public_years_keep_their_energy(name, site, expected):
    weather = load_weather(measured(name), Observer(*site))
    assert weather.span[1] - weather.span[0] == 8760 * 3600
    assert kwh_m2(weather, Observer(*site))[: len(expected)] == pytest.approx(expected, rel=0.002)
    assert not [note for note in weather.notes if "match" in note or "gaps" in note]


def test_the_three_pvgis_files_agree_on_planes_that_show_a_time_offset():
    site, totals = Observer(45, 8, 250), []
    for ending in ("csv", "json", "epw"):
        weather = load_weather(measured(f"tmy_45.000_8.000_2005_2023.{ending}"), site)
        utc_s, sun, sky = sampled(weather, site, 600.0)
        planes = ((90 - np.maximum(sun.altitude_deg, 0), sun.azimuth_deg), (90.0, 90.0))
        lights = (plane_irradiance(sky, sun, *plane, utc_s, albedo=0.2) for plane in planes)
        totals.append([light.total_w_m2.sum() for light in lights])
    assert totals[1] == pytest.approx(totals[0], rel=1e-4)
    assert totals[2] == pytest.approx(totals[0], rel=1e-4)
