"""The maintenance lock and the emergency stop outlive the state file, or the owner is told."""

import errno
import json
import os
import random
import sqlite3
import threading
from contextlib import closing, contextmanager
from pathlib import Path

import pytest

from hal.mock.clock import VirtualClock
from tests.storage.test_database import full_disk, open_state
from tests.support.bare_loop import BareLoop
from tests.support.broker import wait_until
from tests.support.cli import cli
from tests.support.local import running, write_local_config
from tests.support.sim import config_for
from tracker.control.memory import Memory, OperatorMemory
from tracker.storage.database import StateFile


@pytest.fixture
def path(tmp_path):
    return tmp_path / "state" / "roof.sqlite"


@pytest.fixture
def boot(path):
    config = config_for(inputs={"emergency_stop": {}})
    return lambda: BareLoop(config, lambda clock: StateFile(path, clock, lambda _: None))


def shut_down(harness):
    harness.loop.close()
    harness.store.close()


def rewrite_control(path, change):
    with closing(sqlite3.connect(path)) as database, database:
        (text,) = database.execute("SELECT json FROM records WHERE name = 'control'").fetchone()
        database.execute("UPDATE records SET json = ? WHERE name = 'control'", [change(text)])


def scramble_all(path):
    for file in path.parent.iterdir():
        file.write_bytes(random.Random(1).randbytes(5000))


RUINS = {
    "corrupt": scramble_all,
    "truncated": lambda path: os.truncate(path, 1500),
    "emptied": lambda path: os.truncate(path, 0),
    "deleted": Path.unlink,
    "unreadable": lambda path: (path.unlink(), path.mkdir()),
    "record cut": lambda path: rewrite_control(path, lambda text: text[:40]),
    "record null": lambda path: rewrite_control(path, lambda _: None),
    "record odd": lambda path: rewrite_control(path, lambda _: b'{"axes": 3}'),
    "record blank": lambda path: rewrite_control(path, lambda _: b"{}"),
    "record wrong": lambda path: rewrite_control(path, lambda t: t.replace(b"true", b"false")),
}


@contextmanager
def read_only(monkeypatch):
    """No file can be made, removed or grown, even by root."""

    def refuse(*_, **__):
        raise OSError(errno.EROFS, "Read-only file system")

    with monkeypatch.context() as patch, full_disk():
        patch.setattr(Path, "touch", refuse)
        patch.setattr(Path, "unlink", refuse)
        yield


@pytest.mark.parametrize("ruin", RUINS)
@pytest.mark.parametrize("reason", ["maintenance_lock", "emergency_stop"])
def test_nothing_moves_after_the_state_file_is_ruined(path, boot, reason, ruin):
    harness = boot().run(10)
    if reason == "emergency_stop":
        harness.world.rig.set_input(reason, True)
    else:
        harness.send("lock")
    shut_down(harness.run(5))
    RUINS[ruin](path)
    for _ in range(2):
        harness = boot().run(120)
        assert (harness.records[-1]["reason"], harness.motor.motor_starts) == (reason, 0)
        shut_down(harness)
    harness = boot()
    harness.send("reset" if reason == "emergency_stop" else "unlock")
    shut_down(harness.run(5))
    assert boot().run(60).motor.motor_starts


def test_a_lock_is_read_out_of_a_released_record_that_is_otherwise_damaged(path):
    store = open_state(path)[0]
    store.save("control", {"axes": 3, "operator": {"locked": True}})
    store.close()
    for file in path.parent.glob("*-v1"):
        file.unlink()
    assert open_state(path)[0].load("control", Memory).operator == OperatorMemory(locked=True)


def test_a_folder_that_cannot_be_looked_into_counts_as_locked(path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.EIO, "Input/output error")

    monkeypatch.setattr(os, "lstat", refuse)
    store, events, _ = open_state(path)
    assert store.load("control", Memory).operator == OperatorMemory(locked=True)
    assert (events[0].code, events[0].severity) == ("lock_unknown", "error")


def test_the_answer_waits_until_a_power_cut_would_keep_the_lock(boot):
    harness = boot().run(10)
    results = harness.send("lock")
    harness.loop.step()
    assert (results, harness.motor.direction) == ([], 0)
    harness.run(0.1)
    assert results[0].ok
    assert boot().run(1).records[-1]["reason"] == "maintenance_lock"


def test_a_lock_that_is_given_just_before_a_stop_of_the_service_is_answered(boot):
    harness = boot().run(10)
    results = harness.send("lock")
    harness.loop.step()
    harness.loop.close()
    assert [result.ok for result in results] == [True]


def test_a_full_disk_still_takes_the_lock(boot):
    harness = boot()
    with full_disk():
        harness.run(10)
        results = harness.send("lock")
        harness.run(1)
        assert results[0].ok
        assert boot().run(1).records[-1]["reason"] == "maintenance_lock"


def test_a_lock_that_cannot_be_stored_says_so_holds_and_is_stored_later(path, boot, monkeypatch):
    harness = boot().run(10)
    with read_only(monkeypatch):
        answers = [harness.send("lock"), harness.send("lock")]
        starts = harness.run(1).motor.motor_starts
        for (result,) in answers:
            assert (result.ok, "could not be stored" in result.message) == (False, True)
        assert harness.run(600).motor.motor_starts == starts
    harness.run(60)
    results = harness.send("lock")
    shut_down(harness.run(1))
    assert results[0].ok
    path.unlink()
    assert boot().run(1).records[-1]["reason"] == "maintenance_lock"


@pytest.mark.parametrize("trouble", [read_only, lambda _: full_disk()], ids=["read-only", "full"])
def test_an_unlock_that_cannot_be_stored_acts_and_warns(boot, monkeypatch, trouble):
    harness = boot()
    harness.send("lock")
    harness.run(10)
    with trouble(monkeypatch):
        results = harness.send("unlock")
        assert harness.run(30).motor.motor_starts
        assert (results[0].ok, "may lock it again" in results[0].message) == (True, True)
    assert boot().run(1).records[-1]["reason"] == "maintenance_lock"


def test_a_flood_of_locks_on_a_hung_disk_is_bounded_and_answered(boot):
    harness = boot().run(10)
    harness.clock.tasks = VirtualClock(0).tasks
    answers = []
    for _ in range(100):
        answers.append(harness.send("lock"))
        harness.loop.step()
    assert answers.count([]) <= 16
    harness.run(6)
    assert [result.ok for (result,) in answers] == [False] * 100


def test_send_lock_exits_1_on_a_hung_disk_which_the_loop_does_not_wait_for(tmp_path, monkeypatch):
    path, thawed, fsync = write_local_config(tmp_path), threading.Event(), os.fsync
    with running(path) as client:
        monkeypatch.setattr(os, "fsync", lambda handle: (thawed.wait(), fsync(handle)))
        try:
            outcome = cli("send", "-c", path, "--json", "lock")
            assert (outcome.code, json.loads(outcome.out)["ok"]) == (1, False)
            assert client.status()["reason"] == "maintenance_lock"
        finally:
            thawed.set()
        wait_until(lambda: cli("send", "-c", path, "lock").code == 0, "the lock to be stored")
