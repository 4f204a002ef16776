import subprocess
import sys
from contextlib import nullcontext

import pytest

from hal.board import Board
from hal.gpio import idle_levels, open_gpio, outputs_off
from hal.interfaces import HardwareError
from hal.mock import VirtualClock
from hal.sensors.mock import MockSensorSettings
from hal.settings import SwitchSettings
from tests.support.rig_specs import ENABLE, FORWARD, HEARTBEAT, PULSE, REVERSE, drive, spec


def test_idle_levels_cover_every_output():
    expected = dict.fromkeys([FORWARD, REVERSE, ENABLE, HEARTBEAT], False)
    assert idle_levels(spec(drive=drive(enable_pin=ENABLE))) == expected


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"sensors": {"poa": MockSensorSettings()}}, "mock backend"),
        ({"switches": SwitchSettings(min_pin=FORWARD)}, f"GPIO{FORWARD}.*in use"),
        ({"switches": SwitchSettings(min_pin=99)}, "GPIO99"),
    ],
)
def test_a_failed_opening_leaves_the_motor_off_and_the_pins_free(plain_pins, keys, cause):
    plain_pins.pin(FORWARD).output_with_state(1)
    with pytest.raises(HardwareError, match=cause):
        open_gpio(spec(**keys), VirtualClock(0), None)
    assert (plain_pins.pin(FORWARD).function, plain_pins.pin(FORWARD).state) == ("output", 0)
    open_gpio(spec(), VirtualClock(0), None).close()


def test_outputs_off_carries_on_past_a_failure(plain_pins):
    plain_pins.pin(FORWARD).output_with_state(1)
    with pytest.raises(HardwareError, match=r"GPIO98.*GPIO99"):
        outputs_off({98: False, FORWARD: False, 99: False, REVERSE: True})
    assert [plain_pins.pin(number).state for number in (FORWARD, REVERSE)] == [0, 1]


def test_outputs_off_stops_a_motor_that_was_left_running(harness):
    b = harness("gpio", drive=drive(ramp_s=1))
    b.drive.run(1, 0.5)
    outputs_off(idle_levels(b.spec))
    assert b.axis.direction == 0


def test_a_handler_that_fails_is_contained_and_logged_once(plain_pins, caplog):
    board, calls = Board(VirtualClock(0)), []
    with board.resources:
        board.input(PULSE, lambda: calls.append(1) or 1 / 0)
        plain_pins.pin(PULSE).drive_low()
        plain_pins.pin(PULSE).drive_high()
    assert (len(calls), len(caplog.records)) == (2, 1)


def test_a_bus_is_shared_and_a_task_ends_with_the_board():
    board = Board(VirtualClock(0))
    with board.resources:
        buses = [board.shared(("i2c", bus), lambda: nullcontext(object())) for bus in (1, 1, 0)]
        board.spawn("poll", lambda: 1.0)
        assert len(board.clock.tasks) == 1
    assert buses[0] is buses[1] is not buses[2]
    assert board.clock.tasks == []


def test_importing_is_light():
    code = (
        "import sys, hal, hal.registry, hal.gpio, hal.mock;"
        "print({'gpiozero', 'numpy', 'tracker'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
