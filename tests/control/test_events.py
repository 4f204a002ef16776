from itertools import combinations

import pytest

from tracker.control.events import (
    ALARMS,
    AXIS_FAULTS,
    PRIORITIES,
    RULES,
    Action,
    InStow,
    decide,
    explain,
    outranks,
)

ORDER = [
    ("emergency_stop", "maintenance_lock"),
    ("axis_fault",),
    ("wind", "wind_sensor", "wind_unknown"),
    ("hail",),
    ("snow",),
    ("cold",),
    ("clock_untrusted",),
    ("manual_stop", "manual_stow", "cleaning", "manual_move"),
    ("night",),
    ("tracking",),
]


def test_every_rule_wins_against_every_lower_one():
    assert {code for rank in ORDER for code in rank} == {rule.code for rule in PRIORITIES}
    for higher, lower in combinations(ORDER, 2):
        for high, low in ((high, low) for high in higher for low in lower):
            assert decide({high, low})[0].code == high
            assert outranks(RULES[high], low)
            assert not outranks(RULES[low], high)


@pytest.mark.parametrize(
    ("others", "action"),
    [
        ((), Action.STOW),
        (("tracking",), Action.STOW),
        (("manual_move",), Action.STOW),
        (("hail",), Action.NEAREST_TILT),
        (("snow",), Action.STEEPEST),
        (("hail", "wind"), Action.STOW),
        (("wind", "maintenance_lock"), Action.HALT),
    ],
)
def test_what_the_sound_axis_does_beside_a_faulted_one(others, action):
    assert decide({"axis_fault", *others})[1] is action


@pytest.mark.parametrize("fault", AXIS_FAULTS)
def test_every_axis_fault_is_explained_with_a_warning_that_it_can_still_move(fault):
    assert "can still move" in explain(f"tilt_{fault}")


def test_rules_and_alarms_are_explained_and_an_unknown_code_is_not():
    assert "wind sensor" in explain("wind_sensor")
    assert "should be stowed" in explain("stow_failed")
    assert explain("from_a_later_release") is None


def test_the_protective_stows_are_those_that_the_safety_page_names():
    urgent = {rule.code for rule in PRIORITIES if rule.urgent}
    assert urgent == {"wind", "wind_sensor", "wind_unknown", "hail", "snow", "manual_stow"}


def test_only_what_the_owner_must_mend_is_listed_as_a_fault():
    faults = {rule.code for rule in PRIORITIES if rule.is_fault}
    assert faults == {"emergency_stop", "wind_sensor", "clock_untrusted"}


@pytest.mark.parametrize(
    ("mode", "codes"),
    [
        ("stopped", "emergency_stop maintenance_lock manual_stop"),
        ("fault", "axis_fault"),
        (
            "stow",
            "wind wind_sensor wind_unknown hail snow cold clock_untrusted manual_stow cleaning",
        ),
        ("manual", "manual_move"),
        ("night", "night"),
        ("tracking", "tracking"),
    ],
)
def test_each_rule_shows_the_mode_that_a_program_expects(mode, codes):
    assert [rule.code for rule in PRIORITIES if rule.mode == mode] == codes.split()


def test_only_a_failure_is_an_error_and_the_end_of_every_warning_or_error_is_announced():
    errors = {rule.code for rule in PRIORITIES if rule.severity == "error"}
    assert errors == {"emergency_stop", "axis_fault", "wind_sensor"}
    for rule in PRIORITIES:
        assert rule.severity in (("warning", "error") if rule.cleared else ("info",))
        assert isinstance(rule.action, Action)
        assert " " in rule.clears
        assert explain(rule.code).endswith(".")


@pytest.mark.parametrize(
    "code", ["wind", "wind_sensor", "wind_unknown", "cold", "clock_untrusted", "manual_stow"]
)
def test_these_go_to_stow_deg(code):
    assert decide({code, "tracking"})[1] is Action.STOW


def test_with_no_rule_active_it_tracks():
    assert decide(set()) == (RULES["tracking"], Action.FOLLOW)


def test_every_alarm_says_what_is_wrong_and_that_it_is_over():
    assert all(explain(code) and alarm.cleared for code, alarm in ALARMS.items())


def test_each_fault_tries_in_a_stow_as_the_safety_page_says():
    def codes(way):
        return {code for code, fault in AXIS_FAULTS.items() if fault.in_stow is way}

    assert codes(InStow.BY_RUN_TIME) == {"feedback_dead", "feedback_noisy"}
    assert codes(InStow.THREE_TIMES) == {"reversed", "uncommanded_motion"}
    assert codes(InStow.TRIES) == {
        "stall",
        "switch_never_closes",
        "over_travel",
        "move_timeout",
        "interrupted",
    }
    assert all(
        f"{fault.message} " in explain(f"tilt_{code}") for code, fault in AXIS_FAULTS.items()
    )
    assert all(fault.message for fault in AXIS_FAULTS.values())
