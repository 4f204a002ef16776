import json
import socket
import subprocess
import sys
import threading
from contextlib import contextmanager

import pytest
from freezegun import freeze_time

from hal.clock import SystemClock
from hal.mock.clock import VirtualClock
from hal.timesources import (
    DeviceTime,
    SystemTime,
    kernel_is_synchronised,
    read_gpsd_utc_s,
    rtc_time,
)

TRUE_S = 1_900_000_000


def test_the_kernel_state_agrees_with_the_status_bit():
    script = (
        "import ctypes, sys; b = ctypes.create_string_buffer(512);"
        "r = ctypes.CDLL(None).adjtimex(b);"
        "at = 5 * ctypes.sizeof(ctypes.c_long);"
        "print(r >= 0 and not int.from_bytes(b.raw[at:at + 4], sys.byteorder) & 0x40)"
    )
    answer = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert str(kernel_is_synchronised()) == answer.stdout.strip()


@freeze_time("2030-03-17 17:46:40")
def test_the_system_clock_is_vouched_for_only_while_it_is_right():
    clock = SystemClock()
    assert SystemTime(clock).utc_offset_s() + clock.monotonic_s() == pytest.approx(TRUE_S)
    assert SystemTime(clock, lambda: False).utc_offset_s() is None


@pytest.mark.parametrize(
    ("content", "offset_s"),
    [(f"{TRUE_S}\n", TRUE_S), ("946684800\n", None), ("", None), (None, None)],
)
def test_an_rtc_vouches_unless_it_is_absent_or_has_lost_its_time(tmp_path, content, offset_s):
    (tmp_path / "rtc0").mkdir()
    if content is not None:
        (tmp_path / "rtc0" / "since_epoch").write_text(content)
    clock = VirtualClock(0)
    source = rtc_time(clock, "rtc0", tmp_path, lambda: False)
    clock.advance(1)
    assert source.utc_offset_s() == offset_s


def test_ntp_wins_over_a_device_while_it_is_in_sync():
    clock = VirtualClock(TRUE_S)
    source = DeviceTime(clock, lambda: TRUE_S + 90, 60, lambda: True)
    clock.advance(1)
    assert source.utc_offset_s() == TRUE_S


@contextmanager
def gpsd(*reports):
    with socket.create_server(("127.0.0.1", 0)) as server:

        def serve():
            with server.accept()[0] as client:
                if client.recv(100).startswith(b"?WATCH="):
                    client.sendall(b"".join(json.dumps(r).encode() + b"\r\n" for r in reports))

        threading.Thread(target=serve, daemon=True).start()
        yield server.getsockname()


def test_gps_time_counts_only_with_a_fix():
    guess = {"class": "TPV", "mode": 1, "time": "2040-01-01T00:00:00.000Z"}
    junk = [{"class": "VERSION"}, [1], {"class": "TPV", "mode": 3}, guess]
    with gpsd(*junk, {"class": "TPV", "mode": 2, "time": "2030-03-17T17:46:40.000Z"}) as address:
        assert read_gpsd_utc_s(*address) == TRUE_S
    with gpsd(*junk) as address, pytest.raises(ValueError, match="no fix"):
        read_gpsd_utc_s(*address)
