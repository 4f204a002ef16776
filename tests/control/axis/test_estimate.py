"""The best guess and its range, by run time alone and across a restart."""

import math

import pytest
from msgspec.structs import replace

from tests.control.axis.parts import REST, Parts, driven
from tracker.config.axes import HingeSettings
from tracker.control.axis.motor import Run

HINGE = HingeSettings(base_arm_mm=500, panel_arm_mm=200, length_at_min_mm=340)
each_way = pytest.mark.parametrize("way", [-1, 1])


def error_deg(parts):
    low_deg, high_deg = parts.estimate.angles_deg()
    assert (low_deg + high_deg) / 2 == pytest.approx(parts.estimate.angle_deg, abs=0.01)
    return (high_deg - low_deg) / 2


@pytest.mark.parametrize("feedback", ["timed", "pulses", "absolute"])
def test_a_new_axis_may_be_anywhere_and_has_nothing_to_report(feedback):
    estimate = Parts(feedback, at_deg=None, min_deg=-20.0, max_deg=80.0).estimate
    assert (estimate.angle_deg, estimate.stroke_deg) == (None, 30)
    assert estimate.strokes_deg() == (-20, 80)
    assert (estimate.moved_deg, estimate.odometer_deg, estimate.sample_deg) == (0, 0, None)
    assert (estimate.unseen_deg, estimate.span_error_deg, estimate.slack_deg) == (0, 0, 0)
    assert estimate.is_blind is (feedback == "timed")
    assert estimate.has_sensor is (feedback != "timed")
    assert estimate.is_absolute is (feedback == "absolute")
    assert estimate.is_ready is (feedback != "absolute")
    flags = estimate.known, estimate.is_guess, estimate.in_doubt, estimate.is_silent
    assert (*flags, estimate.may_be_stuck, estimate.has_strayed(0, False)) == (False,) * 6
    assert (estimate.trouble(0), estimate.poll_s, estimate.check_at_s) == (None, math.inf, math.inf)


def test_the_tolerance_is_never_under_four_counts():
    assert Parts(tolerance_deg=0.2).estimate.tolerance_deg == pytest.approx(0.4)
    assert Parts("timed", tolerance_deg=0.2).estimate.tolerance_deg == 0.2


@each_way
def test_run_time_allows_a_fifth_of_the_speed_to_half_as_much_again(way):
    parts = Parts("timed")
    assert parts.tick(Run(way, 0.8, False, way * 9.0, way * 1.0))
    assert parts.estimate.stroke_deg == parts.estimate.moved_deg == pytest.approx(way * 8)
    assert parts.estimate.strokes_deg() == pytest.approx(sorted((way * 2, way * 15)))
    assert not parts.tick(REST)
    assert (parts.estimate.moved_deg, parts.estimate.odometer_deg) == (0, pytest.approx(way * 8))


@each_way
def test_a_guess_stops_at_the_limit_and_the_range_closes_on_it(way):
    parts = Parts("timed", at_deg=way * 50.0)
    parts.move(way * 20)
    assert parts.estimate.stroke_deg == way * 60
    assert parts.estimate.strokes_deg() == pytest.approx(sorted((way * 54, way * 60)))
    parts.move(way * 40)
    assert parts.estimate.strokes_deg() == (way * 60, way * 60)


@each_way
def test_a_guess_that_is_past_the_limit_goes_no_further_and_does_not_jump_back(way):
    parts = Parts("timed", at_deg=way * 61.0)
    parts.move(way * 20)
    assert parts.estimate.stroke_deg == way * 61


@each_way
def test_a_count_may_pass_a_limit_but_the_range_keeps_in_touch_with_the_travel(way):
    parts = Parts("signed", at_deg=way * 59.0)
    parts.move(way * 9)
    assert parts.estimate.stroke_deg == way * 68
    assert parts.estimate.strokes_deg() == pytest.approx(sorted((way * 62, way * 68)))


@each_way
def test_a_count_from_an_unknown_place_stays_within_the_travel(way):
    parts = Parts("signed", at_deg=None)
    parts.move(way * 100)
    assert parts.estimate.stroke_deg == way * 60
    assert parts.estimate.strokes_deg() == pytest.approx(sorted((way * 40, way * 60)))


@each_way
def test_an_end_fixes_the_position_and_what_came_since_is_kept(way):
    estimate = Parts(at_deg=None).estimate
    estimate.assume(10)
    estimate.fix(way, -way * 0.5)
    assert (estimate.angle_deg, *estimate.strokes_deg()) == (way * 59.5,) * 3
    assert (estimate.is_guess, estimate.check_at_s) == (False, math.inf)
    estimate.fix(way)
    assert estimate.angle_deg == way * 60


@each_way
def test_the_panel_lags_the_motor_by_half_the_backlash(way):
    parts = Parts("signed", backlash_deg=2.0)
    parts.estimate.fix(way)
    assert parts.estimate.angle_deg == way * 59
    parts.move(-way * 1.5)
    assert parts.estimate.angle_deg == way * 59
    parts.move(-way * 8.5)
    assert parts.estimate.angle_deg == way * 51
    assert 0 < error_deg(parts) < 2


def test_a_sensor_on_the_panel_sees_past_backlash_and_linkage():
    plain, bent = Parts("on panel"), Parts("on panel", backlash_deg=2.0, linkage=HINGE)
    assert bent.estimate.angle_deg == pytest.approx(0, abs=0.01)
    assert error_deg(bent) == pytest.approx(error_deg(plain), abs=0.02)


@each_way
def test_the_bound_grows_by_under_a_hundredth_of_the_way_from_the_end_it_homed_at(way):
    parts = Parts("signed")
    parts.estimate.fix(way)
    at_end_deg = error_deg(parts)
    assert 0.7 < at_end_deg < 1
    parts.move(-way * 100)
    assert 0.5 < error_deg(parts) - at_end_deg < 1
    # With no end on record, the further one counts.
    assert error_deg(Parts("signed", at_deg=way * 40.0)) == pytest.approx(error_deg(parts))
    after = Parts("signed", at_deg=None)
    parts.move(way * 100)
    after.estimate.restore(parts.estimate.memory())
    assert error_deg(after) == pytest.approx(at_end_deg)


def test_the_error_of_scale_has_a_ceiling_on_a_long_travel():
    assert 2.5 < error_deg(Parts(at_deg=270.0, min_deg=-270.0, max_deg=270.0)) < 3.5


@pytest.mark.parametrize(
    ("keys", "more_deg"),
    [
        ({"backlash_deg": 2.0}, 0.5),
        ({"linkage": HINGE}, 0.3),
        ({"drive": {"coast_s": 0.2, "speed_deg_s": 2.0}}, 0),
        ({"drive": {"coast_s": 0.2, "speed_deg_s": 2.0}, "switches": "hidden"}, 0.6),
        ({"drive": {"coast_s": 0.2, "speed_deg_s": 2.0}, "feedback": "timed"}, 0.5),
    ],
)
def test_what_no_feedback_shows_widens_the_bound(keys, more_deg):
    assert error_deg(Parts(**keys)) - error_deg(Parts()) == pytest.approx(more_deg)


def test_a_span_that_measured_wrong_widens_the_bound_on_both_sides():
    parts = Parts()
    parts.estimate.note_span(3)
    assert error_deg(parts) == pytest.approx(error_deg(Parts()) + 3)


def test_only_a_guess_from_nothing_can_be_retracted():
    lost, found = Parts(at_deg=None).estimate, Parts().estimate
    for estimate in (lost, found):
        estimate.assume(50)
        estimate.assume(60)
        assert (estimate.angle_deg, estimate.check_at_s) == (60, -math.inf)
        estimate.retract_guess()
        assert estimate.is_guess is False
    assert (lost.angle_deg, found.angle_deg, found.strokes_deg()) == (None, 60, (0, 60))


@each_way
@pytest.mark.parametrize(("at_deg", "inner_deg"), [(59.5, 59), (57.0, 57)])
def test_a_tripped_switch_narrows_the_range_but_not_past_the_best_guess(way, at_deg, inner_deg):
    estimate = Parts(at_deg=way * at_deg, range_deg=sorted((way * 40, way * 60))).estimate
    estimate.stay_near(way, 1)
    assert estimate.strokes_deg() == pytest.approx(sorted((way * inner_deg, way * 60)))


def restored(memory, feedback="pulses", **keys):
    estimate = Parts(feedback, at_deg=None, **keys).estimate
    return estimate if estimate.restore(memory) else None


def test_a_restart_loses_nothing():
    parts = Parts(at_deg=None, backlash_deg=1.0)
    before = parts.estimate
    before.fix(-1)
    before.known = False
    before.assume(-50)
    before.note_span(2.5)
    parts.tick(driven(5))
    before.note_stall(5)
    after = restored(before.memory(), backlash_deg=1.0)
    assert (after.angle_deg, after.angles_deg()) == (before.angle_deg, before.angles_deg())
    assert (after.is_guess, after.unseen_deg, after.check_at_s) == (True, 5, -math.inf)
    assert restored(Parts().estimate.memory()).check_at_s == math.inf


@pytest.mark.parametrize(
    "keys",
    [
        {"min_deg": -50.0},
        {"min_deg": -50.0, "max_deg": 50.0},
        {"feedback": "signed"},
        {"drive": {"forward_pin": 4}},
        {"linkage": HINGE},
    ],
)
def test_a_position_means_nothing_under_other_limits_pins_feedback_or_linkage(keys):
    assert restored(Parts().estimate.memory(), **keys) is None


def test_a_position_that_an_earlier_release_stored_is_still_taken_up():
    assert restored(replace(Parts().estimate.memory(), fingerprint="87eddab49aecd898"))


@pytest.mark.parametrize(
    ("stroke_deg", "taken"), [(None, False), (131, False), (130, True), (-70, True), (-71, False)]
)
def test_a_stored_position_half_a_travel_past_an_end_is_damage(stroke_deg, taken):
    travel = {"min_deg": -20.0, "max_deg": 80.0}
    estimate = restored(replace(Parts(**travel).estimate.memory(), stroke_deg=stroke_deg), **travel)
    assert bool(estimate) is taken
    assert not taken or stroke_deg in estimate.strokes_deg()


@pytest.mark.parametrize(
    ("feedback", "stored", "angle_deg", "range_deg"),
    [
        ("pulses", {"range_deg": None}, 10, (10, 10)),
        ("timed", {"range_deg": None}, 10, (-60, 60)),
        ("pulses", {"range_deg": None, "under_way": True}, None, (-60, 60)),
        ("pulses", {"range_deg": (5, 20), "under_way": True}, 10, (5, 20)),
        ("pulses", {"range_deg": (5, 20), "known": False}, None, (5, 20)),
    ],
)
def test_a_record_is_believed_only_as_far_as_it_goes(feedback, stored, angle_deg, range_deg):
    estimate = restored(replace(Parts(feedback, at_deg=10.0).estimate.memory(), **stored), feedback)
    assert (estimate.angle_deg, estimate.strokes_deg()) == (angle_deg, range_deg)
    assert (estimate.check_at_s < 0) is ("under_way" in stored)


def test_a_doubted_record_is_only_a_hint():
    estimate = restored(replace(Parts(at_deg=10.0).estimate.memory(), unseen_deg=5).doubted())
    assert (estimate.known, estimate.stroke_deg, estimate.is_silent) == (False, 10, False)
    assert estimate.strokes_deg() == (-60, 60)


def test_an_absolute_sensor_needs_no_check():
    estimate = Parts("absolute").estimate
    estimate.ask_for_check()
    assert estimate.check_at_s == math.inf


@pytest.mark.parametrize("feedback", ["timed", "signed"])
def test_unseen_movement_widens_the_range_both_ways_and_calls_for_a_check(feedback):
    estimate = Parts(feedback, at_deg=10.0).estimate
    estimate.allow_for(3)
    assert (estimate.stroke_deg, estimate.odometer_deg, estimate.strokes_deg()) == (10, 0, (7, 13))
    assert estimate.check_at_s == -math.inf


@pytest.mark.parametrize("feedback", ["timed", "absolute"])
def test_only_a_counter_can_outrun_its_motor(feedback):
    parts = Parts(feedback)
    parts.move(5, seen=3)
    assert not parts.estimate.is_too_fast


def test_an_angle_sensor_sees_the_coast_past_a_hidden_switch():
    drive = {"coast_s": 0.5}
    hidden, wired = (Parts("absolute", each, drive=drive) for each in ("hidden", "wired"))
    assert error_deg(hidden) == error_deg(wired)


def test_errors_with_separate_causes_add_as_squares():
    keys = {"backlash_deg": 1.6, "linkage": HINGE}
    low_deg, high_deg = Parts(**keys).estimate.angles_deg()
    assert (high_deg - low_deg) / 2 - error_deg(Parts()) == pytest.approx(math.hypot(0.4, 0.3))
