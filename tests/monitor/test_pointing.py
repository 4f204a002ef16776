import pytest

from tests.support.monitor_harness import Harness
from tracker.monitor.pointing import PointingCheck, PointingMemory
from tracker.monitor.steps import OffsetEstimate


def alarmed(check, offset_deg, error_deg=2.0, steps=40):
    for _ in range(steps):
        check.add({"rotation": OffsetEstimate(offset_deg, error_deg, 0.0)})
    return check.alarm_message is not None


@pytest.mark.parametrize(("third_hour_deg", "codes"), [(15, ["misaligned"]), (-15, [])])
def test_an_offset_that_keeps_changing_sign_is_no_slip(third_hour_deg, codes):
    harness = Harness()
    for slip_deg in (15, 15, third_hour_deg) * 6:
        harness.slips_deg = {"rotation": slip_deg}
        harness.run(1)
    assert harness.codes == codes


def test_an_offset_near_the_threshold_neither_raises_the_alarm_nor_ends_it():
    check = PointingCheck(PointingMemory())
    assert [alarmed(check, deg) for deg in (6, 10, 6, 2)] == [False, True, True, False]


@pytest.mark.parametrize(("error_deg", "alarm"), [(4, True), (14, False)])
def test_vague_steps_raise_no_alarm(error_deg, alarm):
    assert alarmed(PointingCheck(PointingMemory()), 10, error_deg) == alarm
