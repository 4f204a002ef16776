"""Small hardware specs for the tests of `hal`."""

from dataclasses import replace

from hal.drives.h_bridge import HBridgeSettings
from hal.feedback.pulses import PulsesSettings
from hal.settings import AxisSpec, FeedbackSettings, HardwareSpec, InputSettings, SwitchSettings

FORWARD, REVERSE, ENABLE, PULSE, MIN, MAX, STOP, HEARTBEAT = 17, 27, 4, 22, 5, 6, 23, 24


def drive(**keys):
    usual = {"forward_pin": FORWARD, "reverse_pin": REVERSE, "speed_deg_s": 1.0}
    return HBridgeSettings(**usual | keys)


def feedback(of_kind, resolution=0.1):
    class Feedback(FeedbackSettings, frozen=True, kw_only=True):
        kind = of_kind
        resolution_deg = resolution

    return Feedback()


def spec(*, sensors=None, **axis_keys):
    """One axis, `rotation`: ±60° at 1°/s, with 10 pulses a degree and both switches."""
    pulses = PulsesSettings(pin=PULSE, pulses_per_deg=10)
    axis = AxisSpec("rotation", -60, 60, drive(), pulses, SwitchSettings(min_pin=MIN, max_pin=MAX))
    inputs = {"emergency_stop": InputSettings(pin=STOP)}
    return HardwareSpec((replace(axis, **axis_keys),), sensors or {}, inputs, HEARTBEAT)
