"""What the controller does once a day. The clock jumps, so that a day takes a few ticks."""

import pytest
from msgspec.structs import replace

from tests.control.controller.bench import Bench

MIDNIGHT_SUN = {"site": (78, -105), "start": "2024-06-21T20:00-07:00"}


def homes_after(b, hours):
    first_s = b.axis.homed_at_s
    b.clock.advance(hours * 3600)
    return b.run(0).controller.mode == "homing" and b.run(40).axis.homed_at_s > first_s


@pytest.mark.parametrize(("hours", "homes"), [(35.5, False), (36.5, True), (48, False)])
def test_with_no_dawn_it_homes_in_a_swing_back_after_a_day_and_a_half(hours, homes):
    assert homes_after(Bench(**MIDNIGHT_SUN).run(40), hours) is homes


def test_a_restart_does_not_make_that_overdue():
    b = Bench(**MIDNIGHT_SUN).run(40)
    b.clock.advance(48 * 3600)
    assert not homes_after(b.restart().run(5), 12)


def test_the_swing_to_the_night_position_is_no_time_to_home():
    b = Bench({"night_deg": -50}, start="2024-06-21T17:00-07:00").run(40)
    assert not homes_after(b, 48 + 5)
    assert b.controller.setpoints == (-50,)


def test_a_swing_back_is_no_dawn_for_a_retry_that_waits():
    b = Bench(**MIDNIGHT_SUN).run(40)
    axis = b.stored.axes["rotation"]
    axis = replace(axis, fault=replace(axis.fault, code="stall", failures=7))
    b.store.save("control", replace(b.stored, axes={"rotation": axis}))
    b.restart().run(1).clock.advance(12 * 3600)
    assert (b.run(1).controller.faults, b.motor.direction) == (["rotation_stall"], 0)


@pytest.mark.parametrize(("hours", "homes"), [(39.6, True), (40.4, False)])
def test_a_swing_back_is_over_half_the_travel(hours, homes):
    b = Bench(**MIDNIGHT_SUN).run(40)
    assert homes_after(b, hours) is homes
    assert b.controller.setpoints[0] == pytest.approx(-5 if homes else 7, abs=3)
