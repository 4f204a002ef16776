from datetime import datetime

import numpy as np
import pytest

from tests.support.data import measured
from tracker.errors import InputError
from tracker.simulation.weather import load_weather
from tracker.solar import Observer

DTU = Observer(55.79064, 12.52505, 50)
DAY = "2018-07-02T"


@pytest.fixture
def load(tmp_path):
    def load(*lines):
        (tmp_path / "site.csv").write_text("\n".join(lines), encoding="utf-8")
        return load_weather(tmp_path / "site.csv", DTU)

    return load


def at(weather, time):
    utc_s = datetime.fromisoformat(f"{DAY}{time}Z").timestamp()
    return weather.at(utc_s, DTU.sun(utc_s))


def test_irradiance_is_interpolated_and_wind_is_held(load):
    weather = load(
        "time,ghi,dni,dhi,wind_speed,wind_gust",
        f"{DAY}12:00+02:00,600,700,-2,3,20",
        f"{DAY}10:10Z,800,900,100,5,",
    )
    assert at(weather, "10:05") == ((700, 800, 50), 3, 20, None)
    assert at(weather, "10:10") == ((800, 900, 100), 5, None, None)
    assert at(weather, "09:59") == at(weather, "11:00") == ((0, 0, 0), None, None, None)
    assert weather.span == (1530525600, 1530526200)
    assert weather.notes == []


def test_aliases_units_disorder_and_repeats(load):
    weather = load(
        "Timestamp (UTC), GHI [W/m²],dni_w_m2,Diffuse Horizontal,Wind (m/s),Temp (°C),other",
        f"{DAY}10:01,4,5,6,7,8,x",
        "",
        f"{DAY}10:00,1,2,3,4,5,x",
        f"{DAY}10:00,1,2,3,4,5,x",
    )
    assert at(weather, "10:00") == ((1, 2, 3), 4, None, 5)
    assert weather.notes == ["Rows that repeat an earlier time are left out: 1."]


def test_short_gaps_are_bridged_and_long_ones_are_not(load):
    rows = {"10:00": 100, "10:01": -9999, "10:02": 300, "10:03": 300, "14:03": 500, "14:04": 500}
    weather = load(
        "time,ghi,dni,dhi,wind_speed",
        *(f"{DAY}{time}Z,{ghi},0,{ghi},{ghi / 100}" for time, ghi in rows.items()),
    )
    assert at(weather, "10:01") == ((200, 0, 200), 1, None, None)
    assert at(weather, "12:00") == ((0, 0, 0), None, None, None)
    notes = " ".join(weather.notes)
    assert "ghi outside -50 to 2500 count as missing: 1" in notes
    assert "Irradiance has short gaps, bridged: 1" in notes
    assert "counted as dark: 1, spanning 4.0 h in all" in notes
    assert "4.0 h from 2018-07-02T10:03Z" in notes


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ([], "empty"),
        (["time,ghi"], "at least two rows"),
        (["time,ghi", f"{DAY}10:00Z,", f"{DAY}10:01Z,inf"], "at least two rows"),
        (["time,power"], "no ghi column"),
        (["time,ghi,GHI"], "more than one ghi"),
        (["time,ghi,wind (mph)"], "unit of column 'wind .mph.'"),
        (["time,ghi", f"{DAY}10:00,1"], "line 2: .* no UTC offset"),
        (["time (UTC+1),ghi", f"{DAY}10:00,1"], "no UTC offset"),
        (["time,ghi", "2/7/2018 10:00,1"], "not ISO 8601"),
        (["time,ghi", "0001-01-01T00:00Z,1"], "outside the years"),
        (["time,ghi", f"{DAY}10:00Z,1", f"{DAY}10:01Z,sunny"], "line 3: ghi is 'sunny'"),
        (["time,ghi", f"{DAY}10:00Z,1,5"], "3 fields where the header has 2"),
        (["time,ghi", f'{DAY}10:00Z,"1'], "line 2"),
    ],
)
def test_bad_files_name_the_file_and_the_cause(load, lines, cause):
    with pytest.raises(InputError, match=rf"site\.csv: .*{cause}"):
        load(*lines)


def kwh_m2(weather, step_s=60.0):
    times_s = np.arange(weather.span[0], weather.span[1], step_s).tolist()
    skies = [weather.at(utc_s, DTU.sun(utc_s)).sky for utc_s in times_s]
    assert np.min(skies) >= 0
    return np.sum(skies, axis=0) * step_s / 3.6e6


def test_the_measured_july_keeps_its_energy():
    import pandas as pd

    path = measured("dtu_2018_07.csv")
    expected = pd.read_csv(path)[["GHI", "DNI", "DHI"]].clip(lower=0).sum() / 60_000
    assert kwh_m2(load_weather(path, DTU)) == pytest.approx(expected.to_numpy(), rel=0.002)


def test_the_measured_november_keeps_its_storm_and_reports_its_gaps():
    weather = load_weather(measured("dtu_2015_11.csv"), DTU)
    utc_s = datetime.fromisoformat("2015-11-29T21:05:30Z").timestamp()
    assert weather.at(utc_s, DTU.sun(utc_s)).wind_m_s == 26.7
    assert any("gaps" in note for note in weather.notes)


def measured_week():
    import pandas as pd

    return pd.read_csv(measured("dtu_2018_07.csv"), nrows=7 * 1440)[::5]


@pytest.mark.parametrize("kept", ["DNI", "DHI"])
def test_closure_comes_close_to_the_component_that_was_measured(load, kept):
    week = measured_week()
    weather = load(week[["Time(utc)", "GHI", kept]].to_csv(index=False))
    _, dni, dhi = kwh_m2(weather, 300.0)
    sums = week[["GHI", "DNI", "DHI"]].clip(lower=0).sum() / 12e3
    assert dni == pytest.approx(sums.DNI, rel=0.03)
    assert dhi == pytest.approx(sums.DHI, abs=0.03 * sums.GHI)
    assert "other two" in weather.notes[0]


def test_ghi_alone_is_split_as_by_pvlibs_erbs_model(load):
    import pandas as pd
    import pvlib

    week = measured_week()
    weather = load(week[["Time(utc)", "GHI"]].to_csv(index=False))
    times = pd.DatetimeIndex(week["Time(utc)"], tz="UTC")
    zenith = pvlib.solarposition.get_solarposition(times, 55.79064, 12.52505).apparent_zenith
    expected = pvlib.irradiance.erbs(week.GHI.clip(lower=0).to_numpy(), zenith, times)
    assert kwh_m2(weather, 300.0)[1:] == pytest.approx(
        [expected.dni.sum() / 12e3, expected.dhi.sum() / 12e3], rel=0.01
    )
    assert "estimate" in weather.notes[0]
