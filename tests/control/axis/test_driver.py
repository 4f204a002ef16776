"""One tick of a move: the record comes first, then the gate, then the time to look again."""

import pytest

from tests.control.axis.parts import Parts, driven
from tracker.control.axis.approach import Approach
from tracker.control.axis.checkpoint import Checkpoint
from tracker.control.axis.driver import Driver
from tracker.control.axis.retry import Fault
from tracker.control.axis.states import Demand
from tracker.control.axis.watch import Watch
from tracker.control.memory import AxisMemory, FaultMemory


@pytest.fixture(params=[-1, 1])
def way(request):
    return request.param


class Driving(Parts):
    def __init__(self, feedback="signed", **keys):
        super().__init__(feedback, **keys)
        parts = self.motor, self.estimate, self.ends
        self.watch, self.approach = Watch(*parts, self.warn), Approach(self.estimate)
        self.checkpoint = Checkpoint(
            AxisMemory(), self.estimate, self.motor, Fault(FaultMemory(), 0)
        )
        self.driver = Driver(*parts, self.watch, self.approach, self.checkpoint)

    def drive(self, target_deg, searching=False, urgent=False, may_start=True):
        self.approach.aim(target_deg)
        way, demand = 1 if target_deg > 0 else -1, Demand(target_deg, urgent, False)
        return self.driver.drive(self.now_s, way, searching, demand, lambda: may_start)

    def keep_driving(self, span_s, *args, **keys):
        for _ in range(round(span_s * 2)):
            self.drive(*args, **keys)
            self.clock.advance(0.5)
        return self.drive(*args, **keys)


def test_a_move_is_on_record_before_it_may_start_and_then_needs_no_leave(way):
    parts = Driving()
    assert parts.drive(way * 30, may_start=False) == (0.05, None)
    assert (parts.checkpoint.memory.under_way, parts.hardware.drive.direction) == (True, 0)
    for may_start in (True, False):
        assert parts.drive(way * 30, may_start=may_start) == (0.25, None)
        assert (parts.hardware.drive.direction, parts.hardware.drive.effort) == (way, 1)


def test_a_move_that_the_gate_would_refuse_is_not_recorded():
    parts = Driving()
    parts.gate.locked = True
    assert (parts.drive(30), parts.checkpoint.memory.under_way) == ((0.25, None), False)


def test_only_a_start_forgets_the_last_contact_and_begins_a_burst():
    parts = Driving("absolute")
    for starting in (True, False):
        parts.ends.touch(-1)
        parts.estimate.sample_deg = None
        parts.watch.progress.check(driven(5))
        parts.drive(30)
        assert (parts.ends.met == 0, parts.watch.progress.is_burst_over) == (starting, not starting)


@pytest.mark.parametrize(
    ("feedback", "left_deg", "due_s"),
    [("signed", 0.4, 0.18), ("timed", 0.4, 0.2), ("timed", 0.003, 0.002)],
)
def test_it_wakes_in_time_for_the_end(way, feedback, left_deg, due_s):
    parts = Driving(feedback, drive={"speed_deg_s": 2.0})
    assert parts.drive(way * left_deg).due_s == pytest.approx(due_s)


def test_it_wakes_often_in_a_ramp_and_as_a_soft_stop_draws_near():
    parts = Driving(drive={"ramp_s": 1.0})
    assert [parts.drive(30).due_s, parts.keep_driving(1, 30).due_s] == [0.05, 0.25]
    assert (parts.drive(1).due_s, parts.hardware.drive.effort) == (0.05, 1)
    assert (parts.drive(0.125).due_s, parts.hardware.drive.effort) == (0.05, 0.5)
    parts.estimate.is_blind = True
    parts.drive(0.125)
    assert parts.hardware.drive.effort == 1


def test_a_limit_ends_a_move_but_not_a_search(way):
    parts = Driving(at_deg=way * 60.0)
    assert (parts.drive(way * 60), parts.hardware.drive.direction) == ((0.25, None), 0)
    parts.estimate.fix(-way)
    assert parts.approach.direction() == 0
    parts.estimate.fix(way)
    assert parts.drive(way * 60, searching=True) == (0.25, None)
    assert parts.hardware.drive.direction == way


def test_an_endless_move_is_a_fault():
    parts = Driving(drive={"speed_deg_s": 60.0})
    assert parts.keep_driving(22.5, 30) == (0.25, "move_timeout")


def test_a_rest_for_the_duty_cycle_is_stored_as_a_rest_and_a_stow_does_not_wait():
    parts = Driving(drive={"duty_run_s": 5.0})
    assert parts.keep_driving(5, 30) == (0.25, None)
    assert (parts.drive(30), parts.checkpoint.memory.under_way) == ((0.25, None), True)
    parts.clock.advance(2)
    parts.watch.sense(parts.now_s)
    assert (parts.drive(30), parts.checkpoint.memory.under_way) == ((5, None), False)
    parts.drive(30, urgent=True)
    assert parts.hardware.drive.direction == 1


@pytest.mark.parametrize(
    ("feedback", "at_deg", "judged", "fault", "gives_up"),
    [
        ("signed", 0, False, None, False),
        ("signed", 0, True, "wrong_switch", False),
        ("signed", 59, True, None, True),
        ("absolute", 0, False, "wrong_switch", False),
        ("absolute", 55, False, None, False),
        ("blind", 0, False, None, False),
    ],
)
def test_a_switch_ahead_is_a_fault_once_the_position_rules_it_out(
    way, feedback, at_deg, judged, fault, gives_up
):
    parts = Driving(feedback.replace("blind", "absolute"), at_deg=float(way * at_deg))
    (parts.lose_sensor() if feedback == "blind" else parts).switch(way)
    if judged:
        parts.ends.judge_at_rest()
    assert parts.drive(way * 60) == (0.25, fault)
    assert parts.approach.direction() == (0 if gives_up else way)
