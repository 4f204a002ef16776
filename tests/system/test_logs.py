import logging
import os
import subprocess
import sys

from tests.support.broker import wait_until
from tests.support.local import answers, write_local_config
from tracker.config import load_config
from tracker.local import Client
from tracker.system.logs import MAX_LINES, BackgroundHandler


def full_pipe():
    reader, writer = os.pipe()
    os.set_blocking(writer, False)
    try:
        while True:
            os.write(writer, b"\n" * 4096)
    except BlockingIOError:
        os.set_blocking(writer, True)
    return reader, writer


def test_lines_that_do_not_fit_are_counted():
    reader, writer = full_pipe()
    handler = BackgroundHandler(writer)
    for number in range(3 * MAX_LINES):
        handler.handle(logging.makeLogRecord({"msg": f"line {number}"}))
    with os.fdopen(reader) as pipe:
        lines = (line for line in pipe if line.strip())
        kept = [next(lines) for _ in range(MAX_LINES)]
        handler.finish()
        os.close(writer)
        rest = list(lines)
    assert kept[:10] == [f"line {number}\n" for number in range(10)]
    counts = [int(line.split()[1]) for line in kept + rest if "dropped" in line]
    assert sum(counts) + len(kept + rest) - len(counts) == 3 * MAX_LINES
    assert len(rest) < 5


def test_the_service_works_and_exits_with_stderr_blocked(tmp_path):
    path = write_local_config(tmp_path)
    config, (reader, writer) = load_config(path), full_pipe()
    process = subprocess.Popen([sys.executable, "-m", "tracker", "run", "-c", path], stderr=writer)
    try:
        wait_until(lambda: answers(config), "the service")
        assert Client(config).send("lock").ok
        assert Client(config).status()["reason"] == "maintenance_lock"
        process.terminate()
        assert process.wait(30) == 0
    finally:
        process.kill()
        os.close(reader)
        os.close(writer)
