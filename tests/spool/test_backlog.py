import errno
import json
import os
import shutil
import struct
import tracemalloc
import zlib
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.backlog import Harness, span
from tracker.spool.backlog import MEMORY_SEGMENTS

FIXTURE = Path(__file__).parents[1] / "storage" / "fixtures" / "spool-1"


@pytest.fixture
def harness(tmp_path):
    return Harness(tmp_path / "spool")


@pytest.fixture
def _no_sync(monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda _: None)


@pytest.mark.usefixtures("_no_sync")
@pytest.mark.parametrize("staged", [False, True])
@given(steps=st.lists(st.tuples(st.sampled_from("+-kcs"), st.integers(0, 25)), max_size=12))
def test_it_behaves_as_a_queue_through_kills_and_restarts(tmp_path_factory, staged, steps):
    folder = tmp_path_factory.mktemp("spool")
    harness, queue = Harness(folder / "disk", 300, folder / "ram" if staged else None), []
    for step, count in steps:
        if step == "+":
            queue += span(harness.seq + 1, harness.seq + count)
            harness.add(count)
        elif step == "-":
            for _ in range(min(count, len(queue))):
                assert json.loads(harness.backlog.read().payload)["seq"] == queue.pop(0)
            harness.backlog.acknowledge(harness.backlog.position)
            harness.backlog.write_counters()
        elif step == "s":
            harness.backlog.sync()
        else:
            if step == "c":
                harness.backlog.close()
            assert harness.open().previous_run == (harness.seq or None, True)
    assert harness.read() == queue
    assert not harness.events


def test_delivered_files_are_deleted(harness):
    harness.add(95)
    harness.read()
    harness.backlog.acknowledge(95)
    assert len(harness.files()) == 1


@pytest.mark.usefixtures("_no_sync")
def test_a_tail_torn_at_any_byte_keeps_all_before_it(harness):
    harness.add(12)
    ends = [harness.files()[-1].stat().st_size]
    for _ in range(3):
        harness.add(1)
        ends.append(harness.files()[-1].stat().st_size)
    image = {path: path.read_bytes() for path in harness.folder.iterdir()}
    last = harness.files()[-1]
    for size in range(ends[0], ends[-1]):
        for filler in (b"", b"\0" * 100):  # A file system may have grown the file first.
            shutil.rmtree(harness.folder)
            harness.folder.mkdir()
            for path, content in image.items():
                path.write_bytes(content[:size] + filler if path == last else content)
            whole = 11 + sum(end <= size for end in ends)
            torn = bool(filler) or size not in ends
            assert harness.open().previous_run == (whole, not torn)
            harness.seq = 99
            harness.add(1)
            assert harness.read() == [*span(1, whole), 100]
            assert harness.codes == ["spool_damaged"] * torn


def test_another_boot_means_a_power_cut_unless_it_was_closed(harness, monkeypatch, tmp_path):
    boot = tmp_path / "boot_id"
    monkeypatch.setattr("tracker.spool.completeness._BOOT_ID", boot)
    boot.write_text("first")
    harness.open()
    harness.add(3)
    boot.write_text("second")
    assert harness.open().previous_run == (3, False)
    harness.backlog.close()
    boot.write_text("third")
    assert harness.open().previous_run == (3, True)
    boot.write_text("fourth")
    assert not harness.open().previous_run.complete


@pytest.mark.parametrize("damage", ["flip", "garbage", "delete"])
def test_damage_costs_one_file_at_most_and_is_counted(harness, damage):
    harness.add(35)
    path = harness.files()[1]
    content = bytearray(path.read_bytes())
    content[-40] ^= 1
    path.write_bytes(content if damage == "flip" else b"\xff" * 300)
    if damage == "delete":
        path.unlink()
    harness.open()
    kept = harness.read()
    lost = 35 - len(kept)
    assert 0 < lost <= 10
    assert kept == [*span(1, 20 - lost), *span(21, 35)]
    assert harness.backlog.counters.dropped == lost
    assert f"{lost} messages are lost" in harness.events[0].message
    harness.backlog.acknowledge(35)
    assert (harness.folder / "damaged").exists()


@pytest.mark.parametrize("in_ram", [False, True])
def test_a_folder_deleted_under_it_is_made_again(tmp_path, in_ram):
    harness = Harness(tmp_path / "spool", staging=tmp_path / "ram" if in_ram else None)
    harness.add(15)
    shutil.rmtree(harness.staging or harness.folder)
    harness.add(2)
    assert harness.read() == [16, 17]
    harness.backlog.sync()
    assert harness.backlog.counters.dropped == 15
    assert harness.codes[-1] == "spool_recovered"
    assert harness.open().previous_run == (17, True)


def test_a_newer_format_is_left_untouched(harness):
    harness.add(5)
    harness.files()[-1].write_bytes(b"solar-tracker spool 2\nwho knows")
    before = {path: path.read_bytes() for path in harness.folder.iterdir()}
    harness.open()
    harness.add(30)
    assert harness.read() == span(6, 35)
    harness.backlog.acknowledge(30)
    harness.backlog.close()
    assert "format 2, from a newer release" in harness.backlog.problem
    assert harness.codes == ["spool_failed"]
    assert {path: path.read_bytes() for path in harness.folder.iterdir()} == before


def refuse_writes(patch, code):
    real_open = Path.open

    def guarded(path, mode="r", *args, **options):
        if mode not in ("r", "rb"):
            raise OSError(code, os.strerror(code))
        return real_open(path, mode, *args, **options)

    patch.setattr(Path, "open", guarded)


@pytest.mark.parametrize("code", [errno.ENOSPC, errno.EROFS, errno.EIO])
def test_a_disk_that_takes_no_writes_loses_nothing_while_it_runs(harness, monkeypatch, code):
    harness.add(15)
    with monkeypatch.context() as patch:
        refuse_writes(patch, code)
        harness.add(30)
        assert os.strerror(code) in harness.backlog.problem
        assert harness.read() == span(1, 45)
    harness.backlog.sync()
    harness.add(1)
    assert harness.codes == ["spool_failed", "spool_recovered"]
    assert harness.open().previous_run == (46, True)
    assert harness.read() == span(1, 46)


def test_a_kill_while_the_disk_is_full_is_not_taken_for_complete(harness, monkeypatch):
    harness.add(15)
    with monkeypatch.context() as patch:
        refuse_writes(patch, errno.ENOSPC)
        harness.add(30)
        harness.read()
        harness.backlog.acknowledge(45)
    assert harness.open().previous_run == (15, False)


def test_memory_stays_flat_while_the_disk_is_full(tmp_path, monkeypatch):
    harness = Harness(tmp_path, capacity=10**6)
    harness.add(5)
    refuse_writes(monkeypatch, errno.ENOSPC)
    harness.add(360 * (MEMORY_SEGMENTS + 3))
    assert harness.read() == [*span(1, 5), *span(6 + 360 * 3, harness.seq)]
    assert harness.backlog.counters.dropped == 360 * 3


def test_it_leaves_room_for_the_state_file(harness, monkeypatch):
    usage = shutil.disk_usage(harness.folder)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage._replace(free=1_000_000))
    harness.add(25)
    assert len(harness.files()) == 1
    assert "nearly full" in harness.backlog.problem


@pytest.mark.usefixtures("_no_sync")
def test_memory_and_disk_stay_flat_through_a_long_outage(harness):
    tracemalloc.start()
    try:
        harness.add(1000)
        early_bytes = tracemalloc.get_traced_memory()[0]
        harness.add(4000)
        growth_bytes = tracemalloc.get_traced_memory()[0] - early_bytes
    finally:
        tracemalloc.stop()
    assert growth_bytes < 20_000
    assert len(harness.files()) == 21
    assert harness.read() == span(4791, 5000)
    assert harness.backlog.counters.dropped == 4790


def test_format_1_still_opens(tmp_path):
    harness = Harness(shutil.copytree(FIXTURE, tmp_path / "spool"))
    assert harness.backlog.previous_run == (12, True)
    assert harness.backlog.counters.dropped == 4
    entries = [
        (entry.topic, json.loads(entry.payload)) for entry in iter(harness.backlog.read, None)
    ]
    assert entries == [
        *(("telemetry", {"seq": seq}) for seq in span(9, 12)),
        ("event", {"code": "wind"}),
        ("summary", {"date": "2024-06-21"}),
    ]
    assert not harness.events


def test_the_files_are_as_the_manual_describes_them(harness):
    harness.add(2)
    header, _, data = harness.files()[0].read_bytes().partition(b"\n")
    inflate, lines = zlib.decompressobj(-15), []
    while data:
        length, checksum = struct.unpack_from("<II", data)
        assert zlib.crc32(data[8 : 8 + length]) == checksum
        lines.append(inflate.decompress(data[8 : 8 + length]))
        data = data[8 + length :]
    assert header == b"solar-tracker spool 1"
    assert lines == [
        b'# {"delivered":0,"seq":null,"dropped":0,"reported":0}',
        b'telemetry {"seq":1}',
        b'telemetry {"seq":2}',
    ]
