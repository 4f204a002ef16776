import errno
import sys

import pytest
from gpiod.line import Bias
from gpiozero import Device
from gpiozero.pins.mock import MockFactory

from hal.drives.relays import RelaysSettings
from hal.errors import HardwareError
from hal.kernel.factory import KernelFactory
from hal.pin_factory import outputs_off, pin_factory
from tests.support.rig_specs import FORWARD, REVERSE


def fit(kernel, labels):
    kernel.labels = {f"gpiochip{number}": label for number, label in labels.items()}
    (kernel.devices / "gpiochip0").unlink()
    for name in kernel.labels:
        (kernel.devices / name).touch()


@pytest.mark.parametrize(
    "labels",
    [
        {0: "pinctrl-bcm2835", 1: "raspberrypi-exp-gpio"},
        {0: "gpio-brcmstb@107d508500", 4: "pinctrl-rp1"},
        {11: OSError(errno.EACCES, "Permission denied"), 15: "pinctrl-rp1"},
    ],
)
def test_the_header_is_found_whatever_its_number(kernel, labels):
    fit(kernel, labels)
    assert pin_factory().chip.label.startswith("pinctrl-")


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        ({}, "not a Raspberry Pi: it has no GPIO chip"),
        ({0: "300b000.pinctrl"}, "not a Raspberry Pi: its GPIO chips are 300b000.pinctrl"),
        ({0: OSError(errno.EACCES, "Permission denied")}, "Permission denied.*gpio group"),
    ],
)
@pytest.mark.parametrize("use", [pin_factory, lambda: outputs_off({17: False})])
def test_a_board_that_cannot_be_used_is_named_and_left_alone(kernel, labels, message, use):
    fit(kernel, labels)
    with pytest.raises(HardwareError, match=message):
        use()
    assert (Device.pin_factory, kernel.writes) == (None, [])


@pytest.mark.parametrize(("name", "kind"), [("mock", MockFactory), ("lgpio", KernelFactory)])
def test_the_environment_names_the_factory(kernel, monkeypatch, name, kind):
    monkeypatch.setenv("GPIOZERO_PIN_FACTORY", name)
    assert isinstance(pin_factory(), kind)


def test_an_unknown_factory_is_reported(kernel, monkeypatch):
    monkeypatch.setenv("GPIOZERO_PIN_FACTORY", "abacus")
    with pytest.raises(HardwareError, match="abacus"):
        pin_factory()


def test_a_missing_library_is_reported(kernel, monkeypatch):
    monkeypatch.setitem(sys.modules, "gpiod", None)
    with pytest.raises(HardwareError, match="version 2 of the gpiod library"):
        pin_factory()


def test_an_active_low_relay_never_clicks_and_its_pins_are_given_back(kernel, opened):
    relays = RelaysSettings(
        forward_pin=FORWARD, reverse_pin=REVERSE, active_low=True, speed_deg_s=1
    )
    opened(drive=relays).close()
    assert set(kernel.written(FORWARD) + kernel.written(REVERSE)) == {True}
    assert kernel.holders == {}


@pytest.mark.parametrize("through_gpiozero", [False, True])
def test_outputs_off_drives_and_pulls_each_pin_to_its_level(kernel, through_gpiozero):
    if through_gpiozero:
        pin_factory()
    outputs_off({17: False, 5: True})
    assert (set(kernel.written(17)), set(kernel.written(5))) == ({False}, {True})
    assert (kernel.settings[17].bias, kernel.settings[5].bias) == (Bias.PULL_DOWN, Bias.PULL_UP)
    assert kernel.holders == {}


def test_outputs_off_names_whoever_holds_a_pin_and_does_the_rest(kernel):
    kernel.holders = {17: "solar-tracker", 27: "solar-tracker", 4: "w1"}
    with pytest.raises(HardwareError) as caught:
        outputs_off(dict.fromkeys((17, 27, 4, 22), False))
    assert "GPIO17, GPIO27 (the running tracker service holds it" in str(caught.value)
    assert "GPIO4 (another program or a kernel driver holds it: w1)" in str(caught.value)
    assert kernel.written(22) == [False]


def test_outputs_off_reports_a_pin_that_stays_on(kernel):
    kernel.shorted[17] = True
    with pytest.raises(HardwareError, match=r"GPIO17 \(it does not read back as off\)"):
        outputs_off({17: False, 27: False})


def test_spi_is_the_kernels_device_and_never_takes_the_pins(kernel):
    with pytest.raises(OSError, match="Opening SPI device"):
        pin_factory().spi(port=9, device=1)
    assert kernel.holders == {}
