"""A counter that counts, falls silent, goes wild, or counts with the motor off."""

import math

import pytest

from tests.control.axis.parts import REST, Parts, driven
from tracker.control.axis.motor import Run

each_way = pytest.mark.parametrize("way", [-1, 1])
each_counter = pytest.mark.parametrize("feedback", ["pulses", "signed"])


def width_deg(parts):
    low_deg, high_deg = parts.estimate.strokes_deg()
    return high_deg - low_deg


def silent(by_deg, feedback="signed", **keys):
    parts = Parts(feedback, **keys)
    parts.move(by_deg, seen=0)
    parts.estimate.note_stall(by_deg)
    return parts


def glitch(parts, size_deg=30):
    parts.tick(driven(0.25), size_deg)


@each_way
@each_counter
def test_the_count_is_the_position(feedback, way):
    parts = Parts(feedback, at_deg=10.0)
    for _ in range(2):
        parts.move(way * 2, seen=0.75)
    estimate = parts.estimate
    assert (estimate.stroke_deg, estimate.moved_deg) == (10 + way * 3, way * 1.5)
    assert estimate.sample_deg == estimate.odometer_deg == way * 3
    assert (estimate.in_doubt, estimate.is_blind, estimate.poll_s) == (False, False, math.inf)
    assert parts.tick() is False
    assert (estimate.moved_deg, estimate.sample_deg) == (0, None)


@pytest.mark.parametrize(("feedback", "each_deg"), [("pulses", 0.025), ("signed", 0)])
def test_each_reversal_of_unsigned_pulses_costs_a_part_of_a_count(feedback, each_deg):
    parts = Parts(feedback)
    for by_deg in (1, 1, -1, -1, 1, -1):
        parts.move(by_deg)
    assert parts.estimate.strokes_deg() == pytest.approx((-4 * each_deg, 4 * each_deg))


@pytest.mark.parametrize("value", [None, math.nan, math.inf])
def test_a_reading_that_is_no_number_is_no_movement(value):
    parts = Parts("signed", at_deg=10.0)
    parts.sensor.value = value
    parts.tick(driven(0.25))
    assert (parts.estimate.stroke_deg, parts.estimate.in_doubt) == (10, False)


@each_way
def test_after_a_stall_the_count_stays_and_the_range_covers_a_dead_counter_too(way):
    parts = Parts("signed")
    parts.tick(Run(way, 0.5, False, way * 20.0, 0.0, 20.0), span_s=20)
    assert (parts.estimate.unseen_deg, width_deg(parts)) == (0, 0)
    parts.estimate.note_stall(way * 10)
    assert (parts.estimate.stroke_deg, parts.estimate.unseen_deg) == (0, way * 10)
    # 10° by run time, and 35% more for a gale; half a count for a switch that rocks.
    assert parts.estimate.strokes_deg() == pytest.approx(sorted((-way * 0.05, way * 13.55)))


def test_a_push_there_and_back_does_not_quite_cancel():
    parts = silent(10)
    parts.tick(Run(-1, 1.0, False, -9.0, -1.0, 9.0), span_s=9)
    assert parts.estimate.unseen_deg == 0
    assert parts.estimate.strokes_deg() == pytest.approx((-1.05, 1.05))


@each_way
def test_unseen_movement_ends_at_the_limit(way):
    assert way * 60 in silent(way * 100).estimate.strokes_deg()


@pytest.mark.parametrize(
    ("speed_deg_s", "silent_s", "widens", "checks"),
    [
        (1.0, 0.55, False, False),
        (1.0, 0.65, True, False),
        (1.0, 2, True, True),
        (4.0, 0.5, False, False),
        (4.0, 0.55, True, False),
        (0.5, 1.15, False, False),
        (0.5, 1.25, True, False),
    ],
)
def test_only_a_gap_of_six_counts_and_half_a_second_may_hide_movement(
    speed_deg_s, silent_s, widens, checks
):
    parts = Parts("signed", drive={"speed_deg_s": speed_deg_s})
    parts.move(0.1)
    for _ in range(2):
        parts.move(silent_s / 2, seen=0)
    parts.move(0.1)
    assert width_deg(parts) == pytest.approx(1.35 * silent_s * widens)
    assert (parts.estimate.check_at_s < 0, parts.estimate.is_silent) == (checks, False)


def test_a_jam_that_lets_go_keeps_the_count_and_the_wide_range():
    parts = silent(0.4)
    parts.move(1)
    assert (parts.estimate.stroke_deg, parts.estimate.is_silent) == (1, False)
    assert width_deg(parts) > 0.6


def test_gaps_at_the_ends_of_separate_moves_do_not_add_up():
    parts = Parts("signed")
    for _ in range(3):
        parts.tick(Run(1, 1.0, False, 0.4, 0.1, 0.4))
    parts.move(1)
    assert width_deg(parts) == 0


@each_way
def test_a_switch_that_changes_in_silence_shows_that_the_counter_is_dead(way):
    parts = silent(way * 10)
    estimate, range_deg = parts.estimate, parts.estimate.strokes_deg()
    estimate.note_switch()
    assert (estimate.stroke_deg, estimate.strokes_deg()) == (way * 10, range_deg)
    assert (estimate.trouble(0), estimate.is_blind, estimate.is_silent) == ("stall", True, False)
    parts.move(way * 5, seen=0)
    assert (estimate.stroke_deg, estimate.check_at_s) == (way * 15, -math.inf)
    assert estimate.poll_s == math.inf
    parts.tick(REST, 0.1)
    assert estimate.is_blind
    parts.move(way)
    assert (estimate.trouble(0), estimate.is_blind) == (None, False)


def test_a_dead_counter_that_is_given_a_chance_is_only_silent_again():
    estimate = silent(10).estimate
    estimate.note_switch()
    estimate.give_sensor_a_chance()
    assert (estimate.trouble(0), estimate.is_blind, estimate.is_silent) == (None, False, True)
    assert estimate.unseen_deg == 0


def test_a_sound_counter_makes_nothing_of_a_switch_or_a_chance():
    estimate = Parts().estimate
    estimate.note_switch()
    estimate.give_sensor_a_chance()
    assert (estimate.trouble(0), estimate.is_blind, estimate.is_silent) == (None, False, False)


def test_an_end_ends_the_silence():
    estimate = silent(10).estimate
    estimate.fix(1, -1)
    assert (estimate.is_silent, estimate.strokes_deg()) == (False, (59, 59))


@pytest.mark.parametrize(("counted_deg", "believed"), [(4.25, True), (4.35, False), (-4.35, False)])
def test_a_count_beyond_twice_the_speed_and_a_seconds_bunch_is_set_aside(counted_deg, believed):
    parts = Parts("signed", drive={"speed_deg_s": 1.0, "reverse_speed_deg_s": 2.0})
    parts.tick(driven(0.5), counted_deg)
    assert parts.estimate.stroke_deg == (counted_deg if believed else 0.5)
    assert parts.estimate.in_doubt is not believed
    assert parts.estimate.poll_s == (math.inf if believed else 0.25)


def test_unsigned_pulses_are_believed_again_after_two_steady_readings():
    parts = Parts()
    glitch(parts)
    parts.move(0.25)
    assert parts.estimate.in_doubt
    parts.move(0.25)
    assert (parts.estimate.in_doubt, parts.estimate.poll_s) == (False, math.inf)
    parts.move(1, seen=0.5)
    assert parts.estimate.stroke_deg == 1.25


def test_they_also_become_steady_at_rest():
    parts = Parts()
    glitch(parts)
    parts.rest(0.25)
    assert parts.estimate.in_doubt
    parts.rest(0.25)
    assert not parts.estimate.in_doubt


@each_way
def test_a_signed_count_that_comes_back_was_right_all_along(way):
    parts = Parts("signed", at_deg=10.0, range_deg=(9.5, 11))
    parts.move(1)
    for seen_deg in (30, -30, way * 0.5, way * 0.5):
        parts.tick(driven(way * 0.5), seen_deg)
    assert parts.estimate.stroke_deg == 11 + way
    assert parts.estimate.strokes_deg() == (10.5 + way, 12 + way)
    assert parts.estimate.check_at_s == math.inf


@each_way
def test_a_signed_count_that_jumps_in_mid_move_gives_way_to_run_time(way):
    parts = Parts("signed", at_deg=10.0)
    glitch(parts, way * 5)
    parts.move(0.25)
    parts.move(0.25)
    assert (parts.estimate.stroke_deg, parts.estimate.check_at_s) == (10.75, -math.inf)


@each_way
def test_a_signed_count_that_jumps_at_rest_may_be_a_slip_so_the_range_has_both(way):
    parts = Parts("signed", at_deg=10.0)
    parts.tick(REST, way * 2.5)
    assert parts.estimate.stroke_deg == 10
    parts.rest(0.5)
    assert (parts.estimate.stroke_deg, parts.estimate.check_at_s) == (10 + way * 2.5, -math.inf)
    assert parts.estimate.strokes_deg() == pytest.approx(sorted((10, 10 + way * 2.5)))


def test_four_impossible_readings_close_together_blind_it_for_ten_seconds():
    parts = Parts()
    for _ in range(4):
        assert parts.estimate.trouble(parts.now_s) is None
        glitch(parts)
    assert (parts.estimate.is_blind, parts.estimate.check_at_s) == (True, -math.inf)
    parts.rest(9.75)
    assert (parts.estimate.trouble(parts.now_s), parts.estimate.poll_s) == ("feedback_noisy", 0.25)
    parts.rest(0.25)
    assert (parts.estimate.trouble(parts.now_s), parts.estimate.is_blind) == (None, False)


@pytest.mark.parametrize(
    ("before", "quiet_s", "noisy"), [(3, 119.5, True), (3, 120, False), (9, 240, False)]
)
def test_one_impossible_reading_is_forgotten_every_two_minutes(before, quiet_s, noisy):
    parts = Parts()
    for _ in range(before):
        glitch(parts)
    parts.tick(span_s=quiet_s)
    glitch(parts)
    assert parts.estimate.is_blind is noisy


@each_way
def test_pulses_that_keep_outrunning_the_fastest_motor_may_be_noise(way):
    parts = Parts(drive={"speed_deg_s": 2.0})
    parts.move(way * 20, seen=1.5)
    for _ in range(2):
        parts.move(way, seen=4)
    assert width_deg(parts) == pytest.approx(0.05)
    parts.move(way, seen=4)
    assert parts.estimate.strokes_deg() == pytest.approx(sorted((way * 37.975, way * 42.025)))
    for _ in range(5):
        parts.move(way, seen=4)
    before_deg = width_deg(parts)
    parts.move(-way, seen=1)
    assert width_deg(parts) < before_deg + 0.1


@each_way
@pytest.mark.parametrize(("feedback", "back_deg"), [("pulses", 1), ("signed", 0)])
def test_pulses_long_after_the_motor_is_off_may_be_from_either_way(feedback, back_deg, way):
    parts = Parts(feedback)
    parts.move(way)
    parts.tick(Run(way, 1.0, False, is_late=True), 0.5 if back_deg else way * 0.5)
    expected_deg = sorted((way * (1.5 - back_deg), way * 1.5))
    assert parts.estimate.strokes_deg() == pytest.approx(expected_deg, abs=0.03)


@pytest.mark.parametrize("run", [REST, Run(1, 1.0, False, is_late=True)])
def test_pulses_as_from_a_running_motor_are_a_runaway(run):
    parts = Parts()
    for _ in range(8):
        parts.tick(run, 0.25)
    assert parts.estimate.trouble(parts.now_s) is None
    parts.tick(run, 0.25)
    assert parts.estimate.trouble(parts.now_s) == "uncommanded_motion"
    parts.rest(10)
    assert parts.estimate.trouble(parts.now_s) is None


def test_stray_pulses_widen_the_range_and_the_check_waits_until_they_stop_or_an_hour():
    parts = Parts()
    parts.tick(REST, 1, span_s=100)
    assert (parts.estimate.stroke_deg, parts.estimate.strokes_deg()) == (0, (-1, 1))
    assert parts.estimate.check_at_s == math.inf
    parts.tick(REST, 0.1, span_s=100)
    first_s = parts.now_s
    assert parts.estimate.check_at_s == first_s + 600
    for _ in range(8):
        parts.tick(REST, 0.1, span_s=500)
    assert parts.estimate.check_at_s == first_s + 3600
    parts.estimate.fix(1)
    parts.tick(REST, 3, span_s=100)
    assert parts.estimate.check_at_s == parts.now_s + 600
    parts.estimate.ask_for_check()
    parts.tick(REST, 0.1, span_s=100)
    assert parts.estimate.check_at_s < parts.now_s


@pytest.mark.parametrize("in_wind", [False, True])
def test_a_trickle_of_pulses_is_movement_only_in_calm(in_wind):
    parts = Parts()
    parts.tick(REST, 3, span_s=60)
    assert parts.estimate.has_strayed(parts.now_s, in_wind) is not in_wind


def test_a_signed_count_that_creeps_at_rest_is_watched_and_then_reported():
    parts = Parts("signed")
    for _ in range(4):
        parts.tick(REST, -1)
    assert (parts.estimate.stroke_deg, parts.estimate.poll_s) == (-4, 0.25)
    assert not parts.estimate.has_strayed(parts.now_s, True)
    parts.rest(4)
    assert parts.estimate.has_strayed(parts.now_s, True)


@pytest.mark.parametrize(("feedback", "too_fast"), [("pulses", True), ("signed", False)])
def test_only_unsigned_pulses_can_be_too_fast_and_only_while_it_runs(feedback, too_fast):
    parts = Parts(feedback)
    for _ in range(4):
        assert not parts.estimate.is_too_fast
        parts.move(1, seen=2.125)
    assert parts.estimate.is_too_fast is too_fast
    parts.tick(Run(1, 1.0, False))
    assert not parts.estimate.is_too_fast


def test_a_long_surplus_of_pulses_drains_soon_after_it_ends():
    parts = Parts(at_deg=-50.0)
    for _ in range(20):
        parts.move(1, seen=3)
    for too_fast in (True, True, True, False):
        parts.move(1)
        assert parts.estimate.is_too_fast is too_fast


@each_way
@pytest.mark.parametrize(("by_deg", "in_doubt"), [(2, False), (2.25, True)])
def test_at_rest_a_signed_count_beyond_the_tolerance_waits_for_proof(way, by_deg, in_doubt):
    parts = Parts("signed")
    parts.tick(REST, way * by_deg)
    assert (parts.estimate.in_doubt, parts.estimate.stroke_deg == 0) == (in_doubt, in_doubt)
