"""Noise on a reed wire while the motor runs."""

from tests.support.sim import Run, gust, profile

EARLY = "2024-06-21T07:00:00-07:00"


def test_false_pulses_do_not_hide_a_jam_that_follows():
    noise = {"at": 20, "type": "feedback_noisy", "duration_s": 600}
    jam = {"at": 20.4, "type": "jam", "duration_s": 300}
    run = Run(profile("polar"), EARLY, 0.5, [noise, jam, gust(20, 25, 600)])
    assert run.summary.violations == []
