"""`calibrate` as an owner runs it: on files, and in a terminal against a real `run` process."""

import shutil
import signal
import subprocess
import sys
from datetime import UTC, datetime
from pathlib import Path

import pexpect
import pytest

from tests.support.broker import PATIENCE_S, wait_until
from tests.support.cli import cli, write_config
from tests.support.service import longitude_for
from tracker.config import load_config
from tracker.errors import TrackerError
from tracker.local import Client
from tracker.mounts import Alignment, Mount

STORED = '[storage]\ndirectory = "state"\n'
LIVE = """
[hardware]
backend = "mock"
[mqtt]
enabled = false
[axes.rotation]
min_deg = -25
max_deg = 25
drive = {speed_deg_s = 10, reverse_pause_s = 0.2}
"""


@pytest.fixture
def files(tmp_path):
    """A config with a comment, and exact sightings from a mount that stands askew."""
    path = write_config(tmp_path, "two_axis", extra=f"# Bolted down in May.\n{STORED}")
    config = load_config(path)
    mount = config.build_mount()
    true = Mount(mount.geometry, mount.limits_deg, Alignment(5.0, 1.2, -1.6))
    lines = ["time,azimuth_deg,tilt_deg"]
    for hour in range(14, 24, 2):
        time = datetime(2024, 6, 21, hour, tzinfo=UTC)
        pose = true.aim(config.site.observer().sun(time.timestamp()), (180, 0)).pose
        lines.append(f"{time.isoformat()},{pose[0]},{pose[1]}")
    (table := tmp_path / "sightings.csv").write_text("\n".join(lines))
    return path, table


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    path = write_config(
        tmp_path_factory.mktemp("live"), site=(0, longitude_for(0)), extra=STORED + LIVE
    )
    with subprocess.Popen([sys.executable, "-m", "tracker", "run", "-c", path]) as process:
        try:
            yield path, Client(load_config(path))
        finally:
            process.kill()


@pytest.fixture
def live(service):
    """The running tracker, following the sun, with no sightings."""
    path, client = service

    def tracking():
        try:
            return client.send("track").ok and client.status()["mode"] == "tracking"
        except TrackerError:
            return False

    wait_until(tracking, "tracking", 3 * PATIENCE_S)
    cli("calibrate", "-c", path, "--clear")
    return service


def spawn(path, *options):
    arguments = ["-m", "tracker", "calibrate", "-c", str(path), *options]
    return pexpect.spawn(sys.executable, arguments, encoding="utf-8", timeout=3 * PATIENCE_S)


def answer(terminal, *lines):
    for line in lines:
        terminal.expect("° > ")
        terminal.sendline(line)


def exit_code(terminal):
    terminal.expect(pexpect.EOF)
    terminal.close()
    return terminal.exitstatus


def test_shows_the_change_and_saves_only_when_told(files):
    path, table = files
    before = path.read_text()
    shown = cli("calibrate", "-c", path, "--sightings", table)
    assert "heading_deg" in shown.out
    assert "Not saved" in shown.out
    report = cli("calibrate", "-c", path, "--sightings", table, "--json").json()
    assert report["alignment"]["heading_deg"]["after_deg"] == 5.0
    assert report["alignment"]["azimuth_offset_deg"]["state"] == "redundant"
    assert not report["saved"]
    assert path.read_text() == before

    saved = cli("calibrate", "-c", path, "--sightings", table, "--yes", "--json")
    assert saved.json()["saved"]
    assert "Restart the service" in saved.err
    assert load_config(path).alignment.build() == Alignment(5.0, 1.2, -1.6)
    assert "# Bolted down in May." in path.read_text()
    assert "already" in cli("calibrate", "-c", path, "--sightings", table, "--yes").out


def test_sightings_that_disagree_are_not_saved(files):
    path, table = files
    heading, *rows = table.read_text().splitlines()
    table.write_text("\n".join([heading, *(f"{row.rpartition(',')[0]},45" for row in rows)]))
    outcome = cli("calibrate", "-c", path, "--sightings", table, "--yes")
    assert outcome.code == 1
    assert "disagree" in outcome.err
    assert "alignment" not in path.read_text()


def test_list_fit_drop_and_clear(tmp_path):
    path = write_config(tmp_path, extra=STORED)
    (tmp_path / "state").mkdir()
    fixture = Path(__file__).parents[1] / "calibration" / "sightings_v1.json"
    shutil.copy(fixture, tmp_path / "state" / "tracker.sightings.json")
    assert "2024-06-21T09:00:00-07:00" in cli("calibrate", "-c", path, "--list").out
    assert len(cli("calibrate", "-c", path, "--fit", "--json").json()["sightings"]) == 2
    (left,) = cli("calibrate", "-c", path, "--drop", 1, "--json").json()["sightings"]
    assert (left["number"], left["source"]) == (1, "poa")
    assert "No sightings" in cli("calibrate", "-c", path, "--clear").out


@pytest.mark.parametrize(
    ("options", "code", "why"),
    [
        ([], 2, "needs a terminal"),
        (["--auto", "--list"], 2, "do not go together"),
        (["--hours", "1"], 2, "go with --auto"),
        (["--auto", "--hours", "nan"], 2, "from 0 to 24"),
        (["--auto", "--sensor", "dni"], 2, "[sensors.dni]"),
        (["--pin-mm", "100"], 2, "one-axis"),
        (["--drop", "0"], 2, "no such sighting"),
        (["--sightings", "absent.csv"], 2, "does not exist"),
        (["--fit"], 1, "no sightings"),
        (["--auto"], 1, "not running"),
    ],
)
def test_refusals(files, options, code, why):
    outcome = cli("calibrate", "-c", files[0], *options)
    assert outcome.code == code
    assert why in outcome.err


def test_jog_mark_and_save_in_a_terminal(live):
    path, client = live
    terminal = spawn(path, "--pin-mm", "200")
    answer(terminal, "rotation -3", "mark -20")
    terminal.expect("Sighting 1 is stored")
    held = client.status()
    assert held["reason"] == "manual_move"
    answer(terminal, "done")
    terminal.expect("Save this alignment")
    assert client.status()["reason"] == "tracking"
    terminal.sendline("y")
    terminal.expect("Restart the service")
    assert exit_code(terminal) == 0
    (stored,) = cli("calibrate", "-c", path, "--list", "--json").json()["sightings"]
    assert (stored["rotation_deg"], stored["shadow_deg"]) == (held["rotation_deg"], -5.711)
    assert "[alignment]" in path.read_text()


@pytest.mark.parametrize(
    "leave",
    [
        pexpect.spawn.sendintr,
        pexpect.spawn.sendeof,
        lambda terminal: terminal.ptyproc.fileobj.close(),
    ],
    ids=["Ctrl-C", "Ctrl-D", "dropped link"],
)
def test_however_the_owner_leaves_it_tracks_again(live, leave):
    path, client = live
    terminal = spawn(path)
    answer(terminal, "+1", "mark")
    terminal.expect("° > ")
    assert client.status()["reason"] == "manual_move"
    leave(terminal)
    wait_until(lambda: not terminal.isalive(), "calibrate to end")
    assert client.status()["reason"] == "tracking"
    assert terminal.exitstatus
    assert len(cli("calibrate", "-c", path, "--list", "--json").json()["sightings"]) == 1


def test_a_sweep_that_is_terminated_hands_back(live):
    path, client = live
    terminal = spawn(path, "--auto")
    wait_until(lambda: client.status()["reason"] == "manual_move", "a sweep", 3 * PATIENCE_S)
    terminal.kill(signal.SIGTERM)
    assert exit_code(terminal) == 1
    assert client.status()["reason"] == "tracking"


def test_a_stopped_tracker_stays_stopped(live):
    path, client = live
    client.send("stop")
    terminal = spawn(path)
    terminal.expect("not free to calibrate")
    assert exit_code(terminal) == 1
    assert client.status()["reason"] == "manual_stop"
