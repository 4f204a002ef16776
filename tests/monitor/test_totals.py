from datetime import UTC

import pytest

from tests.support.sim import Run, config_for
from tracker.monitor import Sample
from tracker.monitor.totals import Planes, Totals
from tracker.simulation.store import MemoryStore


def test_the_day_ends_at_local_midnight_not_at_utc_midnight():
    run = Run(config_for(site=(40, -80)), "2000-01-01T00:00:00-05:00", 25)
    today = run.column("expected_today_kwh_m2")
    assert today[18 * 60] == today[19 * 60] == today[24 * 60 - 1] > 4
    assert today[24 * 60] == 0


def test_totals_agree_with_the_rig():
    run = Run(config_for(), "2024-06-21T00:00:00-07:00", 23)
    last = run.rows[-1]
    assert last["actual_today_kwh_m2"] == pytest.approx(run.summary.poa_kwh_m2, rel=0.005)
    assert last["expected_today_kwh_m2"] == pytest.approx(run.summary.poa_kwh_m2, rel=0.02)


def test_with_no_sensor_actual_is_null_and_expected_is_whole():
    row = Run(config_for(sensors={}), "2024-06-21T11:00:00-07:00", 1).rows[-1]
    assert row["mode"] == "tracking"
    unknown = ("actual_poa_w_m2", "irradiance_ratio", "actual_today_kwh_m2", "wind_m_s")
    assert [row[name] for name in unknown] == [None] * 4
    parts = sum(row[f"expected_{part}_w_m2"] for part in ("direct", "diffuse", "reflected"))
    assert row["expected_poa_w_m2"] == pytest.approx(parts, abs=0.2)
    assert parts > 800


@pytest.mark.parametrize("offset_s", [-86_400, -3600, 7200, 400 * 86_400])
def test_a_clock_step_neither_adds_energy_nor_loses_the_day(offset_s):
    step = {"at": 600, "type": "clock_step", "offset_s": offset_s, "duration_s": 600}
    config = config_for(clock={"source": "system"})
    steady, stepped = (Run(config, "2024-06-21T00:00:00-07:00", 23, s) for s in ([], [step]))
    assert stepped.codes.count("clock_step") == 2
    totals = [run.rows[-1]["actual_today_kwh_m2"] for run in (stepped, steady)]
    assert totals[0] == pytest.approx(totals[1], abs=0.2)


def test_totals_survive_a_power_cut():
    cut = {"at": 725, "type": "power_cut", "duration_s": 60}
    today = Run(config_for(), "2024-06-21T00:00:00-07:00", 13, [cut]).column("actual_today_kwh_m2")
    assert today[727] == pytest.approx(today[724], abs=0.2)
    assert today[727] > 4


def add(totals, now_s):
    sample = Sample(now_s, now_s, None, None, {}, "stow", "wind", {}, {})
    return totals.add(sample, now_s, expected_w_m2=900.0, actual_w_m2=600.0)


def test_an_hour_without_samples_adds_no_energy():
    totals = Totals(UTC, [], MemoryStore(), lambda _: None)
    for now_s in (0.0, 60.0, 3660.0, 3720.0):
        day = add(totals, now_s)
    assert (day.expected_kwh_m2, day.actual_kwh_m2) == pytest.approx((0.03, 0.02))


@pytest.mark.parametrize(("facing_w_m2", "lost_kwh_m2"), [(160.0, 0.001), (40.0, 0.0)])
def test_a_stow_that_gains_under_cloud_is_no_negative_loss(facing_w_m2, lost_kwh_m2):
    summaries = []
    totals = Totals(UTC, [], MemoryStore(), summaries.append)
    add(totals, 0.0)
    totals.add_planes(60.0, "stow", Planes(100.0, 80.0, facing_w_m2))
    add(totals, 86_400.0)
    assert summaries[0]["lost_stow_kwh_m2"] == lost_kwh_m2
