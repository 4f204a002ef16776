"""The day's setpoints, against the sun and the mount's own aim."""

from datetime import datetime
from itertools import pairwise

import pytest

from tests.support.sim import GOLDEN, config_for
from tracker.control.planner import Planner
from tracker.solar import Observer

ROWS = {"type": "single_axis", "gcr": 0.4}


def utc_s(time, date="2024-06-21", zone="-07:00"):
    return datetime.fromisoformat(f"{date}T{time}{zone}").timestamp()


class Sky:
    def __init__(self, *args, **tables):
        self.config = config = config_for(*args, **tables)
        self.planner, self.mount = Planner(config), config.build_mount()
        self.sun = config.site.observer().sun

    def ideal(self, at_s, near=(0.0,)):
        return self.mount.aim(self.sun(at_s), near).pose

    def follow(self, from_s, hours):
        """Each plan, asked for only when the last has run out."""
        plans, at_s = [], from_s
        while at_s < from_s + hours * 3600:
            plans.append((at_s, plan := self.planner.plan(at_s)))
            assert 1 <= plan.valid_s <= 300
            at_s += plan.valid_s
        return plans


def changes(plans, index=0):
    return [
        (at_s, b.pose) for (_, a), (at_s, b) in pairwise(plans) if a.pose[index] != b.pose[index]
    ]


@pytest.mark.parametrize("site", [GOLDEN, (-37.3, -105)])
@pytest.mark.parametrize("mount", ["polar", "two_axis"])
def test_each_step_comes_as_the_sun_gets_half_a_step_ahead_and_leads_it_by_half(mount, site):
    sky = Sky(mount, site, tracking={"step_deg": 3})
    plans = sky.follow(utc_s("10:00", "2024-03-20"), 4)
    assert {plan.phase for _, plan in plans} == {"day"}
    for index in range(len(sky.mount.axes)):
        steps = changes(plans, index)
        for at_s, pose in steps:
            assert abs(pose[index] - sky.ideal(at_s, pose)[index]) == pytest.approx(1.5)
        sizes_deg = [abs(b[index] - a[index]) for (_, a), (_, b) in pairwise(steps)]
        assert sizes_deg[0] == pytest.approx(3, abs=0.02)
    assert len(plans) < 120


@pytest.mark.parametrize(
    ("off_deg", "stays"), [(-2.0, True), (2.0, True), (-2.01, False), (2.01, False)]
)
def test_a_panel_within_half_a_step_stays_where_it_stands(off_deg, stays):
    sky, at_s = Sky(), utc_s("10:00")
    (ideal_deg,) = sky.ideal(at_s)
    for _ in range(2):
        sky.planner.restart()
        plan = sky.planner.plan(at_s, (ideal_deg + off_deg,))
        assert plan.pose == pytest.approx((ideal_deg + (off_deg if stays else 2),))
        sky.planner.plan(at_s + 7200)
    assert plan.valid_s == (1 if off_deg == -2 else 300)


def test_a_sun_out_of_reach_is_met_at_the_limit_and_looked_for_every_half_step():
    sky = Sky(tracking={"step_deg": 1})
    assert sky.planner.plan(utc_s("06:00"), (-59.9,)) == ((-60,), "day", 120)
    assert Sky(tracking={"step_deg": 0.1}).planner.plan(utc_s("18:00")) == ((60,), "day", 30)
    assert Sky(ROWS).planner.plan(utc_s("07:15")) == ((-60,), "day", 30)


@pytest.mark.parametrize("time", ["04:50", "17:45"])
def test_while_backtracking_the_whole_step_lies_on_the_side_with_no_shade(time):
    sky = Sky(ROWS)
    plans = sky.follow(utc_s(time), 1.3)
    for at_s, plan in plans:
        ideal_deg = sky.ideal(at_s)[0]
        assert -0.02 <= abs(ideal_deg) - abs(plan.pose[0]) <= 4.02
        assert plan.pose[0] * ideal_deg >= 0
    assert 5 < len(changes(plans)) < 16


@pytest.mark.parametrize(
    ("mount", "time", "preferred_deg", "pose_deg"),
    [
        ("polar", "12:00", 10, 10),
        ("polar", "12:00", 80, 60),
        ("polar", "12:00", -80, -60),
        (ROWS, "12:00", 30, 30),
        (ROWS, "05:30", -5, -5),
        (ROWS, "05:30", -50, 0),
        (ROWS, "05:30", 5, 0),
        (ROWS, "18:30", 5, 5),
        (ROWS, "18:30", 50, 0),
    ],
)
def test_a_preferred_pose_is_kept_within_the_limits_and_casts_no_shade(
    mount, time, preferred_deg, pose_deg
):
    plan = Sky(mount).planner.plan(utc_s(time), None, (preferred_deg,))
    assert plan == (pytest.approx((pose_deg,), abs=1e-9), "day", 60)


@pytest.mark.parametrize(("axis", "pose_deg"), [({"stow_deg": 5}, 5), ({"night_deg": -20}, -20)])
def test_at_night_it_parks_whatever_is_preferred(axis, pose_deg):
    plan = Sky(axes={"rotation": axis}).planner.plan(utc_s("23:00"), (60,), (10,))
    assert plan == ((pose_deg,), "night", 300)


@pytest.mark.parametrize("preferred", [None, (10,)])
def test_no_plan_outlasts_the_sunset_by_more_than_ten_seconds(preferred):
    sky, at_s = Sky(site=(0, -105)), utc_s("17:50", "2024-03-20")
    while (plan := sky.planner.plan(at_s, None, preferred)).phase == "day":
        assert sky.sun(at_s).altitude_deg > 0
        at_s += plan.valid_s
    assert sky.sun(at_s - 10).altitude_deg > 0 >= sky.sun(at_s).altitude_deg
    assert (plan.phase, plan.valid_s) == ("night", 60)


@pytest.mark.parametrize(
    ("axis", "lead_s"),
    [
        ({}, 2.2 * 240 + 120),
        ({"drive": {"reverse_speed_deg_s": 0.25}}, 2.2 * 480 + 120),
        ({"drive": {"speed_deg_s": 0.25, "reverse_speed_deg_s": 1}}, 2.2 * 480 + 120),
        ({"drive": {"duty_run_s": 300}}, 2.2 * 240 * 4 + 120),
        ({"feedback": {"type": "timed"}}, 6.5 * 240 + 120),
        ({"drive": {"speed_deg_s": 0.005}}, 6 * 3600),
    ],
)
def test_dawn_begins_in_time_to_home_at_the_far_end_and_come_back(axis, lead_s):
    sky, dark_s, light_s = Sky(axes={"rotation": axis}), utc_s("04:00"), utc_s("05:00")
    while light_s - dark_s > 0.1:
        middle_s = (dark_s + light_s) / 2
        dark_s, light_s = (
            (dark_s, middle_s) if sky.sun(middle_s).altitude_deg > 0 else (middle_s, light_s)
        )
    assert sky.planner.plan(dark_s - lead_s - 0.5).phase == "night"
    assert sky.planner.plan(light_s - lead_s + 0.5)[:2] == ((-60,), "dawn")
    assert sky.planner.plan(dark_s) == ((-60,), "dawn", 10)
    assert sky.planner.plan(light_s).phase == "day"


@pytest.mark.parametrize("forget", [Planner.restart, lambda planner: None])
def test_a_dawn_is_forgotten_when_the_clock_steps_or_its_day_has_gone_by(forget):
    planner = Sky().planner
    assert planner.plan(utc_s("04:30")).phase == "dawn"
    forget(planner)
    assert planner.plan(utc_s("01:00" if forget is Planner.restart else "23:00")).phase == "night"


@pytest.mark.parametrize(
    ("site", "limits_deg", "turn_deg"),
    [
        (GOLDEN, (0, 360), 0),
        (GOLDEN, (-320, 100), -360),
        (GOLDEN, (200, 700), 360),
        ((10, -105), (-90, 450), 0),
        ((-30, -105), (30, 450), 360),
    ],
)
def test_the_day_begins_in_the_turn_that_needs_no_unwinding(site, limits_deg, turn_deg):
    low_deg, high_deg = limits_deg
    stow_deg = min(max(90, low_deg), high_deg)
    azimuth = {"min_deg": low_deg, "max_deg": high_deg, "stow_deg": stow_deg}
    sky = Sky("two_axis", site, axes={"azimuth": azimuth})
    plans = sky.follow(utc_s("04:00"), 3.2)
    dawn = next(plan for _, plan in plans if plan.phase == "dawn")
    at_s, day = next((at_s, plan) for at_s, plan in plans if plan.phase == "day")
    assert dawn.pose == day.pose
    assert dawn.pose == pytest.approx((sky.sun(at_s).azimuth_deg + turn_deg, 89), abs=2.1)


@pytest.mark.parametrize(
    ("latitude_deg", "date", "half_deg"),
    [(66, "2024-06-21", 1), (-70, "2024-12-21", 1), (65.2, "2024-06-21", 3), (70, "2024-04-21", 3)],
)
def test_under_the_midnight_sun_the_tilt_takes_finer_steps(latitude_deg, date, half_deg):
    sky = Sky("two_axis", (latitude_deg, -105), tracking={"step_deg": 6})
    sky.planner.plan(utc_s("09:00", "2024-03-21"))
    sky.planner.restart()
    pose = sky.planner.plan(at_s := utc_s("09:00", date)).pose
    assert [abs(a - b) for a, b in zip(pose, sky.ideal(at_s, pose), strict=True)] == pytest.approx(
        [3, half_deg]
    )


@pytest.mark.parametrize(("normal_off_deg", "stays"), [(0.45, True), (0.55, False)])
def test_near_the_zenith_the_azimuth_turns_only_if_that_moves_the_panel(normal_off_deg, stays):
    sky, at_s = Sky("two_axis", (21.4, -105)), utc_s("12:02")
    ideal = sky.ideal(at_s, (0.0, 0.0))
    here = (ideal[0] + normal_off_deg / sky.mount.leverage(ideal, 0), ideal[1])
    assert (sky.planner.plan(at_s, here).pose == here) is stays


@pytest.mark.parametrize(("off_deg", "stays"), [(1.9, True), (2.1, False)])
@pytest.mark.parametrize(("here_deg", "way"), [(0, 1), (360, -1)])
def test_an_azimuth_just_across_north_is_near_and_no_reason_to_unwind(
    here_deg, way, off_deg, stays
):
    sky = Sky("two_axis", (-37.3, -105), axes={"azimuth": {"min_deg": 0, "max_deg": 360}})
    at_s = utc_s("12:02")
    at_s = next(
        t
        for t in range(int(at_s) - 900, int(at_s) + 900)
        if abs((sky.sun(t).azimuth_deg + way * off_deg + 180) % 360 - 180) < 0.01
    )
    here = (here_deg, sky.ideal(at_s, (0.0, 0.0))[1])
    assert (sky.planner.plan(at_s, here).pose == here) is stays


def test_a_preferred_pose_with_an_axis_missing_is_refused():
    with pytest.raises(ValueError, match="longer"):
        Sky("two_axis").planner.plan(utc_s("12:00"), None, (10,))


def test_planning_for_dawn_looks_at_the_sun_only_a_few_hundred_times(monkeypatch):
    """It happens within one tick of a loop that must never block."""
    planner, looks, look = Sky("two_axis", (10, -105)).planner, [], Observer.sun
    monkeypatch.setattr(Observer, "sun", lambda *args: looks.append(1) or look(*args))
    assert planner.plan(utc_s("05:30")).phase == "dawn"
    assert len(looks) < 300
