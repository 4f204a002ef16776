import pytest

from hal.mock.clock import VirtualClock
from tests.support.sim import Run, config_for
from tracker.control.timebase import Timebase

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
    class Source:
        boot_id, offset_s = "", 5.0

        def utc_offset_s(self):
            return self.offset_s

    source, clock = Source(), VirtualClock(0)
    first = Timebase(clock, source, None, print)
    assert first.update()
    source.offset_s = None
    assert not Timebase(clock, source, first.memory, print).trusted
