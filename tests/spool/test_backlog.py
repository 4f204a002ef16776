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

from tracker.spool.backlog import MEMORY_SEGMENTS, Backlog

FIXTURE = Path(__file__).parents[1] / "storage" / "fixtures" / "spool-1"


class Bench:
    """A backlog in a folder. Opening it again without `close` is what SIGKILL does."""

    def __init__(self, folder, capacity=200, staging=None):
        self.folder, self.capacity, self.staging, self.seq = folder, capacity, staging, 0
        self.open()

    def open(self):
        self.events = []
        self.backlog = Backlog(self.folder, self.capacity, self.events.append, self.staging)
        return self.backlog

    def add(self, count):
        for _ in range(count):
            self.seq += 1
            self.backlog.append("telemetry", b'{"seq":%d}' % self.seq)

    def read(self):
        return [json.loads(entry.payload)["seq"] for entry in iter(self.backlog.read, None)]

    def files(self):
        return sorted(self.folder.glob("*.spool"))

    @property
    def codes(self):
        return [event.code for event in self.events]


@pytest.fixture
def bench(tmp_path):
    return Bench(tmp_path / "spool")


@pytest.fixture
def _no_sync(monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda _: None)


def span(first, last):
    return list(range(first, last + 1))


@pytest.mark.usefixtures("_no_sync")
@pytest.mark.parametrize("staged", [False, True])
@given(steps=st.lists(st.tuples(st.sampled_from("+-kcs"), st.integers(0, 25)), max_size=12))
def test_it_behaves_as_a_queue_through_kills_and_restarts(tmp_path_factory, staged, steps):
    folder = tmp_path_factory.mktemp("spool")
    bench, queue = Bench(folder / "disk", 300, folder / "ram" if staged else None), []
    for step, count in steps:
        if step == "+":
            queue += span(bench.seq + 1, bench.seq + count)
            bench.add(count)
        elif step == "-":
            for _ in range(min(count, len(queue))):
                assert json.loads(bench.backlog.read().payload)["seq"] == queue.pop(0)
            bench.backlog.acknowledge(bench.backlog.position)
            bench.backlog.write_mark()
        elif step == "s":
            bench.backlog.sync()
        else:
            if step == "c":
                bench.backlog.close()
            assert bench.open().past == (bench.seq or None, True)
    assert bench.read() == queue
    assert not bench.events


@pytest.fixture
def staged(tmp_path):
    return Bench(tmp_path / "spool", staging=tmp_path / "ram")


def deliver(bench):
    numbers = bench.read()
    bench.backlog.acknowledge(bench.backlog.position)
    bench.backlog.write_mark()
    return numbers


def test_staged_messages_reach_the_disk_only_during_an_outage(staged):
    for _ in range(25):
        staged.add(1)
        assert staged.backlog.needs_sync
        deliver(staged)
        assert not staged.backlog.needs_sync
        assert not staged.files()
    staged.add(3)
    staged.backlog.sync()
    assert staged.files()
    assert deliver(staged) == span(26, 28)
    assert not staged.files()


def test_a_power_cut_takes_only_what_was_staged_since_the_last_sync(staged):
    staged.add(20)
    staged.backlog.sync()
    staged.add(3)
    shutil.rmtree(staged.staging)
    assert staged.open().past == (20, False)
    assert deliver(staged) == span(1, 20)
    shutil.rmtree(staged.staging)
    assert staged.open().past == (None, False)


def test_a_clean_stop_needs_nothing_from_ram(staged):
    staged.add(15)
    staged.backlog.close()
    shutil.rmtree(staged.staging)
    assert staged.open().past == (15, True)
    assert staged.read() == span(1, 15)


def test_a_run_without_the_ram_folder_trusts_nothing_in_it(staged):
    staged.add(5)
    ram, staged.staging = staged.staging, None
    assert staged.open().past == (None, False)
    staged.add(2)
    staged.staging = ram
    assert staged.open().past == (7, True)
    assert staged.read() == [6, 7]


def test_a_ram_folder_that_fails_leaves_the_disk_to_do_the_work(tmp_path):
    (tmp_path / "ram").touch()
    bench = Bench(tmp_path / "spool", staging=tmp_path / "ram")
    bench.add(25)
    assert bench.codes == ["spool_failed", "spool_recovered"]
    assert Bench(bench.folder).read() == span(1, 25)


def test_delivered_files_are_deleted(bench):
    bench.add(95)
    bench.read()
    bench.backlog.acknowledge(95)
    assert len(bench.files()) == 1


@pytest.mark.usefixtures("_no_sync")
def test_a_tail_torn_at_any_byte_keeps_all_before_it(bench):
    bench.add(12)
    ends = [bench.files()[-1].stat().st_size]
    for _ in range(3):
        bench.add(1)
        ends.append(bench.files()[-1].stat().st_size)
    image = {path: path.read_bytes() for path in bench.folder.iterdir()}
    last = bench.files()[-1]
    for size in range(ends[0], ends[-1]):
        for filler in (b"", b"\0" * 100):  # A file system may have grown the file first.
            shutil.rmtree(bench.folder)
            bench.folder.mkdir()
            for path, content in image.items():
                path.write_bytes(content[:size] + filler if path == last else content)
            whole = 11 + sum(end <= size for end in ends)
            torn = bool(filler) or size not in ends
            assert bench.open().past == (whole, not torn)
            bench.seq = 99
            bench.add(1)
            assert bench.read() == [*span(1, whole), 100]
            assert bench.codes == ["spool_damaged"] * torn


def test_another_boot_means_a_power_cut_unless_it_was_closed(bench, monkeypatch, tmp_path):
    boot = tmp_path / "boot_id"
    monkeypatch.setattr("tracker.spool.seal._BOOT_ID", boot)
    boot.write_text("first")
    bench.open()
    bench.add(3)
    boot.write_text("second")
    assert bench.open().past == (3, False)
    bench.backlog.close()
    boot.write_text("third")
    assert bench.open().past == (3, True)
    boot.write_text("fourth")
    assert not bench.open().past.complete


@pytest.mark.parametrize("damage", ["flip", "garbage", "delete"])
def test_damage_costs_one_file_at_most_and_is_counted(bench, damage):
    bench.add(35)
    path = bench.files()[1]
    content = bytearray(path.read_bytes())
    content[-40] ^= 1
    path.write_bytes(content if damage == "flip" else b"\xff" * 300)
    if damage == "delete":
        path.unlink()
    bench.open()
    kept = bench.read()
    lost = 35 - len(kept)
    assert 0 < lost <= 10
    assert kept == [*span(1, 20 - lost), *span(21, 35)]
    assert bench.backlog.mark.dropped == lost
    assert f"{lost} messages are lost" in bench.events[0].message
    bench.backlog.acknowledge(35)
    assert (bench.folder / "damaged").exists()


@pytest.mark.parametrize("in_ram", [False, True])
def test_a_folder_deleted_under_it_is_made_again(tmp_path, in_ram):
    bench = Bench(tmp_path / "spool", staging=tmp_path / "ram" if in_ram else None)
    bench.add(15)
    shutil.rmtree(bench.staging or bench.folder)
    bench.add(2)
    assert bench.read() == [16, 17]
    bench.backlog.sync()
    assert bench.backlog.mark.dropped == 15
    assert bench.codes[-1] == "spool_recovered"
    assert bench.open().past == (17, True)


def test_a_newer_format_is_left_untouched(bench):
    bench.add(5)
    bench.files()[-1].write_bytes(b"solar-tracker spool 2\nwho knows")
    before = {path: path.read_bytes() for path in bench.folder.iterdir()}
    bench.open()
    bench.add(30)
    assert bench.read() == span(6, 35)
    bench.backlog.acknowledge(30)
    bench.backlog.close()
    assert "format 2, from a newer release" in bench.backlog.problem
    assert bench.codes == ["spool_failed"]
    assert {path: path.read_bytes() for path in bench.folder.iterdir()} == before


def refuse_writes(patch, code):
    real_open = Path.open

    def guarded(path, mode="r", *args, **options):
        if mode not in ("r", "rb"):
            raise OSError(code, os.strerror(code))
        return real_open(path, mode, *args, **options)

    patch.setattr(Path, "open", guarded)


@pytest.mark.parametrize("code", [errno.ENOSPC, errno.EROFS, errno.EIO])
def test_a_disk_that_takes_no_writes_loses_nothing_while_it_runs(bench, monkeypatch, code):
    bench.add(15)
    with monkeypatch.context() as patch:
        refuse_writes(patch, code)
        bench.add(30)
        assert os.strerror(code) in bench.backlog.problem
        assert bench.read() == span(1, 45)
    bench.backlog.sync()
    bench.add(1)
    assert bench.codes == ["spool_failed", "spool_recovered"]
    assert bench.open().past == (46, True)
    assert bench.read() == span(1, 46)


def test_a_kill_while_the_disk_is_full_is_not_taken_for_complete(bench, monkeypatch):
    bench.add(15)
    with monkeypatch.context() as patch:
        refuse_writes(patch, errno.ENOSPC)
        bench.add(30)
        bench.read()
        bench.backlog.acknowledge(45)
    assert bench.open().past == (15, False)


def test_memory_stays_flat_while_the_disk_is_full(tmp_path, monkeypatch):
    bench = Bench(tmp_path, capacity=10**6)
    bench.add(5)
    refuse_writes(monkeypatch, errno.ENOSPC)
    bench.add(360 * (MEMORY_SEGMENTS + 3))
    assert bench.read() == [*span(1, 5), *span(6 + 360 * 3, bench.seq)]
    assert bench.backlog.mark.dropped == 360 * 3


def test_it_leaves_room_for_the_state_file(bench, monkeypatch):
    usage = shutil.disk_usage(bench.folder)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage._replace(free=1_000_000))
    bench.add(25)
    assert len(bench.files()) == 1
    assert "nearly full" in bench.backlog.problem


@pytest.mark.usefixtures("_no_sync")
def test_memory_and_disk_stay_flat_through_a_long_outage(bench):
    tracemalloc.start()
    try:
        bench.add(1000)
        early_bytes = tracemalloc.get_traced_memory()[0]
        bench.add(4000)
        growth_bytes = tracemalloc.get_traced_memory()[0] - early_bytes
    finally:
        tracemalloc.stop()
    assert growth_bytes < 20_000
    assert len(bench.files()) == 21
    assert bench.read() == span(4791, 5000)
    assert bench.backlog.mark.dropped == 4790


def test_format_1_still_opens(tmp_path):
    bench = Bench(shutil.copytree(FIXTURE, tmp_path / "spool"))
    assert bench.backlog.past == (12, True)
    assert bench.backlog.mark.dropped == 4
    entries = [(entry.topic, json.loads(entry.payload)) for entry in iter(bench.backlog.read, None)]
    assert entries == [
        *(("telemetry", {"seq": seq}) for seq in span(9, 12)),
        ("event", {"code": "wind"}),
        ("summary", {"date": "2024-06-21"}),
    ]
    assert not bench.events


def test_the_files_are_as_the_manual_describes_them(bench):
    bench.add(2)
    header, _, data = bench.files()[0].read_bytes().partition(b"\n")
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
