import csv
import os
import socket
from pathlib import Path

import pytest

from tests.support.cli import cli
from tests.support.replay import NOON_S, SITE
from tracker.control.events import Event
from tracker.monitor import Comparison, PowerComparison
from tracker.replay import runner

PROFILES = sorted((Path(__file__).parents[2] / "config").glob("*.toml"))


def rows_of(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def write_log(folder, count, step_s=900, header="power_kw,volts", cells="1.5,230"):
    lines = [f"{NOON_S + n * step_s:.0f},{cells}\n" for n in range(count)]
    (folder / "log.csv").write_text(f"time,{header}\n{''.join(lines)}")
    return folder / "log.csv"


@pytest.fixture
def config(tmp_path):
    (tmp_path / "t.toml").write_text(f'{SITE}[mount]\ntype = "polar"\n')
    return tmp_path / "t.toml"


@pytest.fixture
def _scripted(monkeypatch):
    """A monitor with 6 of 8 kWh each day, and alarms at set rows."""
    script = {
        4: Event("soiling", "warning", "Wash it."),
        292: Event("soiling_cleared", "info", "Clean."),
        296: Event("shade", "warning", "Trim it."),
    }

    class Scripted:
        power = PowerComparison(1234.5678, None, 6.0, 8.0, "power")

        def __init__(self, config, store, emit, publish):
            self._emit = emit

        def observe(self, sample):
            if event := script.get(sample.now_s / 900):
                self._emit(event)
            return Comparison(expected_ghi_w_m2=500.0, diagnosis="soiling")

    monkeypatch.setattr(runner, "Monitor", Scripted)


def test_a_simulations_csv_replays_to_the_same_records(config, tmp_path):
    first, second = tmp_path / "first.csv", tmp_path / "second.csv"
    span = "--start", "2024-06-21T09:00", "--end", "2024-06-21T11:00"
    assert cli("simulate", "-c", config, *span, "--csv", first).code == 0
    found = cli("replay", "-c", config, first, "--csv", second, "--json").json()
    assert found["columns"].keys() == {"poa", "rotation_deg", "mode"}
    simulated, replayed = rows_of(first), rows_of(second)
    assert list(replayed[0]) == [name for name in simulated[0] if name in replayed[0]]
    for was, now in zip(simulated[30:], replayed[30:], strict=True):
        for name in "time", "actual_poa_w_m2", "actual_ghi_w_m2", "diagnosis":
            assert now[name] == was[name]
        assert float(now["expected_poa_w_m2"]) == pytest.approx(
            float(was["expected_poa_w_m2"]), 0.02
        )
    assert found["actual_kwh_m2"] == float(replayed[-1]["actual_today_kwh_m2"])


@pytest.mark.usefixtures("_scripted")
def test_the_owner_is_told_the_alarms_the_energy_and_the_columns(config, tmp_path):
    out = cli("replay", "-c", config, write_log(tmp_path, 300)).out
    assert "soiling: 21 June 2024 14:00 to 24 June 2024 14:00 (3 days)\n    Wash it." in out
    assert "shade: 24 June 2024 15:00 to the end of the log" in out
    assert "24.00 kWh, 75% of what a clear sky would give" in out
    for words in "power_kw (as power_w)", "volts", "has no rotation_deg":
        assert words in out


@pytest.mark.usefixtures("_scripted")
def test_json_has_the_events_and_csv_is_rounded_like_the_record(config, tmp_path):
    out = tmp_path / "out.csv"
    found = cli("replay", "-c", config, write_log(tmp_path, 6), "--json", "--csv", out).json()
    event = {"code": "soiling", "severity": "warning", "message": "Wash it."}
    assert found["events"] == [{"time": "2024-06-21T14:00:00-06:00", **event}]
    assert (found["actual_kwh"], found["actual_kwh_m2"]) == (6, None)
    assert found["diagnosis_h"] == {"soiling": 1.5}
    cells = [(row["actual_power_w"], row["expected_power_w"]) for row in rows_of(out)]
    assert cells == [("1234.57", "")] * 6


@pytest.mark.usefixtures("_scripted")
@pytest.mark.parametrize(("count", "title"), [(96, "Power"), (1500, "Energy each day")])
def test_a_short_log_is_drawn_in_full_and_a_long_one_by_day(config, tmp_path, count, title):
    plot = tmp_path / "plot.svg"
    assert cli("replay", "-c", config, write_log(tmp_path, count), "--plot", plot).code == 0
    assert f"<!-- {title} -->" in plot.read_text()
    assert "<!-- soiling -->" in plot.read_text()


@pytest.mark.parametrize("profile", PROFILES, ids=lambda path: path.stem)
def test_any_config_replays_with_no_pin_network_or_state(profile, tmp_path, monkeypatch):
    monkeypatch.setattr(socket, "socket", None)
    log = write_log(tmp_path, 30, 60, "poa,ghi,dni,power_w,temp_air", "900,800,850,1000,20")
    assert cli("replay", "-c", profile, log, "--json").json()["actual_kwh_m2"] > 0
    assert list(Path(os.environ["XDG_STATE_HOME"]).iterdir()) == []


def test_diffuse_mode_does_not_move_the_logged_panel(config, tmp_path):
    log = write_log(tmp_path, 90, 60, "poa,ghi", "100,120")
    plain = cli("replay", "-c", config, log, "--json").json()
    config.write_text(f"{config.read_text()}[tracking]\ndiffuse = true\n")
    assert cli("replay", "-c", config, log, "--json").json() == plain


def test_it_will_not_write_over_the_log(config, tmp_path):
    log = write_log(tmp_path, 3)
    outcome = cli("replay", "-c", config, log, "--csv", log)
    assert (outcome.code, len(rows_of(log))) == (2, 3)
