import csv

import pytest
from freezegun import freeze_time

from tests.support.cli import cli, write_config
from tests.support.service import write_gpio_config


def test_the_table_json_and_csv_describe_the_same_day(tmp_path):
    config, out = write_config(tmp_path, site=(-37.3, 145)), tmp_path / "day.csv"
    args = ("plan", "-c", config, "--date", "2025-05-21")
    plan, table = cli(*args, "--json", "--csv", out).json(), cli(*args).out
    rows = list(csv.DictReader(out.read_text().splitlines()))
    assert len(rows) == 1440
    assert float(rows[9 * 60]["rotation_setpoint_deg"]) == pytest.approx(-49.10, abs=2.05)
    assert float(rows[15 * 60]["rotation_setpoint_deg"]) == pytest.approx(40.83, abs=2.05)
    energy_kwh_m2 = sum(float(row["expected_poa_w_m2"]) for row in rows) / 60_000
    assert plan["poa_kwh_m2"] == pytest.approx(energy_kwh_m2, abs=0.001)
    assert [move["phase"] for move in plan["moves"]] == ["dawn", *["day"] * 30, "night"]
    assert (plan["move_count"], plan["travel_deg"]) == ({"rotation": 32}, {"rotation": 240})
    assert all(move["time"][11:19] in table for move in plan["moves"])
    assert max(map(len, table.splitlines())) <= 80


@freeze_time("2031-03-05 03:00:00")
def test_the_date_defaults_to_the_sites_today(tmp_path):
    assert cli("plan", "-c", write_config(tmp_path), "--json").json()["date"] == "2031-03-04"


def test_polar_night_is_parked_all_day(tmp_path):
    args = ("plan", "-c", write_config(tmp_path, site=(69.12, 18.12)), "--date", "2019-12-21")
    plan = cli(*args, "--json").json()
    assert (plan["sunrise"], plan["moves"], plan["poa_kwh_m2"]) == (None, [], 0)
    assert "polar night" in cli(*args).out


def test_a_gpio_config_touches_no_pin_and_no_state(tmp_path, monkeypatch):
    monkeypatch.setenv("GPIOZERO_PIN_FACTORY", "none-such")
    path = write_gpio_config(tmp_path, 1, speed_deg_s=0.5)
    assert cli("plan", "-c", path, "--json").json()["moves"]
    assert list(tmp_path.iterdir()) == [path]


def test_a_date_that_does_not_exist_exits_2(tmp_path):
    outcome = cli("plan", "-c", write_config(tmp_path), "--date", "2023-02-29")
    assert (outcome.code, outcome.out) == (2, "")
    assert "--date '2023-02-29'" in outcome.err
