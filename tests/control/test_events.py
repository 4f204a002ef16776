from itertools import combinations

import pytest

from tracker.control.events import (
    AXIS_FAULTS,
    PRIORITIES,
    RULES,
    Action,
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
