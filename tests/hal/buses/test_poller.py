"""A read that hangs, on real threads."""

import threading

import pytest

from hal.board import Board
from hal.buses.poller import HUNG_S, Measured, Poller
from hal.clock import SystemClock
from hal.sensors.mock import MockSensorSettings
from tests.support.broker import wait_until


class SkippingClock(SystemClock):
    skipped_s = 0.0

    def monotonic_s(self):
        return super().monotonic_s() + self.skipped_s


class Device:
    def __init__(self):
        self.hangs, self.hung, self.closed = True, 0, 0
        self.release = threading.Event()

    def start(self, link):
        yield from ()

    def measure(self, link):
        yield from ()
        if not self.hangs:
            return Measured(5.0, "")
        self.hung += 1
        self.release.wait()
        return Measured(99.0, "")

    def close(self):
        self.closed += 1


@pytest.fixture
def hung():
    board, device = Board(SkippingClock()), Device()
    with board.resources:
        poller = Poller.of(board, "bus", lambda: device)
        sensor = poller.sensor(MockSensorSettings(), "wind", device, "check the wires")
        wait_until(lambda: device.hung, "the read to hang")
        yield board, device, sensor
    device.release.set()


def test_a_read_that_never_returns_blocks_nobody_and_is_left_behind(hung):
    board, device, sensor = hung
    device.hangs = False
    assert sensor.read() is None
    board.clock.skipped_s += HUNG_S
    wait_until(sensor.read, "a reading from a new worker")
    device.release.set()
    wait_until(lambda: device.closed, "the old worker to end")
    assert sensor.read()[::2] == (5, None)


def test_a_late_answer_does_not_pass_for_fresh(hung):
    board, device, sensor = hung
    hung_at_s = board.clock.monotonic_s()
    board.clock.skipped_s += HUNG_S / 4
    device.measure = lambda link: 1 / 0
    device.release.set()
    wait_until(sensor.read, "the late answer")
    assert sensor.read().at_s <= hung_at_s


def test_hung_workers_are_bounded(hung):
    board, device, sensor = hung
    for count in (2, 3, 4, 4, 4):
        board.clock.skipped_s += HUNG_S
        sensor.read()
        wait_until(lambda count=count: device.hung >= count, "another read to hang")
    assert (device.hung, len(board.shared("bus", None)._hung)) == (4, 3)
    assert sensor.error == "the read hangs: check the wires"
