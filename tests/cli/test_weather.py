"""Weather files through the commands that take them."""

import pytest

from tests.support.cli import cli, write_config
from tests.support.data import measured

DTU, PVGIS = (55.79064, 12.52505), (45, 8)
RMIS_OPTIONS = ("--weather-timezone", "UTC-7", "--weather-date-order", "mdy")
FILES = [
    ("dtu_2018_07.csv", DTU, "2018-07-02", ()),
    ("dtu_2015_11.csv", DTU, "2015-11-02", ()),
    ("surfrad-slv16001.dat", (37.7, -105.92), "2016-01-01", ()),
    ("rmis_weather_data.csv", (39.7407, -105.1686), "2022-01-02", RMIS_OPTIONS),
    ("703165TY.csv", (55.317, -160.517), "2026-06-21", ()),
    ("tmy_45.000_8.000_2005_2023.csv", PVGIS, "2026-06-21", ()),
    ("tmy_45.000_8.000_2005_2023.json", PVGIS, "2026-06-21", ()),
    ("tmy_45.000_8.000_2005_2023.epw", PVGIS, "2026-06-21", ()),
    ("daggett_ca_34.865371_-116.783023_psmv3_60_tmy.csv", (34.85, -116.78), "2026-06-21", ()),
    ("test_psm4_polar_tmy_2023.csv", (64.84091, -147.70454), "2026-06-21", ()),
]


@pytest.fixture
def logger(tmp_path):
    rows = (f"02/07/2018 {hour}:00;600,0;18" for hour in (11, 12, 13))
    (tmp_path / "log.csv").write_text("\n".join(["When;Pyranometer;Wind", *rows]))
    return ("simulate", "-c", write_config(tmp_path), "--weather", tmp_path / "log.csv", "--json")


def test_following_the_messages_leads_to_a_result(logger):
    for option, value in (
        ("--weather-column", "time=When"),
        ("--weather-column", "ghi=Pyranometer"),
        ("--weather-date-order", "dmy"),
        ("--weather-timezone", "America/Denver"),
    ):
        refused = cli(*logger)
        assert refused.code == 2
        assert f"{option} {value.partition('=')[0] if '=' in value else ''}" in refused.err
        logger += (option, value)
    summary = cli(*logger, "--weather-stamps", "end", "--weather-wind-unit", "km/h").json()
    assert summary["start"] == "2018-07-02T09:00:00-07:00"
    assert summary["ghi_kwh_m2"] == pytest.approx(1.8, rel=0.01)
    assert [event["code"] for event in summary["events"]] == ["tracking"]


def test_a_file_with_no_wind_does_not_stow(tmp_path, caplog):
    (tmp_path / "f.csv").write_text("time,ghi\n2018-07-02T18:00Z,800\n2018-07-02T18:20Z,800\n")
    outcome = cli(
        "simulate", "-c", write_config(tmp_path), "--weather", tmp_path / "f.csv", "--json"
    )
    assert [event["code"] for event in outcome.json()["events"]] == ["tracking"]
    assert "calm" in caplog.text


def test_misused_options(tmp_path, logger):
    assert "NAME=TITLE" in cli(*logger, "--weather-column", "ghi").err
    alone = cli("simulate", "-c", write_config(tmp_path), "--weather-timezone", "UTC")
    assert (alone.code, "name it with --weather" in alone.err) == (2, True)


@pytest.mark.parametrize(("name", "site", "day", "options"), FILES, ids=[f[0] for f in FILES])
def test_public_files_run_through_simulate(tmp_path, caplog, name, site, day, options):
    summary = cli(
        *("simulate", "-c", write_config(tmp_path, site=site), "--weather", measured(name)),
        *("--start", f"{day}T11:00", "--end", f"{day}T13:00", "--json", *options),
    ).json()
    assert summary["violations"] == []
    assert 0.05 < summary["ghi_kwh_m2"] < 2.2
    assert "does not match" not in caplog.text
