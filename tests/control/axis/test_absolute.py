"""A sensor that tells the position, and may shake, jump or die."""

import math
import random

import pytest

from tests.control.axis.parts import REST, Parts, driven
from tracker.control.axis.motor import Run

each_way = pytest.mark.parametrize("way", [-1, 1])


@pytest.fixture
def parts():
    return Parts("absolute", at_deg=10.0)


def half_width_deg(parts):
    low_deg, high_deg = parts.estimate.strokes_deg()
    assert (low_deg + high_deg) / 2 == pytest.approx(parts.estimate.stroke_deg)
    return (high_deg - low_deg) / 2


def read(parts, *values_deg, run=REST):
    for parts.sensor.value in values_deg:
        parts.tick(run)


def shake(parts, sigma_deg, count=200, run=REST):
    """The mean of the noise that it reports over the later readings."""
    dice, noises_deg, at_deg = random.Random(1), [], parts.sensor.value
    for _ in range(count):
        at_deg += run.driven_deg * run.share
        read(parts, dice.gauss(at_deg, sigma_deg), run=run)
        noises_deg.append(parts.estimate.noise_deg)
    return sum(noises_deg[count // 2 :]) / (count / 2)


def test_it_is_ready_once_three_readings_agree_and_takes_the_middle_one():
    parts = Parts("absolute", at_deg=None)
    read(parts, 30.1, 29.95)
    estimate = parts.estimate
    assert (estimate.angle_deg, estimate.in_doubt, estimate.poll_s) == (None, True, 0.25)
    read(parts, 30.0)
    assert (estimate.angle_deg, estimate.in_doubt, estimate.poll_s) == (30, False, math.inf)
    assert half_width_deg(parts) == pytest.approx(3 * 0.05)


@pytest.mark.parametrize(("last_deg", "agree"), [(30.19, True), (30.21, False)])
def test_readings_agree_within_four_times_their_noise(last_deg, agree):
    parts = Parts("absolute", at_deg=None)
    read(parts, 30, 30.1, last_deg)
    assert parts.estimate.known is agree


def test_a_stored_position_is_not_published_before_the_sensor_has_spoken(parts):
    after = Parts("absolute", at_deg=None)
    after.estimate.restore(parts.estimate.memory())
    assert after.estimate.angle_deg is None
    assert after.lose_sensor().estimate.angle_deg == 10


def test_the_bound_allows_for_a_sensor_that_is_zeroed_by_eye(parts):
    low_deg, high_deg = parts.estimate.angles_deg()
    assert 1 < 10 - low_deg == pytest.approx(high_deg - 10)
    assert high_deg - 10 < 2


def test_at_rest_readings_are_averaged(parts):
    assert half_width_deg(parts) < 0.1
    read(parts, 10.1)
    assert 10 < parts.estimate.stroke_deg < 10.03
    assert parts.estimate.sample_deg == 10.1


def test_two_witnesses_that_are_equally_sure_meet_half_way():
    parts = Parts("absolute", at_deg=None)
    read(parts, 10, 10, 10)
    parts.tick(REST, 0.1, span_s=1e-6)
    assert parts.estimate.stroke_deg == pytest.approx(10.05)
    assert half_width_deg(parts) == pytest.approx(3 * 0.05 / math.sqrt(2))


@pytest.mark.parametrize(("off_deg", "believed"), [(0.27, True), (0.3, False)])
def test_a_reading_beyond_four_standard_errors_is_set_aside(off_deg, believed):
    parts = Parts("absolute", at_deg=None)
    read(parts, 10, 10, 10)
    parts.tick(REST, off_deg, span_s=1e-6)
    assert parts.estimate.in_doubt is not believed


@each_way
def test_under_power_the_reading_outweighs_the_motor_which_may_have_stalled(parts, way):
    parts.move(way * 2, seen=0)
    assert parts.estimate.stroke_deg == pytest.approx(10, abs=0.01)
    assert not parts.estimate.in_doubt


def test_an_hour_at_rest_leaves_room_for_a_creep(parts):
    parts.tick(REST, 3, span_s=3600)
    assert parts.estimate.stroke_deg == pytest.approx(13, abs=0.01)


@pytest.mark.parametrize(
    ("run", "believed"),
    [(Run(1, 1.0, False, 0.0, 1.0), True), (REST, False), (driven(0.01), False)],
)
def test_coasting_may_explain_a_reading_only_just_after_a_run(run, believed):
    parts = Parts("absolute", drive={"coast_s": 0.5, "speed_deg_s": 2.0})
    parts.tick(run, 1.5)
    assert parts.estimate.stroke_deg == pytest.approx(1.5 * believed, abs=0.05)


def test_between_readings_it_goes_by_the_motor_but_waits_to_see_the_coasting(parts):
    parts.sensor.value = None
    parts.tick(Run(1, 0.5, False, 2.0, 1.0, 2.0))
    assert (parts.estimate.stroke_deg, parts.estimate.moved_deg) == (11, 1)
    assert parts.estimate.sample_deg is None


@pytest.mark.parametrize(("age_s", "since_deg"), [(0.5, 0.25), (-5, 0), (1.5, 0.75), (2.5, 1)])
def test_an_old_reading_is_brought_up_to_date_by_the_run_since(parts, age_s, since_deg):
    parts.sensor.value = None
    parts.tick(span_s=1)
    parts.sensor.value, parts.sensor.age_s = 10, age_s
    parts.tick(driven(2, share=0.5))
    assert parts.estimate.sample_deg == 10 + since_deg


def test_the_same_reading_is_not_used_twice(parts):
    parts.sensor.age_s = 0.25
    parts.tick()
    assert parts.estimate.sample_deg is None


@pytest.mark.parametrize(("age_s", "used"), [(3, True), (3.25, False)])
def test_a_reading_that_is_stale_when_it_comes_is_not_used(parts, age_s, used):
    parts.sensor.age_s = age_s
    parts.tick(span_s=10)
    assert (parts.estimate.sample_deg is not None, parts.estimate.is_blind) == (used, not used)


@pytest.mark.parametrize("value", [None, math.nan])
def test_three_seconds_of_silence_blind_it_until_ten_of_good_readings(parts, value):
    estimate = parts.estimate
    read(parts, *[value] * 12)
    assert not estimate.is_blind
    read(parts, value)
    assert estimate.trouble(parts.now_s) == "feedback_dead"
    assert (estimate.is_blind, estimate.in_doubt, estimate.poll_s) == (True, False, 1)
    parts.tick(Run(1, 1.0, False, 4.0, 1.0, 4.0))
    read(parts, *[20] * 39)
    assert (estimate.is_blind, estimate.stroke_deg) == (True, 15)
    read(parts, 20, 20, 20)
    assert (estimate.is_blind, estimate.stroke_deg) == (False, 20)


@each_way
@pytest.mark.parametrize(("off_deg", "in_range"), [(15, True), (15.5, False)])
def test_one_odd_reading_moves_nothing_but_is_in_the_range_if_it_is_possible(
    parts, way, off_deg, in_range
):
    read(parts, 10 + way * off_deg)
    assert (parts.estimate.stroke_deg, parts.estimate.poll_s) == (10, 0.25)
    assert (10 + way * off_deg in parts.estimate.strokes_deg()) is in_range
    read(parts, 10)
    assert (half_width_deg(parts) < 0.2, parts.estimate.in_doubt) == (True, False)


@pytest.mark.parametrize(("off_deg", "trouble"), [(15, None), (15.5, "feedback_noisy")])
def test_four_impossible_readings_are_noise(parts, off_deg, trouble):
    for _ in range(4):
        assert not parts.estimate.is_blind
        read(parts, 10 + off_deg, *[10] * 15)
    assert parts.estimate.trouble(parts.now_s) == trouble


def test_a_jump_that_lasts_is_believed_and_counts_as_one_odd_reading(parts):
    for at_deg in (40, 10):
        read(parts, *[at_deg] * 3)
        assert (parts.estimate.stroke_deg, parts.estimate.is_blind) == (at_deg, False)
        parts.rest(5)


def test_a_jump_under_power_is_believed_though_the_motor_is_slow_but_less_surely(parts):
    read(parts, 20, 20, 20, run=driven(0.25))
    assert parts.estimate.stroke_deg == pytest.approx(20.25)
    assert half_width_deg(parts) == pytest.approx(3 * (0.05 + 0.25))


@pytest.mark.parametrize("run", [REST, driven(0.2, share=0.5)])
@pytest.mark.parametrize("sigma_deg", [0.3, 2])
def test_it_measures_the_noise_whether_or_not_the_axis_moves(parts, run, sigma_deg):
    assert 0.9 * sigma_deg < shake(parts, sigma_deg, run=run) < 1.3 * sigma_deg
    assert not parts.estimate.is_blind


def test_a_scatter_over_four_and_a_half_degrees_is_no_position(parts):
    read(parts, *[10 + 2.2 * (-1) ** n for n in range(150)], run=Run(1, 1.0, False))
    assert parts.estimate.trouble(parts.now_s) == "feedback_noisy"


def test_steady_speed_and_changes_of_speed_are_no_noise(parts):
    for by_deg in (1, -1) * 10:
        parts.move(by_deg)
        parts.tick()
    for _ in range(30):
        parts.move(1, seen=0.5)
    assert parts.estimate.noise_deg == 0.05


def test_a_slow_sway_at_rest_is_noise_and_is_watched_every_second(parts):
    read(parts, *[10 + math.sin(n / 4) for n in range(100)])
    assert 0.4 < parts.estimate.noise_deg < 1.5
    assert parts.estimate.poll_s == 1
    read(parts, *[10] * 20)
    assert parts.estimate.noise_deg > 0.2
    read(parts, *[10] * 50)
    assert (parts.estimate.noise_deg, parts.estimate.poll_s) == (0.05, math.inf)


@each_way
@pytest.mark.parametrize(("by_deg", "strays"), [(2.02, False), (2.2, True)])
def test_a_slip_at_rest_beyond_the_tolerance_and_the_noise_is_reported(way, by_deg, strays):
    parts = Parts("absolute")
    read(parts, *[way * by_deg] * 3)
    assert parts.estimate.poll_s == (0.25 if strays else math.inf)
    parts.rest(4)
    assert parts.estimate.has_strayed(parts.now_s, False) is strays


def test_a_move_is_no_slip(parts):
    parts.move(5)
    parts.rest(5)
    assert not parts.estimate.has_strayed(parts.now_s, False)


@each_way
def test_a_sensor_that_stands_still_through_much_running_may_be_loose(parts, way):
    for _ in range(2):
        for stuck in (False, False, True):
            parts.estimate.note_stall(way)
            assert parts.estimate.may_be_stuck is stuck
        parts.estimate.note_progress()


def test_a_sway_is_judged_only_on_most_of_a_window_of_readings_at_rest(parts):
    parts.move(1)
    read(parts, *[11 + n / 10 for n in range(7)])
    assert parts.estimate.noise_deg == 0.05
    read(parts, 11.7)
    assert parts.estimate.noise_deg > 0.2
