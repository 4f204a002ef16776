import csv
from datetime import datetime, timedelta
from functools import cache
from pathlib import Path

import pandas as pd
import pvlib
import pytest
from freezegun import freeze_time

from tests.support.cli import cli, write_config
from tests.support.data import measured

PVGIS = "tmy_45.000_8.000_2005_2023"
DAGGETT = "daggett_ca_34.865371_-116.783023_psmv3_60_tmy.csv"
# Each file's site, and its publisher's yearly GHI in kWh/m².
FILES = {
    "703165TY.csv": ((55.317, -160.517), 829),
    f"{PVGIS}.csv": ((45, 8), 1436),
    f"{PVGIS}.json": ((45, 8), 1436),
    f"{PVGIS}.epw": ((45, 8), 1436),
    DAGGETT: ((34.85, -116.78), 2129),
    "test_psm4_polar_tmy_2023.csv": ((64.84091, -147.70454), 959),
    "dtu_2018_07.csv": ((55.79064, 12.52505), None),
    "dtu_2015_11.csv": ((55.79064, 12.52505), None),
    "surfrad-slv16001.dat": ((37.70, -105.92), None),
    "rmis_weather_data.csv": ((39.7407, -105.1686), None),
}
HINTS = {"rmis_weather_data.csv": ("--weather-timezone", "UTC-7", "--weather-date-order", "mdy")}


@cache
def compared(path, site):
    place = ("--latitude", site[0], "--longitude", site[1])
    return cli("compare", *place, "--weather", path, *HINTS.get(path.name, ()), "--json").json()


@pytest.mark.parametrize("name", FILES)
def test_every_measured_file_runs_through_compare_and_simulate(tmp_path, name):
    site, ghi_kwh_m2 = FILES[name]
    result = compared(measured(name), site)
    assert result["mounts"]["two_axis"]["poa_kwh_m2"] > result["ghi_kwh_m2"] > 0
    if ghi_kwh_m2:
        assert result["ghi_kwh_m2"] == pytest.approx(ghi_kwh_m2, rel=0.01)
        assert [row["month"] for row in result["months"]] == list(range(1, 13))

    first, last = (datetime.fromisoformat(result[key]) for key in ("start", "end"))
    start = first + timedelta(days=(last - first).days // 2)
    span = ("--start", start.isoformat(), "--end", (start + timedelta(hours=23)).isoformat())
    weather = ("--weather", measured(name), *HINTS.get(name, ()))
    run = cli("simulate", "-c", write_config(tmp_path, site=site), *weather, *span, "--json").json()
    assert run["violations"] == []
    assert run["poa_kwh_m2"] > 0


def test_the_three_pvgis_files_agree():
    results = [compared(measured(f"{PVGIS}.{kind}"), (45, 8)) for kind in ("csv", "json", "epw")]
    first, *others = ({n: m["poa_kwh_m2"] for n, m in r["mounts"].items()} for r in results)
    for other in others:
        assert other == pytest.approx(first, rel=0.005)


def read_by_pvlib(name):
    """A year's path, its site, and its hours stamped at the instant that each stands for."""
    if name == DAGGETT:
        return measured(name), FILES[name][0], pvlib.iotools.read_nsrdb_psm4(measured(name))[0]
    if name.startswith(PVGIS):
        data, meta = pvlib.iotools.read_pvgis_tmy(measured(name))
        offset = pd.Timedelta(hours=meta["inputs"]["irradiance time offset"])
        return measured(name), (45, 8), data.shift(freq=offset)
    path = Path(pvlib.__file__).parent / "data" / name
    data, meta = pvlib.iotools.read_tmy3(path)
    return path, (meta["latitude"], meta["longitude"]), data.shift(freq="-30min")


@pytest.mark.parametrize("name", ["723170TYA.CSV", "703165TY.csv", DAGGETT, f"{PVGIS}.csv"])
def test_two_axis_and_polar_yield_are_within_two_percent_of_pvlib(name):
    path, site, data = read_by_pvlib(name)
    sun = pvlib.solarposition.get_solarposition(data.index, *site)
    angles = sun.apparent_zenith, sun.azimuth
    polar = pvlib.tracking.singleaxis(*angles, site[0], 180, 60, False)
    panels = {
        "two_axis": (sun.apparent_zenith.where(sun.apparent_zenith < 90, 0), sun.azimuth),
        "polar": (polar.surface_tilt.fillna(site[0]), polar.surface_azimuth.fillna(180)),
    }
    top = pvlib.irradiance.get_extra_radiation(data.index)
    for kind, panel in panels.items():
        light = pvlib.irradiance.get_total_irradiance(
            *panel, *angles, data.dni, data.ghi, data.dhi, top, albedo=0.2, model="perez"
        )
        ours_kwh_m2 = compared(path, site)["mounts"][kind]["poa_kwh_m2"]
        assert ours_kwh_m2 == pytest.approx(light.poa_global.sum() / 1000, rel=0.02)


@freeze_time("2031-03-05")
def test_a_clear_year_as_a_table_json_and_csv(tmp_path):
    config = write_config(tmp_path, extra="[axes.rotation]\nmin_deg = -40\nmax_deg = 45")
    out = tmp_path / "months.csv"
    result = cli("compare", "-c", config, "--json", "--csv", out).json()
    rows = list(csv.DictReader(out.read_text().splitlines()))
    assert (result["start"], len(rows)) == ("2031-01-01T00:00:00-07:00", 12)
    for name, mount in result["mounts"].items():
        total_kwh_m2 = sum(float(row[f"{name}_kwh_m2"]) for row in rows)
        assert mount["poa_kwh_m2"] == pytest.approx(total_kwh_m2, abs=0.01)
    lines = cli("compare", "-c", config).out.splitlines()
    (own,) = (line for line in lines if line.startswith("polar *"))
    assert f"{result['mounts']['polar']['poa_kwh_m2']:.0f}" in own
    assert own.endswith("rotation -40° to 45°")
    assert any("default limits" in line for line in lines)
    assert max(map(len, lines)) <= 80


def test_compare_agrees_with_the_controller_on_the_same_weather(tmp_path):
    weather = tmp_path / "day.csv"
    hours = (f"2024-06-21T{h:02d}:00-07:00,{max(0, 800 - 115 * abs(h - 12))}" for h in range(24))
    weather.write_text("\n".join(["time,ghi,wind_speed", *(f"{row},1" for row in hours)]))
    args = ("-c", write_config(tmp_path, "tilt_roll"), "--weather", weather, "--json")
    result, run = cli("compare", *args).json(), cli("simulate", *args).json()
    assert result["ghi_kwh_m2"] == pytest.approx(run["ghi_kwh_m2"], rel=0.002)
    assert result["mounts"]["tilt_roll"]["poa_kwh_m2"] == pytest.approx(
        run["poa_kwh_m2"], rel=0.005
    )
    assert any("Erbs" in note for note in result["notes"])


@pytest.mark.parametrize(
    ("args", "words"),
    [
        (("--weather", "absent.csv"), "absent.csv"),
        (("--weather", "absent.csv", "--year", 2024), "its own dates"),
        (("--year", 24), "--year"),
    ],
)
def test_bad_input_exits_2_with_the_cause(tmp_path, args, words):
    outcome = cli("compare", "-c", write_config(tmp_path), *args)
    assert (outcome.code, outcome.out) == (2, "")
    assert words in outcome.err
