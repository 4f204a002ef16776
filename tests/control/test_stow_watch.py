"""Whether the panel is stowed, and when a protective stow is overdue."""

import math
from dataclasses import dataclass
from types import SimpleNamespace

import pytest

from tests.support.sim import config_for
from tracker.control.stow import StowWatch

POSE = (180, 30)


@dataclass
class Report:
    angle_deg: float
    speed_deg_s: float = 0.5
    uncertainty_deg: float | None = 1
    has_sensor: bool = True

    def is_at(self, pose_deg):
        return None if self.uncertainty_deg is None else self.has_reached(pose_deg)

    def has_reached(self, pose_deg):
        return self.angle_deg == pose_deg

    def way_deg(self, pose_deg):
        return abs(self.angle_deg - pose_deg)


def watching(azimuth, tilt, stow_deg=30, stowing_s=0.0):
    config, events = config_for("two_axis", axes={"tilt": {"stow_deg": stow_deg}}), []
    axes = [SimpleNamespace(name=n, report=r) for n, r in (("azimuth", azimuth), ("tilt", tilt))]
    return StowWatch(config, axes, stowing_s, events.append), events


THERE, AWAY, UNSURE = {}, {"angle_deg": 7}, {"uncertainty_deg": None}


@pytest.mark.parametrize(
    ("azimuth", "tilt", "stow_deg", "stowed"),
    [
        (THERE, THERE, 30, True),
        (UNSURE, THERE, 30, None),
        (THERE, UNSURE, 30, None),
        (UNSURE, AWAY, 30, False),
        (AWAY, THERE, 5.5, False),
        (AWAY, THERE, 5, True),
        (THERE, AWAY, 0, False),
    ],
)
def test_it_is_stowed_when_every_axis_that_matters_is(azimuth, tilt, stow_deg, stowed):
    reports = Report(**{"angle_deg": 180} | azimuth), Report(**{"angle_deg": stow_deg} | tilt)
    assert watching(*reports, stow_deg)[0].stowed is stowed


@pytest.mark.parametrize("ends", ["arrives", "is called off"])
def test_it_is_overdue_after_a_minute_and_two_and_a_half_times_the_longest_move(ends):
    watch, events = watching(azimuth := Report(170), tilt := Report(50))
    assert (watch.is_overdue, watch.deadline_s, watch.stowing_s) == (False, math.inf, 0)
    watch.update(1000, POSE)
    tilt.angle_deg = 30
    watch.update(1159, POSE)
    assert (watch.is_overdue, watch.deadline_s, watch.stowing_s) == (False, 1160, 150)
    for now_s in (1160, 1500):
        watch.update(now_s, POSE)
        assert (watch.is_overdue, watch.deadline_s, watch.stowing_s) == (True, math.inf, 160)
    azimuth.angle_deg = 180 if ends == "arrives" else 170
    watch.update(1501, POSE if ends == "arrives" else None)
    assert (watch.is_overdue, watch.deadline_s, watch.stowing_s, events) == (False, math.inf, 0, [])


def test_a_new_pose_gets_new_time_but_does_not_end_the_alarm():
    watch, _ = watching(Report(180), Report(50), stowing_s=40)
    watch.update(0, POSE)
    watch.update(100, (180, 90))
    assert watch.deadline_s == 360
    watch.update(360, (180, 90))
    watch.update(361, POSE)
    assert watch.is_overdue


@pytest.mark.parametrize(("first", "deadline_s"), [(POSE, 60), (None, 160), ((180, 50), 160)])
def test_time_from_before_a_restart_counts_only_toward_the_same_stow(first, deadline_s):
    watch, _ = watching(Report(180), Report(50), stowing_s=100)
    watch.update(0, first)
    watch.update(0, POSE)
    assert watch.deadline_s == deadline_s


@pytest.mark.parametrize(
    ("uncertainty_deg", "has_sensor", "pose", "warns"),
    [
        (10.1, True, POSE, 1),
        (10, True, POSE, 0),
        (None, True, POSE, 0),
        (30, False, POSE, 0),
        (30, True, None, 0),
    ],
)
def test_a_stow_that_a_sensor_cannot_confirm_is_warned_of_once(
    uncertainty_deg, has_sensor, pose, warns
):
    watch, events = watching(Report(180), tilt := Report(50, 1, uncertainty_deg, has_sensor))
    watch.update(0, POSE)
    tilt.angle_deg = 30
    watch.update(1, pose), watch.update(2, pose)
    told = [(code, severity, "in doubt" in message) for code, severity, message in events]
    assert told == [("stow_unconfirmed", "warning", True)] * warns
