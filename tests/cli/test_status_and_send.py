import json
import signal
import subprocess
import sys

import pytest

from tests.support.cli import cli
from tests.support.local import running, write_local_config
from tracker.config import load_config
from tracker.local.summary import summarise
from tracker.status import field_names


@pytest.fixture
def path(tmp_path):
    return write_local_config(tmp_path)


def test_send_and_status(path):
    with running(path):
        assert cli("send", "-c", path, "stow", "hail").code == 0
        assert cli("status", "-c", path, "--json").json()["mqtt"]["connected"] is False
        result = cli("send", "-c", path, "--json", '{"action": "lock", "id": 7}').json()
        assert (result["ok"], result["id"]) == (True, 7)
        refused = cli("send", "-c", path, "move", "rotation_deg=-10")
        assert (refused.code, refused.out) == (1, "")
        assert "maintenance_lock comes first" in refused.err
        text = cli("status", "-c", path).out
        assert "Send unlock" in text
        assert "None" not in text


@pytest.mark.parametrize(
    "words", [["dance"], ["move"], ["move", "tilt_deg=nan"], ["{"], ["\udcff"]]
)
def test_a_malformed_command_is_bad_input_even_with_no_service(path, words):
    assert cli("send", "-c", path, *words).code == 2
    outcome = cli("send", "-c", path, "--json", *words)
    assert (outcome.code, json.loads(outcome.out)["ok"]) == (2, False)


@pytest.mark.parametrize("words", [["status"], ["status", "--watch"], ["send", "track"]])
def test_not_running(path, words):
    outcome = cli(*words, "-c", path)
    assert (outcome.code, "not running" in outcome.err) == (1, True)


def test_watch_outlasts_a_restart_and_ends_on_ctrl_c(path):
    command = [sys.executable, "-m", "tracker", "status", "-c", path, "--watch", "--json"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with running(path):
        watch = subprocess.Popen(command, **pipes)
        first = json.loads(watch.stdout.readline())
    with watch:
        try:
            assert any("Waiting for it" in line for line in watch.stdout)
            with running(path):
                later = next(json.loads(line) for line in watch.stdout if line.startswith("{"))
            assert later["seq"] > first["seq"]
            watch.send_signal(signal.SIGINT)
            assert watch.wait(30) == 0
        finally:
            watch.kill()


def test_unknown_values_faults_and_outside_text(path):
    path.write_text(path.read_text().replace("enabled = false", ""))
    record = dict.fromkeys(field_names(["rotation"])) | {
        "time": "2026-06-21T12:00:00.250-06:00",
        "mode": "fault",
        "reason": "axis_fault",
        "faults": ["rotation_stall"],
        "mqtt": {"connected": False, "problem": "refused\x1b[2J"},
    }
    text = summarise(load_config(path), record)
    assert "rotation_stall: The motor is on" in text
    assert "Rotation    unknown" in text
    assert "refused?[2J" in text


@pytest.mark.parametrize(
    ("table", "lines"),
    [
        (
            "[sensors.power]",
            [
                "On panel    clear sky unknown, estimated from watts 700 W/m²",
                "Power       clear sky 800.0 W, measured 474.1 W",
                "Energy      clear sky unknown, measured 1.250 kWh",
            ],
        ),
        (
            '[sensors.poa]\ntype = "modbus"\nunit = "lux"',
            ["On panel    clear sky unknown, estimated from lux 700 W/m²"],
        ),
    ],
)
def test_watts_are_shown_and_estimates_are_marked(path, table, lines):
    path.write_text(path.read_text() + table)
    record = dict.fromkeys(field_names(["rotation"])) | {"faults": [], "mqtt": {}}
    record |= {"time": "2026-06-21T12:00:00-06:00", "actual_poa_w_m2": 700}
    record |= {"actual_power_w": 474.1, "expected_power_w": 800, "actual_today_kwh": 1.25}
    text = summarise(load_config(path), record)
    assert [line for line in lines if line not in text] == []
