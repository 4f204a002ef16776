"""The gate alone, with the plainest possible drive and contacts."""

import math
import threading

import pytest

from hal.clock import SystemClock
from hal.interfaces import AxisHardware
from hal.mock.clock import VirtualClock
from tests.support.broker import wait_until
from tests.support.sim import config_for
from tracker.control.gate import LEASE_S, Refusal, Request, SafetyGate

FORWARD, BACK = Request(1, stroke_deg=0.0), Request(-1, stroke_deg=0.0)


class Motor:
    direction = 1  # As a crash might have left it.
    broken = False

    def run(self, direction, effort):
        self.direction = direction
        if self.broken:
            raise OSError("the pin is gone")

    def stop(self):
        self.direction = 0


class Contact:
    active = False

    def is_active(self):
        return self.active


class Bench:
    def __init__(self, clock=None, contacts=True, **drive):
        self.clock = clock or VirtualClock(0)
        self.motor, self.low, self.high, self.button = Motor(), Contact(), Contact(), Contact()
        spec = config_for(axes={"rotation": {"drive": drive}}).hardware_spec().axes[0]
        switches = (self.low, self.high) if contacts else ()
        hardware = AxisHardware(self.motor, None, *switches)
        self.gate = SafetyGate(spec, hardware, self.button if contacts else None, self.clock)

    def opened(self):
        self.gate.locked = False
        self.clock.advance(1)
        return self

    def keep_driving(self, request, duration_s):
        """Return the first refusal and when it came."""
        for tick in range(round(duration_s * 4)):
            if refusal := self.gate.drive(request):
                return refusal, tick / 4
            self.clock.advance(0.25)
        return None, duration_s


@pytest.fixture
def bench():
    return Bench().opened()


def test_starts_off_and_locked_and_waits_before_a_first_move():
    bench = Bench()
    assert bench.motor.direction == 0
    assert bench.gate.drive(FORWARD) is Refusal.LOCKED
    bench.gate.locked = False
    assert bench.gate.drive(FORWARD) is Refusal.PAUSE


@pytest.mark.parametrize("request_", [FORWARD, Request(1, homing=True, urgent=True)])
@pytest.mark.parametrize(
    ("part", "flag", "refusal"),
    [
        ("gate", "locked", Refusal.LOCKED),
        ("button", "active", Refusal.EMERGENCY_STOP),
        ("gate", "faulted", Refusal.FAULT),
        ("high", "active", Refusal.SWITCH),
    ],
)
def test_each_interlock_stops_even_an_urgent_homing(bench, request_, part, flag, refusal):
    assert bench.gate.drive(request_) is None
    assert bench.motor.direction == 1
    setattr(getattr(bench, part), flag, True)
    assert bench.gate.would_refuse(request_) is refusal
    assert bench.gate.drive(request_) is refusal
    assert bench.motor.direction == 0


def test_a_tripped_east_switch_refuses_east_and_allows_west(bench):
    bench.low.active = True
    assert bench.gate.drive(BACK) is Refusal.SWITCH
    assert bench.gate.drive(FORWARD) is None


@pytest.mark.parametrize(
    ("direction", "stroke_deg", "refusal"),
    [
        (1, 59.99, None),
        (1, 60.0, Refusal.LIMIT),
        (1, -70.0, None),
        (-1, -59.99, None),
        (-1, -60.0, Refusal.LIMIT),
        (-1, 70.0, None),
        (1, math.nan, Refusal.LIMIT),
        (1, None, Refusal.UNKNOWN_POSITION),
    ],
)
def test_travel_limits_hold_with_no_switches(direction, stroke_deg, refusal):
    bench = Bench(contacts=False).opened()
    assert bench.gate.drive(Request(direction, stroke_deg=stroke_deg)) is refusal
    assert bench.motor.direction == (0 if refusal else direction)


def test_reversing_stops_and_pauses_but_going_on_does_not(bench):
    bench.keep_driving(FORWARD, 5)
    assert bench.gate.drive(BACK) is Refusal.PAUSE
    assert bench.motor.direction == 0
    bench.clock.advance(0.99)
    assert bench.gate.drive(BACK) is Refusal.PAUSE
    bench.clock.advance(0.02)
    assert bench.gate.drive(BACK) is None
    bench.gate.stop()
    assert bench.gate.drive(BACK) is None


def test_permission_lapses_unless_it_is_renewed(bench):
    assert bench.keep_driving(FORWARD, 10) == (None, 10)
    bench.clock.advance(LEASE_S - 0.26)
    assert bench.motor.direction == 1
    bench.clock.advance(0.02)
    assert (bench.motor.direction, bench.gate.lapses) == (0, 1)


def test_permission_lapses_on_the_real_clock_while_the_caller_hangs():
    bench = Bench(SystemClock(), reverse_pause_s=0.1)
    bench.gate.locked = False
    wait_until(lambda: bench.gate.drive(FORWARD) is None)
    threading.Event().wait(0.1)
    wait_until(lambda: bench.motor.direction == 0, "the deadman")
    assert bench.gate.lapses == 1
    bench.gate.close()


def test_no_move_goes_on_for_ever():
    bench = Bench(speed_deg_s=4).opened()
    assert bench.keep_driving(Request(1, homing=True), 500) == (Refusal.TOO_LONG, 190.25)
    assert bench.motor.direction == 0


def test_the_duty_cycle_holds_unless_the_move_is_urgent():
    bench = Bench(duty_run_s=120).opened()
    assert bench.keep_driving(FORWARD, 200) == (Refusal.DUTY, 119.75)
    bench.clock.advance(1000)
    assert bench.gate.drive(FORWARD) is Refusal.DUTY
    bench.clock.advance(200)
    assert bench.keep_driving(FORWARD, 200)[1] == pytest.approx(119.75)
    assert bench.keep_driving(FORWARD._replace(urgent=True), 200) == (None, 200)


def test_a_failing_drive_is_switched_off(bench):
    bench.motor.broken = True
    with pytest.raises(OSError, match="gone"):
        bench.gate.drive(FORWARD)
    assert bench.motor.direction == 0


def test_a_closed_gate_is_off_and_stays_off(bench):
    bench.gate.drive(FORWARD)
    bench.gate.close()
    assert bench.motor.direction == 0
    assert bench.gate.drive(FORWARD) is Refusal.LOCKED
