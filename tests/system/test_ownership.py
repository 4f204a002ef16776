"""`sudo` and the service, as the different users that they are."""

import os
import signal
import subprocess
import sys
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

from hal.mock.clock import VirtualClock
from tests.support.broker import PATIENCE_S, wait_until
from tests.support.cli import cli, write_config
from tests.support.local import answers
from tracker.calibration.sightings import Sighting, SightingsFile
from tracker.config import load_config
from tracker.simulation.broker import free_port
from tracker.spool.backlog import Backlog
from tracker.storage.database import StateFile
from tracker.storage.instance import sole_instance

pytestmark = pytest.mark.skipif(os.geteuid() != 0, reason="only root can be two users")

SERVICE = (4321, 4322)


@pytest.fixture
def state():
    """An installed state folder. Other users cannot enter `tmp_path`."""
    with TemporaryDirectory() as name:
        Path(name).chmod(0o755)
        folder = Path(name, "var/lib/solar-tracker")
        folder.mkdir(0o750, parents=True)
        os.chown(folder, *SERVICE)
        yield folder


@contextmanager
def as_the_service():
    os.setegid(SERVICE[1])
    os.seteuid(SERVICE[0])
    try:
        yield
    finally:
        os.seteuid(0)
        os.setegid(0)


def config_for(tmp_path, state):
    tables = f'[hardware]\nbackend = "mock"\n[storage]\ndirectory = "{state}"\n'
    return write_config(
        tmp_path, extra=tables + f'[mqtt]\nhost = "127.0.0.1"\nport = {free_port()}\n'
    )


def owners(folder):
    return {(path.lstat().st_uid, path.lstat().st_gid) for path in folder.rglob("*")}


def start(state):
    """The events of opening the state file and the spool."""
    events = []
    StateFile(state / "tracker.sqlite", VirtualClock(0), events.append).close()
    Backlog(state / "tracker.spool", 100, events.append).close()
    return events


@contextmanager
def sudo(*words):
    with subprocess.Popen([sys.executable, "-m", "tracker", *map(str, words)]) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGKILL])
def test_however_sudo_run_ends_the_service_can_write_all_it_left(tmp_path, state, ending):
    path = config_for(tmp_path, state)
    with sudo("run", "-c", path) as process:
        wait_until(lambda: answers(load_config(path)), "the service")
        assert cli("send", "-c", path, "lock").code == 0
        process.send_signal(ending)
        process.wait(PATIENCE_S)
    assert len(list(state.rglob("*"))) >= 6
    assert owners(state) == {SERVICE}
    with as_the_service():
        assert start(state) == []


def test_sudo_check_makes_a_missing_folder_for_the_owner_of_its_parent(tmp_path, state):
    assert cli("check", "--hardware", "-c", config_for(tmp_path, state / "a/b")).code == 0
    assert (state / "a/b/tracker.lock").exists()
    assert owners(state) == {SERVICE}


def test_sudo_calibrate_leaves_the_services_files(tmp_path, state):
    path = config_for(tmp_path, state)
    stored = SightingsFile(load_config(path))
    stored.add(Sighting(datetime(2024, 6, 21, 21, tzinfo=UTC), {"rotation": 27.3}, "poa", 0.3))
    assert cli("calibrate", "-c", path, "--drop", 1).code == 0
    assert owners(state) == {SERVICE}


def test_sudo_dashboard_leaves_its_history_to_the_folders_owner(state):
    history = state / "history.sqlite"
    with sudo(
        "dashboard", "--broker", f"127.0.0.1:{free_port()}", "--port", 0, "--history", history
    ):
        wait_until(history.exists, "the history")
    assert owners(state) == {SERVICE}


def test_root_keeps_its_rights_meanwhile_and_is_itself_afterwards(tmp_path, state):
    secret = tmp_path / "secret"
    secret.touch(0o600)
    with sole_instance(load_config(config_for(tmp_path, state))):
        assert os.access(secret, os.W_OK)
        secret.write_text("as a device or the config would be")
    (tmp_path / "after").touch()
    assert owners(tmp_path) == {(0, 0)}
    with as_the_service(), pytest.raises(PermissionError):
        secret.read_text()


@pytest.mark.parametrize("mode", [0o755, 0o700], ids=["readable", "unreadable"])
def test_roots_files_are_named_as_the_cause_and_install_mends_them(state, monkeypatch, mode):
    monkeypatch.setattr("tracker.storage.ownership.INSTALLED_STATE", str(state))
    start(state)
    for path in state.rglob("*"):
        path.chmod(mode)
    with as_the_service():
        events = start(state)
    assert [event.code for event in events] == ["storage_failed", "spool_failed"]
    for event in events:
        assert "belongs to root" in event.message
        assert "`sudo solar-tracker install`" in event.message
        assert "disk" not in event.message
    assert cli("install", "--root", state.parents[2]).code == 0
    assert owners(state) == {SERVICE}
    with as_the_service():
        assert start(state) == []


def test_in_any_other_folder_the_remedy_is_chown(state):
    start(state)
    with as_the_service():
        assert f"`sudo chown 4321 -R {state}`" in start(state)[0].message


def test_install_gives_away_nothing_that_a_link_leads_to(tmp_path, state):
    outside = state.parent / "outside"
    outside.mkdir()
    (outside / "file").touch()
    (state / "folder").symlink_to(outside)
    (state / "soft").symlink_to(outside / "file")
    (state / "hard").hardlink_to(outside / "file")
    (state / "own").touch()
    assert cli("install", "--root", state.parents[2]).code == 0
    assert [path.stat().st_uid for path in (outside, outside / "file", state / "own")] == [
        0,
        0,
        4321,
    ]
