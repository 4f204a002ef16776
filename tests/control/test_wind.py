"""The wind guard alone: it stows at 12 m/s, and lets go after ten minutes at 9 m/s or less."""

import math

import pytest

from hal.interfaces import Reading
from tracker.config.schema import WindSettings
from tracker.control.memory import StillWind
from tracker.control.wind import WindGuard

START_S = 1000


class Guarded:
    def __init__(self, hold_left_s=None, still=None, **settings):
        self.reading = None
        self.guard = WindGuard(WindSettings(**settings), self, 60, hold_left_s, still, START_S)

    def read(self):
        return self.reading

    def at(self, after_s, *speeds_m_s, **alarm):
        """The rules in force, after a new mean and peak if they are given."""
        if speeds_m_s:
            self.reading = Reading(speeds_m_s[0], START_S + after_s, *speeds_m_s[1:], **alarm)
        self.guard.update(START_S + after_s)
        return set(self.guard.codes)


@pytest.mark.parametrize(
    ("mean_m_s", "peak_m_s", "gust_m_s", "stows"),
    [
        (11.9, None, 11.9, False),
        (12, None, 12, True),
        (3, 12, 12, True),
        (3, 11.9, 11.9, False),
        (13, 5, 13, True),
        (0, 0, 0, False),
        (90, 90, 90, True),
    ],
)
def test_wind_is_judged_on_the_gust(mean_m_s, peak_m_s, gust_m_s, stows):
    wind = Guarded()
    assert wind.at(0, mean_m_s, peak_m_s) == ({"wind"} if stows else set())
    assert wind.guard.wind_m_s == gust_m_s


def test_a_gust_in_a_calm_mean_begins_the_hold_again():
    wind = Guarded()
    wind.at(0, 20), wind.at(10, 3), wind.at(500, 3, 9.1), wind.at(510, 3, 9)
    assert (wind.at(1109, 3), wind.guard.deadline_s) == ({"wind"}, START_S + 1110)
    assert wind.at(1110) == set()


@pytest.mark.parametrize(
    "speeds_m_s", [(-0.1,), (90.1,), (math.nan,), (5, 90.1), (5, -0.1), (-1, 5), (91, 5)]
)
def test_an_implausible_reading_stows_and_is_not_published(speeds_m_s):
    wind = Guarded()
    assert (wind.at(0, *speeds_m_s), wind.guard.wind_m_s) == ({"wind_sensor"}, None)
    assert [wind.at(10, 3), wind.at(609, 3), wind.at(610, 3)] == [{"wind_sensor"}] * 2 + [set()]


def test_it_stows_until_the_first_reading_and_blames_the_sensor_if_none_comes():
    wind = Guarded()
    assert (wind.guard.wind_m_s, wind.guard.deadline_s) == (None, START_S)
    assert (wind.at(59), wind.guard.deadline_s) == ({"wind_unknown"}, START_S + 60)
    assert wind.guard.stored_hold_s(START_S + 59) is None
    assert (wind.at(60), wind.guard.deadline_s) == ({"wind_sensor"}, math.inf)


@pytest.mark.parametrize("alarm", [None, False])
def test_a_stale_reading_is_none(alarm):
    wind = Guarded()
    assert (wind.at(5, 3, alarm=alarm), wind.guard.deadline_s) == (set(), START_S + 65)
    assert (wind.at(65), wind.guard.wind_m_s) == ({"wind_sensor"}, None)


def test_a_sensor_that_fails_in_a_gale_adds_to_it_and_a_gust_shows_that_it_works():
    wind = Guarded()
    wind.at(0, 20)
    assert wind.at(60) == {"wind", "wind_sensor"}
    assert wind.at(70, 20) == {"wind"}


def test_an_alarm_contact_stows_and_releases_whatever_the_speeds():
    wind = Guarded(stow_m_s=60, release_m_s=0.5, hold_s=30)
    assert (wind.at(0, 0, alarm=True), wind.guard.wind_m_s) == ({"wind"}, None)
    assert [wind.at(10, 99, alarm=False), wind.at(40)] == [{"wind"}, set()]


def test_the_release_speed_can_be_set():
    wind = Guarded(release_m_s=5, hold_s=0)
    assert [wind.at(n, speed) for n, speed in enumerate((12, 5.1, 5))] == [
        {"wind"},
        {"wind"},
        set(),
    ]


@pytest.mark.parametrize(("calm_s", "left_s"), [(0, 3600), (299, 3600), (300, 3300), (900, 2700)])
def test_a_restart_serves_the_rest_of_the_hold_and_under_five_minutes_more(calm_s, left_s):
    wind = Guarded(hold_s=3600)
    wind.at(0, 20)
    assert wind.guard.stored_hold_s(START_S + 500) == 3600
    wind.at(10, 3)
    assert wind.guard.stored_hold_s(START_S + 10 + calm_s) == left_s
    after = Guarded(left_s, hold_s=3600)
    assert [after.at(0), after.at(5, 3), after.at(left_s + 4, 3)] == [{"wind"}] * 3
    assert (after.at(left_s + 5), after.guard.stored_hold_s(9999)) == (set(), None)
    after.at(5000, 20), after.at(5001, 3)
    assert after.at(8600, 3) == {"wind"}


def test_a_reading_that_never_changes_stows_until_it_does():
    wind = Guarded(frozen_s=800, hold_s=0)
    assert [wind.at(n, 0) for n in (100, 899, 900)] == [set(), set(), {"wind_sensor"}]
    assert wind.at(901, 0, 0.1) == set()


@pytest.mark.parametrize(("still_s", "stored_s"), [(99, None), (100, 100), (799, 700), (5000, 800)])
def test_a_restart_delays_finding_a_frozen_reading_by_an_eighth_at_most(still_s, stored_s):
    wind = Guarded(frozen_s=800)
    assert wind.guard.stored_still(START_S + still_s) is None
    wind.at(0, 4)
    still = wind.guard.stored_still(START_S + still_s)
    assert still == (stored_s and StillWind(4, stored_s))
    after, left_s = Guarded(still=still, frozen_s=800), 800 - (stored_s or 0)
    assert after.guard.codes == (set() if left_s else {"wind_sensor"})
    if left_s:
        assert after.at(0, 4) == after.at(left_s - 0.5, 4) == set()
    assert after.at(left_s, 4) == {"wind_sensor"}


def test_with_no_limit_set_a_steady_reading_is_neither_frozen_nor_stored():
    wind = Guarded()
    assert (wind.at(0, 4), wind.at(1e6, 4), wind.guard.stored_still(1e6)) == (set(), set(), None)
