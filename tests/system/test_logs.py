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
    counts = [int(line.split()[0]) for line in kept + rest if "dropped" in line]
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


def journal_of(tmp_path, *words, stream=None):
    """The lines of a command's stderr, where systemd says that it is the journal."""
    with (tmp_path / "journal").open("w+") as journal:
        found = os.fstat(journal.fileno())
        env = os.environ | {"JOURNAL_STREAM": stream or f"{found.st_dev}:{found.st_ino}"}
        command = [sys.executable, *words]
        code = subprocess.run(command, env=env, stderr=journal, timeout=60, check=False).returncode
        journal.seek(0)
        return code, journal.read().splitlines()


LOGGING = """
import logging, tracker.cli, tracker.service
def run(*_):
    log = logging.getLogger("tracker")
    log.info("calm"), log.warning("gusty"), log.error("jammed\\nhard")
tracker.service.Service.run = run
tracker.cli.main()
"""


def test_every_line_carries_its_priority_in_the_journal(tmp_path):
    words = ("-c", LOGGING, "run", "-c", write_local_config(tmp_path))
    lines = ["<6>INFO calm", "<4>WARNING gusty", "<3>ERROR jammed", "<3>hard"]
    assert journal_of(tmp_path, *words) == (0, lines)
    # A shell under systemd inherits the variable, but has a terminal for stderr.
    assert journal_of(tmp_path, *words, stream="1:1") == (0, [line[3:] for line in lines])


def test_the_reason_for_not_starting_is_an_error_in_the_journal(tmp_path):
    code, (line,) = journal_of(tmp_path, "-m", "tracker", "run", "-c", tmp_path / "gone.toml")
    assert (code, line[:3], "gone.toml" in line) == (2, "<3>", True)


STUCK = """
import hal.errors, tracker.cli, tracker.cli._noted_pins as quick
def refuse(_):
    raise hal.errors.HardwareError("GPIO17 is busy")
quick.recall_note, quick.outputs_off = lambda _: ({17: False}, True), refuse
tracker.cli.main()
"""


def test_a_pin_that_cannot_be_switched_off_is_an_error_in_the_journal(tmp_path):
    words = ("-c", STUCK, "outputs-off", "-c", tmp_path / "tracker.toml")
    assert journal_of(tmp_path, *words) == (1, ["<3>Error: GPIO17 is busy"])
    assert journal_of(tmp_path, *words, stream="1:1") == (1, ["Error: GPIO17 is busy"])
