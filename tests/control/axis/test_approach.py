"""When to set off for a target, and when to let go."""

import pytest

from hal.feedback.pulses import PulsesSettings
from tests.control.axis.parts import Parts
from tracker.control.axis.approach import Approach

COASTING = {"coast_s": 0.5, "speed_deg_s": 2.0}


@pytest.fixture(params=[-1, 1])
def way(request):
    return request.param


class Aimed(Parts):
    def __init__(self, *args, **keys):
        super().__init__(*args, **keys)
        self.approach = Approach(self.estimate)

    def sets_off(self, target_deg):
        self.approach.aim(target_deg)
        return self.approach.direction()

    def shift(self, by_deg):
        self.estimate.stroke_deg += by_deg
        self.estimate.odometer_deg += by_deg

    def go(self, target_deg, by_deg, coast_deg=0.0):
        """One try. A move aims on every tick."""
        way = self.sets_off(target_deg)
        assert way
        self.shift(by_deg)
        self.approach.aim(target_deg)
        self.approach.let_go(way)
        self.shift(coast_deg)

    def lead_deg(self, way):
        """How far short of a distant target it would let go."""
        assert self.sets_off(self.estimate.stroke_deg + way * 30) == way
        return 30 - self.approach.left_deg(way)


@pytest.mark.parametrize(
    ("feedback", "drive", "least_deg"),
    [
        ("signed", {}, 0.09),
        ("absolute", {}, 0.15),
        (PulsesSettings(pin=1, pulses_per_deg=1000), {}, 0.02),
        ("timed", {"speed_deg_s": 1.0, "reverse_speed_deg_s": 2.0, "coast_s": 0.2}, 0.6),
    ],
)
def test_it_does_not_start_for_less_than_it_can_tell(way, feedback, drive, least_deg):
    parts = Aimed(feedback, at_deg=10.0, drive=drive)
    assert parts.sets_off(10 + way * least_deg * 0.98) == 0
    assert parts.sets_off(10 + way * least_deg * 1.02) == way


@pytest.mark.parametrize(
    ("feedback", "keys", "width_deg", "miss_deg"),
    [
        ("signed", {"tolerance_deg": 0.5}, 9, 0.5),
        (PulsesSettings(pin=1, pulses_per_deg=2), {}, 0, 1.8),
        ("absolute", {}, 0, 0.6),
        ("absolute", {"tolerance_deg": 0.5}, 0, 0.25),
        ("absolute", {}, 3, 1.5),
    ],
)
def test_a_second_start_needs_a_clear_miss(way, feedback, keys, width_deg, miss_deg):
    parts = Aimed(feedback, **keys)
    assert parts.sets_off(0) == 0
    parts.estimate.low_deg, parts.estimate.high_deg = 1, 1 + width_deg
    parts.shift(way * miss_deg * 0.98)
    assert parts.sets_off(0) == 0
    parts.shift(way * miss_deg * 0.04)
    assert parts.sets_off(0) == -way


def test_it_never_hunts_more_than_three_times_for_one_target(way):
    parts = Aimed("signed")
    for target_deg, anew in ((30, parts.approach.afresh), (30, int), (31, int)):
        for _ in range(3):
            parts.go(way * target_deg, way)
        assert parts.sets_off(way * target_deg) == 0
        anew()


def test_a_new_target_in_mid_move_costs_no_try():
    parts = Aimed("signed")
    parts.sets_off(30)
    parts.approach.aim(-0.2)
    parts.approach.let_go(1)
    assert parts.approach.direction() == -1


def test_a_barred_way_is_not_tried_again_for_the_same_target():
    parts = Aimed("signed")
    parts.sets_off(30)
    parts.approach.give_up()
    assert (parts.sets_off(30), parts.sets_off(31)) == (0, 1)


@pytest.mark.parametrize(("ramp_s", "share"), [(0.0, 1), (1.0, 0.3)])
def test_it_lets_go_a_coast_short_of_the_target(way, ramp_s, share):
    parts = Aimed("signed", drive=COASTING | {"reverse_speed_deg_s": 4.0, "ramp_s": ramp_s})
    assert parts.lead_deg(way) == pytest.approx(share * (1 if way > 0 else 2))


@pytest.mark.parametrize(("feedback", "left_deg"), [("signed", 0.75), ("timed", 0.5)])
def test_a_short_move_that_it_can_see_is_expected_to_coast_less(way, feedback, left_deg):
    parts = Aimed(feedback, at_deg=10.0, drive=COASTING)
    assert parts.sets_off(10 + way * 1.5) == way
    assert parts.approach.left_deg(way) == left_deg


@pytest.mark.parametrize(("feedback", "near_deg"), [("signed", 0.05), ("timed", 0.002)])
def test_within_half_a_count_it_is_there(way, feedback, near_deg):
    parts = Aimed(feedback)
    parts.sets_off(way * 5)
    parts.shift(way * (5 - near_deg * 1.1))
    assert parts.approach.left_deg(way) == pytest.approx(near_deg * 1.1)
    parts.shift(way * near_deg * 0.2)
    assert parts.approach.left_deg(way) == 0


def test_the_motor_goes_past_the_target_by_the_backlash_but_never_past_a_limit(way):
    parts = Aimed("signed", backlash_deg=2.0)
    parts.estimate.fix(way)
    assert (parts.sets_off(way * 59), parts.sets_off(way * 60)) == (0, 0)
    assert parts.sets_off(way * 58) == -way
    assert parts.approach.left_deg(-way) == 3
    assert (parts.sets_off(-way * 60), parts.approach.left_deg(-way)) == (-way, 120)


@pytest.mark.parametrize(("coast_deg", "lead_deg"), [(2, 1.3), (-9, 0), (40, 10)])
def test_it_learns_the_coast_of_each_direction_a_little_at_a_time(way, coast_deg, lead_deg):
    parts = Aimed("signed", at_deg=-way * 50.0, drive=COASTING)
    parts.go(0, way * 2.1, way * coast_deg)
    assert [parts.lead_deg(way), parts.lead_deg(way)] == pytest.approx([lead_deg] * 2)
    parts.shift(way * 30)
    assert parts.lead_deg(-way) == pytest.approx(1)


@pytest.mark.parametrize(
    ("by_deg", "spoil"),
    [
        (2, lambda parts: None),
        (9, lambda parts: setattr(parts.estimate, "is_blind", True)),
        (9, lambda parts: setattr(parts.estimate, "noise_deg", 0.2)),
    ],
)
def test_a_short_a_blind_or_a_noisy_move_teaches_nothing(by_deg, spoil):
    parts = Aimed("signed", at_deg=10.0, drive=COASTING)
    spoil(parts)
    parts.go(30, by_deg, 3)
    assert parts.lead_deg(1) == pytest.approx(1)


def test_nor_does_one_that_a_fault_or_a_search_followed():
    parts = Aimed("signed", drive=COASTING)
    parts.go(30, 9, 3)
    parts.approach.afresh()
    assert parts.lead_deg(1) == pytest.approx(1)
