"""An axis claims no more of its position than it knows."""

import pytest

from tests.control.axis.parts import Parts
from tracker.control.axis.report import Report
from tracker.control.gate import Request

each_way = pytest.mark.parametrize("way", [-1, 1])


def report_of(parts):
    return Report(parts.estimate, parts.ends, parts.motor)


def bounded(low_deg, high_deg, at_deg=20.0):
    parts = Parts(at_deg=at_deg)
    parts.estimate.angles_deg = lambda: (low_deg, high_deg)
    return report_of(parts)


@pytest.mark.parametrize(("feedback", "way_deg"), [("pulses", 240), ("timed", 600)])
def test_with_no_position_it_claims_nothing_and_allows_for_a_search(feedback, way_deg):
    report = report_of(Parts(feedback, at_deg=None))
    assert (report.angle_deg, report.uncertainty_deg, report.is_at(0)) == (None, None, None)
    assert (report.has_reached(0), report.guess_deg, report.way_deg(0)) == (False, 0, way_deg)


@pytest.mark.parametrize("bound_deg", [(17, 21), (19, 23)])
def test_the_uncertainty_is_the_wider_side(bound_deg):
    assert bounded(*bound_deg).uncertainty_deg == 3


@pytest.mark.parametrize(
    ("bound_deg", "pose_deg", "verdict", "reached"),
    [
        ((15, 25), 20, True, True),
        ((14.9, 25), 20, None, True),
        ((15, 25.1), 20, None, True),
        ((10, 30), 25, None, True),
        ((10, 30), 25.1, None, False),
        ((10, 30), 32.5, None, False),
        ((10, 30), 32.6, False, False),
        ((10, 30), 7.5, None, False),
        ((10, 30), 7.4, False, False),
        ((18, 21), 24, False, False),
    ],
)
def test_it_is_at_a_pose_only_if_the_whole_bound_is(bound_deg, pose_deg, verdict, reached):
    report = bounded(*bound_deg)
    assert (report.is_at(pose_deg), report.has_reached(pose_deg)) == (verdict, reached)


def test_a_sensor_that_may_be_loose_proves_nothing():
    parts = Parts("absolute")
    parts.estimate.note_stall(5)
    assert report_of(parts).is_at(0) is None


@each_way
@pytest.mark.parametrize(("at_deg", "verdict"), [(56.5, True), (56.0, None)])
def test_a_believed_switch_at_the_pose_outweighs_a_wide_bound(way, at_deg, verdict):
    parts = Parts(at_deg=way * at_deg, range_deg=(-60, 60))
    assert report_of(parts).is_at(way * 60) is None
    parts.ends.believed = way
    assert report_of(parts).is_at(way * 60) is verdict
    assert report_of(parts).is_at(way * 58) is None


def test_a_believed_switch_takes_nothing_from_a_narrow_bound():
    parts = Parts(at_deg=56.0)
    parts.estimate.angles_deg, parts.ends.believed = lambda: (55.5, 56.5), 1
    assert report_of(parts).is_at(60) is True


@each_way
def test_run_time_alone_cannot_say_that_it_is_on_a_switch_that_is_not_tripped(way):
    parts = Parts("timed", at_deg=way * 60.0)
    report = report_of(parts)
    assert (report.is_at(way * 60), report.has_reached(way * 60)) == (None, False)
    parts.switch(way)
    assert report.is_at(way * 60) is True
    for other in (Parts("timed", "hidden", way * 60.0), Parts(at_deg=way * 60.0)):
        assert report_of(other).is_at(way * 60) is True


@each_way
@pytest.mark.parametrize(("at_deg", "on_end"), [(59.9, False), (60.0, True), (61.0, True)])
def test_the_guess_stays_within_the_limits(way, at_deg, on_end):
    report = report_of(Parts(at_deg=way * at_deg))
    assert (report.guess_deg, report.is_on_end(way)) == (way * min(at_deg, 60), on_end)
    assert report.way_deg(way * 10) == pytest.approx(min(at_deg, 60) - 10)


@each_way
def test_it_tells_of_the_motor(way):
    parts = Parts()
    report, parts.motor.shares[way] = report_of(parts), 0.5
    assert (report.running_s(parts.now_s), report.at_rest, report.speed_deg_s) == (None, True, 0.5)
    parts.motor.drive(parts.now_s, Request(1, homing=True), 9)
    parts.clock.advance(0.5)
    assert (report.running_s(parts.now_s), report.at_rest) == (0.5, False)
    parts.motor.stop()
    assert (report.starts, report.run_s) == (1, 0.5)
