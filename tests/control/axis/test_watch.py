"""The motor, the sensor and the switches, checked against each other."""

import math

import pytest

from hal.errors import StuckOutputError
from tests.control.axis.parts import Parts
from tracker.control.axis.watch import Watch
from tracker.control.gate import Request


class Watched(Parts):
    def __init__(self, *args, **keys):
        super().__init__(*args, **keys)
        self.missed_deg = 0.0
        self.watch = Watch(self.motor, self.estimate, self.ends, self.warn, lambda: self.missed_deg)

    def look(self):
        self.clock.advance(0.25)
        return self.watch.sense(self.now_s)

    def drive(self, span_s, share=1.0, way=1):
        """The first fault, if there is one."""
        for _ in range(round(span_s * 4)):
            self.motor.drive(self.now_s, Request(way, homing=True), math.inf)
            self.sensor.value += way * share * self.estimate.spec.drive.speed_deg_s / 4
            run, _ = self.look()
            if code := self.watch.check_progress(self.now_s, run):
                return code
        return None

    def stop(self):
        self.motor.stop()
        for _ in range(8):
            run, _ = self.look()
            assert self.watch.check_progress(self.now_s, run) is None


@pytest.mark.parametrize("way", [-1, 1])
def test_a_stall_is_on_record_from_the_last_proof_of_movement(way):
    parts = Watched("signed", drive={"speed_deg_s": 2.0})
    assert parts.drive(1, way=way) is None
    assert parts.drive(5, 0, way) == "stall"
    assert parts.watch.last_stall == (way, 0.75, way * 1.5)
    parts.drive(4, way=way)
    assert parts.motor.shares[way] == 1


def test_a_stall_from_the_first_instant_counts_the_start_too():
    parts = Watched("signed")
    assert parts.drive(5, 0) == "stall"
    assert (parts.watch.last_stall.powered_s, parts.watch.has_advanced) == (1.25, False)


def test_a_motor_that_goes_the_wrong_way_is_reversed():
    assert Watched("signed").drive(1, -1) == "reversed"


@pytest.mark.parametrize("feedback", ["signed", "timed"])
def test_it_knows_whether_the_motor_has_run_and_turned_since_it_last_forgot(feedback):
    parts = Watched(feedback)
    for _ in range(2):
        assert (parts.watch.has_run, parts.watch.has_advanced) == (False, False)
        assert parts.drive(2, share=feedback != "timed") is None
        parts.stop()
        assert (parts.watch.has_run, parts.watch.has_advanced) == (True, True)
        parts.watch.forget()


def test_time_that_it_ran_blind_is_not_charged_to_a_later_stall():
    parts = Watched("signed")
    parts.drive(2)
    parts.stop()
    parts.estimate.note_stall(0)
    parts.estimate.note_switch()
    assert parts.drive(5, 0) is None
    parts.estimate.give_sensor_a_chance()
    assert parts.drive(5, 0) == "stall"
    assert parts.watch.last_stall.powered_s == 0.75


def test_a_slow_motor_is_reported_once_until_it_has_been_well_again():
    parts = Watched("signed", at_deg=-50.0)
    parts.drive(20, 0.72)
    assert (parts.warnings, parts.motor.shares[1]) == ([], pytest.approx(0.72, abs=0.01))
    for share, warnings in ((0.5, 1), (0.84, 1), (0.5, 1), (0.9, 1), (0.5, 2)):
        parts.drive(20, share)
        assert [code for code, _ in parts.warnings] == ["motor_slow"] * warnings
    assert "% of its configured speed" in parts.warnings[0][1]


def test_progress_shows_that_the_sensor_is_not_loose():
    parts = Watched("absolute")
    parts.estimate.note_stall(5)
    parts.drive(3)
    assert not parts.estimate.may_be_stuck


def test_a_hung_loop_is_reported_once():
    parts = Watched("signed")
    parts.drive(1)
    parts.clock.advance(2)
    parts.stop()
    ((code, message),) = parts.warnings
    assert (code, "switched off" in message) == ("loop_stalled", True)


def test_at_rest_only_a_count_or_a_switch_is_news():
    parts = Watched()
    assert not parts.look()[1]
    parts.sensor.value += 0.1
    assert [parts.look()[1], parts.look()[1]] == [True, False]
    parts.hardware.min_switch.active = True
    assert [parts.look()[1], parts.look()[1]] == [True, False]
    parts.sensor.value += 0.1
    parts.hardware.min_switch.active = False
    assert parts.look()[1]


@pytest.mark.parametrize(("feedback", "at_rest"), [("signed", False), ("absolute", True)])
def test_counts_show_coasting_and_a_readings_jitter_does_not(feedback, at_rest):
    parts = Watched(feedback)
    parts.drive(1)
    parts.motor.stop()
    for _ in range(6):
        parts.sensor.value += 0.05
        parts.look()
    assert parts.motor.at_rest is at_rest


def stay_on():
    raise StuckOutputError("a pin stays on")


@pytest.mark.parametrize(("feedback", "range_deg"), [("signed", (50, 50)), ("timed", (-60, 60))])
def test_a_pin_that_stays_on_is_news_until_it_is_off_and_a_blind_axis_may_be_anywhere(
    monkeypatch, feedback, range_deg
):
    parts = Watched(feedback, at_deg=50.0, tolerance_deg=0.1)
    assert not parts.watch.is_stuck
    with monkeypatch.context() as patch:
        patch.setattr(parts.hardware.drive, "stop", stay_on)
        parts.gate.stop()
        assert [(parts.look()[1], parts.watch.is_stuck) for _ in range(2)] == [(True, True)] * 2
    assert parts.estimate.strokes_deg() == pytest.approx(range_deg, abs=0.11)
    # One look tries the pin again, and the next finds that this has worked.
    looks = [(parts.look()[1], parts.watch.is_stuck) for _ in range(3)]
    assert looks == [(True, True), (True, False), (False, False)]


def test_each_lost_edge_widens_the_range_once_and_calls_for_a_check():
    parts = Watched("signed")
    assert (parts.look()[1], parts.estimate.check_at_s) == (False, math.inf)
    for parts.missed_deg in (1, 1.5):
        assert [parts.look()[1], parts.look()[1]] == [True, False]
        assert parts.estimate.strokes_deg() == (-parts.missed_deg, parts.missed_deg)
    assert parts.estimate.check_at_s < parts.now_s


def test_lost_edges_are_reported_once_an_hour():
    parts = Watched("signed")
    for after_s, warnings in ((1, 1), (3599.75, 1), (0.25, 2), (1, 2)):
        parts.clock.advance(after_s - 0.25)
        parts.missed_deg += 0.1
        parts.look()
        assert [code for code, _ in parts.warnings] == ["pulses_lost"] * warnings
    assert "feedback wire" in parts.warnings[0][1]


def test_a_motor_that_is_slow_one_way_is_not_well_again_for_being_quick_the_other():
    parts = Watched("signed")
    for share, way in ((0.5, 1), (1, -1), (0.5, 1)):
        parts.drive(20, share, way)
        parts.stop()
    assert [code for code, _ in parts.warnings] == ["motor_slow"]


def test_a_run_before_a_retry_says_nothing_of_the_speed_after_it():
    parts = Watched("signed")
    parts.drive(3, 0.5)
    parts.stop()
    parts.watch.forget()
    parts.drive(5)
    assert parts.motor.shares[1] == 1
