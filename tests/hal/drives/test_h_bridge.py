import pytest

from hal.board import Board
from hal.interfaces import HardwareError
from hal.mock import VirtualClock
from tests.support.rig_specs import ENABLE, FORWARD, REVERSE, drive, spec


@pytest.fixture
def motor(plain_pins):
    board = Board(VirtualClock(0))
    with board.resources:
        yield drive(enable_pin=ENABLE).open(board, spec().axes[0])


def levels(factory):
    return [factory.pin(number).state for number in (FORWARD, REVERSE, ENABLE)]


def test_the_truth_table_on_pins_without_pwm(motor, plain_pins):
    assert levels(plain_pins) == [0, 0, 0]
    motor.run(1, 0.4)
    assert levels(plain_pins) == [1, 0, 1]
    motor.run(-1, 1.0)
    assert levels(plain_pins) == [0, 1, 1]
    motor.stop()
    assert levels(plain_pins) == [0, 0, 0]


def test_a_pin_that_will_not_drop_keeps_the_others_off(motor, plain_pins, monkeypatch):
    def fail(value):
        raise OSError("gone")

    motor.run(1, 1.0)
    with monkeypatch.context() as patch:
        patch.setattr(plain_pins.pin(FORWARD), "_set_state", fail)
        with pytest.raises(HardwareError, match=f"GPIO{FORWARD}"):
            motor.run(-1, 1.0)
        assert levels(plain_pins) == [1, 0, 0]
