"""Turn raw feedback into movement, riding out single false readings."""

import math

from hal.interfaces import Sensor
from hal.settings import AxisSpec, FeedbackKind
from tracker.mounts.linkage import Linkage

STALE_S = 3.0
_GLITCH_LIMIT = 4
_GLITCH_FORGOTTEN_S = 120.0
_AGREEING_READINGS = 3


class Gauge:
    """Position from run time alone, and the base of the gauges that measure it."""

    measures = False
    is_absolute = False
    is_signed = True

    def __init__(self, spec: AxisSpec, now_s: float) -> None:
        self.resolution_deg = spec.feedback.resolution_deg if self.measures else 0.0
        self.is_live = True
        """Whether there is a fresh reading."""
        self.in_doubt = False
        """Whether the last reading was set aside, so that another should be taken soon."""
        self._fastest_deg_s = max(spec.drive.full_speed_deg_s(1), spec.drive.full_speed_deg_s(-1))
        self._read_at_s = now_s
        self._glitches = 0.0
        self._glitch_at_s = now_s

    def moved_deg(self, now_s: float, stroke_deg: float, driven_deg: float, heading: int) -> float:
        """Stroke since the last call, given what the motor should have made of it."""
        return driven_deg

    def fault(self, now_s: float) -> str | None:
        """The fault code, if the sensor cannot be believed."""
        if self._glitches >= _GLITCH_LIMIT:
            self._glitches = 0.0
            return "feedback_noisy"
        return "feedback_dead" if self.measures and now_s - self._read_at_s > STALE_S else None

    def _glitch(self, now_s: float) -> None:
        forgotten = (now_s - self._glitch_at_s) // _GLITCH_FORGOTTEN_S
        self._glitches = max(self._glitches - forgotten, 0.0) + 1
        self._glitch_at_s = now_s
        self.in_doubt = True


class Counter(Gauge):
    """Pulses, which take the sign of the last drive, or signed counts."""

    measures = True

    def __init__(self, spec: AxisSpec, sensor: Sensor, now_s: float) -> None:
        super().__init__(spec, now_s)
        self.is_signed = spec.feedback.kind is FeedbackKind.RELATIVE
        self._sensor = sensor
        reading = sensor.read()
        self._count_deg = reading.value if reading else 0.0

    def moved_deg(self, now_s: float, stroke_deg: float, driven_deg: float, heading: int) -> float:
        reading = self._sensor.read()
        if reading is None:
            return 0.0
        if reading.value == self._count_deg:
            self._read_at_s, self.in_doubt = now_s, False
            return 0.0
        # Counts can arrive in bunches, so a second's worth is allowed on top.
        spare_deg = 2 * self._fastest_deg_s + 3 * self.resolution_deg
        allowed_deg = spare_deg + 2 * self._fastest_deg_s * max(now_s - self._read_at_s, 0.0)
        counted_deg, self._count_deg = reading.value - self._count_deg, reading.value
        self._read_at_s, self.in_doubt = now_s, False
        if abs(counted_deg) > allowed_deg:
            self._glitch(now_s)
            return driven_deg
        return counted_deg if self.is_signed else counted_deg * (heading or 1)


class AbsoluteGauge(Gauge):
    """An inclinometer, potentiometer or angle encoder."""

    measures = True
    is_absolute = True

    def __init__(self, spec: AxisSpec, sensor: Sensor, linkage: Linkage, now_s: float) -> None:
        super().__init__(spec, now_s)
        self.is_live = False
        self._sensor = sensor
        self._to_stroke = linkage.stroke_deg if spec.feedback.kind is FeedbackKind.ANGLE else float
        self._seen_at_s = -math.inf
        self._blind_deg = 0.0
        self._rival_deg = math.inf
        self._rival_readings = 0
        self._called_at_s = now_s

    def moved_deg(self, now_s: float, stroke_deg: float, driven_deg: float, heading: int) -> float:
        reading = self._sensor.read()
        elapsed_s, self._called_at_s = now_s - self._called_at_s, now_s
        self._blind_deg += abs(driven_deg)
        if reading is None or now_s - reading.at_s > STALE_S or not math.isfinite(reading.value):
            self.is_live = self.is_live and now_s - self._read_at_s <= STALE_S
            return driven_deg
        if reading.at_s <= self._seen_at_s:
            return driven_deg
        self._seen_at_s = self._read_at_s = reading.at_s
        # A polled reading is a little old, and the axis has run on since.
        since_deg = driven_deg * min(max(now_s - reading.at_s, 0.0) / (elapsed_s or 1.0), 1.0)
        moved_deg = self._to_stroke(reading.value) + since_deg - stroke_deg
        surprise_deg = moved_deg - driven_deg
        allowed_deg = 0.5 + 4 * self.resolution_deg + self._fastest_deg_s + 2 * self._blind_deg
        if not self.is_live or abs(surprise_deg) > allowed_deg:
            agrees = abs(surprise_deg - self._rival_deg) <= allowed_deg
            self._rival_deg = surprise_deg
            self._rival_readings = self._rival_readings + 1 if agrees else 1
            if not agrees:
                self._glitch(now_s)
            if self._rival_readings < _AGREEING_READINGS:
                return driven_deg
        elif not driven_deg and abs(moved_deg) < 2 * self.resolution_deg:
            moved_deg /= 3  # At rest, average the noise away.
        self.is_live, self.in_doubt = True, False
        self._blind_deg, self._rival_deg = 0.0, math.inf
        return moved_deg


def build_gauge(spec: AxisSpec, sensor: Sensor | None, linkage: Linkage, now_s: float) -> Gauge:
    """The gauge for an axis's kind of feedback."""
    if sensor is None or spec.feedback.kind is FeedbackKind.TIMED:
        return Gauge(spec, now_s)
    if spec.feedback.kind in (FeedbackKind.PULSES, FeedbackKind.RELATIVE):
        return Counter(spec, sensor, now_s)
    return AbsoluteGauge(spec, sensor, linkage, now_s)
