"""How hard a motor is driven, how far it should have gone, and when it is at rest."""

import math

import pytest

from tests.control.axis.parts import Parts, driven
from tracker.control.axis.motor import Motor, Run, ramp_effort
from tracker.control.gate import Refusal, Request

each_way = pytest.mark.parametrize("way", [-1, 1])


def drive(parts, way, ticks=1, moved_deg=0.25, left_deg=math.inf):
    """Each tick's run, a quarter of a second apart."""
    runs = []
    for _ in range(ticks):
        assert parts.motor.drive(parts.now_s, Request(way, homing=True), left_deg) is None
        runs.append(wait(parts, way * moved_deg))
    return runs


def wait(parts, moved_deg=0.0, counted=True):
    parts.clock.advance(0.25)
    run = parts.motor.read(parts.now_s)
    parts.motor.feel(parts.now_s, moved_deg, counted)
    return run


def seconds_to_rest(parts, *args):
    parts.motor.stop()
    ticks = next(tick for tick in range(1, 99) if wait(parts, *args) and parts.motor.at_rest)
    return ticks / 4


@pytest.mark.parametrize(
    ("given", "effort"),
    [((0, 0), 1), ((2, 0), 0.3), ((2, 1), 0.5), ((2, 9), 1), ((2, 9, 0.25), 0.5), ((2, 9, 0), 0.3)],
)
def test_a_ramp_rises_steadily_and_brakes_steadily(given, effort):
    assert ramp_effort(*given) == effort


def test_a_new_motor_is_at_rest_and_has_done_nothing():
    motor = Parts().motor
    assert motor.read(5) == (0, 1, True, 0, 0, 0, False)
    assert (motor.at_rest, motor.heading, motor.running_s(5)) == (True, 0, 0)


@pytest.mark.parametrize(("way", "speed_deg_s", "share"), [(1, 2, 0.8), (-1, 4, 0.5)])
def test_a_run_is_reckoned_at_the_rated_speed_of_its_direction(way, speed_deg_s, share):
    parts = Parts(drive={"speed_deg_s": 2.0, "reverse_speed_deg_s": 4.0, "coast_s": 0.1})
    parts.motor = motor = Motor(parts.estimate.spec.drive, parts.gate, (0.5, 0.8))
    assert motor.speed_deg_s(way) == speed_deg_s * share
    for _ in range(2):
        runs = drive(parts, way, 3)
        assert {run[:5] for run in runs} == {(way, share, False, way * speed_deg_s / 4, 0)}
        assert [run.full_s for run in runs] == pytest.approx([0, 0.2, 0.25])
        assert motor.running_s(parts.now_s) == 0.75
        motor.stop()
        assert parts.hardware.drive.direction == motor.running_s(parts.now_s) == 0
        after = [wait(parts) for _ in range(5)]
        assert [run.coast_deg for run in after] == pytest.approx(
            [way * speed_deg_s / 10, 0, 0, 0, 0]
        )
        assert not any(run.driven_deg or run.full_s or run.is_late for run in after)
        assert after[-1] == Run(way, share)


@pytest.mark.parametrize(
    ("coast_s", "felt", "rest_s"),
    [(0.1, (), 1), (0.5, (), 2), (0.1, (0.1, False), 1), (0.1, (0.1,), 4), (0.5, (0.1,), 8)],
)
def test_it_is_at_rest_after_a_quiet_time_which_counts_prolong_only_so_far(coast_s, felt, rest_s):
    parts = Parts(drive={"coast_s": coast_s})
    drive(parts, 1)
    assert seconds_to_rest(parts, *felt) == rest_s


def test_counts_are_late_once_the_motor_cannot_be_coasting():
    parts = Parts()
    assert not any(run.is_late for run in drive(parts, 1, 8))
    parts.motor.stop()
    assert [wait(parts, 0.1).is_late for _ in range(6)] == [False] * 4 + [True] * 2
    assert seconds_to_rest(parts) == 1


def test_a_refusal_is_passed_on_and_leaves_it_at_rest():
    parts = Parts()
    assert parts.motor.drive(parts.now_s, Request(1), 1) is Refusal.UNKNOWN_POSITION
    assert parts.motor.at_rest


@each_way
def test_a_soft_start_and_stop_are_no_time_at_full_effort(way):
    parts = Parts(drive={"ramp_s": 1.0, "speed_deg_s": 2.0})
    runs = drive(parts, way, 6) + drive(parts, way, left_deg=0.25)
    assert [run.driven_deg * way * 2 for run in runs] == pytest.approx(
        [0.3, 0.3, 0.5, 0.75, 1, 1, 0.5]
    )
    assert [run.full_s for run in runs] == [0, 0, 0, 0, 0.25, 0.25, 0]
    assert parts.hardware.drive.effort == 0.5


@pytest.mark.parametrize(("share", "effort"), [(0.5, 0.65), (1.4, 0.3)])
def test_a_slow_motor_starts_harder(share, effort):
    parts = Parts(drive={"ramp_s": 1.0})
    parts.motor.shares[1] = share
    drive(parts, 1)
    assert parts.hardware.drive.effort == pytest.approx(effort)


@each_way
@pytest.mark.parametrize(("moved_deg", "boosted"), [(0.02, True), (0.03, False), (-1, True)])
def test_a_soft_start_that_does_not_turn_it_for_a_second_gets_full_effort(way, moved_deg, boosted):
    parts = Parts(drive={"ramp_s": 8.0, "speed_deg_s": 2.0})
    for _ in range(2):
        drive(parts, way, 4, moved_deg)
        assert parts.hardware.drive.effort < 1
        drive(parts, way, 1, moved_deg)
        assert (parts.hardware.drive.effort == 1) is boosted
        drive(parts, way, 4)
        assert (parts.hardware.drive.effort == 1) is boosted
        seconds_to_rest(parts)


def test_a_soft_stop_that_stalls_gets_full_effort_however_well_it_ran_before():
    parts = Parts(drive={"ramp_s": 1.0})
    drive(parts, 1, 20)
    drive(parts, 1, 4, moved_deg=0, left_deg=0.1)
    assert parts.hardware.drive.effort < 1
    drive(parts, 1, 1, moved_deg=0, left_deg=0.1)
    assert parts.hardware.drive.effort == 1


def test_a_ramp_has_a_longest_time_in_case_noise_hides_a_stall():
    parts = Parts(drive={"ramp_s": 3.0})
    for _ in range(2):
        runs = drive(parts, 1, 40, left_deg=0.01)
        assert [run.full_s for run in runs].index(0.25) / 4 == 9
        seconds_to_rest(parts)


@each_way
@pytest.mark.parametrize(("true_share", "learned"), [(0.5, 0.75), (0.0, 0.6), (3.0, 1.25)])
def test_it_learns_half_of_a_change_of_speed_from_three_degrees(way, true_share, learned):
    parts = Parts()
    drive(parts, way)
    for share in (1, 1, learned, learned, learned):
        parts.motor.learn(driven(way), way * true_share, 0.1, True)
        assert (parts.motor.shares[way], parts.motor.shares[-way]) == (share, 1)
    parts.motor.learn(driven(way), way * true_share, 0.1, True)
    assert parts.motor.shares[way] == pytest.approx(learned + (learned - 1) / 2)


@pytest.mark.parametrize(
    ("run", "noise_deg", "is_moving", "learns"),
    [
        (driven(15), 1, True, True),
        (driven(14), 1, True, False),
        (driven(15), 0.1, False, False),
        (driven(15)._replace(full_s=7), 0.1, True, False),
        (driven(15)._replace(full_s=7.5), 0.1, True, True),
    ],
)
def test_it_learns_only_at_full_effort_and_well_clear_of_the_noise(
    run, noise_deg, is_moving, learns
):
    motor = Parts(drive={"speed_deg_s": 2.0}).motor
    motor.learn(run, 5, noise_deg, is_moving)
    assert (motor.shares[1] < 1) is learns
