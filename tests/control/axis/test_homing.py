"""A search believes an end only with proof: the table in docs/safety.md."""

import math

import pytest

from hal.feedback.pulses import PulsesSettings
from tests.control.axis.parts import REST, Parts, driven
from tracker.control.axis.homing import Homing


@pytest.fixture(params=[-1, 1])
def end(request):
    return request.param


class Search(Parts):
    """Angles count toward `end`."""

    def __init__(self, end, feedback, switches, at_deg=None, range_deg=(), keys=None, **options):
        place = None if at_deg is None else float(end * at_deg)
        range_deg = tuple(sorted(end * each for each in range_deg))
        super().__init__(feedback, switches, place, range_deg, **keys or {})
        self.homing = Homing(self.estimate, self.ends, end, **{"urgent": False} | options)

    def go(self, by_deg):
        """The way that the search wants. Return the way that it wants next."""
        self.ends.start()
        self.homing.advance(self.move(self.homing.direction * by_deg))
        return self.homing.direction

    def contact(self, end, active=True):
        self.switch(end, active, driven(self.homing.direction or end))
        self.tick(coasting := REST._replace(at_rest=False))
        self.homing.advance(coasting)
        return self.homing.direction

    def settle(self):
        self.homing.advance(REST)
        return self.homing.direction

    def stop_after(self, by_deg):
        self.go(by_deg)
        return self.homing.stalled()


def test_a_wired_switch_that_the_estimate_expects_is_believed_at_once(end):
    search = Search(end, "signed", "wired", 50)
    assert (search.go(9), search.contact(end), search.contact(end)) == (end, 0, 0)
    assert not search.homing.done
    assert (search.settle(), search.homing.done, search.homing.fault) == (0, True, None)
    assert search.estimate.angle_deg == end * 60


@pytest.mark.parametrize(
    ("feedback", "back_deg"), [("signed", 0.5), (PulsesSettings(pin=1, pulses_per_deg=1), 3)]
)
def test_any_other_must_let_go_and_trip_again(end, feedback, back_deg):
    search = Search(end, feedback, "wired")
    search.go(20), search.contact(end)
    assert (search.settle(), search.go(3), search.contact(end, False)) == (-end,) * 3
    assert (search.go(back_deg - 0.125), search.go(0.125)) == (-end, end)
    search.go(1), search.contact(end), search.settle()
    assert (search.homing.done, search.estimate.angle_deg) == (True, end * 60)


def test_a_search_that_begins_on_its_switch_backs_off_first(end):
    parts = Parts()
    parts.switch(end)
    homing = Homing(parts.estimate, parts.ends, end, urgent=False)
    assert (homing.direction, homing.stalled()) == (-end, "stall")


def test_a_contact_that_is_gone_at_rest_is_passed_four_times(end):
    search = Search(end, "signed", "wired", 60)
    for _ in range(5):
        assert (search.homing.fault, search.homing.direction) == (None, end)
        search.contact(end), search.contact(end, False), search.settle()
    assert search.homing.fault == "switch_never_closes"


@pytest.mark.parametrize(
    ("at_deg", "range_deg", "by_deg", "fault"),
    [
        (None, (), 0.5, "switch_never_closes"),
        (None, (), 0.4, "stall"),
        (50, (), 5, "switch_never_closes"),
        (0, (), 5, "stall"),
    ],
)
def test_a_stall_blames_the_switch_only_if_it_moved_and_may_be_there(
    end, at_deg, range_deg, by_deg, fault
):
    assert Search(end, "signed", "wired", at_deg, range_deg).stop_after(by_deg) == fault


@pytest.mark.parametrize("at_deg", [None, 0])
def test_a_count_well_beyond_the_whole_travel_is_wrong_and_ends_the_search(end, at_deg):
    search = Search(end, "signed", "wired", at_deg)
    search.go(139.9)
    assert search.homing.fault is None
    search.go(0.2)
    assert search.homing.fault == "switch_never_closes"
    assert search.estimate.angle_deg == (None if at_deg is None else end * 60)
    assert -end * 60 in search.estimate.strokes_deg()


def test_a_search_for_an_end_just_here_gives_up_with_no_fault(end):
    search = Search(end, "signed", "wired", 0, nearby=True)
    assert (search.go(3), search.go(0.1), search.homing.fault) == (end, 0, None)
    assert (search.homing.done, search.estimate.angle_deg) == (True, pytest.approx(end * 3.1))


@pytest.mark.parametrize(("least_deg", "run_deg"), [(0, 110), (240, 240)])
def test_with_no_sensor_a_hidden_end_takes_a_run_at_a_fifth_of_the_speed(end, least_deg, run_deg):
    search = Search(end, "timed", "hidden", 50, (40, 55), least_deg=least_deg)
    search.homing.advance(driven(-end * 5))
    assert (search.go(run_deg), search.go(0.1), search.homing.done) == (end, 0, True)
    assert search.estimate.strokes_deg() == (end * 60, end * 60)


def test_with_no_sensor_a_wired_switch_gets_half_that_and_the_motor_may_be_stuck(end):
    search = Search(end, "timed", "wired", 50, (40, 55))
    search.go(55)
    assert search.homing.fault is None
    search.go(0.1)
    assert search.homing.fault == "switch_never_closes"
    assert search.estimate.strokes_deg() == pytest.approx(sorted((end * 40, end * 60)))


@pytest.mark.parametrize(("at_deg", "expected_deg"), [(50, 12), (None, 122)])
def test_the_overrun_counts_from_the_best_guess_or_else_from_the_far_end(end, at_deg, expected_deg):
    search = Search(end, "timed", "wired", at_deg, (0, 55))
    search.go(18)
    assert search.homing.overrun == pytest.approx(18 / expected_deg)


def test_a_hidden_end_just_where_the_count_has_it_needs_only_pulses_on_the_way_back(end):
    search = Search(end, "signed", "hidden", 50)
    assert (search.stop_after(9), search.homing.direction) == (None, -end)
    assert (search.go(0.5), search.homing.done, search.estimate.angle_deg) == (0, True, end * 59.5)


@pytest.mark.parametrize(
    ("range_deg", "by_deg", "span_error_deg"), [((), 8.9, 0), ((48.9, 50), 10, 0), ((), 10, 1.5)]
)
@pytest.mark.parametrize("urgent", [False, True])
def test_any_room_for_an_obstacle_sends_it_to_the_other_end_except_in_wind(
    end, range_deg, by_deg, span_error_deg, urgent
):
    search = Search(end, "signed", "hidden", 50, range_deg, urgent=urgent)
    search.estimate.note_span(span_error_deg)
    assert search.stop_after(by_deg) is None
    search.go(0.5)
    assert (search.homing.done, search.homing.end) == (urgent, end if urgent else -end)


@pytest.mark.parametrize("at_deg", [None, 0])
@pytest.mark.parametrize(("span_deg", "error_deg"), [(119, 0), (118.5, 1.5), (108, 12), (125, 5)])
def test_a_span_that_is_nearly_right_proves_the_end_and_the_difference_stays_in_the_bound(
    end, at_deg, span_deg, error_deg
):
    search = Search(end, "signed", "hidden", at_deg)
    assert (search.stop_after(55), search.stop_after(span_deg), search.go(0.5)) == (None, None, 0)
    assert (search.estimate.angle_deg, search.estimate.span_error_deg) == (-end * 59.5, error_deg)
    assert len(search.warnings) == (error_deg > 2 or at_deg is not None)


@pytest.mark.parametrize(
    ("tolerance_deg", "span_deg", "fault"),
    [(2.0, 107.9, "stall"), (5.0, 105, None), (5.0, 104.9, "stall")],
)
def test_a_span_that_is_a_tenth_short_is_a_stall(end, tolerance_deg, span_deg, fault):
    search = Search(end, "signed", "hidden", keys={"tolerance_deg": tolerance_deg})
    assert (search.stop_after(30), search.stop_after(span_deg)) == (None, fault)


@pytest.mark.parametrize(("span_deg", "fault"), [(30, None), (0.5, "stall")])
def test_if_the_count_was_right_at_the_first_stop_the_second_is_an_obstacle(end, span_deg, fault):
    search = Search(end, "signed", "hidden", 50, (40, 50))
    assert (search.stop_after(10.5), search.stop_after(span_deg)) == (None, fault)
    if not fault:
        assert (search.go(0.5), search.estimate.angle_deg) == (0, end * 30.5)
        assert (search.estimate.span_error_deg, search.estimate.check_at_s) == (0, math.inf)


def test_if_it_was_right_at_the_second_the_first_was(end):
    search = Search(end, "signed", "hidden", 0, (-10, 10))
    assert (search.stop_after(20), search.stop_after(79.5), search.go(0.5)) == (None, None, 0)
    assert (search.estimate.angle_deg, search.estimate.span_error_deg) == (-end * 59.5, 0)


@pytest.mark.parametrize(("again_deg", "believed"), [(0.5, True), (1.9, True), (2, False)])
def test_in_wind_two_stops_in_one_place_pass_for_the_end(end, again_deg, believed):
    search = Search(end, "signed", "hidden", urgent=True)
    assert (search.stop_after(20), search.go(0.5), search.stop_after(again_deg)) == (
        None,
        end,
        None,
    )
    assert (search.homing.done, search.estimate.is_guess) == (believed, believed)
    assert search.estimate.angle_deg == (end * 60 if believed else None)


def test_in_wind_an_earlier_stop_counts_as_the_first(end):
    search = Search(end, "signed", "hidden", 60, (40, 60), urgent=True, stop_deg=0.0)
    assert (search.homing.stalled(), search.homing.done) == (None, True)


def test_in_wind_a_fifth_stop_or_one_that_cannot_be_the_end_is_a_stall(end):
    assert Search(end, "signed", "hidden", 0, urgent=True).stop_after(20) == "stall"
    search = Search(end, "signed", "hidden", urgent=True)
    for _ in range(4):
        assert (search.stop_after(5), search.go(0.5)) == (None, end)
    assert search.stop_after(5) == "stall"
