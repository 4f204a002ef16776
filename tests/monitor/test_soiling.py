import pytest

from tests.benchmarks.monitoring_runs import JULY, simulation
from tests.support.data import measured
from tracker.monitor.periods import Haze
from tracker.monitor.soiling import SoilingCheck, SoilingMemory


@pytest.mark.parametrize(("seen_loss", "stands"), [(0.1, False), (0.4, True)])
def test_an_hour_too_bright_for_the_supposed_dirt_ends_the_alarm(seen_loss, stands):
    check, baseline, sensitivity = SoilingCheck(SoilingMemory(loss=0.4, alarm=True)), 3.0, 0.06
    for _ in range(6):
        check.add(Haze(baseline + seen_loss / sensitivity, sensitivity), baseline)
    assert bool(check.alarm_message) == stands


def test_heavy_dirt_stays_named_through_measured_sun_and_cloud():
    dirt = {"type": "soiling", "loss": 0.35, "at": 4.375}
    folder = measured(JULY.file).parent
    run = simulation(folder, JULY, "polar", ("poa",), days=(1, 16), faults=[dirt]).run()
    assert [e["code"] for e in run.events if e["code"].startswith("soiling")] == ["soiling"]


@pytest.mark.parametrize(("alarm", "loss"), [(False, 0.0), (True, 0.16)])
def test_weeks_without_sun_end_a_suspicion_but_not_an_alarm(alarm, loss):
    check = SoilingCheck(SoilingMemory(loss=0.16, alarm=alarm))
    for _ in range(7):
        check.end_day()
    assert check.loss == 0.16
    for _ in range(14):
        check.end_day()
    assert check.loss == loss
