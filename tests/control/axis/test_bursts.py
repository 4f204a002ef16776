"""The rests that keep a motor in trouble cool: the table in docs/safety.md."""

import math

import pytest

from tests.control.axis.parts import Parts
from tracker.control.axis.bursts import Bursts, Goal

each_way = pytest.mark.parametrize("way", [-1, 1])


def bursts_of(parts):
    return Bursts(parts.estimate, parts.ends)


def gone_unseen(by_deg, **keys):
    parts = Parts("signed", **keys)
    parts.move(by_deg, seen=0)
    parts.estimate.note_stall(by_deg)
    return parts


@pytest.mark.parametrize(
    ("switches", "running_s", "has_fault", "overrun", "over"),
    [
        ("wired", 7.9, True, 9, False),
        ("wired", 8, True, 0, True),
        ("hidden", 8, True, 0, True),
        ("wired", 99, False, 1.15, False),
        ("wired", 8, False, 1.2, True),
        ("hidden", 99, False, 9, False),
    ],
)
def test_a_blind_run_is_cut_to_8_s_by_a_fault_or_a_late_switch(
    switches, running_s, has_fault, overrun, over
):
    bursts = bursts_of(Parts("timed", switches))
    assert bursts.is_blind_burst_over(running_s, has_fault, overrun) is over


@pytest.mark.parametrize(
    ("burst_s", "overrun", "rest_s"), [(5, 1.5, 3), (5, 1.6, 20), (5, math.inf, 50), (60, 2, 32)]
)
def test_the_likelier_a_stall_the_longer_the_rest(burst_s, overrun, rest_s):
    bursts = bursts_of(Parts())
    bursts.rest_after_burst(100, burst_s, overrun)
    assert bursts.rest_until_s == pytest.approx(100 + rest_s)


@pytest.mark.parametrize(("stalled_s", "rest_s"), [(1, 20), (3, 30)])
def test_a_stalled_motor_rests_ten_times_as_long_and_20_s_at_least(stalled_s, rest_s):
    bursts = bursts_of(Parts("absolute"))
    bursts.rest_after_stall(100, stalled_s, Goal(30))
    assert bursts.rest_until_s == 100 + rest_s


@each_way
@pytest.mark.parametrize(
    ("unseen_deg", "stalled_s", "has_switch", "rest_s"),
    [
        (9.95, 2, False, 8),
        (5, 1, False, 5),
        (10, 2, False, 60),
        (12, 7, False, 70),
        (12, 3, True, 30),
    ],
)
def test_a_silent_axis_rests_less_until_run_time_says_that_it_is_there(
    way, unseen_deg, stalled_s, has_switch, rest_s
):
    bursts = bursts_of(gone_unseen(way * unseen_deg, at_deg=20.0))
    bursts.rest_after_stall(100, stalled_s, Goal(20 + way * 10, has_switch))
    assert bursts.rest_until_s == 100 + rest_s


def test_no_rest_cuts_another_short_but_the_owner_may():
    bursts = bursts_of(Parts())
    bursts.rest_after_fault(100)
    bursts.rest(100, 1)
    assert bursts.rest_until_s == 105
    bursts.end_rest()
    assert bursts.rest_until_s < 0


@each_way
@pytest.mark.parametrize(
    ("unseen_deg", "goal", "sign"), [(9.5, (), 1), (10.5, (), -1), (10.5, (True,), 1)]
)
def test_it_pushes_to_and_fro_about_its_goal_but_keeps_on_into_a_switch(
    way, unseen_deg, goal, sign
):
    bursts = bursts_of(gone_unseen(way * unseen_deg, at_deg=20.0))
    assert bursts.probe_direction(Goal(20 + way * 10, *goal)) == way * sign


@each_way
@pytest.mark.parametrize(
    ("at_deg", "goal_deg", "sign"), [(0.0, 0, -1), (0.0, 0.5, 1), (None, 9, -1)]
)
def test_a_tripped_switch_turns_the_push_round_but_never_away_from_stow(
    way, at_deg, goal_deg, sign
):
    parts = gone_unseen(-way, at_deg=at_deg)
    parts.switch(way)
    assert bursts_of(parts).probe_direction(Goal(way * goal_deg)) == way * sign


@pytest.mark.parametrize(("seen", "rest_s"), [(1, 0.6), (2.6, 15)])
def test_pulses_that_may_be_noise_are_listened_to_for_15_s(seen, rest_s):
    parts = Parts()
    parts.move(2, seen=seen)
    bursts = bursts_of(parts)
    bursts.rest_after_burst(100, 1, 0)
    assert bursts.rest_until_s == pytest.approx(100 + rest_s)
