import pytest
from gpiozero import Device
from gpiozero.pins.mock import MockFactory

from tests.support.cli import cli, write_config
from tests.support.service import ServiceProcess, write_gpio_config
from tracker.simulation.broker import free_port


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
