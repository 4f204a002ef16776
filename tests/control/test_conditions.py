"""The weather, the inputs and the standing order, as rules."""

import math

import pytest

from hal.interfaces import Hardware, Reading
from tests.support.sim import config_for
from tracker.control.conditions import Conditions
from tracker.control.memory import Memory, OperatorMemory, StillWind


class Sensor:
    reading = None

    def read(self):
        return self.reading


def sensing(role, memory=None, **tables):
    config, sensor = (
        config_for(sensors={role: {"type": "mock", "max_age_s": 50}}, **tables),
        Sensor(),
    )
    return Conditions(config, Hardware({}, {role: sensor}), memory or Memory(), 100), sensor


def test_cold_lasts_until_it_is_two_degrees_warmer_and_a_stale_reading_changes_nothing():
    conditions, sensor = sensing("temperature", cold={"stow_c": -20})
    assert conditions.active(100) == set()
    story = [(-19.9, 0, 0), (-30, 51, 0), (-20, 50, 1), (-18, 0, 1), (5, 51, 1), (-17.9, 0, 0)]
    for value_c, age_s, cold in story:
        sensor.reading = Reading(value_c, 100 - age_s)
        assert conditions.active(100) == ({"cold"} if cold else set())


def test_with_no_limit_it_is_never_too_cold():
    conditions, sensor = sensing("temperature")
    sensor.reading = Reading(-60, 100)
    assert (conditions.active(100), conditions.deadline_s, conditions.wind) == (
        set(),
        math.inf,
        None,
    )


def test_the_next_deadline_is_the_sooner_of_the_winds_and_the_orders():
    conditions, _ = sensing("wind")
    assert (conditions.active(100), conditions.deadline_s) == ({"wind_unknown"}, 150)
    conditions.give_order("manual_move", 120)
    assert (conditions.active(119), conditions.deadline_s) == ({"wind_unknown", "manual_move"}, 120)
    assert (conditions.active(120), conditions.deadline_s) == ({"wind_unknown"}, 150)


@pytest.mark.parametrize(
    ("memory", "codes"),
    [
        (Memory(wind_hold_s=60), {"wind"}),
        (Memory(still_wind=StillWind(3, 600)), {"wind_sensor"}),
        (Memory(operator=OperatorMemory("hail", True)), {"hail", "maintenance_lock"}),
        (Memory(operator=OperatorMemory("wind")), set()),
        (Memory(operator=OperatorMemory("from_a_later_release")), set()),
    ],
)
def test_what_was_stored_is_in_force_from_the_first_tick(memory, codes):
    conditions, sensor = sensing("wind", memory, wind={"frozen_s": 600})
    sensor.reading = Reading(3, 100)
    assert conditions.active(100) == codes
