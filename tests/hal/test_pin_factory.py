import fcntl
import struct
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
def _no_factory(monkeypatch, tmp_path):
    monkeypatch.setattr("hal.pin_factory._DEVICES", tmp_path)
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

    def claim_output(chip, number, level=0, flags=0):
        record(number, level)
        lgpio.flags[number] = flags

    # The constants and the order of the arguments are those of lgpio 0.2.2.
    lgpio = MagicMock(error=OSError, flags={}, SET_PULL_UP=32, SET_PULL_DOWN=64)
    lgpio.configure_mock(RISING_EDGE=1, FALLING_EDGE=2, BOTH_EDGES=3)
    lgpio.gpio_claim_input = lambda chip, number, flags=0: record(number, None)
    lgpio.gpio_claim_output = claim_output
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


def test_an_output_is_pulled_to_its_idle_level_in_case_it_is_released(lines):
    outputs_off({17: False, 5: True})
    assert sys.modules["lgpio"].flags == {17: 64, 5: 32}


def test_servo_pulses_keep_their_microseconds_and_none_is_cut_short(lines):
    board, lgpio = Board(VirtualClock(0)), sys.modules["lgpio"]
    with board.resources:
        signal = board.output(12)
        signal.set_servo_pulse(0.0)
        signal.set_servo_pulse(0.001513)
        writes = len(lines[12])
        signal.set_servo_pulse(0.0)
        assert len(lines[12]) == writes
    assert [call.args[1:] for call in lgpio.tx_servo.call_args_list] == [(12, 1513, 50)]
    # High for 0 µs, low for 1000, no offset, once.
    assert [call.args[1:] for call in lgpio.tx_pulse.call_args_list] == [(12, 0, 1000, 0, 1)]
    assert lines[12][-1] == 0


def test_a_contact_that_bounces_as_it_opens_counts_once(lines):
    board, lgpio, closures = Board(VirtualClock(0)), sys.modules["lgpio"], []
    with board.resources:
        board.input(22, lambda: closures.append(1), edges="falling", debounce_s=0.001)
        _, _, watched, report = lgpio.callback.call_args.args
        for burst in [(0, 1, 0), (1, 0, 1)] * 5:
            # lgpio reports the last edge of a burst, among those that it watches.
            seen = [level for level in burst if watched & (1 if level else 2)]
            report(0, 22, seen[-1], 0)
    assert len(closures) == 5


@pytest.mark.parametrize(
    ("labels", "chip"),
    [
        ({0: "pinctrl-bcm2711", 1: "raspberrypi-exp-gpio"}, 0),
        ({0: "gpio-brcmstb@107d508500", 4: "pinctrl-rp1"}, 4),
        ({11: "gpio-brcmstb@107d508500", 15: "pinctrl-rp1"}, 15),
        ({7: "unheard-of"}, 0),
    ],
)
def test_the_header_is_found_whatever_its_number(lines, monkeypatch, tmp_path, labels, chip):
    def ioctl(file, request, buffer):
        # _IOR(0xB4, 0x01, struct gpiochip_info), from linux/gpio.h.
        assert request == 2 << 30 | len(buffer) << 16 | 0xB4 << 8 | 0x01
        return struct.pack("32s32sI", b"gpiochip", file.read(), 54)

    for number, label in labels.items():
        (tmp_path / f"gpiochip{number}").write_text(label)
    monkeypatch.setattr(fcntl, "ioctl", ioctl)
    assert pin_factory().chip == chip
