"""What is stored leaves a true range after a cut at any instant, and spares the SD card."""

import math

import pytest

from tests.control.axis.parts import Parts
from tracker.control.axis.checkpoint import Checkpoint
from tracker.control.axis.retry import Fault
from tracker.control.axis.states import Demand
from tracker.control.gate import Request
from tracker.control.memory import AxisMemory, FaultMemory

CALM, URGENT, FINE = Demand(0, False, False), Demand(0, True, False), Demand(0, False, False, True)
CUT = AxisMemory(under_way=True, range_deg=(0, 1))


@pytest.fixture(params=[-1, 1])
def way(request):
    return request.param


class Stored(Parts):
    def __init__(self, feedback="signed", memory=None, at_deg=10.0, **keys):
        super().__init__(feedback, at_deg=at_deg, **keys)
        self.fault = Fault(FaultMemory(), 0)
        self.checkpoint = Checkpoint(memory or AxisMemory(), self.estimate, self.motor, self.fault)

    def cover(self, way, demand=CALM, left_deg=math.inf):
        """The new record, if one is to be written."""
        return self._written(self.checkpoint.cover, way, left_deg, demand)

    def pause(self, rested_s=1, demand=CALM):
        return self._written(self.checkpoint.rest, rested_s, demand)

    def _written(self, method, *args):
        before = self.checkpoint.memory
        method(*args)
        return None if self.checkpoint.memory is before else self.checkpoint.memory


@pytest.mark.parametrize(
    ("keys", "demand", "left_deg", "guess_deg", "reach_deg"),
    [
        ({}, CALM, math.inf, 2.5, 7),
        ({}, CALM, 1, 1, 4),
        ({"drive": {"speed_deg_s": 2.0}}, URGENT, 50, 0.2, 6),
        ({"drive": {"speed_deg_s": 0.25}}, URGENT, 50, 0.025, 1),
        ({"memory": CUT}, FINE, 50, 0.1, 3),
        ({"feedback": "timed"}, CALM, 50, 2.5, 9.5),
    ],
)
def test_a_move_is_stored_one_stretch_and_a_run_on_ahead(
    way, keys, demand, left_deg, guess_deg, reach_deg
):
    stored = Stored(**keys).cover(way, demand, left_deg)
    assert (stored.under_way, stored.has_run) == (True, False)
    assert stored.stroke_deg == pytest.approx(10 + way * guess_deg)
    assert stored.range_deg == pytest.approx(sorted((10, 10 + way * reach_deg)))


def test_a_blind_motor_that_was_slow_may_be_fast_again(way):
    parts = Stored("timed")
    parts.motor.shares[way] = 0.5
    stored = parts.cover(way)
    assert stored.range_deg == pytest.approx(sorted((10, 10 + way * 16)))
    assert stored.speed_shares == ((1, 0.5) if way > 0 else (0.5, 1))


def test_once_it_runs_a_cut_is_likeliest_in_the_middle_of_the_stretch(way):
    parts = Stored()
    parts.gate.drive(Request(way, homing=True))
    stored = parts.cover(way, URGENT)
    assert (stored.stroke_deg, stored.has_run) == (10 + way * 0.5, True)


def test_nothing_is_stored_past_a_limit(way):
    stored = Stored(at_deg=way * 59.0).cover(way)
    assert (stored.stroke_deg, stored.range_deg) == (
        way * 60,
        pytest.approx(sorted((way * 59, way * 60))),
    )


@pytest.mark.parametrize(("demand", "leg_deg"), [(CALM, 5), (URGENT, 1), (FINE, 5)])
def test_the_next_stretch_is_written_when_the_last_is_used_up(way, demand, leg_deg):
    parts = Stored()
    for _ in range(2):
        assert parts.cover(way, demand)
        assert not parts.cover(way, demand)
        parts.move(way * (leg_deg - 0.25))
        assert not parts.cover(way, demand)
        parts.move(way * 0.25)


def test_a_reversal_or_a_gust_needs_a_new_stretch(way):
    parts = Stored()
    assert all([parts.cover(way), parts.cover(-way), parts.cover(-way, URGENT)])


def test_fine_steps_share_one_stretch_each_way_until_five_minutes_of_rest(way):
    parts = Stored()
    stored = parts.cover(way, FINE, 0.1)
    assert (stored.stroke_deg, stored.range_deg) == (10, (3, 17))
    parts.move(way * 4)
    assert not parts.pause(299, FINE)
    assert not parts.cover(-way, FINE)
    assert parts.pause(300, FINE).under_way is False


def test_the_end_of_a_move_is_stored_once_and_the_next_move_again(way):
    parts = Stored()
    assert not parts.pause()
    parts.cover(way)
    parts.move(way * 2)
    stored = parts.pause()
    assert (stored.stroke_deg, stored.under_way, parts.pause()) == (10 + way * 2, False, None)
    assert parts.cover(way)


def test_a_trip_is_stored_though_the_axis_has_not_moved():
    parts = Stored()
    parts.fault.trip("reversed", 0, True)
    assert parts.pause().fault == FaultMemory("reversed", failures=1, strikes=1)
    parts.fault.reset()
    assert parts.pause().fault == FaultMemory()


@pytest.mark.parametrize(
    "change",
    [
        lambda parts: parts.estimate.ask_for_check(),
        lambda parts: parts.checkpoint.note_arrival(),
        lambda parts: setattr(parts.estimate, "known", False),
    ],
)
def test_so_is_whatever_else_a_restart_acts_on(change):
    parts = Stored(memory=CUT)
    change(parts)
    assert parts.pause()
    assert not parts.pause()


@pytest.mark.parametrize(("by_deg", "written"), [(1, False), (1.1, True)])
def test_a_slip_a_correction_or_a_wider_range_is_stored_from_a_degree(way, by_deg, written):
    slipped, corrected, widened = Stored(range_deg=(0, 20)), Stored(), Stored()
    slipped.estimate.stroke_deg += way * by_deg
    slipped.estimate.odometer_deg += way * by_deg
    corrected.move(3)
    corrected.cover(1, FINE)
    corrected.estimate.stroke_deg += way * by_deg
    widened.estimate.include(10 + way * by_deg)
    assert [bool(each.pause(1, FINE)) for each in (slipped, corrected, widened)] == [written] * 3


def test_the_range_of_an_angle_sensor_is_not_worth_a_write():
    parts = Stored("absolute")
    parts.estimate.include(20)
    assert not parts.pause()


@pytest.mark.parametrize(
    ("under_way", "range_deg", "cuts"), [(True, (0, 1), 3), (False, (0, 1), 2), (True, None, 2)]
)
def test_a_start_after_a_cut_in_mid_move_counts_it_until_a_move_arrives(under_way, range_deg, cuts):
    parts = Stored(memory=AxisMemory(under_way=under_way, range_deg=range_deg, cut_moves=2))
    assert parts.checkpoint.memory.cut_moves == cuts
    parts.checkpoint.note_arrival()
    assert parts.pause().cut_moves == 0


@pytest.mark.parametrize("demand", [CALM, URGENT])
def test_a_start_that_waits_is_not_stored_again_for_a_wobble(way, demand):
    stored = Stored()
    assert stored.cover(way, demand)
    stored.estimate.odometer_deg -= 0.2 * way
    assert stored.cover(way, demand) is None
