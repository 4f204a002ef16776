"""Movement with the motor off, at a tolerance of 2°."""

import pytest

from tracker.control.axis.strays import Displacement, StrayPulses


@pytest.mark.parametrize(
    ("range_deg", "strays"),
    [((13, 14), False), ((13.1, 14), True), ((7, 8), False), ((7, 7.9), True)],
)
def test_it_has_strayed_once_it_is_surely_off_for_four_seconds(range_deg, strays):
    displacement = Displacement(2)
    displacement.see(0, 10, 11)
    for now_s in (100, 103.9):
        displacement.see(now_s, *range_deg)
        assert (displacement.is_suspected, displacement.take(now_s)) == (strays, False)
    assert [displacement.take(104), displacement.take(105)] == [strays, False]
    displacement.see(106, *range_deg)
    assert not displacement.is_suspected


def test_a_sway_that_comes_back_is_forgotten():
    displacement = Displacement(2)
    for now_s, at_deg in enumerate((0, 3, 3, 0, 3, 3, 3)):
        displacement.see(now_s, at_deg, at_deg)
        assert not displacement.take(now_s)


@pytest.mark.parametrize(("counted_deg", "strays"), [(3.995, False), (4.005, True)])
def test_in_calm_the_tolerance_fades_in_five_minutes(counted_deg, strays):
    pulses = StrayPulses(2, 1)
    pulses.see(1000, counted_deg, 300)
    assert [pulses.take(False), pulses.take(False)] == [strays, False]


@pytest.mark.parametrize(("quiet_s", "strays"), [(140, True), (160, False)])
def test_pulses_also_fade_between_two_looks(quiet_s, strays):
    pulses = StrayPulses(2, 1)
    pulses.see(1000, 1.5, 1)
    assert not pulses.take(False)
    pulses.see(1000 + quiet_s, 1.5, 1)
    assert pulses.take(False) is strays


def test_pulses_in_wind_are_not_held_against_it_afterwards():
    pulses = StrayPulses(2, 1)
    pulses.see(1, 1.9, 1)
    assert not pulses.take(True)
    pulses.see(2, 1.9, 1)
    assert not pulses.take(False)


@pytest.mark.parametrize(("counted_deg", "running"), [(7, False), (7.1, True)])
def test_a_tenth_of_the_motors_speed_is_no_runaway(counted_deg, running):
    pulses = StrayPulses(2, 5)
    pulses.see(10, counted_deg, 10)
    assert pulses.is_running is running


def test_a_long_runaway_is_over_soon_after_it_ends():
    pulses = StrayPulses(2, 5)
    pulses.see(10, 500, 10)
    pulses.see(13, 0, 3)
    assert pulses.is_running
    pulses.see(14, 0, 1)
    assert not pulses.is_running
