"""Where an axis is, and whether that can be believed."""

import hashlib

from hal.interfaces import Sensor
from hal.settings import AxisSpec, FeedbackKind
from tracker.control.feedback import build_gauge
from tracker.control.memory import AxisMemory
from tracker.mounts.linkage import Linkage

_QUIET_S = 1.0
_STRAY_FORGOTTEN_S = 3600.0


class Position:
    """Follows the motor's stroke through runs, coasting and backlash."""

    def __init__(
        self,
        spec: AxisSpec,
        linkage: Linkage,
        sensor: Sensor | None,
        tolerance_deg: float,
        now_s: float,
    ) -> None:
        self.gauge = build_gauge(spec, sensor, linkage, now_s)
        self.linkage = linkage
        self.stroke_deg = (spec.min_deg + spec.max_deg) / 2
        """A best guess, even when it is not known."""
        self.known = False
        self.at_rest = True
        self.rest_at_s = now_s
        """When a stopped motor should next be checked for having come to rest."""
        # A sensor on the panel itself sees past the backlash.
        self.half_play_deg = (
            0 if spec.feedback.kind is FeedbackKind.ANGLE else spec.backlash_deg / 2
        )
        self.slack_deg = 0.0
        """The panel's angle minus the one that the motor's stroke stands for."""
        self._tolerance_deg = max(tolerance_deg, 4 * self.gauge.resolution_deg)
        self._quiet_s = max(_QUIET_S, 4 * spec.drive.coast_s)
        self._powered_at_s = self._stirred_at_s = self._updated_at_s = now_s
        self._stray_deg = 0.0
        middle_deg = round(linkage.angle_deg(self.stroke_deg), 3)
        meaning = (spec.min_deg, spec.max_deg, middle_deg, spec.feedback, spec.drive.idle_levels())
        self.fingerprint = hashlib.sha256(repr(meaning).encode()).hexdigest()[:16]

    @property
    def angle_deg(self) -> float | None:
        """The panel's angle, or None if it is unknown."""
        return self.linkage.angle_deg(self.stroke_deg) + self.slack_deg if self.known else None

    def restore(self, memory: AxisMemory) -> bool:
        """Take up a stored position, if there is one. One stored in mid-move is only a hint."""
        if memory.fingerprint != self.fingerprint or memory.stroke_deg is None:
            return False
        self.stroke_deg, self.slack_deg = memory.stroke_deg, memory.slack_deg
        self.known = memory.known and not memory.under_way and not self.gauge.is_absolute
        return True

    def update(self, now_s: float, driven_deg: float, heading: int) -> float:
        """Read the feedback, and return the stroke covered since the last call."""
        gauge = self.gauge
        moved_deg = gauge.moved_deg(now_s, self.stroke_deg, driven_deg, heading)
        if driven_deg:
            self.at_rest, self._stray_deg = False, 0.0
            self._powered_at_s = self._stirred_at_s = now_s
            self.rest_at_s = now_s + self._quiet_s / 2
        elif not self.at_rest:
            self._settle(now_s, moved_deg)
        elif gauge.is_signed:
            self._stray_deg += moved_deg if self.known else 0.0
        elif moved_deg or self._stray_deg:
            # Wind can rock a reed switch at its edge: such pulses have no direction, and fade.
            faded_deg = self._tolerance_deg * (now_s - self._updated_at_s) / _STRAY_FORGOTTEN_S
            self._stray_deg = max(self._stray_deg - faded_deg, 0.0) + abs(moved_deg)
            moved_deg = 0.0
        self._updated_at_s = now_s
        if moved_deg:
            before_deg, self.stroke_deg = self.stroke_deg, self.stroke_deg + moved_deg
            if play_deg := self.half_play_deg:
                turned_deg = self.linkage.angle_deg(self.stroke_deg) - self.linkage.angle_deg(
                    before_deg
                )
                self.slack_deg = min(max(self.slack_deg - turned_deg, -play_deg), play_deg)
        if gauge.is_absolute:
            self.known = gauge.is_live
        return moved_deg

    def has_strayed(self) -> bool:
        """Whether the axis has moved by itself. Each movement is reported once."""
        if abs(self._stray_deg) <= self._tolerance_deg:
            return False
        self._stray_deg = 0.0
        return True

    def fix(self, stroke_deg: float, heading: int) -> None:
        """The motor is at this stroke, having come in this direction."""
        self.stroke_deg, self.slack_deg = stroke_deg, -heading * self.half_play_deg
        self.known = True

    def lose(self) -> None:
        """Stop believing a counted position."""
        self.known = self.known and self.gauge.is_absolute

    def _settle(self, now_s: float, moved_deg: float) -> None:
        noise_deg = 2 * self.gauge.resolution_deg if self.gauge.is_absolute else 0.0
        if abs(moved_deg) > noise_deg:
            self._stirred_at_s = now_s
        # Coasting cannot go on for ever: after this, movement counts as uncommanded.
        latest_s = self._powered_at_s + 4 * self._quiet_s
        self.rest_at_s = min(self._stirred_at_s + self._quiet_s, latest_s)
        self.at_rest = now_s >= self.rest_at_s - 1e-6
