"""What an axis's position sensor reports, sound or faulty."""

import math
from random import Random

from hal.feedback.inclinometer import InclinometerSettings
from hal.interfaces import Reading
from hal.mock.build import Build
from hal.settings import AxisSpec, FeedbackKind

_FINEST_COUNT_DEG = 1e-6
_FAULTY_NOISE_DEG = 8.0
# Estimates. A shake of 0.01 g is 0.57°.
_SHAKE_M_S, _SHAKE_DEG, _WORST_SHAKE_DEG = 20.0, 0.57, 2.0
_ROCKING_FROM_M_S, _GALE_M_S = 10.0, 25.0


class Encoder:
    """A position sensor of any kind. `follow` must see every point where the shaft turns back."""

    def __init__(self, spec: AxisSpec, build: Build, stroke_deg: float, random: Random) -> None:
        self.kind = spec.feedback.kind
        self.counts = self.kind in (FeedbackKind.PULSES, FeedbackKind.RELATIVE)
        timed = self.kind is FeedbackKind.TIMED
        self.step_deg = max(0.0 if timed else spec.feedback.resolution_deg, _FINEST_COUNT_DEG)
        self.dead = False
        self.bus_dead = False
        self.reversed = False
        self.noise = 0.0
        """False pulses in degrees a second; for other kinds, a standard deviation in degrees."""
        self.rocking_hz = 0.0
        """Stray closures of a reed switch, on top of those that the wind causes."""
        self.shake_deg = 0.0
        """A standard deviation, on top of what the wind causes."""
        self.wind_m_s = 0.0
        self._spec = spec
        self._build = build
        self._shakes = isinstance(spec.feedback, InclinometerSettings)
        self._cell_deg = self.step_deg / build.count_scale
        self._random = random
        self._unsigned = self.kind is FeedbackKind.PULSES
        self._origin_deg = random.random() * self.step_deg
        self._cell = math.floor((stroke_deg - self._origin_deg) / self._cell_deg)
        self._count = 0
        self._false_count = 0.0
        self._followed_s, self._followed_deg = 0.0, stroke_deg
        self._glitch_deg = 0.0
        self._newest: Reading | None = None

    @property
    def is_silent(self) -> bool:
        return self.dead or self.bus_dead

    @property
    def stray_hz(self) -> float:
        """Closures that no movement causes."""
        rocking_hz = self.rocking_hz
        if self._build.reed_rocking and self.wind_m_s > _ROCKING_FROM_M_S:
            gale = (self.wind_m_s - _ROCKING_FROM_M_S) / (_GALE_M_S - _ROCKING_FROM_M_S)
            rocking_hz += gale * self._build.reed_rocking / 60
        return self.noise / self.step_deg + rocking_hz

    def follow(self, stroke_deg: float, now_s: float) -> int:
        """The count since the rig was built."""
        cell = math.floor((stroke_deg - self._origin_deg) / self._cell_deg)
        steps, self._cell = cell - self._cell, cell
        if self.dead:
            pass
        elif self._unsigned:
            self._count += abs(steps)
            # A reed switch can rock only while it stands at the edge of its magnet.
            false_hz = (
                self.stray_hz if stroke_deg == self._followed_deg else self.noise / self.step_deg
            )
            self._false_count += false_hz * (now_s - self._followed_s)
        else:
            self._count += -steps if self.reversed else steps
        self._followed_s, self._followed_deg = now_s, stroke_deg
        return self._count + int(self._false_count)

    def read_count(self, stroke_deg: float, now_s: float, zero: int) -> Reading:
        value_deg = (self.follow(stroke_deg, now_s) - zero) * self.step_deg
        if not (self._unsigned or self.dead):
            value_deg += self._error_deg(self.noise)
        return Reading(value_deg, now_s)

    def read_absolute(self, position_deg: float, now_s: float) -> Reading | None:
        if not self.is_silent:
            if self.reversed:
                position_deg = self._spec.min_deg + self._spec.max_deg - position_deg
            gusts_deg = min(_SHAKE_DEG * (self.wind_m_s / _SHAKE_M_S) ** 2, _WORST_SHAKE_DEG)
            shake_deg = max(self.shake_deg, gusts_deg * self._shakes)
            error_deg = self._error_deg(math.hypot(self.noise or self.step_deg / 2, shake_deg))
            read_deg = position_deg * self._build.gain + self._build.offset_deg
            self._newest = Reading(read_deg + error_deg, now_s)
        return self._newest

    def overlook(self, moved_deg: float) -> None:
        """Count nothing for this movement of the shaft."""
        self._origin_deg += moved_deg

    def set_noisy(self, active: bool, value: float) -> None:
        usual = self._spec.drive.speed_deg_s if self._unsigned else _FAULTY_NOISE_DEG
        self.noise = (abs(value) or usual) if active else 0.0

    def glitch(self, size_deg: float) -> None:
        if self._unsigned:
            self._count += round(abs(size_deg) / self.step_deg)
        else:
            self._glitch_deg = size_deg

    def _error_deg(self, deviation_deg: float) -> float:
        glitch_deg, self._glitch_deg = self._glitch_deg, 0.0
        return glitch_deg + (self._random.gauss(0, deviation_deg) if deviation_deg else 0.0)
