import subprocess
import sys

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
from tests.support.time_sources import gpsd, pretend_kernel

TRUE_S = 1_900_000_000


def test_the_kernel_state_is_read_as_the_c_header_lays_it_out():
    script = (
        "import ctypes, struct; b = ctypes.create_string_buffer(512);"
        "r = ctypes.CDLL(None).adjtimex(b);"
        "*_, error_us, _, status = struct.unpack_from('illlli', b);"
        "print(r >= 0 and (not status & 0x40 or (status == 0x40 and error_us < 16e6)))"
    )
    answer = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert str(kernel_is_synchronised()) == answer.stdout.strip()


@pytest.mark.parametrize(
    ("state", "status", "max_error_us", "trusted"),
    [
        pytest.param(0, 0x2001, 40_000, True, id="timesyncd"),
        pytest.param(0, 0, 40_000, True, id="chrony with rtcsync"),
        pytest.param(5, 0x40, 40_000, True, id="chrony without rtcsync"),
        pytest.param(5, 0x40, 16_000_000, False, id="after a boot or a step by hand"),
        pytest.param(5, 0x41, 16, False, id="ntpd before its first answer"),
        pytest.param(-1, 0, 0, False, id="the call is refused"),
    ],
)
def test_each_ntp_client_is_understood(monkeypatch, state, status, max_error_us, trusted):
    pretend_kernel(monkeypatch, state, status, max_error_us)
    assert kernel_is_synchronised() is trusted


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


def test_gps_time_counts_only_with_a_fix():
    guess = {"class": "TPV", "mode": 1, "time": "2040-01-01T00:00:00.000Z"}
    junk = [{"class": "VERSION"}, [1], {"class": "TPV", "mode": 3}, guess]
    with gpsd(*junk, {"class": "TPV", "mode": 2, "time": "2030-03-17T17:46:40.000Z"}) as address:
        assert read_gpsd_utc_s(*address) == TRUE_S
    with gpsd(*junk) as address, pytest.raises(ValueError, match="no fix"):
        read_gpsd_utc_s(*address)
