import pytest

from tests.support.dashboard import record
from tracker.control.events import AXIS_FAULTS, PRIORITIES, STILL_MOVES
from tracker.dashboard.health import findings


def headline(link="live", **fields):
    return findings(link, record(**fields))[0]


@pytest.mark.parametrize("rule", PRIORITIES, ids=lambda rule: rule.code)
def test_every_rule_has_plain_words_and_its_weight(rule):
    found = headline(mode=rule.mode, reason=rule.code)
    assert "_" not in found.title
    assert found.detail
    assert (found.level == "problem") == (rule.severity == "error")
    assert (found.level == "ok") == (rule.mode in ("tracking", "night"))


@pytest.mark.parametrize("code", AXIS_FAULTS)
def test_an_axis_fault_names_the_axis_and_what_to_check(code):
    found = headline(mode="fault", reason="axis_fault", faults=[f"tilt_{code}"])
    assert (found.level, found.detail) == ("problem", f"{AXIS_FAULTS[code].message} {STILL_MOVES}")
    assert found.title.startswith("The tilt axis")


@pytest.mark.parametrize("diagnosis", ["soiling", "misaligned", "shade", "sensor_fault"])
def test_a_diagnosis_that_needs_work_leads(diagnosis):
    levels = [found.level for found in findings("live", record(diagnosis=diagnosis))]
    assert levels == ["warning", "ok"]


def test_clouds_need_no_attention():
    assert headline(diagnosis="cloudy").level == "ok"


def test_what_is_not_understood_is_never_called_well():
    assert headline(mode="dancing").level == "unknown"
    assert headline(mode=None, reason=None).level == "unknown"
    assert headline(faults=["novel"]).level == "problem"
    assert headline(mode="fault", reason="tracking").level == "problem"
    assert findings("live", None)[0].level == "unknown"


@pytest.mark.parametrize("link", ["waiting", "stale", "offline", "no_broker"])
def test_an_old_report_is_told_as_old_and_keeps_its_faults(link):
    first, second = findings(link, record())
    assert first.level != "ok"
    assert second.title == "Last report: Following the sun"
    assert headline(link, faults=["tilt_stall"]).level == "problem"


def test_a_fault_that_is_also_the_reason_is_told_once():
    stopped = record(mode="stopped", reason="emergency_stop", faults=["emergency_stop"])
    assert [found.title for found in findings("live", stopped)] == ["Emergency stop"]
