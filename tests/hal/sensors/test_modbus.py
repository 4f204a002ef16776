"""The real driver, on a real serial device, with pymodbus answering. A pty allows no parity."""

from contextlib import ExitStack
from typing import get_args

import msgspec
import pytest

from hal.board import Board
from hal.mock import VirtualClock
from hal.sensors.modbus import PRESETS, ModbusSettings
from tests.support.modbus_peer import ModbusPeer
from tracker.monitor.spare_sensors import guarded
from tracker.parts.part import Parts


@pytest.fixture
def line(tmp_path):
    """`line(units)` gives the peer, and a function that opens a sensor on its port."""
    with ExitStack() as stack:

        def make(units):
            peer = stack.enter_context(ModbusPeer(tmp_path, units))
            board = Board(VirtualClock(0))
            stack.enter_context(board.resources)

            def sensor(role, **keys):
                keys = {"parity": "none", "timeout_s": 3} | keys
                return ModbusSettings(port=peer.port, **keys).open(board, role)

            return peer, sensor, board.clock

        yield make


@pytest.mark.parametrize(
    ("role", "keys", "unit", "registers", "expected"),
    [
        ("ghi", {"preset": "generic_pyranometer"}, 1, {0: [812]}, 812),
        ("ghi", {"preset": "hukseflux_sr05"}, 1, {0: [1, 5, 0xFFFF, 0xFF6A]}, -1.5),
        ("poa", {"preset": "hukseflux_sr05_pv", "address": 64}, 64, {0x1002: [1, 0x7C4F]}, 973.59),
        ("poa", {"preset": "imt_si_rs485"}, 1, {0: [8125]}, 812.5),
        ("wind", {"preset": "generic_anemometer"}, 1, {0: [134]}, 13.4),
        ("wind", {"preset": "dfrobot_sen0483"}, 2, {0: [55]}, 5.5),
        ("wind", {"preset": "dfrobot_sen0657"}, 1, {500: [217]}, 21.7),
        ("temperature", {"register": 7, "scale": 0.1}, 1, {7: [0xFF9B]}, -10.1),
        ("temperature", {"scale": 0.1, "offset": -25, "format": "u16"}, 1, {0: [100]}, -15),
        ("dni", {"format": "f32", "low_word_first": True}, 1, {0: [0x2000, 0x444B]}, 812.5),
        ("dni", {"format": "u32", "scale": 0.01, "function": 4}, 1, {0: [1, 0]}, 655.36),
        ("ghi", {"format": "u32", "unit": "lux"}, 1, {0: [1, 6464]}, 600),
        ("power", {"scale": 0.01, "unit": "kW"}, 1, {0: [125]}, 1250),
        ("power", {"scale": 0.1, "reverse": True}, 1, {0: [0x10000 - 4741]}, 474.1),
    ],
)
def test_presets_and_the_generic_form(line, role, keys, unit, registers, expected):
    _, sensor, clock = line({unit: registers})
    opened = sensor(role, **keys)
    clock.advance(0.1)
    assert opened.read().value == pytest.approx(expected)


def test_every_preset_can_be_chosen():
    (field,) = (f for f in msgspec.structs.fields(ModbusSettings) if f.name == "preset")
    assert set(get_args(get_args(get_args(field.type)[0])[0])) == set(PRESETS)


def test_the_request_is_the_one_in_the_manual(line):
    peer, sensor, clock = line({1: {0: [812]}})
    sensor("ghi", preset="generic_pyranometer")
    clock.advance(0.1)
    assert peer.requests.hex(" ") == "01 03 00 00 00 01 84 0a"


def test_sensors_share_a_port_and_a_bad_one_holds_up_no_other(line):
    _, sensor, clock = line({1: {0: [812]}, 2: {0: [55]}})
    absent = sensor("dni", register=900, timeout_s=0.05)
    light, wind = sensor("ghi", preset="generic_pyranometer"), sensor("wind", address=2, scale=0.1)
    clock.advance(3.1)
    assert (absent.read(), light.read().value, wind.read().value) == (None, 812, 5.5)
    assert "register (900)" in absent.error


def test_an_unplugged_adapter_goes_stale_and_heals(line):
    peer, sensor, clock = line({1: {0: [134]}})
    wind = sensor("wind", preset="generic_anemometer")
    clock.advance(0.5)
    peer.unplug()
    clock.advance(30)
    assert (wind.read().at_s, "plugged in" in wind.error) == (0, True)
    peer.plug()
    clock.advance(1.5)
    assert (wind.read().at_s > 30, wind.error) == (True, None)


@pytest.mark.parametrize("tamper", [lambda _: b"", lambda data: bytes(b ^ 1 for b in data)])
def test_silence_or_a_garbled_answer_is_no_reading(line, tamper):
    peer, sensor, clock = line({1: {0: [134]}})
    peer.tamper = tamper
    wind = sensor("wind", preset="generic_anemometer", timeout_s=0.05)
    clock.advance(0.1)
    assert (wind.read(), "A and B wires" in wind.error) == (None, True)


def test_a_float_that_is_no_number_is_no_reading(line):
    _, sensor, clock = line({1: {0: [0x7FC0, 0]}})
    wind = sensor("wind", format="f32")
    clock.advance(0.1)
    assert (wind.read(), "no number" in wind.error) == (None, True)


@pytest.mark.parametrize(
    "keys", [{}, {"format": "s32"}, {"format": "f32", "register": 2}, {"register": 900}]
)
def test_an_inverter_that_sleeps_gives_no_watts_and_is_no_failure(line, keys):
    _, sensor, clock = line({1: {0: [0x8000, 0, 0x7FC0, 0]}})
    opened, parts = sensor("power", timeout_s=0.1, **keys), Parts(clock, lambda _: None)
    clock.advance(2)
    assert opened.is_failing
    assert (guarded({"power": opened}, parts)["power"].read(), parts.problems()) == (None, {})


def test_an_inverter_whose_port_is_missing_is_a_failure(tmp_path):
    board = Board(clock := VirtualClock(0))
    with board.resources:
        opened = ModbusSettings(port=str(tmp_path / "none")).open(board, "power")
        clock.advance(2)
        guarded({"power": opened}, parts := Parts(clock, lambda _: None))["power"].read()
    assert "cannot open" in parts.problems()["power_sensor"]
