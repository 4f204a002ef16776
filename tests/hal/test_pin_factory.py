import sys
from unittest.mock import MagicMock

import pytest
from gpiozero import Device
from gpiozero.pins.local import LocalPiFactory
from gpiozero.pins.mock import MockFactory

from hal.board import Board
from hal.gpio import outputs_off
from hal.interfaces import HardwareError
from hal.mock import VirtualClock
from hal.pin_factory import pin_factory


@pytest.fixture(autouse=True)
def _no_factory(monkeypatch):
    monkeypatch.setattr(Device, "pin_factory", None)
    monkeypatch.delenv("GPIOZERO_PIN_FACTORY", raising=False)
    monkeypatch.setitem(sys.modules, "lgpio", None)
    yield
    sys.modules.pop("gpiozero.pins.lgpio", None)


@pytest.fixture
def lines(monkeypatch):
    """What gpiozero's real lgpio code does to each line: a list of levels, None for an input."""
    history = {}

    def record(number, level):
        history.setdefault(number, []).append(level)

    lgpio = MagicMock(error=OSError)
    lgpio.gpio_claim_input = lambda chip, number, flags=0: record(number, None)
    lgpio.gpio_claim_output = lambda chip, number, level=0: record(number, level)
    lgpio.gpio_write = lambda chip, number, level: record(number, level)
    lgpio.gpio_get_mode = lambda chip, number: 0 if history[number][-1] is None else 2
    monkeypatch.setitem(sys.modules, "lgpio", lgpio)
    monkeypatch.setattr(LocalPiFactory, "_get_revision", lambda self: 0xA02082)
    monkeypatch.setattr(LocalPiFactory, "pins", {})
    return history


def test_there_is_no_fallback_from_lgpio():
    with pytest.raises(HardwareError, match="apt install python3-lgpio"):
        pin_factory()
    assert Device.pin_factory is None


def test_the_environment_can_name_another(monkeypatch):
    monkeypatch.setenv("GPIOZERO_PIN_FACTORY", "mock")
    assert isinstance(pin_factory(), MockFactory)


def test_an_unknown_name_is_reported(monkeypatch):
    monkeypatch.setenv("GPIOZERO_PIN_FACTORY", "abacus")
    with pytest.raises(HardwareError, match="abacus"):
        pin_factory()


def test_an_active_low_output_is_never_low_and_stays_high_at_exit(lines):
    board = Board(VirtualClock(0))
    with board.resources:
        board.output(17, idle_level=True)
    Device.pin_factory.close()
    assert 0 not in lines[17]
    assert lines[17][-1] == 1


def test_outputs_off_outlasts_the_process(lines):
    outputs_off({17: False, 27: True})
    Device.pin_factory.close()
    assert (set(lines[17][1:]), set(lines[27][1:])) == ({0}, {1})


def test_servo_pulses_keep_their_microseconds_and_end_low(lines):
    board = Board(VirtualClock(0))
    with board.resources:
        signal = board.output(12)
        signal.set_servo_pulse(0.0)
        signal.set_servo_pulse(0.001513)
    calls = [call.args[1:] for call in sys.modules["lgpio"].tx_servo.call_args_list]
    assert (calls, lines[12][-1]) == ([(12, 1513, 50), (12, 0, 50)], 0)
