"""The keys of the drives and position sensors accept what the manual says, and refuse the rest."""

import re
from pathlib import Path

import msgspec
import pytest

from hal.board import Board
from hal.interfaces import HardwareError
from hal.mock import VirtualClock
from hal.registry import DRIVES, FEEDBACKS
from hal.settings import FeedbackKind
from tests.support.rig_specs import spec

MANUAL = (Path(__file__).parents[2] / "docs" / "config.md").read_text(encoding="utf-8")
DRIVERS = DRIVES | FEEDBACKS
REQUIRED = {"speed_deg_s": 1, "pulses_per_deg": 10}


def settings(kind, **keys):
    """Read as a config for the rig is, which may leave out every pin."""
    fields = msgspec.structs.fields(driver := DRIVERS[kind])
    usual = {f.name: 1 if "pin" in f.name else REQUIRED.get(f.name) for f in fields if f.required}
    return msgspec.convert(usual | driver.rig_defaults | keys, driver)


def rows(kind):
    section = MANUAL.partition(f'### `type = "{kind}"`')[2].partition("\n#")[0]
    return re.findall(r"^\| `(\w+)` \| (.*?) ?\| (.*?) \|", section, re.M)


@pytest.mark.parametrize("kind", DRIVERS)
def test_each_key_has_the_default_and_the_range_that_the_manual_gives(kind):
    usual = settings(kind)
    assert list(usual.problems()) == []
    assert rows(kind) or kind in ("timed", "steps", "commanded")
    for key, default, allowed in rows(kind):
        if default != "required":
            assert getattr(usual, key) == msgspec.json.decode(default.strip("`") or "null"), key
        if limits := re.search(r"from (\S+) to (\S+)", allowed):
            low, high = map(msgspec.json.decode, limits.groups())
            step = 1e-6 if allowed.startswith("a number") else 1
            for edge, beyond in ((low, low - step), (high, high + step)):
                assert getattr(settings(kind, **{key: edge}), key) == edge
                with pytest.raises(msgspec.ValidationError, match=key):
                    settings(kind, **{key: beyond})


@pytest.mark.parametrize("kind", DRIVERS)
def test_settings_cannot_change_once_they_have_been_checked(kind):
    assert hash(settings(kind)) == hash(settings(kind))


@pytest.mark.parametrize(
    ("kind", "keys", "key", "sound", "refused", "allowed"),
    [
        ("relays", {}, "ramp_s", 0, 0.1, "0: a relay"),
        ("relays", {}, "duty_run_s", 60, 1200, "less than"),
        ("servo", {}, "duty_run_s", 60, 1200, "less than"),
        ("servo", {}, "max_pulse_s", 0.00094, 0.00104, "0.00005 from min_pulse_s (0.001)"),
        (
            "stepper",
            {"steps_per_deg": 100},
            "speed_deg_s",
            10,
            10.1,
            "from 0.1 to 10, which is 10 to 1000",
        ),
        ("stepper", {"steps_per_deg": 100}, "reverse_speed_deg_s", 0.1, 0.099, "from 0.1 to 10"),
        ("potentiometer", {}, "channel", 3, 4, "0 to 3"),
        (
            "potentiometer",
            {"adc": "mcp3008", "channel": 7, "min_v": 0.2},
            "max_v",
            0,
            0.39,
            "0.2 from",
        ),
        ("adxl345", {}, "address", 0x1D, 0x1E, "0x53 or 0x1D"),
    ],
)
def test_a_value_that_cannot_work_is_refused_by_its_key(kind, keys, key, sound, refused, allowed):
    assert list(settings(kind, **keys, **{key: sound}).problems()) == []
    ((found, words),) = settings(kind, **keys, **{key: refused}).problems()
    assert (found, allowed in words) == (key, True)


@pytest.mark.parametrize(
    ("kind", "keys", "meaning", "resolution_deg"),
    [
        ("timed", {}, FeedbackKind.TIMED, 0),
        ("pulses", {}, FeedbackKind.PULSES, 0.1),
        ("quadrature", {}, FeedbackKind.RELATIVE, 0.025),
        ("steps", {}, FeedbackKind.RELATIVE, 0.02),
        ("commanded", {}, FeedbackKind.STROKE, 0.1),
        ("potentiometer", {}, FeedbackKind.STROKE, 0.15),
        ("potentiometer", {"on_axis": True, "noise_deg": 1}, FeedbackKind.ANGLE, 1),
        ("mpu6050", {"noise_deg": 1}, FeedbackKind.ANGLE, 1),
        ("as5600", {}, FeedbackKind.ANGLE, 360 / 2**12),
    ],
)
def test_each_sensor_says_what_its_readings_mean(kind, keys, meaning, resolution_deg):
    found = settings(kind, **keys)
    assert (found.kind, found.resolution_deg) == (meaning, resolution_deg)
    assert found.from_drive is (kind in ("steps", "commanded"))


@pytest.mark.parametrize(("drive", "feedback"), [("stepper", "steps"), ("servo", "commanded")])
def test_a_drives_own_reckoning_needs_that_drive(drive, feedback):
    assert DRIVES[drive].own_feedback == feedback
    with pytest.raises(HardwareError, match=r"rotation\.feedback: this drive reckons no"):
        settings(feedback).open(Board(VirtualClock(0)), spec().axes[0])


@pytest.mark.parametrize(
    ("kind", "keys", "taken"),
    [
        ("as5600", {"bus": 3}, [("bus", "address 0x36 on I2C bus 3", "AS5600")]),
        ("adxl345", {"bus": 3}, [("address", "address 0x53 on I2C bus 3", "ADXL345")]),
        ("mpu6050", {"bus": 3}, [("address", "address 0x68 on I2C bus 3", "MPU6050")]),
        (
            "potentiometer",
            {"bus": 3, "channel": 2},
            [("channel", "input A2 of the ADS1115 at 0x48, bus 3", "signal")],
        ),
        (
            "potentiometer",
            {"adc": "mcp3008", "channel": 2},
            [("channel", "input CH2 of the MCP3008 on CE0", "signal")],
        ),
    ],
)
def test_each_chip_claims_its_address_so_that_a_clash_is_found(kind, keys, taken):
    assert [use[:3] for use in settings(kind, **keys).uses() if not use.shared] == taken
