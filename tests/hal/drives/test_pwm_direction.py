import pytest

from hal.drives.pwm_direction import PwmDirectionSettings
from tests.support.rig_specs import FORWARD, REVERSE

SPEED, WAY = FORWARD, REVERSE


def driver(harness, **keys):
    return harness(
        "gpio",
        drive=PwmDirectionSettings(pwm_pin=SPEED, direction_pin=WAY, speed_deg_s=1.0, **keys),
    )


@pytest.mark.parametrize("ramp_s", [0, 1])
def test_the_direction_changes_only_with_the_motor_off(harness, ramp_s):
    b, speeds = driver(harness, ramp_s=ramp_s), []
    b.pins.watch(WAY, lambda: speeds.append(b.pins.level(SPEED)))
    for direction in (1, -1, 1, -1):
        b.drive.run(direction, 1.0)
        assert (b.pins.level(SPEED), b.pins.level(WAY)) == (1, direction < 0)
    b.hardware.resources.close()
    assert len(speeds) >= 4
    assert not any(speeds)


@pytest.mark.parametrize("direction", [-1, 1])
def test_repeating_a_command_does_not_interrupt_the_motor(harness, direction):
    b, speeds = driver(harness, ramp_s=1, reverse=True), []
    b.drive.run(direction, 0.4)
    b.pins.watch(SPEED, lambda: speeds.append(b.pins.level(SPEED)))
    b.drive.run(direction, 0.7)
    assert (speeds, b.pins.level(WAY)) == ([0.7], direction > 0)
