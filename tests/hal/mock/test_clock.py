import math
import time

from hal.mock import VirtualClock


def test_an_error_moves_utc_alone():
    clock = VirtualClock(1000)
    clock.wait(5)
    clock.error_s = -100
    assert (clock.monotonic_s(), clock.true_utc_s(), clock.utc_s()) == (5, 1005, 905)


def test_tasks_run_in_order_until_closed():
    clock, runs = VirtualClock(0), []
    slow = clock.spawn("slow", lambda: runs.append(("slow", clock.now_s)) or 3)
    clock.spawn("fast", lambda: runs.append(("fast", clock.now_s)) or 2)
    clock.wait(4)
    slow.close()
    clock.wait(2)
    assert runs == [("slow", 0), ("fast", 0), ("fast", 2), ("slow", 3), ("fast", 4), ("fast", 6)]


def test_a_wake_ends_a_wait_but_not_an_advance():
    clock = VirtualClock(0)
    clock.spawn("alarm", lambda: clock.wake() or 2)
    clock.wait(10)
    clock.wait(10)
    assert clock.now_s == 2
    clock.advance(9)
    assert clock.now_s == 11


def test_a_sleeping_task_runs_when_woken():
    clock, runs = VirtualClock(0), []
    task = clock.spawn("idle", lambda: runs.append(clock.now_s) or math.inf)
    clock.wait(7)
    task.wake()
    clock.wait(7)
    assert runs == [0, 7]


def test_a_paced_clock_is_no_faster_than_its_speed():
    started_s = time.monotonic()
    VirtualClock(0, speed=100).wait(5)
    assert time.monotonic() - started_s >= 0.045
