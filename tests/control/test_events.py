from itertools import combinations

import pytest

from tracker.control.events import PRIORITIES, RULES, Action, decide, outranks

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
