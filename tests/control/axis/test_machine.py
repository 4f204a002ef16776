"""An axis's state machine alone, on a motor with no inertia whose true angle the test knows."""

import dataclasses
import math

import pytest
from msgspec.structs import replace

from hal.errors import StuckOutputError
from hal.mock import VirtualClock
from tests.control.axis.parts import Parts, Sensor, axis_settings, hardware_for
from tracker.control.axis import Axis, Demand, State
from tracker.control.memory import FaultMemory

SPEED_DEG_S = 4.0


@pytest.fixture(params=[-1, 1])
def way(request):
    return request.param


class Machine:
    """It travels ±20°, and `stored` amends a record that has it at `at_deg`."""

    def __init__(self, feedback="signed", switches="wired", at_deg=0.0, **stored):
        keys = {"drive": {"speed_deg_s": SPEED_DEG_S}, "min_deg": -20.0, "max_deg": 20.0}
        memory = Parts(feedback, switches, float(at_deg), **keys).estimate.memory()
        settings, self.clock = axis_settings(feedback, switches, **keys), VirtualClock(0)
        self.true_deg, self.is_signed = at_deg, feedback != "pulses"
        self.stops_deg = [-30, 30] if switches == "none" else [-20, 20]
        self.turns = self.counts = 1
        """The share of its speed that the motor has, and of its movement that the sensor sees."""
        self.forced = {}
        """By end: what a faulty switch reads."""
        self.sensor, self.events, self.demand = Sensor(self.clock, at_deg), [], Demand()
        self.missed_deg = 0.0
        self.hardware = dataclasses.replace(
            hardware_for(settings, self.sensor), missed_deg=lambda: self.missed_deg
        )
        self.axis = Axis(
            "tilt", settings, self.hardware, None, self.clock, replace(memory, **stored), self.emit
        )
        self.run(1)

    def emit(self, event):
        self.events.append(event.code)

    @property
    def direction(self):
        return self.hardware.drive.direction

    def tick(self):
        for end, switch in ((-1, self.hardware.min_switch), (1, self.hardware.max_switch)):
            if switch:
                switch.active = self.forced.get(end, self.true_deg * end >= 20)
        self.axis.sense(self.clock.now_s)
        return self.axis.act(self.clock.now_s, self.demand, lambda: True)

    def shift(self, by_deg):
        before_deg, (low_deg, high_deg) = self.true_deg, self.stops_deg
        self.true_deg = min(max(before_deg + by_deg, low_deg), high_deg)
        if seen_deg := (self.true_deg - before_deg) * self.counts:
            self.sensor.value += seen_deg if self.is_signed else abs(seen_deg)

    def run(self, span_s, until=lambda: False):
        """Tick only when it asks. Return the time that has passed."""
        began_s = self.clock.now_s
        while True:
            due_s, passed_s = self.tick(), self.clock.now_s - began_s
            if until() or passed_s >= span_s - 1e-9:
                return passed_s
            step_s = min(due_s, span_s - passed_s)
            self.shift(self.direction * self.turns * SPEED_DEG_S * step_s)
            self.clock.advance(step_s)

    def until(self, condition):
        passed_s = self.run(4000, condition)
        assert condition()
        return passed_s

    def go(self, target_deg, span_s=0, urgent=False):
        self.demand = Demand(target_deg, urgent, False)
        self.run(span_s)
        return self

    def burst(self):
        """The next rest, and the way and the length of the run after it."""
        rest_s, way = self.until(lambda: self.direction), self.direction
        return rest_s, way, self.until(lambda: not self.direction)


def stay_on():
    raise StuckOutputError("a pin stays on")


@pytest.mark.parametrize("urgent", [False, True])
def test_a_pin_that_stays_on_is_told_once_and_bars_every_try_until_it_is_off(monkeypatch, urgent):
    m = Machine().go(10, 1, urgent)
    with monkeypatch.context() as patch:
        patch.setattr(m.hardware.drive, "stop", stay_on)
        m.turns = 0
        m.go(None, 1, urgent).go(10, 100, urgent)
        assert (m.axis.state, m.axis.report.starts) == (State.FAULTED, 1)
        assert (m.events, m.axis.has_run_away) == (["tilt_output_stuck"], True)
    m.turns = 1
    m.tick(), m.run(30)
    assert m.true_deg == pytest.approx(10, abs=0.1)
    assert m.axis.fault == ("output_stuck" if urgent else None)


def test_at_its_target_it_sleeps_until_a_check_falls_due():
    m = Machine("pulses").go(0)
    assert [m.tick(), m.tick()] == [math.inf] * 2
    m.run(100)
    m.sensor.value += 1.1
    assert m.tick() == 600
    assert (m.run(100), m.tick()) == (100, 500)
    assert (m.until(lambda: m.direction), m.axis.state) == (500, State.HOMING)


@pytest.mark.parametrize("ask", [Axis.order_homing, Axis.ask_for_check])
def test_a_search_that_is_asked_for_begins_at_once_and_it_then_comes_back(way, ask):
    m = Machine(at_deg=way * 15).go(way * 15, 1)
    assert not m.axis.is_finding_position
    ask(m.axis)
    assert not m.axis.is_finding_position
    m.tick()
    assert (m.direction, m.axis.is_finding_position) == (way, True)
    m.until(lambda: not m.axis.is_finding_position)
    assert (m.true_deg, m.axis.homed_at_s) == (way * 20, m.clock.now_s)
    m.run(5)
    assert m.true_deg == pytest.approx(way * 15, abs=0.1)


def test_a_search_that_was_stopped_is_planned_afresh(way):
    m = Machine(known=False, range_deg=None).go(way * 15, 0.5)
    assert m.direction == way
    m.go(None, 2)
    assert (m.direction, m.axis.state, m.axis.is_finding_position) == (0, State.IDLE, True)
    assert m.go(-way * 15).direction == -way


@pytest.mark.parametrize("urgent", [False, True])
def test_a_new_target_turns_a_search_round_only_in_a_protective_stow(way, urgent):
    m = Machine(known=False, range_deg=None).go(way * 15, 0.5, urgent)
    assert m.go(-way * 15, 2, urgent).direction == (-way if urgent else way)


def test_a_new_target_behind_it_is_approached_only_from_rest(way):
    m = Machine().go(way * 15, 1)
    m.go(-way * 15)
    assert (m.direction, m.axis.report.at_rest) == (0, False)
    assert m.burst()[:2] == (pytest.approx(1, abs=0.06), -way)


def test_it_does_not_set_off_on_a_reading_that_it_doubts():
    m = Machine("absolute").go(0, 1)
    m.sensor.value = 10
    m.clock.advance(0.25)
    assert (m.go(5).direction, m.tick()) == (0, 0.25)
    m.sensor.value = 0
    assert m.burst()[:2] == (0.25, 1)


@pytest.mark.parametrize(("urgent", "fault"), [(False, None), (True, "stall")])
def test_a_stall_short_of_a_hidden_switch_passes_for_the_switch_only_in_calm(way, urgent, fault):
    m = Machine(switches="hidden", at_deg=way * 12)
    m.stops_deg = [-16, 16]
    m.go(way * 19, 4, urgent)
    assert (m.axis.fault, m.axis.report.starts, m.direction) == (fault, 1, 0)


def test_reset_lets_it_try_again_for_a_target_that_it_had_given_up(way):
    m = Machine(switches="hidden", at_deg=way * 12)
    m.stops_deg = [-16, 16]
    m.go(way * 19, 4).stops_deg = [-20, 20]
    m.run(60)
    assert m.true_deg == way * 16
    m.axis.reset()
    m.run(2)
    assert m.true_deg == pytest.approx(way * 19, abs=0.1)


def test_a_retry_brings_it_back_from_past_a_limit(way):
    m = Machine("absolute", "none", way * 24).go(0, 1)
    assert (m.axis.fault, m.direction, m.true_deg * way > 22) == ("over_travel", 0, True)
    m.run(70)
    assert (m.events, m.true_deg) == (
        ["tilt_over_travel", "axis_recovered"],
        pytest.approx(0, abs=0.2),
    )


@pytest.mark.parametrize(
    ("reads", "code"), [(False, "switch_never_closes"), (True, "switch_never_releases")]
)
def test_the_retry_of_a_search_goes_to_the_other_end(way, reads, code):
    m = Machine(at_deg=way * 15, known=False, range_deg=None)
    m.forced[way] = reads
    m.go(way * 15).until(lambda: m.axis.fault)
    assert m.axis.fault == code
    m.forced.clear()
    m.until(lambda: m.axis.report.angle_deg is not None)
    assert m.true_deg * way < -19


def test_a_blind_search_rests_longer_once_its_switch_has_failed_twice(way):
    m = Machine("timed", at_deg=-way * 5)
    m.forced[way] = False
    m.go(way * 20, urgent=True).until(lambda: m.axis.fault)
    rests_s, ways, runs_s = zip(*(m.burst() for _ in range(5)), strict=True)
    assert (set(ways), runs_s[0], runs_s[3]) == ({way}, 8, 8)
    assert (rests_s[1], rests_s[4]) == pytest.approx((4 * 8, 10 * 8))


def test_pulses_that_outrun_any_motor_stop_it_to_listen(way):
    m = Machine("pulses")
    m.counts = 2.5
    m.go(way * 19).until(lambda: not m.direction)
    assert (m.axis.state, m.axis.fault, abs(m.true_deg) < 4) == (State.COOLING, None, True)
    assert m.burst()[0] == pytest.approx(15)


@pytest.mark.parametrize("urgent", [False, True])
def test_pulses_as_from_a_running_motor_are_one_fault_even_in_wind(urgent):
    m = Machine("pulses").go(0, urgent=urgent)
    for _ in range(8):
        m.sensor.value += 1
        m.run(0.25)
    assert (m.events, m.axis.memory.wants_check) == (["tilt_uncommanded_motion"], True)


@pytest.mark.parametrize(("urgent", "fault"), [(False, "uncommanded_motion"), (True, None)])
def test_a_trickle_of_pulses_is_a_fault_only_in_calm(urgent, fault):
    m = Machine("pulses").go(0, urgent=urgent)
    for _ in range(3):
        m.run(10)
        m.sensor.value += 1
        m.tick()
    assert m.axis.fault == fault


@pytest.mark.parametrize(("urgent", "failures"), [(False, 3), (True, 2)])
def test_a_failure_uses_up_a_retry_only_in_calm(urgent, failures):
    m = Machine("absolute", fault=FaultMemory("stall", 2))
    m.turns = 0
    m.go(10, urgent=urgent)
    assert m.burst()[0] == (0 if urgent else 299)
    m.run(2)
    assert m.axis.memory.fault.failures == failures


def test_dawn_brings_a_retry_forward():
    m = Machine(fault=FaultMemory("stall", 6)).go(10, 100)
    assert (m.direction, m.tick()) == (0, 3499)
    m.axis.begin_day(m.clock.now_s)
    m.run(5)
    assert (m.axis.fault, m.events) == (None, ["axis_recovered"])


def test_a_fault_at_its_target_that_has_healed_needs_no_move():
    m = Machine(fault=FaultMemory("stall", 1)).go(0)
    assert (m.until(lambda: not m.axis.fault), m.axis.report.starts) == (59, 0)


def test_fine_steps_leave_the_record_under_way_for_five_minutes_of_rest():
    m = Machine()
    m.demand = Demand(1, False, False, True)
    for span_s, under_way in ((5, True), (294, True), (2, False)):
        m.run(span_s)
        assert m.axis.memory.under_way is under_way


def test_arriving_ends_the_count_of_cuts():
    m = Machine(cut_moves=2).go(10, 1)
    assert m.axis.memory.cut_moves == 2
    m.run(5)
    assert m.axis.memory.cut_moves == 0


def test_three_cuts_in_a_row_hold_it_back_from_the_start():
    m = Machine(cut_moves=2, under_way=True).go(10)
    assert (m.events, m.burst()[0]) == (["tilt_interrupted"], 9)


def test_lost_edges_are_warned_of_and_send_it_to_an_end():
    m = Machine(at_deg=5).go(5, 1)
    m.missed_deg = 3
    m.tick()
    assert (m.events, m.axis.state) == (["pulses_lost"], State.HOMING)
    assert m.axis.report.uncertainty_deg > 3
    m.run(15)
    assert m.axis.report.uncertainty_deg < 1


def test_a_sensors_fault_ends_by_itself_and_the_move_goes_on():
    m = Machine("absolute").go(0, 1)
    m.sensor.value = None
    m.run(4)
    assert m.axis.fault == "feedback_dead"
    m.sensor.value = 0
    assert m.go(10).until(lambda: not m.axis.fault) == pytest.approx(10, abs=1)
    m.run(70)
    assert m.true_deg == pytest.approx(10, abs=0.2)


def test_a_dead_counter_stows_by_run_time_and_is_tried_again_only_in_calm(way):
    m = Machine(at_deg=way * 16)
    m.counts = 0
    m.go(way * 20, 60, urgent=True).go(0, 60, urgent=True)
    assert (m.axis.fault, m.true_deg) == ("stall", pytest.approx(0, abs=1))
    m.counts = 1
    m.go(0).run(60)
    assert (m.axis.fault, m.true_deg) == (None, pytest.approx(0, abs=0.1))


def test_a_runaway_in_wind_is_not_hidden_by_an_earlier_fault():
    m = Machine("pulses", fault=FaultMemory("stall", 8)).go(0, 1, urgent=True)
    assert (m.axis.fault, m.axis.has_run_away) == ("stall", False)
    for _ in range(4):
        m.sensor.value += 1
        m.run(0.25)
    assert (m.axis.fault, m.axis.has_run_away) == ("uncommanded_motion", True)
