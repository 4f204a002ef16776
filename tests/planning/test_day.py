"""The plan against what the controller then does on the rig."""

from datetime import date

import numpy as np
import pytest

from tests.support.sim import GOLDEN, Run, config_for, midnight
from tracker.config import parse_config
from tracker.errors import InputError
from tracker.planning.day import DayPlan


@pytest.mark.parametrize(
    ("mount", "site"),
    [
        ("polar", GOLDEN),
        ("two_axis", (-37.3, 145.0)),
        ({"type": "single_axis", "gcr": 0.4}, GOLDEN),
    ],
)
def test_the_plan_is_what_the_controller_does(mount, site):
    config = config_for(mount, site)
    plan, run = DayPlan(config, date(2024, 5, 10)), Run(config, midnight("2024-05-10", site[1]), 24)
    summary = plan.summary()
    assert summary["poa_kwh_m2"] == pytest.approx(run.summary.poa_kwh_m2, rel=0.002)
    assert summary["ghi_kwh_m2"] == pytest.approx(run.summary.ghi_kwh_m2, rel=0.001)
    for axis in config.axes:
        real_deg = np.array(run.column(f"{axis}_setpoint_deg", 30), dtype=float)
        same = np.abs(plan.minutes[f"{axis}_setpoint_deg"][30:] - real_deg) < 0.3
        assert same.mean() > 0.98
        # The rig also homes.
        assert 0 <= run.summary.motor_starts[axis] - summary["move_count"][axis] <= 8


@pytest.mark.parametrize(("day", "hours"), [(date(2024, 3, 10), 23), (date(2024, 11, 3), 25)])
def test_a_day_on_which_the_clocks_change_is_whole(day, hours):
    site = {"latitude_deg": 39.74, "longitude_deg": -105.18, "timezone": "America/Denver"}
    plan = DayPlan(parse_config({"site": site, "mount": {"type": "polar"}}), day)
    times = [row["time"] for row in plan.rows(plan.minutes_s)]
    assert len(set(times)) == hours * 60
    assert (times[0][:16], times[-1][:16]) == (f"{day}T00:00", f"{day}T23:59")


def test_a_day_that_the_calendar_skipped_is_refused():
    site = {"latitude_deg": -13.8, "longitude_deg": -171.8, "timezone": "Pacific/Apia"}
    with pytest.raises(InputError, match="skipped 2011-12-30"):
        DayPlan(parse_config({"site": site, "mount": {"type": "polar"}}), date(2011, 12, 30))


def test_the_midnight_sun_has_no_night_and_one_unwind():
    plan = DayPlan(config_for("two_axis", (69.12, 18.12)), date(2024, 6, 21))
    assert set(plan.minutes["phase"]) == {"day"}
    assert (np.diff(plan.minutes["azimuth_setpoint_deg"]) < 0).sum() == 1
