import random
import statistics
import threading
import time

import pytest

from hal.board import Board
from hal.clock import SystemClock
from hal.drives.pwm_direction import PwmDirectionSettings
from hal.kernel.pwm import Chopper, OutputLine
from tests.support.broker import wait_until
from tests.support.rig_specs import FORWARD, REVERSE, drive

SERVO, OTHER_SERVO = 12, 13


def chopped(kernel, count=4, number=FORWARD):
    seen = len(kernel.pulses_s(number))
    wait_until(lambda: len(kernel.pulses_s(number)) >= seen + count, "pulses")


def on_pwm_thread():
    return threading.current_thread().name.startswith("pwm-")


@pytest.mark.parametrize("duty", [0.05, 0.3, 0.5, 0.95])
@pytest.mark.parametrize("late_s", [0, 1e-4, 2e-3])
def test_the_mean_duty_holds_however_late_the_thread_wakes(duty, late_s):
    rng, chopper = random.Random(1), Chopper(0.0)
    now_s = high_s = 0.0
    rises, was = 0, False
    while now_s < 5:
        level, for_s = chopper.step(now_s, duty, 0.001)
        for_s += 1e-9 + rng.uniform(0, 2 * late_s)
        now_s, high_s = now_s + for_s, high_s + level * for_s
        rises, was = rises + (level and not was), level
    assert high_s / now_s == pytest.approx(duty, abs=0.002)
    # The shorter phase cannot be shorter than the delay, so the period grows to keep the duty.
    assert 0.00099 < now_s / rises < 0.00101 + 1.1 * late_s / (duty * (1 - duty))


def test_a_long_stall_is_not_made_up_for_with_a_burst():
    chopper = Chopper(0.0)
    assert not chopper.step(0.001, 0.3, 0.001)[0]
    level, for_s = chopper.step(10.0, 0.3, 0.001)
    assert level
    assert for_s < 0.01


@pytest.mark.parametrize("effort", [0, 1])
def test_a_steady_pin_has_no_timer(kernel, opened, monkeypatch, effort):
    steps, step = [], OutputLine._step
    monkeypatch.setattr(OutputLine, "_step", lambda self: steps.append(step(self)) or steps[-1])
    motor = opened(drive=drive(ramp_s=1)).axes["rotation"].drive
    motor.run(1, 0.5)
    chopped(kernel)
    motor.run(1, effort)
    wait_until(lambda: steps[-1] == float("inf"), "the thread to park")
    assert kernel.levels[FORWARD] == effort
    motor.run(1, 0.5)
    chopped(kernel)


def test_nothing_follows_a_stop_beside_a_servo_that_starts_and_stops(kernel, opened):
    motor, rng = opened(drive=drive(ramp_s=1)).axes["rotation"].drive, random.Random(1)
    board = Board(SystemClock())
    with board.resources:
        servo = board.output(SERVO)
        for _ in range(250):
            motor.run(1, 0.5)
            servo.set_servo_pulse(0.0015)
            time.sleep(rng.uniform(0, 0.002))
            servo.set_servo_pulse(0)
            motor.stop()
            writes = len(kernel.writes)
            time.sleep(0.0005)
            assert not any(level for *_, level in kernel.writes[writes - 1 :])
            assert (kernel.levels[FORWARD], kernel.levels[SERVO]) == (False, False)
    assert len(kernel.pulses_s(FORWARD)) > 50


@pytest.mark.filterwarnings("ignore::pytest.PytestUnhandledThreadExceptionWarning")
def test_stop_works_when_the_pwm_thread_has_died_with_the_pin_high(kernel, opened):
    died = []

    def die(number, level):
        if on_pwm_thread() and not level and kernel.levels[number]:
            died.append(threading.current_thread())
            raise SystemExit

    kernel.before_write = die
    motor = opened(drive=drive(ramp_s=1)).axes["rotation"].drive
    motor.run(1, 0.5)
    wait_until(lambda: died and not died[0].is_alive(), "the thread's end")
    assert kernel.levels[FORWARD]
    motor.stop()
    assert not kernel.levels[FORWARD]


def test_stop_works_when_the_pwm_thread_hangs_and_holds_when_it_wakes(kernel, opened):
    hung, go_on = threading.Event(), threading.Event()

    def hang(number, level):
        if on_pwm_thread() and level:
            hung.set()
            go_on.wait(60)

    kernel.before_write = hang
    motor = opened(drive=drive(ramp_s=1)).axes["rotation"].drive
    motor.run(1, 0.5)
    assert hung.wait(30)
    motor.stop()
    writes = len(kernel.written(FORWARD))
    go_on.set()
    wait_until(lambda: kernel.written(FORWARD)[writes:] == [True, False], "the pin to fall again")


def test_a_servos_pulses_keep_their_width_while_another_stops_and_python_is_busy(kernel):
    board = Board(SystemClock())
    with board.resources:
        servo, other = board.output(SERVO), board.output(OTHER_SERVO)
        servo.set_servo_pulse(0.001513)
        while len(kernel.pulses_s(SERVO)) < 20:
            other.set_servo_pulse(0.002)
            sum(range(100_000))
            other.set_servo_pulse(0)
    widths_s = kernel.pulses_s(SERVO)
    # The host may take the CPU away in some pulses, but not in most.
    assert statistics.median(widths_s) == pytest.approx(0.001513, abs=5e-5)
    rises_s = [at_s for at_s, line, level in kernel.writes if line == SERVO and level]
    assert rises_s[-1] - rises_s[0] > 0.0195 * (len(rises_s) - 1)


def test_a_stop_lets_a_servos_pulse_finish(kernel):
    board, rose, stopped_in_pulse = Board(SystemClock()), threading.Event(), []

    def watch(number, level):
        if level:
            rose.set()
            time.sleep(0.002)  # The stop gets its turn here.
        stopped_in_pulse.append(kernel.levels[number] and not on_pwm_thread())

    with board.resources:
        servo = board.output(SERVO)
        kernel.before_write = watch
        servo.set_servo_pulse(0.002)
        assert rose.wait(30)
        servo.set_servo_pulse(0)
        assert kernel.written(SERVO)[1:] == [True, False, False]
    assert not any(stopped_in_pulse)


@pytest.mark.parametrize("end", ["close", "reverse"])
def test_the_direction_changes_only_once_the_power_is_off(kernel, opened, end):
    settings = PwmDirectionSettings(pwm_pin=FORWARD, direction_pin=REVERSE, speed_deg_s=1, ramp_s=1)
    powered = []
    for _ in range(30):
        hardware = opened(drive=settings)
        motor = hardware.axes["rotation"].drive
        motor.run(-1, 0.9)
        wait_until(lambda: kernel.levels[FORWARD], "power")
        kernel.before_write = lambda n, _: n == REVERSE and powered.append(kernel.levels[FORWARD])
        hardware.close() if end == "close" else motor.run(1, 0.9)
        kernel.before_write = lambda *_: None
        hardware.close()
    assert set(powered) == {False}
