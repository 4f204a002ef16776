"""Whether a powered axis advances, and how soon that is told."""

import random

import numpy as np
import pytest

from hal.feedback.pulses import PulsesSettings
from tests.control.axis.parts import Parts, driven
from tracker.control.axis.motor import Run
from tracker.control.axis.progress import Progress, Verdict

each_way = pytest.mark.parametrize("way", [-1, 1])
TICK_S = 1 / 16


class Trial:
    """The readings go straight to `Progress`, with no filter between."""

    def __init__(self, feedback, noise_deg=0.1, **keys):
        self.estimate = Parts(feedback, **keys).estimate
        self.estimate.noise_deg = noise_deg
        self.progress, self._at_deg, self._dice = Progress(self.estimate), 20.0, random.Random(2)

    def tick(self, share, way=1, scatter_deg=0.0, tick_s=TICK_S):
        by_deg = way * tick_s * self.estimate.spec.drive.full_speed_deg_s(way)
        self._at_deg += by_deg * share
        self.estimate.moved_deg = by_deg * share
        self.estimate.sample_deg = self._dice.gauss(self._at_deg, scatter_deg)
        return self.progress.check(Run(way, 1.0, False, by_deg, 0.0, tick_s))

    def verdict(self, *args, **keys):
        """The next verdict, and how long it took."""
        for ticks in range(1, 5000):
            if (verdict := self.tick(*args, **keys)) is not Verdict.UNSURE:
                return verdict.value, ticks * TICK_S
        return None


@each_way
@pytest.mark.parametrize(
    ("share", "verdict", "after_s"),
    [
        (1, "moving", 0.125),
        (0.12, "moving", 0.75),
        (0.11, "stall", 0.75),
        (0, "stall", 0.75),
        (-0.11, "stall", 0.75),
        (-0.2, "stall", 2.25),
        (-1, "reversed", 0.5),
    ],
)
def test_a_counter_tells_within_about_a_second(way, share, verdict, after_s):
    trial = Trial("signed")
    assert [trial.verdict(share, way) for _ in range(2)] == [(verdict, after_s)] * 2


@pytest.mark.parametrize(
    ("drive", "after_s"),
    [
        ({"speed_deg_s": 3.0}, 0.5),
        ({"speed_deg_s": 30.0}, 0.4),
        ({"speed_deg_s": 0.1}, 5.9),
        ({"speed_deg_s": 3.0, "reverse_speed_deg_s": 0.1}, 5.9),
    ],
)
def test_a_fast_axis_gets_less_time_and_a_slow_one_enough_for_a_count(drive, after_s):
    assert Trial("pulses", drive=drive).verdict(0) == ("stall", pytest.approx(after_s, abs=0.06))


def test_a_fast_axis_must_go_further_backwards_to_be_reversed():
    assert Trial("signed", drive={"speed_deg_s": 30.0}).verdict(-0.5) == ("reversed", 0.25)


@each_way
@pytest.mark.parametrize(
    ("share", "verdict", "least_s", "most_s"),
    [
        (1, "moving", 0.5, 1),
        (0.2, "moving", 1, 2),
        (0.13, "moving", 1.5, 2),
        (0.11, "stall", 3, 4),
        (0, "stall", 1.5, 2),
        (-0.11, "stall", 1.5, 1.5),
        (-0.13, "reversed", 9, 11),
        (-0.25, "reversed", 2, 2.5),
        (-1, "reversed", 1.5, 1.5),
    ],
)
def test_an_angle_sensor_tells_once_it_is_sure(way, share, verdict, least_s, most_s):
    found, after_s = Trial("absolute").verdict(share, way)
    assert found == verdict
    assert least_s <= after_s <= most_s


def test_five_readings_are_the_fewest_for_a_verdict():
    assert Trial("absolute", noise_deg=0.001).verdict(1) == ("moving", 5 * TICK_S)


def test_a_reversal_must_exceed_what_the_play_explains():
    slow = Trial("absolute", noise_deg=0.001, drive={"speed_deg_s": 0.25})
    assert slow.verdict(-0.5) == ("reversed", pytest.approx(4, abs=0.1))


@pytest.mark.parametrize(("share", "verdict"), [(0, "stall"), (0.25, "moving"), (1, "moving")])
def test_a_scatter_that_nobody_has_reported_does_not_mislead_it(share, verdict):
    trial = Trial("absolute")
    results = [trial.verdict(share, scatter_deg=1.0) for _ in range(10)]
    assert {found for found, _ in results} == {verdict}
    assert share or 6 < sum(after_s for _, after_s in results) / 10 < 9


def test_a_stall_needs_a_run_ten_times_as_long_as_the_sway():
    assert Trial("absolute", noise_deg=2).verdict(0) == ("stall", 20)


@pytest.mark.parametrize(("speed_deg_s", "after_s"), [(1.0, 60), (0.03, 100)])
@pytest.mark.parametrize(("share", "verdict"), [(0.11, "stall"), (0.13, "moving")])
def test_in_the_end_it_decides_however_noisy_the_readings(speed_deg_s, after_s, share, verdict):
    trial = Trial("absolute", noise_deg=100, drive={"speed_deg_s": speed_deg_s})
    assert trial.verdict(share) == (verdict, pytest.approx(after_s, abs=0.07))


def test_a_sensor_on_the_panel_gets_time_for_the_play_after_each_reversal():
    trial = Trial("on panel", noise_deg=0.01, backlash_deg=4.0, drive={"speed_deg_s": 2.0})
    assert [trial.verdict(0, way)[1] for way in (1, 1, -1)] == [7.5, 1.5, 7.5]
    assert Trial("absolute", noise_deg=0.01, backlash_deg=4.0).verdict(0)[1] == 1.5


def test_a_reversal_begins_the_evidence_afresh():
    trial = Trial("signed")
    trial.tick(0, tick_s=0.5)
    assert trial.verdict(0, -1) == ("stall", 0.75)


def test_a_ramp_and_a_missing_reading_prove_nothing():
    trial = Trial("absolute")
    for trial.estimate.sample_deg in range(10):
        assert trial.progress.check(driven(1)._replace(full_s=0)) is Verdict.UNSURE
    trial.estimate.sample_deg = None
    assert trial.progress.check(driven(100)) is Verdict.UNSURE


@pytest.mark.parametrize(
    ("feedback", "keys", "burst_s"),
    [
        ("absolute", {}, 4.5),
        ("on panel", {"backlash_deg": 1.0}, 7.5),
        (PulsesSettings(pin=22, pulses_per_deg=1), {"drive": {"speed_deg_s": 0.25}}, 12),
    ],
)
def test_a_motor_runs_only_so_long_without_proof(feedback, keys, burst_s):
    trial = Trial(feedback, **keys)
    trial.estimate.sample_deg = None
    for _ in range(2):
        trial.progress.begin_burst()
        trial.progress.check(driven(burst_s - 0.25))
        assert not trial.progress.is_burst_over
        trial.progress.check(driven(0.25))
        assert trial.progress.is_burst_over


@pytest.mark.parametrize(("scatter_deg", "moving"), [(0.7, True), (0.73, False)])
def test_movement_must_be_three_and_a_half_standard_errors_clear(scatter_deg, moving):
    trial = Trial("absolute")
    readings_deg = [n + scatter_deg * (-1) ** n for n in range(5)]
    for trial.estimate.sample_deg in readings_deg:
        found = trial.progress.check(driven(1))
    (slope, _), covariance = np.polyfit(range(5), readings_deg, 1, cov=True)
    assert (found is Verdict.MOVING) == (slope > 3.5 * covariance[0, 0] ** 0.5) == moving
