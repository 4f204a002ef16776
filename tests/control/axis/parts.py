"""One axis's parts, with a sensor and switches that the test sets by hand."""

from msgspec.structs import replace

from hal.drives.h_bridge import HBridgeSettings
from hal.feedback.as5600 import As5600Settings
from hal.feedback.potentiometer import PotentiometerSettings
from hal.feedback.pulses import PulsesSettings
from hal.feedback.quadrature import QuadratureSettings
from hal.feedback.timed import TimedSettings
from hal.interfaces import AxisHardware, Reading
from hal.mock import VirtualClock
from hal.settings import SwitchSettings
from tracker.config.axes import AxisSettings
from tracker.control.axis.ends import Ends
from tracker.control.axis.motor import Motor, Run
from tracker.control.axis.watch import build_estimate
from tracker.control.gate import SafetyGate

# Each but the last two resolves 0.1°.
FEEDBACKS = {
    "pulses": PulsesSettings(pin=22, pulses_per_deg=10),
    "signed": QuadratureSettings(a_pin=20, b_pin=21, pulses_per_deg=2.5),
    "absolute": PotentiometerSettings(channel=0, min_v=0.3, max_v=3.0, noise_deg=0.1),
    "on panel": As5600Settings(),
    "timed": TimedSettings(),
}
SWITCHES = {
    "wired": SwitchSettings(min_pin=5, max_pin=6),
    "low only": SwitchSettings(min_pin=5),
    "hidden": SwitchSettings(internal=True),
    "none": SwitchSettings(),
}
REST = Run(1, 1.0)


def driven(by_deg, share=1.0):
    """A run at full effort, at the rated 1°/s."""
    return Run(1 if by_deg > 0 else -1, share, False, by_deg, 0.0, abs(by_deg))


def axis_settings(feedback="pulses", switches="wired", drive=None, **keys):
    """±60° at 1°/s with no coasting, and a tolerance of 2°."""
    motor = {"forward_pin": 17, "reverse_pin": 27, "speed_deg_s": 1.0, "coast_s": 0.0}
    return AxisSettings(
        drive=HBridgeSettings(**motor | (drive or {})),
        feedback=FEEDBACKS.get(feedback, feedback),
        switches=SWITCHES[switches],
        **{"min_deg": -60.0, "max_deg": 60.0, "stow_deg": 0.0} | keys,
    )


class Contact:
    active = False

    def is_active(self):
        return self.active


class Drive:
    direction, effort = 0, 0.0

    def run(self, direction, effort):
        self.direction, self.effort = direction, effort

    def stop(self):
        self.direction, self.effort = 0, 0.0


class Sensor:
    def __init__(self, clock, value):
        self._clock, self.value, self.age_s = clock, value, 0.0

    def read(self):
        return None if self.value is None else Reading(self.value, self._clock.now_s - self.age_s)


def hardware_for(settings, sensor):
    pins = settings.switches.min_pin, settings.switches.max_pin
    return AxisHardware(Drive(), sensor, *(None if pin is None else Contact() for pin in pins))


class Parts:
    """`at_deg` is where it is known to be, if anywhere, and `range_deg` how surely."""

    def __init__(self, feedback="pulses", switches="wired", at_deg=0.0, range_deg=None, **keys):
        settings = axis_settings(feedback, switches, **keys)
        spec, self.clock, self.warnings = settings.spec("tilt"), VirtualClock(0), []
        self.sensor = Sensor(self.clock, at_deg or 0.0)
        self.hardware = hardware = hardware_for(settings, self.sensor)
        self.gate = SafetyGate(spec, hardware, None, self.clock)
        self.gate.locked = False
        self.clock.advance(1000)
        self.estimate = estimate = build_estimate(
            spec, settings.build_linkage(), settings.tolerance_deg, hardware, self.now_s
        )
        self.ends = Ends(estimate, hardware, self.warn)
        self.motor = Motor(spec.drive, self.gate, (1.0, 1.0))
        if at_deg is not None and estimate.is_absolute:
            self.rest(3)
        elif at_deg is not None:
            place = {"stroke_deg": at_deg, "range_deg": range_deg or (at_deg, at_deg)}
            estimate.restore(replace(estimate.memory(), known=True, **place))

    @property
    def now_s(self):
        return self.clock.now_s

    def warn(self, code, message):
        self.warnings.append((code, message))

    def tick(self, run=REST, seen_deg=0.0, span_s=None):
        """Let the run's time pass, in which the sensor's reading changes by `seen_deg`."""
        self.clock.advance(span_s or abs(run.driven_deg) or 0.25)
        if seen_deg:
            self.sensor.value += seen_deg
        return self.estimate.update(self.now_s, run)

    def move(self, by_deg, seen=1.0):
        """One run, of which the sensor sees a share."""
        unsigned = isinstance(self.estimate.spec.feedback, PulsesSettings)
        self.tick(run := driven(by_deg), seen * (abs(by_deg) if unsigned else by_deg))
        return run

    def rest(self, span_s):
        for _ in range(round(span_s * 4)):
            self.tick()

    def switch(self, end, active=True, run=REST):
        (self.hardware.max_switch if end > 0 else self.hardware.min_switch).active = active
        return self.ends.read(run)

    def lose_sensor(self):
        """Of an absolute sensor, which leaves the axis blind."""
        self.sensor.value = None
        self.rest(3.25)
        return self
