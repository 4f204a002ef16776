import tomllib
from datetime import datetime

import pytest

from hal.mock import Rig
from hal.mock.clock import VirtualClock
from tests.support.service import GPIO_CONFIG
from tests.support.sim import Run, config_for
from tracker.config import parse_config
from tracker.control.timebase import Timebase
from tracker.service import Service

MORNING = "2024-06-21T07:00:00-07:00"


@pytest.mark.parametrize("offset_s", [-1_718_978_400, -5400])
def test_a_boot_with_a_wrong_clock_stows_says_why_and_resumes(offset_s):
    wrong = {"at": 0, "type": "clock_step", "offset_s": offset_s, "duration_s": 3600}
    wind = {"at": 20, "type": "wind", "speed_m_s": 20, "duration_s": 5}
    run = Run(config_for(), MORNING, 1.2, [wrong, wind])
    row = run.rows[15]
    assert (row["mode"], row["reason"], row["faults"]) == (
        "stow",
        "clock_untrusted",
        ["clock_untrusted"],
    )
    assert row["sun_altitude_deg"] is row["expected_poa_w_m2"] is None
    assert run.rows[25]["reason"] == "wind"
    assert max(map(abs, run.column("true_rotation_deg", 10, 60))) < 0.2
    assert run.rows[65]["true_rotation_deg"] < -55


def test_losing_the_network_stops_nothing_until_the_next_boot():
    incidents = [
        {"at": 10, "type": "clock_unsynchronised"},
        {"at": 20, "type": "clock_step", "offset_s": 7200},
        {"at": 30, "type": "restart"},
        {"at": 180, "type": "power_cut", "duration_s": 5},
    ]
    run = Run(config_for(), MORNING, 3.2, incidents)
    assert set(run.column("mode", 10, 180)) == {"tracking"}
    assert run.summary.pointing_error_p95_deg < 2.2
    assert run.rows[-1]["reason"] == "clock_untrusted"


def test_with_no_boot_id_a_stored_offset_is_not_trusted():
    source, clock = Source(), VirtualClock(0)
    source.boot_id, source.offset_s = "", 5.0
    first = Timebase(clock, source, None, print)
    assert first.update()
    source.offset_s = None
    assert not Timebase(clock, source, first.memory, print).trusted


def test_nothing_that_the_mock_backend_stored_is_believed_on_real_pins(tmp_path, monkeypatch):
    monkeypatch.setattr("hal.timesources.kernel_is_synchronised", lambda: False)
    text = GPIO_CONFIG.format(longitude_deg=-105, port=1, speed_deg_s=2) + "enabled = false\n"
    table = tomllib.loads(text) | {"storage": {"directory": str(tmp_path)}, "clock": {}}
    clock = VirtualClock(datetime.fromisoformat(MORNING).timestamp())
    for backend, start_deg, end_deg in ("mock", 10, -60), ("gpio", 50, 0):
        config = parse_config(table | {"hardware": {"backend": backend}})
        rig = Rig(config.hardware_spec(), clock, start_deg={"rotation": start_deg})
        service, until_s = Service(config, clock, rig.open), clock.now_s + 600
        timer = clock.spawn(
            "stop", lambda s=service, t=until_s: (clock.now_s >= t and s.stop()) or 60
        )
        service.run()
        timer.close()
        assert rig.true_pose()[0] == pytest.approx(end_deg, abs=0.5)


class Source:
    boot_id, offset_s = "first", None

    def utc_offset_s(self):
        return self.offset_s


def test_until_a_source_vouches_the_time_is_the_systems_word_and_is_not_trusted():
    source, events = Source(), []
    time = Timebase(VirtualClock(5000), source, None, events.append)
    assert (time.update(), time.trusted, time.utc_s(10), time.memory) == (False, False, 5000, None)
    source.offset_s = 700
    assert [time.update(), time.update()] == [True, False]
    source.offset_s = None
    assert (time.update(), time.trusted, time.utc_s(10), events) == (False, True, 710, [])


@pytest.mark.parametrize(("by_s", "is_step"), [(2, False), (-2, False), (2.6, True), (-2.6, True)])
def test_a_step_of_over_two_seconds_is_announced_and_stored_for_this_boot(by_s, is_step):
    source, events, clock = Source(), [], VirtualClock(0)
    time = Timebase(clock, source, None, events.append)
    source.offset_s = 700
    time.update()
    source.offset_s += by_s
    assert (time.update(), time.utc_s(0)) == (is_step, 700 + by_s)
    told = [(code, severity, f"{round(by_s):+} s" in text) for code, severity, text in events]
    assert told == [("clock_step", "info", True)] * is_step
    assert Timebase(clock, source, time.memory, print).utc_s(0) == 700 + by_s * is_step
    source.boot_id = "second"
    assert not Timebase(clock, source, time.memory, print).trusted
