"""`commission` through a real terminal."""

import json
import os
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pexpect
import pytest

from hal.clock import SystemClock
from tests.support.broker import wait_until
from tests.support.cli import cli, write_config
from tests.support.service import ROOT, write_gpio_config
from tracker.config import load_config
from tracker.control.memory import CONTROL_RECORD, AxisMemory, Memory, OperatorMemory
from tracker.storage.database import StateFile
from tracker.storage.instance import sole_instance

MOCK = """
[hardware]
backend = "mock"
[storage]
directory = "state"
[inputs.emergency_stop]
pin = 23
[axes.rotation.drive]
speed_deg_s = 4   # from the label on the motor
[axes.rotation.switches]
min_pin = 5
max_pin = 6
"""


@contextmanager
def terminal(module, argument, path):
    words = ["-m", f"tests.support.{module}", str(argument), "commission", "-c", str(path)]
    child = pexpect.spawn(
        sys.executable, words, cwd=ROOT, encoding="utf-8", timeout=60, dimensions=(50, 200)
    )
    child.delaybeforesend = None
    try:
        yield child
    finally:
        child.close(force=True)


def rehearse(path, faults=()):
    """Answer from what the rig says of itself. Gives the exit code and all that was printed."""
    text = ""
    with terminal("faulty_rig", json.dumps(faults), path) as child:
        questions = [
            r"goes\s+on\. ",
            r"\[yes/no\] ",
            r"\[degrees[^]]*\] ",
            r"/again\] ",
            pexpect.EOF,
        ]
        while (asked := child.expect(questions)) < 4:
            text += child.before + child.after
            way = "1" if "turned to face further west" in child.before else "2"
            child.sendline(["", "y", "", way][asked])
        text += child.before
        child.wait()
    return child.exitstatus, " ".join(text.split())


def stored(path, memory=None):
    config = load_config(path)
    store = StateFile(config.state_directory() / f"{config.id}.sqlite", SystemClock(), print)
    if memory:
        store.save(CONTROL_RECORD, memory)
    found = store.load(CONTROL_RECORD, Memory)
    store.close()
    return found


def copied(path):
    """The config beside its state as a power cut would leave it. The open file is locked."""
    state = load_config(path).state_directory()
    copy = path.parent / "copy"
    shutil.copytree(state, copy / state.name, ignore=shutil.ignore_patterns("*.sock"))
    (copy / path.name).write_text(path.read_text().replace(str(state), str(copy / state.name)))
    return copy / path.name


def test_the_whole_walk_writes_the_config_and_keeps_its_comments(tmp_path):
    path = write_config(tmp_path, extra=MOCK)
    before = path.read_text()
    held = OperatorMemory(order="manual_stow")
    stored(path, Memory({"rotation": AxisMemory("", 20.0, known=True)}, held))
    code, text = rehearse(path)
    assert code == 0, text
    assert "True north" in text
    assert "The emergency stop works" in text
    assert "# from the label on the motor" in path.read_text()
    assert (tmp_path / "tracker.toml.bak").read_text() == before
    axis = load_config(path).axes["rotation"]
    assert axis.drive.reverse_speed_deg_s == pytest.approx(4, rel=0.02)
    assert axis.feedback.pulses_per_deg == pytest.approx(10, rel=0.005)
    memory = stored(path)
    assert not memory.axes["rotation"].known
    assert memory.axes["rotation"].stroke_deg == pytest.approx(0, abs=1)
    assert memory.operator == held


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ({"code": "drive_reversed"}, "axes.rotation.drive.forward_pin and reverse_pin"),
        ({"code": "switch_dead", "end": "min"}, "axes.rotation.switches.min_pin (GPIO5)"),
    ],
)
def test_a_failure_names_the_wire_and_writes_nothing(tmp_path, fault, words):
    path = write_config(tmp_path, extra=MOCK)
    before = path.read_text()
    code, text = rehearse(path, [fault])
    assert code == 1
    assert words in text.partition("Error:")[2]
    assert path.read_text() == before


def test_an_answer_typed_ahead_starts_no_motor(tmp_path):
    path = write_config(tmp_path, extra=MOCK)
    with terminal("faulty_rig", "[]", path) as child:
        child.expect(r"goes\s+on\. ")
        child.send("\ny\ny\n")
        child.expect(r"\[yes/no\] ")
        child.sendline("n")
        child.expect("held the move back")
    assert stored(path) is None


ENDINGS = {
    "Ctrl-C": lambda child: child.sendintr(),
    "Ctrl-Z": lambda child: child.sendcontrol("z"),
    "Ctrl-D": lambda child: child.sendeof(),
    "SIGTERM": lambda child: child.kill(signal.SIGTERM),
    "a dropped link": lambda child: child.ptyproc.fileobj.close(),
}


@pytest.mark.parametrize("ending", ENDINGS)
def test_the_real_drivers_stop_however_it_is_ended(tmp_path, ending):
    path = write_gpio_config(tmp_path, 1, speed_deg_s=0.05)
    report = tmp_path / "rig.json"
    stored(path, Memory({"rotation": AxisMemory("", 20.0, known=True)}))

    def rig():
        return json.loads(report.read_text())

    with terminal("pin_rig", report, path) as child:
        for question, answer in [
            (r"goes\s+on\. ", ""),
            (r"\[yes/no\] ", "y"),
            (r"type\s+skip\. ", "skip"),
            (r"type\s+skip\. ", "skip"),
            (r"\[yes/no\] ", "y"),
        ]:
            child.expect(question)
            child.sendline(answer)
        wait_until(lambda: rig()["directions"]["rotation"], "the jog")
        assert not stored(copied(path)).axes["rotation"].known
        ENDINGS[ending](child)
        wait_until(lambda: not child.isalive(), "the exit")
        assert child.signalstatus is None
        assert child.exitstatus != 0
        if ending != "a dropped link":
            child.expect("The motors are off")
    assert rig()["outputs"] == {"17": 0, "27": 0}
    assert rig()["motor_starts"] == {"rotation": 1}


def test_respects_the_maintenance_lock(tmp_path):
    path = write_config(tmp_path, extra=MOCK)
    stored(path, Memory(operator=OperatorMemory(locked=True)))
    code, text = rehearse(path)
    assert (code, "maintenance lock is on" in text) == (1, True)
    assert stored(path).operator.locked


@pytest.mark.parametrize("ruin", [Path.unlink, lambda file: file.write_text("junk" * 500)])
def test_respects_the_lock_when_the_state_file_is_ruined(tmp_path, ruin):
    path = write_config(tmp_path, extra=MOCK)
    stored(path, Memory(operator=OperatorMemory(locked=True)))
    ruin(tmp_path / "state" / "tracker.sqlite")
    for _ in range(2):
        code, text = rehearse(path)
        assert (code, "maintenance lock is on" in text) == (1, True)


def test_is_refused_while_the_service_runs(tmp_path):
    path = write_config(tmp_path, extra=MOCK)
    with sole_instance(load_config(path)):
        code, text = rehearse(path)
    assert (code, "already running" in text) == (1, True)


def test_is_refused_if_the_position_cannot_be_marked(tmp_path):
    path = write_config(tmp_path, extra=MOCK)
    (tmp_path / "state").write_text("in the way")
    code, text = rehearse(path)
    assert (code, "cannot use" in text, "Jogging" in text) == (1, True, False)


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can give files away")
def test_under_sudo_the_state_stays_the_services_own(tmp_path):
    path = write_config(tmp_path, extra=MOCK)
    state, outside = tmp_path / "state", tmp_path / "outside"
    state.mkdir()
    os.chown(state, 4321, 4322)
    outside.touch()
    (state / "tracker.link").symlink_to(outside)
    rehearse(path, [{"code": "drive_reversed"}])
    made = {
        p.name: (p.stat().st_uid, p.stat().st_gid) for p in state.iterdir() if not p.is_symlink()
    }
    assert {"tracker.lock", "tracker.sqlite", "tracker.current"} <= set(made)
    assert set(made.values()) == {(4321, 4322)}
    assert outside.stat().st_uid == 0


def test_takes_no_answers_from_a_pipe(tmp_path):
    command = [
        sys.executable,
        "-m",
        "tracker",
        "commission",
        "-c",
        write_config(tmp_path, extra=MOCK),
    ]
    result = subprocess.run(command, input="y\n" * 50, capture_output=True, text=True, check=False)
    assert result.returncode == 2
    assert "needs a terminal" in result.stderr


def test_bad_input(tmp_path):
    outcome = cli("commission", "-c", write_config(tmp_path))
    assert (outcome.code, "hardware.backend" in outcome.err) == (2, True)
    outcome = cli("commission", "-c", write_config(tmp_path, extra=MOCK), "--axis", "tilt")
    assert (outcome.code, "expected one of rotation" in outcome.err) == (2, True)


def test_north_needs_no_terminal_or_hardware(tmp_path):
    outcome = cli("commission", "-c", write_config(tmp_path), "--north")
    assert (outcome.code, "of the shadow" in outcome.out) == (0, True)
