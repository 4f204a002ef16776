"""The wiring of each kind of device to the rig, as its driver would find it on the pins.

A driver gets a fake by one function here and one line in `FAKES`.
"""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from hal.drives.h_bridge import HBridgeSettings
from hal.feedback.pulses import PulsesSettings
from hal.feedback.timed import TimedSettings
from hal.mock.axis import RigAxis
from hal.sensors.mock import MockSensorSettings
from hal.sensors.mqtt import MqttSensorSettings
from hal.settings import Settings

if TYPE_CHECKING:
    from hal.mock.pins import PinRig


def _h_bridge(pins: "PinRig", settings: HBridgeSettings, axis: RigAxis) -> None:
    def apply() -> None:
        enable = 1.0 if settings.enable_pin is None else pins.level(settings.enable_pin)
        forward, reverse = pins.level(settings.forward_pin), pins.level(settings.reverse_pin)
        axis.power(enable * forward, enable * reverse)

    for number in settings.idle_levels():
        pins.watch(number, apply)


def _pulses(pins: "PinRig", settings: PulsesSettings, axis: RigAxis) -> None:
    sent = axis.count()
    period_s = settings.resolution_deg / axis.spec.drive.speed_deg_s
    poll_s = min(max(period_s / 4, 0.002), 0.05)

    def send() -> float:
        nonlocal sent
        # Asked first: on a real clock, the shaft may come to rest between the two questions.
        busy = axis.moving or axis.encoder.noise
        for _ in range(axis.count() - sent):
            pins.drive(settings.pin, False)
            pins.drive(settings.pin, True)
            sent += 1
        return poll_s if busy else math.inf

    pins.poll(send)


def _unwired(pins: "PinRig", settings: Settings, part: object) -> None:
    """The device has no pins."""


FAKES: dict[type[Settings], Callable[["PinRig", Any, Any], None]] = {
    HBridgeSettings: _h_bridge,
    PulsesSettings: _pulses,
    TimedSettings: _unwired,
    MockSensorSettings: _unwired,
    MqttSensorSettings: _unwired,
}
"""By driver: `fake(pins, settings, part)`, where the part is the rig's axis or sensor."""
