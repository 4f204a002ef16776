"""Spool files whose checksums are right but whose content is not."""

import pytest

from tracker.spool.backlog import Backlog
from tracker.spool.segment import Segment, Writer

COUNTERS = ("#", b"{}")
GOOD = ("event", b"good")
NEW = ("event", b"new")


def write(folder, *frames, first=0):
    writer = Writer(Segment(folder, first))
    for frame in frames:
        writer.write(*frame)
    writer.segment.save(folder)


def reopen(folder):
    events = []
    return Backlog(folder, 200, events.append), events


def messages(backlog):
    return [(entry.topic, entry.payload) for entry in iter(backlog.read, None)]


@pytest.mark.parametrize(
    "frame",
    [("a/#", b"1"), ("+", b"1"), ("\0", b"1"), ("t" * 70_000, b"1"), ("event", b"x" * 1_100_000)],
    ids=["hash", "plus", "null", "long topic", "long payload"],
)
def test_a_message_that_cannot_be_published_whole_is_damage(tmp_path, frame):
    write(tmp_path, COUNTERS, GOOD, frame)
    backlog, events = reopen(tmp_path)
    backlog.append(*NEW)
    assert messages(backlog) == [GOOD, NEW]
    assert [event.code for event in events] == ["spool_damaged"]


@pytest.mark.parametrize("topic", ["#", "telemetry"])
@pytest.mark.parametrize(
    "payload",
    [b'{"seq":%d}' % 10**30, b'{"dropped":%d}' % 10**30, b'{"a":' + b"[" * 100_000],
    ids=["huge seq", "huge count", "deep"],
)
def test_impossible_counters_are_ignored(tmp_path, topic, payload):
    write(tmp_path, COUNTERS, (topic, payload), GOOD)
    backlog, _ = reopen(tmp_path)
    assert (backlog.previous_run.seq, backlog.counters.dropped) == (None, 0)
    assert messages(backlog)[-1] == GOOD


def test_numbers_that_outgrow_the_file_name_lose_nothing(tmp_path):
    write(tmp_path, COUNTERS, GOOD, first=10**16 - 1)
    backlog, _ = reopen(tmp_path)
    backlog.append(*NEW)
    backlog.close()
    backlog, events = reopen(tmp_path)
    assert (messages(backlog), events) == ([GOOD, NEW], [])
