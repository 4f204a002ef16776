import json
import os
import shutil
import socket
import subprocess
import sys
import tempfile
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

import pytest

from tracker.spool.spool import RAM_VARIABLE
from tracker.system.systemd import Notifier

UNIT = Path(__file__).parents[2] / "systemd" / "solar-tracker.service"


@pytest.fixture(params=["path", "abstract"])
def manager(request):
    """A stand-in for systemd: the environment that it sets, and what it has received."""
    if request.param == "abstract" and sys.platform != "linux":
        pytest.skip("only Linux has abstract sockets")
    with (
        tempfile.TemporaryDirectory() as directory,  # tmp_path can be too long for a socket.
        socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as server,
    ):
        address = f"{'@' if request.param == 'abstract' else ''}{directory}/notify"
        server.bind(address.replace("@", "\0"))
        server.setblocking(False)

        def received():
            messages = []
            with suppress(BlockingIOError):
                while True:
                    messages.append(server.recv(4096).decode())
            return messages

        yield {"NOTIFY_SOCKET": address, "WATCHDOG_USEC": "12000000"}, received


def test_the_life_cycle(manager):
    environment, received = manager
    notifier = Notifier(environment)
    notifier.ready()
    notifier.status("night\nREADY=1")
    notifier.status("night\nREADY=1")
    notifier.stopping()
    assert received() == ["READY=1", "STATUS=night READY=1", "STOPPING=1"]


@pytest.mark.parametrize("pace", [0.01, 0.49, 1.0])
def test_feeds_are_limited_yet_come_within_half_the_period(manager, pace):
    environment, received = manager
    now_s, fed_s = 0.0, []
    notifier = Notifier(environment, lambda: now_s)
    while now_s < 60:
        notifier.feed()
        fed_s += [now_s for message in received() if message == "WATCHDOG=1"]
        now_s += pace * notifier.feed_interval_s
    assert len(fed_s) >= 10
    assert all(2 <= later - earlier <= 6 for earlier, later in pairwise(fed_s))


def test_a_full_socket_does_not_block(manager):
    environment, received = manager
    notifier = Notifier(environment)
    for count in range(2000):
        notifier.status(str(count))
    assert 0 < len(received()) < 2000


@pytest.mark.parametrize(
    "change",
    [
        {"NOTIFY_SOCKET": ""},
        {"WATCHDOG_USEC": "0"},
        {"WATCHDOG_USEC": "soon"},
        {"WATCHDOG_PID": str(os.getpid() + 1)},
    ],
    ids=["no systemd", "zero", "malformed", "another process"],
)
def test_no_watchdog(manager, change):
    environment, received = manager
    notifier = Notifier(environment | change)
    notifier.feed()
    assert notifier.feed_interval_s is None
    assert received() == []


def analyze(*words):
    if shutil.which("systemd-analyze") is None:
        pytest.skip("systemd-analyze is not installed")
    result = subprocess.run(
        ["systemd-analyze", *words], capture_output=True, text=True, check=False
    )
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def values(key):
    lines = UNIT.read_text().splitlines()
    return [line.partition("=")[2] for line in lines if line.startswith(f"{key}=")]


def test_systemd_accepts_the_unit(tmp_path):
    unit = tmp_path / UNIT.name
    unit.write_text(
        UNIT.read_text().replace("/opt/solar-tracker/bin/solar-tracker", sys.executable)
    )
    analyze("verify", "--recursive-errors=no", unit)


def test_the_exposure_is_at_most_3():
    assert "Overall exposure" in analyze("security", "--offline=true", "--threshold=30", UNIT)


def test_the_sandbox_leaves_the_devices_and_the_clocks_state_usable():
    report = json.loads(analyze("security", "--offline=true", "--json=short", UNIT))
    applied = {row["name"]: row["set"] for row in report}
    for key in ("PrivateDevices", "DeviceAllow", "ProtectClock", "ProcSubset", "PrivateUsers"):
        assert applied[f"{key}="] is False
    assert {"adjtimex", "clock_adjtime64"} <= set(" ".join(values("SystemCallFilter")).split())
    assert values("SupplementaryGroups") == ["gpio i2c spi dialout"]


def test_it_waits_for_nothing_and_always_switches_off():
    assert values("After") == values("Wants") == values("Requires") == []
    start, _, flags = values("ExecStart")[0].partition(" --")
    assert flags == "keep-going"
    assert values("ExecStopPost") == [start.replace(" run ", " outputs-off ")]


def test_telemetry_that_waits_in_memory_outlives_a_crash():
    (folder,) = values("RuntimeDirectory")
    assert f"{RAM_VARIABLE}=/run/{folder}" in values("Environment")
    assert values("RuntimeDirectoryPreserve") == ["yes"]
