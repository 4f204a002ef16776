import math
import queue
import signal
import time

from freezegun import freeze_time

from hal.clock import SystemClock


def test_utc_is_the_system_time():
    with freeze_time("2024-03-10T18:00:00Z"):
        assert SystemClock().utc_s() == 1_710_093_600


def test_a_wake_ends_the_next_wait_only():
    clock = SystemClock()
    clock.wake()
    clock.wake()
    clock.wait(math.inf)
    started_s = time.monotonic()
    clock.wait(0.05)
    assert time.monotonic() - started_s >= 0.045


def test_a_signal_handler_can_end_a_wait():
    clock = SystemClock()
    previous = signal.signal(signal.SIGUSR1, lambda *_: clock.wake())
    try:
        started_s = time.monotonic()
        signal.raise_signal(signal.SIGUSR1)
        clock.wait(60)
        assert time.monotonic() - started_s < 50
    finally:
        signal.signal(signal.SIGUSR1, previous)


def test_a_task_runs_at_once_and_on_a_wake_and_outlives_an_error(caplog):
    steps, outcomes = queue.SimpleQueue(), iter([0, 1])

    def step():
        steps.put(divisor := next(outcomes))
        return math.inf / divisor

    task = SystemClock().spawn("probe", step)
    assert steps.get(timeout=30) == 0
    task.wake()
    assert steps.get(timeout=30) == 1
    task.close()
    assert "probe failed" in caplog.text
