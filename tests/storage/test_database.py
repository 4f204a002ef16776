import os
import random
import resource
import shutil
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing, contextmanager
from datetime import datetime
from pathlib import Path

import pytest

from hal.mock.clock import VirtualClock
from tests.support.card import card_in, device_mb, write_back
from tests.support.sim import NOON, config_for
from tracker import TrackerError
from tracker.control.memory import Memory, OperatorMemory
from tracker.service import Service
from tracker.simulation.world import World
from tracker.storage.database import StateFile

LOCKED = Memory(operator=OperatorMemory(locked=True))


@pytest.fixture
def path(tmp_path):
    return tmp_path / "roof.sqlite"


def open_state(path):
    events, clock = [], VirtualClock(1_800_000_000)
    return StateFile(path, clock, events.append), events, clock


def write_state(path):
    store = open_state(path)[0]
    store.save("control", LOCKED)
    store.close()


@contextmanager
def full_disk():
    """No file of this process can grow, even for root."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
        signal.signal(signal.SIGXFSZ, handler)


def test_a_record_comes_back(path):
    write_state(path)
    store, events, _ = open_state(path)
    assert (store.load("control", Memory), store.is_current, events) == (LOCKED, True, [])


def test_a_write_that_is_cut_at_any_byte_leaves_the_old_record_or_the_new(path, tmp_path):
    write_state(path)
    store, _, clock = open_state(path)
    store.save("control", Memory(wind_hold_s=600))
    clock.advance(1)
    log, outcomes = Path(f"{path}-wal").read_bytes(), []
    for length in [*range(0, len(log), 211), len(log)]:
        copy = tmp_path / f"cut-{length}.sqlite"
        shutil.copy(path, copy)
        Path(f"{copy}-wal").write_bytes(log[:length])
        after, events, _ = open_state(copy)
        outcomes.append(after.load("control", Memory))
        after.close()
        assert events == []
    assert set(map(repr, outcomes)) == {repr(LOCKED), repr(Memory(wind_hold_s=600.0))}


@pytest.mark.parametrize(
    "spoil",
    [
        lambda data: random.Random(1).randbytes(5000),
        lambda data: data[:1500],
        lambda data: data[:1024] + b"\xff" * (len(data) - 1024),
    ],
)
def test_a_corrupt_file_is_set_aside_and_reported(path, spoil):
    write_state(path)
    path.write_bytes(spoilt := spoil(path.read_bytes()))
    store, events, _ = open_state(path)
    assert [event.code for event in events] == ["state_corrupt"]
    assert (store.load("control", Memory), store.load("opened", float)) == (LOCKED, None)
    assert [aside.read_bytes() for aside in path.parent.glob("*.corrupt-*")] == [spoilt]


def test_a_record_of_the_wrong_shape_is_reported(path):
    store, events, _ = open_state(path)
    store.save("control", {"axes": 3})
    assert store.load("control", Memory) is None
    assert [event.code for event in events] == ["state_corrupt"]


def test_a_newer_format_is_refused_untouched(path):
    write_state(path)
    with closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA user_version = 2")
    before = {file.name: file.read_bytes() for file in path.parent.iterdir()}
    with pytest.raises(TrackerError, match="newer"):
        open_state(path)
    assert {file.name: file.read_bytes() for file in path.parent.iterdir()} == before


def test_a_full_disk_warns_once_and_heals(path):
    store, events, clock = open_state(path)
    with full_disk():
        store.save("control", LOCKED)
        clock.advance(300)
    assert store.is_flushed
    clock.advance(60)
    assert [event.code for event in events] == ["storage_failed", "storage_recovered"]
    assert open_state(path)[0].load("control", Memory) == LOCKED


def test_a_position_is_in_doubt_once_a_newer_one_could_not_be_written(path):
    write_state(path)
    store, _, clock = open_state(path)
    with full_disk():
        store.save("control", Memory())
        clock.advance(1)
        store.close()
    assert not open_state(path)[0].is_current


def test_with_nowhere_to_write_it_tracks_and_stows_and_warns(tmp_path, caplog):
    (tmp_path / "file").touch()
    config = config_for(
        mqtt={"enabled": False}, storage={"directory": str(tmp_path / "file" / "state")}
    )
    clock = VirtualClock(datetime.fromisoformat(NOON).timestamp() - 7200)
    world = World(config, clock)
    service, seen_deg = Service(config, clock, world.rig.open), []

    def look():
        seen_deg.append(world.rig.true_pose()[0])
        if len(seen_deg) == 2:
            world.wind_m_s = 20
        elif len(seen_deg) == 3:
            service.stop()
        return 600

    clock.spawn("look", look)
    service.run()
    assert seen_deg[1:] == [pytest.approx(-28, abs=2.5), pytest.approx(0, abs=0.2)]
    assert "storage_failed" in caplog.text


needs_a_card = pytest.mark.skipif(os.geteuid() != 0, reason="only root can mount a loop device")


@needs_a_card
def test_a_record_costs_the_card_six_pages_at_most(tmp_path):
    """A two-axis tracker stores 480 a day, beside an outage's 10 MB."""
    with card_in(tmp_path) as card:
        clock = VirtualClock(0)
        store = StateFile(card / "t.sqlite", clock, pytest.fail)
        for number in range(300):
            if number == 100:  # The log has its full size by now.
                before_mb = device_mb(card)
            store.save("record", f"{number:700}")
            clock.advance(60)
            write_back(card)
        pages = (device_mb(card) - before_mb) * 1e6 / 4096 / 200
        store.close()
    assert 1 < pages <= 6


CRASH = """
import os, pathlib, sys
from hal.mock.clock import VirtualClock
from tracker.storage.database import StateFile
clock = VirtualClock(0)
StateFile(pathlib.Path(sys.argv[1]), clock, print).save("record", 7)
clock.advance(1)
os._exit(0)
"""


@needs_a_card
def test_a_card_that_is_read_only_after_a_crash_still_gives_the_last_record(tmp_path):
    with card_in(tmp_path) as card:
        subprocess.run([sys.executable, "-c", CRASH, card / "t.sqlite"], check=True)
        assert (card / "t.sqlite-wal").stat().st_size
        subprocess.run(["mount", "-o", "remount,ro", card], check=True)
        events = []
        store = StateFile(card / "t.sqlite", VirtualClock(0), events.append)
        assert store.load("record", int) == 7
        assert "mend the disk" in events[0].message
        store.close()
