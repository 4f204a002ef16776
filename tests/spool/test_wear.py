"""What an outage costs the SD card, and what a power cut in one costs the owner."""

import json
import os
import random
import shutil
import subprocess
import sys
import threading
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from types import SimpleNamespace

import pytest

from tests.support.broker import PATIENCE_S, wait_until
from tests.support.card import WRITE_BACK_S, card_in, device_mb, write_back
from tests.support.cli import write_config
from tracker.simulation.broker import free_port
from tracker.spool.backlog import Backlog
from tracker.spool.spool import RAM_VARIABLE, Spool
from tracker.system import ram

INTERVAL_S = 10


class Outage:
    """A spool that nobody acknowledges, on a clock that the test moves."""

    def __init__(self, folder, patch):
        self.folder, self.now_s, self.seq = folder, 0.0, 0
        self._random, self._resting = random.Random(1), threading.Event()
        patch.setattr("tracker.spool.spool.time", SimpleNamespace(monotonic=lambda: self.now_s))
        write = Spool._write_what_is_due

        def write_and_tell(spool, now_s):
            write(spool, now_s)
            if json.loads(spool.newest_record or "{}").get("seq") == self.seq:
                self._resting.set()

        patch.setattr(Spool, "_write_what_is_due", write_and_tell)
        self.spool = Spool(folder, 100_000, list, list, pytest.fail)

    def record(self):
        """It deflates to some 100 bytes, which is more than a two-axis tracker's record."""
        self.seq += 1
        self.now_s += INTERVAL_S
        self._resting.clear()
        record = {"seq": self.seq, "noise": self._random.randbytes(64).hex()}
        self.spool.put("telemetry", json.dumps(record).encode())
        assert self._resting.wait(PATIENCE_S)


def after_a_power_cut(folder):
    with TemporaryDirectory() as scratch:
        backlog = Backlog(shutil.copytree(folder, Path(scratch, "spool")), 100_000, list)
        return [json.loads(entry.payload)["seq"] for entry in iter(backlog.read, None)]


@pytest.fixture
def outage(monkeypatch):
    with TemporaryDirectory(dir="/dev/shm") as in_ram, ExitStack() as stack:
        monkeypatch.setenv(RAM_VARIABLE, in_ram)

        def begin(folder):
            made = Outage(folder, monkeypatch)
            stack.callback(made.spool.close)
            return made

        yield begin


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can mount a loop device")
def test_an_outage_leaves_9_of_20_mb_a_day_to_the_state_file(outage, tmp_path):
    with card_in(tmp_path) as card:
        run, hours = outage(card / "spool"), 3
        before_mb = device_mb(card)
        while run.now_s < hours * 3600:
            run.record()
            if run.now_s % WRITE_BACK_S == 0:
                write_back(card)
        a_day_mb = (device_mb(card) - before_mb) * 24 / hours
        run.spool.close()
    print(f"{a_day_mb:.1f} MB a day")
    assert 0.8 < a_day_mb < 11


def test_a_power_cut_takes_five_minutes_of_telemetry_at_most(outage, tmp_path, monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda _: None)
    run = outage(tmp_path)
    for _ in range(400):  # Into the second file.
        run.record()
        if run.seq < 70 or run.seq > 350:
            kept = after_a_power_cut(tmp_path)
            assert kept == list(range(1, len(kept) + 1))
            assert (run.seq - len(kept)) * INTERVAL_S <= 300


def test_what_a_crash_left_in_ram_goes_to_the_disk_at_once(outage, tmp_path):
    """Or a service that crashed every few minutes would never get anything there."""
    run = outage(tmp_path)
    for _ in range(3):
        run.record()
    assert after_a_power_cut(tmp_path) == []
    outage(tmp_path)
    wait_until(lambda: len(list(tmp_path.glob("*.spool"))) == 2, "the move to the disk")
    assert after_a_power_cut(tmp_path) == [1, 2, 3]


def test_a_run_by_hand_stages_in_ram_too(tmp_path):
    tables = '[hardware]\nbackend = "mock"\n[storage]\ndirectory = "state"\n'
    tables += f'[mqtt]\nhost = "127.0.0.1"\nport = {free_port()}\n'
    program = (
        "import pathlib, sys, tracker.cli, tracker.system.ram as ram;"
        "ram._SHARED = pathlib.Path(sys.argv[1]); tracker.cli.main(sys.argv[2:])"
    )
    words = [tmp_path, "run", "-c", write_config(tmp_path, extra=tables)]
    env = {name: value for name, value in os.environ.items() if name != RAM_VARIABLE}
    with subprocess.Popen([sys.executable, "-c", program, *words], env=env) as process:
        try:
            wait_until(lambda: list(tmp_path.glob("solar-tracker-*/*/*.spool")), "a file in RAM")
        finally:
            process.terminate()
    assert process.returncode == 0


@pytest.mark.parametrize(
    "plant", [Path.touch, lambda path: path.symlink_to(path.parent), lambda path: path.mkdir(0o755)]
)
def test_a_ram_folder_that_is_not_private_is_not_used(tmp_path, monkeypatch, caplog, plant):
    monkeypatch.setattr(ram, "_SHARED", tmp_path)
    folder = Path(ram.private_ram_folder())
    assert (folder.parent, ram.private_ram_folder()) == (tmp_path, str(folder))
    folder.rmdir()
    plant(folder)
    assert ram.private_ram_folder() == ""
    assert "wear" in caplog.text
