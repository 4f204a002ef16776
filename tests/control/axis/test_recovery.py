"""What an axis does about a fault, and whom it tells."""

import pytest

from tests.control.axis.parts import Parts
from tracker.control.axis.bursts import Bursts, Goal
from tracker.control.axis.recovery import Recovery
from tracker.control.axis.retry import Fault
from tracker.control.axis.watch import Stall
from tracker.control.memory import AxisMemory, FaultMemory


class Troubled(Parts):
    def __init__(self, feedback="absolute", *args, **keys):
        super().__init__(feedback, *args, **keys)
        self.fault, self.events = Fault(FaultMemory(), self.now_s), []
        self.bursts = Bursts(self.estimate, self.ends)
        self.recovery = Recovery(
            self.fault, self.estimate, self.ends, self.bursts, self.events.append
        )

    def trip(self, code, is_retry=True, times=1, way=1):
        for _ in range(times):
            self.bursts.end_rest()
            self.recovery.trip(code, self.now_s, is_retry, Stall(way, 3, way * 3), Goal(0, True))
        return self

    def arrive(self, has_run=True, urgent=False):
        return self.recovery.arrive(self.now_s, has_run, urgent)

    @property
    def rest_s(self):
        return max(self.bursts.rest_until_s - self.now_s, 0)

    @property
    def wait_s(self):
        return self.fault.retry_at_s - self.now_s


@pytest.mark.parametrize(("at_deg", "place"), [(20.4, "tilt, at 20°: "), (None, "tilt: ")])
def test_the_event_says_where_what_and_what_next(at_deg, place):
    ((code, severity, message),) = Troubled(at_deg=at_deg).trip("stall").events
    assert (code, severity) == ("tilt_stall", "error")
    assert message.startswith(f"{place}The motor is on")
    assert "within 1 min" in message


def test_every_failed_retry_is_told_but_in_a_stow_only_news_is():
    assert len(Troubled().trip("stall", times=3).events) == 3
    parts = Troubled().trip("stall", False, times=3).trip("reversed", False, times=5)
    assert [event.code for event in parts.events] == ["tilt_stall", *["tilt_reversed"] * 2]
    assert "no longer" in parts.events[-1].message


@pytest.mark.parametrize(
    ("feedback", "code", "rest_s"),
    [
        ("absolute", "stall", 30),
        ("absolute", "switch_never_closes", 30),
        ("absolute", "reversed", 5),
        ("timed", "switch_never_closes", 5),
    ],
)
def test_only_a_motor_that_was_seen_to_stall_gets_the_long_rest(feedback, code, rest_s):
    parts = Troubled(feedback).trip(code)
    assert (parts.rest_s, parts.estimate.may_be_stuck) == (rest_s, rest_s == 30)


def test_a_retry_of_a_silent_axis_is_two_pushes():
    parts = Troubled("pulses")
    for rest_s, wait_s in ((30, 60), (5, 60), (30, 300), (5, 300), (30, 900)):
        parts.trip("stall")
        assert (parts.recovery.is_probing, parts.rest_s, parts.wait_s) == (True, rest_s, wait_s)
    assert parts.trip("stall", False).rest_s == 30
    assert parts.trip("reversed").wait_s == 1800
    parts.fault.reset()
    assert not parts.recovery.is_probing


@pytest.mark.parametrize("way", [-1, 1])
@pytest.mark.parametrize(
    ("gain_deg", "again", "retracts"), [(0.15, 1, True), (0.25, 1, False), (0.05, -1, False)]
)
def test_a_stop_that_it_can_leave_but_never_pass_undoes_a_guess(way, gain_deg, again, retracts):
    parts = Troubled("signed", "hidden", at_deg=None)
    parts.move(way * 0.5)
    parts.estimate.assume(0)
    parts.trip("stall", way=way).trip("stall", way=way)
    assert parts.estimate.known
    parts.move(-way)
    parts.move(way * (1 + gain_deg))
    assert parts.trip("stall", way=way * again).estimate.known is not retracts


def test_a_stop_that_cannot_be_an_end_undoes_no_guess():
    parts = Troubled("signed", "hidden", at_deg=None)
    parts.move(-30)
    parts.estimate.assume(0)
    for _ in range(2):
        parts.move(0.05)
        assert parts.trip("stall").estimate.known


def test_arriving_ends_the_fault_and_says_so_once():
    parts = Troubled().trip("stall")
    assert (parts.arrive(), parts.arrive(), parts.fault.code) == (None, None, None)
    ((code, severity, message),) = parts.events[1:]
    assert (code, severity, "tilt" in message) == ("axis_recovered", "info", True)


@pytest.mark.parametrize("has_run", [False, True])
def test_only_a_motor_that_has_run_proves_anything(has_run):
    parts = Troubled().trip("reversed", times=7)
    parts.arrive(has_run)
    assert (parts.fault.forbids_stow, parts.trip("stall").fault.latched) == (not has_run,) * 2


@pytest.mark.parametrize(
    ("code", "times", "urgent", "ends"),
    [
        ("stall", 8, False, False),
        ("stall", 1, True, True),
        ("uncommanded_motion", 1, True, False),
        ("uncommanded_motion", 1, False, True),
    ],
)
def test_arriving_ends_neither_a_latch_nor_a_runaway_in_wind(code, times, urgent, ends):
    parts = Troubled().trip(code, times=times)
    assert (parts.arrive(urgent=urgent), parts.fault.code) == (None, None if ends else code)


@pytest.mark.parametrize(
    ("code", "times", "stands"),
    [("stall", 1, "feedback_dead"), ("feedback_dead", 1, None), ("stall", 8, None)],
)
def test_arriving_blind_ends_no_fault(code, times, stands):
    parts = Troubled().lose_sensor().trip(code, times=times)
    assert (parts.arrive(), parts.fault.code) == (stands, code)


@pytest.mark.parametrize(
    ("code", "stands"), [(None, None), ("stall", "wrong_switch"), ("both_switches",) * 2]
)
@pytest.mark.parametrize("both", [False, True])
def test_arriving_with_a_switch_that_should_not_be_tripped_ends_no_fault(code, stands, both):
    parts = Troubled().trip(code, times=bool(code))
    parts.switch(1)
    parts.switch(-1) if both else parts.ends.judge_at_rest()
    assert parts.arrive() == stands


@pytest.mark.parametrize(
    ("cuts", "wait_s"), [(3, 10), (4, 20), (11, 2560), (12, 3600), (9999, 3600)]
)
@pytest.mark.parametrize(("under_way", "has_run"), [(True, False), (True, True), (False, False)])
def test_the_wait_after_three_cuts_doubles_and_holds_in_wind_only_after_a_brown_out(
    cuts, wait_s, under_way, has_run
):
    parts, memory = Troubled("timed"), AxisMemory(under_way=under_way, has_run=has_run)
    parts.recovery.back_off_from_cuts(parts.now_s, 2, memory)
    assert parts.fault.code is None
    parts.recovery.back_off_from_cuts(parts.now_s, cuts, memory)
    assert (parts.fault.code, parts.wait_s) == ("interrupted", wait_s)
    assert parts.rest_s == min(wait_s, 300) * (under_way and not has_run)
    assert [event.code for event in parts.events] == ["tilt_interrupted"] * under_way
