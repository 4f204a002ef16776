import json
import subprocess
import sys

import pytest
from gpiozero import Device
from gpiozero.pins.mock import MockFactory

from tests.support.cli import cli, write_config
from tests.support.service import ROOT, ServiceProcess, write_gpio_config
from tracker.folders import default_state_directory
from tracker.simulation.broker import free_port
from tracker.storage.outputs import remember_outputs


@pytest.fixture
def pins(monkeypatch):
    """Both motor pins left high, as by a killed process."""
    factory = MockFactory()
    factory.reset()
    monkeypatch.setattr(Device, "pin_factory", factory)
    left_on = [factory.pin(number) for number in (17, 27)]
    for pin in left_on:
        pin.output_with_state(1)
    yield left_on
    factory.reset()


def test_switches_every_motor_pin_off(tmp_path, pins):
    assert cli("outputs-off", "-c", write_gpio_config(tmp_path, 1)).code == 0
    assert [pin.state for pin in pins] == [0, 0]


def test_works_when_another_table_is_wrong(tmp_path, pins):
    assert cli("outputs-off", "-c", write_gpio_config(tmp_path, 1, extra="colour = 3")).code == 0
    assert [pin.state for pin in pins] == [0, 0]


@pytest.mark.parametrize("spoil", [lambda path: path.write_text("[[["), lambda path: path.unlink()])
def test_remembers_the_pins_of_the_last_run(tmp_path, pins, spoil):
    path = write_gpio_config(tmp_path, free_port())
    with ServiceProcess(path) as service:
        service.wait_until_started()
    spoil(path)
    assert cli("outputs-off", "-c", path).code == 0
    assert [pin.state for pin in pins] == [0, 0]


def test_run_touches_no_pin_for_a_bad_config(tmp_path, pins):
    outcome = cli("run", "-c", write_gpio_config(tmp_path, 1, extra="colour = 3"))
    assert (outcome.code, [pin.state for pin in pins]) == (2, [1, 1])


def test_run_refuses_a_config_with_no_backend(tmp_path):
    outcome = cli("run", "-c", write_config(tmp_path))
    assert outcome.code == 2
    assert "tracker.toml: hardware.backend is missing" in outcome.err


AT_FIRST_PIN = """
import json, os, sys
from tests.support import gpio_chip
import gpiod, hal.kernel.chip
kernel, loaded = gpio_chip.Kernel(), []
kernel.holders = json.loads(sys.argv[1], object_hook=lambda d: {int(k): v for k, v in d.items()})
kernel.before_write = lambda *_: loaded.append(list(sys.modules))
gpiod.Chip, hal.kernel.chip._DEVICES = kernel.open, os.path.dirname(sys.argv[-1])
from tracker.cli import main
try:
    main(sys.argv[2:])
finally:
    off = [pin for pin, level in kernel.levels.items() if not level]
    print(json.dumps({"off": sorted(off), "first": loaded[:1], "last": list(sys.modules)}))
"""
HEAVY = {"numpy", "erfa", "gpiozero", "click", "msgspec", "logging", "tomllib"}


def on_a_kernel(path, holders="{}"):
    (path.parent / "gpiochip0").touch()
    args = [sys.executable, "-c", AT_FIRST_PIN, holders, "outputs-off", "-c", path]
    done = subprocess.run(args, cwd=ROOT, capture_output=True, text=True, check=False)
    return done, json.loads(done.stdout.splitlines()[-1])


def test_after_a_run_it_loads_nothing_heavy(tmp_path):
    path = write_gpio_config(tmp_path, 1)
    remember_outputs(path, {17: False, 27: False})
    done, seen = on_a_kernel(path)
    assert (done.returncode, seen["off"]) == (0, [17, 27])
    assert done.stdout.startswith("Outputs off: GPIO17, GPIO27\n")
    assert not HEAVY & set(seen["last"])


def test_with_a_changed_config_the_last_pins_come_first_and_the_new_ones_follow(tmp_path):
    path = write_gpio_config(tmp_path, 1)
    remember_outputs(path, {17: False, 27: False})
    path.write_text(path.read_text().replace("forward_pin = 17", "forward_pin = 16"))
    done, seen = on_a_kernel(path)
    assert (done.returncode, seen["off"]) == (0, [16, 17, 27])
    assert not HEAVY & set(seen["first"][0])


def test_with_no_note_the_motors_are_off_before_numpy_loads(tmp_path):
    done, seen = on_a_kernel(write_gpio_config(tmp_path, 1))
    assert (done.returncode, seen["off"]) == (0, [17, 27])
    assert not {"numpy", "erfa", "gpiozero"} & set(seen["first"][0])


@pytest.mark.parametrize("noted", [True, False])
def test_it_says_when_the_service_holds_the_pins(tmp_path, noted):
    path = write_gpio_config(tmp_path, 1)
    if noted:
        remember_outputs(path, {17: False, 27: False})
    done, _ = on_a_kernel(path, '{"17": "solar-tracker", "27": "solar-tracker"}')
    assert done.returncode == 1
    assert "GPIO17, GPIO27 (the running tracker service holds it" in done.stderr


@pytest.mark.parametrize(
    "note",
    [
        "",
        "[]",
        '{"version": 2, "idle_levels": {"17": false}}',
        '{"version": 1, "idle_levels": {"99": false}}',
        '{"version": 1, "idle_levels": {"17": "no"}}',
        "[" * 100_000,
    ],
    ids=range(6),
)
def test_a_ruined_note_is_not_believed(tmp_path, pins, note):
    path = write_gpio_config(tmp_path, 1)
    remember_outputs(path, {4: False})
    next(default_state_directory().glob("outputs-*.json")).write_text(note)
    assert cli("outputs-off", "-c", path).out == "Outputs off: GPIO17, GPIO27\n"
    assert [pin.state for pin in pins] == [0, 0]
