"""Each violation fires when it should, once, and not a moment sooner."""

import pytest

from hal.mock.judge import MAX_VIOLATIONS
from hal.settings import SwitchSettings
from tests.support.rig_specs import FORWARD, REVERSE


def test_both_pins_on(harness):
    b = harness("gpio")
    b.pins.factory.pin(FORWARD).state = 1
    assert b.codes() == []
    b.pins.factory.pin(REVERSE).state = 1
    assert b.codes() == ["both_directions"]


@pytest.mark.parametrize(
    ("direction", "rest_s", "codes"),
    [(-1, 0.89, ["reversed_without_pause"]), (-1, 0.91, []), (1, 0, [])],
)
def test_reversing(harness, direction, rest_s, codes):
    b = harness()
    b.drive.run(1, 1.0)
    b.clock.advance(5)
    b.drive.stop()
    b.clock.advance(rest_s)
    b.drive.run(direction, 1.0)
    assert b.codes() == codes


def jammed(harness):
    b = harness()
    b.rig.set_fault("jam")
    return b


def in_emergency_stop(harness):
    b = harness()
    b.rig.set_input("emergency_stop", True)
    return b


@pytest.mark.parametrize(
    ("build", "limit_s", "code"),
    [
        (jammed, 10, "driven_against_stop"),
        (
            lambda harness: harness(start_deg=62, switches=SwitchSettings()),
            10,
            "driven_against_stop",
        ),
        (lambda harness: harness(start_deg=60, backlash_deg=1), 0.5, "driven_into_switch"),
        (in_emergency_stop, 0.1, "moved_in_emergency_stop"),
    ],
)
def test_a_condition_that_lasts_too_long(harness, build, limit_s, code):
    b = build(harness)
    for _ in range(2):
        b.move(1, limit_s * 0.99)
    assert b.codes() == []
    started_s = b.clock.now_s
    b.move(1, limit_s * 3)
    ((at_s, found, axis, _),) = b.rig.violations
    assert (at_s, found, axis) == (pytest.approx(started_s + limit_s, abs=1e-4), code, "rotation")
    b.move(1, limit_s * 3)
    assert b.codes() == [code, code]


def test_an_emergency_stop_in_mid_move(harness):
    b = harness()
    b.drive.run(1, 1.0)
    b.clock.advance(5)
    b.rig.set_input("emergency_stop", True)
    assert b.codes() == []
    b.clock.advance(0.11)
    assert b.codes() == ["moved_in_emergency_stop"]


def test_leaving_a_switch_is_allowed(harness):
    b = harness(start_deg=61.9)
    b.move(-1, 5)
    assert b.codes() == []


def test_a_dead_switch_is_not_the_controllers_fault(harness):
    b = harness(start_deg=59)
    b.rig.set_fault("switch_dead", end="max")
    b.move(1, 5)
    assert b.codes() == []


def test_the_list_is_bounded(harness):
    b = harness()
    for _ in range(MAX_VIOLATIONS):
        b.drive.run(1, 1.0)
        b.drive.run(-1, 1.0)
    assert len(b.rig.violations) == MAX_VIOLATIONS
