import csv

import pytest
from freezegun import freeze_time

from tests.support.cli import cli, write_config


def site(latitude_deg, longitude_deg):
    return "sun", "--latitude", latitude_deg, "--longitude", longitude_deg


@freeze_time("2024-03-10 18:00:00.7")
def test_the_time_defaults_to_now_on_the_sites_clock():
    report = cli(*site(39.74, -105.17), "--timezone", "America/Denver", "--json").json()
    assert report["time"] == "2024-03-10T12:00:00-06:00"
    assert (report["sun_azimuth_deg"], report["sun_altitude_deg"]) == pytest.approx(
        (155.25, 43.61), abs=0.05
    )
    assert report["expected_poa_w_m2"] == pytest.approx(report["expected_ghi_w_m2"], abs=0.1)
    assert report["geometric_sunrise"] > report["sunrise"] > "2024-03-10T07:18"


def test_a_wall_with_the_sun_behind_it_gets_no_direct_light():
    args = ("--time", "1998-06-02T06:00-06:00", "--tilt", 90, "--azimuth", 180, "--json")
    report = cli(*site(40.1134, -88.3695), *args).json()
    assert report["incidence_deg"] == pytest.approx(105.46, abs=0.05)
    assert report["expected_direct_w_m2"] == 0 < report["expected_poa_w_m2"]


@pytest.mark.parametrize("time", ["2000-01-01T18:00", "2000-01-01T19:00", "2000-01-02T00:00Z"])
def test_an_evening_belongs_to_its_local_day(time):
    report = cli(*site(40, -80), "--time", time, "--json").json()
    assert report["sunrise"].startswith("2000-01-01T07:41")


def test_polar_night_has_nulls_and_empty_cells(tmp_path):
    args, out = (*site(69.12, 18.12), "--time", "2019-12-21T11:45"), tmp_path / "sun.csv"
    report = cli(*args, "--json", "--csv", out).json()
    (row,) = csv.DictReader(out.read_text().splitlines())
    assert report["sun_altitude_deg"] == pytest.approx(-2.56, abs=0.05)
    assert report["sunrise"] is report["sunset"] is report["air_mass"] is None
    assert row == {name: "" if value is None else str(value) for name, value in report.items()}
    assert "polar night" in cli(*args).out


def test_a_sunset_after_midnight_says_so():
    out = cli(*site(64.15, -21.94), "--timezone", "UTC", "--time", "2024-06-21").out
    assert "00:04 the next day" in out


def test_a_tilted_surface_faces_the_equator_under_the_configs_sky(tmp_path):
    config = write_config(tmp_path, site=(-37.3, 145), extra='[irradiance]\nmodel = "meinel"')
    args = ("sun", "-c", config, "--time", "2024-03-20T12:27", "--tilt", 37.3)
    report = cli(*args, "--json").json()
    assert (report["panel_azimuth_deg"], report["irradiance_model"]) == (0, "meinel")
    assert report["incidence_deg"] < 0.3
    assert f"{report['expected_poa_w_m2']:.0f} W/m²" in cli(*args).out


def test_the_textbook_models_give_the_textbooks_answer():
    models = ("--sun-model", "cooper", "--irradiance-model", "ashrae")
    report = cli(*site(33.3, 44.4), "--time", "2023-12-07T10:30+03:00", *models, "--json").json()
    assert report["equation_of_time_s"] / 60 == pytest.approx(7.42, abs=0.005)
    assert report["solar_time"].startswith("10:35")
    assert report["geometric_day_length_s"] / 3600 == pytest.approx(9.86, abs=0.005)
    assert report["expected_dhi_w_m2"] / report["expected_dni_w_m2"] == pytest.approx(
        0.1044, abs=0.0005
    )


@pytest.mark.parametrize(
    ("args", "words"),
    [
        (("sun",), "-c FILE, or both"),
        (("sun", "--latitude", 40), "--longitude"),
        (("sun", "-c", "tracker.toml", "--elevation", 0), "leave out --elevation"),
        (site(91, 0), "--latitude"),
        (site(0, "nan"), "--longitude"),
        ((*site(0, 0), "--timezone", "Mars"), "--timezone"),
        ((*site(0, 0), "--time", "noon"), "--time 'noon'"),
        ((*site(0, 0), "--time", ""), "--time ''"),
        ((*site(0, 0), "--tilt", "nan"), "--tilt"),
        ((*site(0, 0), "--tilt", 30, "--azimuth", "inf"), "--azimuth"),
        ((*site(0, 0), "--azimuth", 90), "needs --tilt"),
    ],
)
def test_bad_input_exits_2_with_the_cause(args, words):
    outcome = cli(*args)
    assert (outcome.code, outcome.out) == (2, "")
    assert words in outcome.err


def test_the_configs_monthly_factors_scale_the_sky(tmp_path):
    def poa_w_m2(extra):
        config = write_config(tmp_path, extra=f'[irradiance]\nmodel = "ashrae"\n{extra}')
        report = cli("sun", "-c", config, "--time", "2023-02-21T12:00", "--json").json()
        return report["expected_poa_w_m2"]

    factors = [0.8, 0.5, 0.5, *[1.0] * 9]
    assert poa_w_m2(f"monthly_factors = {factors}") == pytest.approx(poa_w_m2("") / 2, abs=0.1)
