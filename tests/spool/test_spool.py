import os
import threading

import pytest

from tests.support.broker import wait_until
from tracker.spool.segment import Writer
from tracker.spool.spool import INTAKE_CAPACITY, Spool


@pytest.fixture
def open_spool(tmp_path):
    made, failures = [], []

    def make(events=None):
        emit = ([] if events is None else events).append
        made.append(Spool(tmp_path, 100_000, emit, list, failures.append))
        return made[-1]

    yield make
    for spool in made:
        spool.close()
    assert failures == []


def test_an_acknowledgement_out_of_order_forgets_nothing_before_it(open_spool):
    spool = open_spool()
    for payload in (b"a", b"b", b"c"):
        spool.put("event", payload)
    wait_until(lambda: len(spool.waiting()) == 3)
    spool.acknowledge(0)
    spool.acknowledge(2)
    assert spool.spooled == 1
    spool.close()
    assert [entry.payload for entry in wait_until(open_spool().waiting)] == [b"b", b"c"]


def test_a_hung_disk_blocks_nobody_and_nothing_unrecorded_is_offered(open_spool, monkeypatch):
    events, hung, answer = [], threading.Event(), threading.Event()
    spool, write = open_spool(events), Writer.write
    monkeypatch.setattr("tracker.spool.spool._STALLED_S", 0.0)
    monkeypatch.setattr(Writer, "write", lambda *args: (hung.set(), answer.wait(), write(*args)))
    spool.put("telemetry", b"0")
    wait_until(hung.is_set)
    for number in range(1, INTAKE_CAPACITY + 8):
        spool.put("telemetry", b"%d" % number)
    assert (spool.waiting(), spool.newest_record) == ([], None)
    assert (spool.dropped, spool.spooled) == (7, INTAKE_CAPACITY + 1)
    assert "does not answer" in spool.problem
    answer.set()
    wait_until(lambda: spool.newest_record == b"%d" % number)
    assert [entry.payload for entry in spool.waiting()[:2]] == [b"0", b"8"]
    assert (spool.dropped, spool.spooled) == (7, INTAKE_CAPACITY + 1)
    assert [event.code for event in events] == ["spool_dropped"]


@pytest.mark.parametrize(("topic", "limit"), [("telemetry", "SYNC_S"), ("event", "_EVENT_SYNC_S")])
def test_a_last_message_is_synced_with_no_other_to_follow(open_spool, monkeypatch, topic, limit):
    spool, synced = open_spool(), []
    monkeypatch.setattr("tracker.spool.spool.SYNC_S", 3600)
    monkeypatch.setattr(f"tracker.spool.spool.{limit}", 0.01)
    monkeypatch.setattr(os, "fsync", synced.append)
    spool.put(topic, b"{}")
    assert wait_until(lambda: synced)


def test_only_what_the_broker_is_slow_to_take_leaves_the_ram_folder(
    open_spool, tmp_path, tmp_path_factory, monkeypatch
):
    monkeypatch.setenv("SOLAR_TRACKER_RAM_DIRECTORY", str(tmp_path_factory.mktemp("ram")))
    spool = open_spool()
    spool.put("telemetry", b"{}")
    spool.acknowledge(wait_until(spool.waiting)[0].number)
    assert not list(tmp_path.glob("*.spool"))
    monkeypatch.setattr("tracker.spool.spool.SYNC_S", 0.01)
    spool.put("telemetry", b"{}")
    wait_until(lambda: list(tmp_path.glob("*.spool")), "the move to the disk")
    spool.acknowledge(wait_until(spool.waiting)[0].number)
    wait_until(lambda: not list(tmp_path.glob("*.spool")), "the return to RAM")
