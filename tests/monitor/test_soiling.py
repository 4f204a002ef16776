import pytest

from tests.benchmarks.monitoring_runs import JULY, simulation
from tests.support.data import measured
from tests.support.monitor_harness import Harness, dimmed
from tracker.monitor.calibration import Calibration, CalibrationMemory
from tracker.monitor.soiling import SoilingCheck, SoilingMemory


def checking(memory):
    calibration = Calibration(CalibrationMemory(days=5))
    return SoilingCheck(memory, calibration), calibration


@pytest.mark.parametrize(("seen_loss", "stands"), [(0.0, False), (0.4, True)])
def test_sunshine_too_bright_for_the_supposed_dirt_ends_the_alarm(seen_loss, stands):
    check, calibration = checking(SoilingMemory(loss=0.4, alarm=True))
    for period in range(9):
        calibration.add(600 * period, -seen_loss, 0.06)
        check.look_for_dirt()
    assert bool(check.alarm_message) == stands


def test_one_dim_day_is_no_alarm():
    harness = Harness()
    for share in (1, 0.8, 1, 0.8, 1):
        harness.sensor = dimmed("poa", share)
        harness.run(24)
    assert harness.events == []


def test_the_first_releases_evidence_goes_on():
    today = [(0.05 + 0.005 * period, 0.19) for period in range(12)]
    memory = SoilingMemory(loss=0.16, offsets={"poa": 0.03}, today=today, pairs=[0.1], bright=1)
    check, calibration = checking(memory)
    assert calibration.scale == pytest.approx(0.97, abs=0.001)
    check.look_for_dirt()
    assert "15%" in check.alarm_message
    assert checking(memory)[1].memory == CalibrationMemory(days=5)


def test_heavy_dirt_stays_named_through_measured_sun_and_cloud():
    dirt = {"type": "soiling", "loss": 0.35, "at": 4.375}
    folder = measured(JULY.file).parent
    run = simulation(folder, JULY, "polar", ("poa",), days=(1, 16), faults=[dirt]).run()
    assert [e["code"] for e in run.events if e["code"].startswith("soiling")] == ["soiling"]


@pytest.mark.parametrize(("alarm", "loss"), [(False, 0.0), (True, 0.16)])
def test_weeks_without_sun_end_a_suspicion_but_not_an_alarm(alarm, loss):
    check, _ = checking(SoilingMemory(loss=0.16, alarm=alarm))
    for _ in range(7):
        check.end_day()
    assert check.loss == 0.16
    for _ in range(14):
        check.end_day()
    assert check.loss == loss
