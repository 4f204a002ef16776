"""Finding an end of travel, for an axis that only counts."""

from collections.abc import Iterable
from enum import Enum, auto

from hal.settings import AxisSpec
from tracker.control.position import Position
from tracker.control.watch import SwitchWatch

_BACK_OFF_DEG = 0.5
_MAX_FALSE_CONTACTS = 3


class _Phase(Enum):
    RELEASE = auto()
    """Leave a switch that is already tripped, which also proves that it works."""
    SEEK = auto()
    CONFIRM = auto()
    """At rest, the switch must still be tripped."""
    PROVE = auto()
    """Move off a hidden end: pulses also stop for a jam or a cut wire."""
    DONE = auto()


def choose_end(spec: AxisSpec, ends: Iterable[int], guess_deg: float, target_deg: float) -> int:
    """The end by way of which the axis spends least time far from its target.

    With the stow position as the target, that is the way that exposes the panel least.
    """

    def area(angle_deg: float) -> float:
        return (angle_deg - target_deg) * abs(angle_deg - target_deg)

    def exposure(end: int) -> float:
        limit_deg = spec.max_deg if end > 0 else spec.min_deg
        return abs(area(limit_deg) - area(guess_deg)) + abs(area(limit_deg))

    return min(ends, key=exposure)


class Homing:
    """One bounded search for the end `end` (-1 or +1)."""

    def __init__(
        self, spec: AxisSpec, position: Position, switches: SwitchWatch, end: int, urgent: bool
    ) -> None:
        self.end = end
        self.urgent = urgent
        self.fault: str | None = None
        self.drift_deg = 0.0
        """How far out a position that was believed turned out to be."""
        self._position = position
        self._switches = switches
        self._hidden = spec.switches.internal
        self._limit_deg = spec.max_deg if end > 0 else spec.min_deg
        self._phase = _Phase.RELEASE if switches.active[end] else _Phase.SEEK
        self._travel_deg = 0.0
        self._false_contacts = 0
        span_deg = spec.max_deg - spec.min_deg
        self._margin_deg = 0.15 * span_deg + 2
        # With no feedback to show a stall, a dead switch must not mean a whole travel of pushing.
        blind = position.known and not position.gauge.measures and not self._hidden
        distance_deg = abs(self._limit_deg - position.stroke_deg) if blind else span_deg
        self._bound_deg = distance_deg + self._margin_deg
        self._back_off_deg = max(_BACK_OFF_DEG, 3 * position.gauge.resolution_deg)

    @property
    def done(self) -> bool:
        return self._phase is _Phase.DONE

    @property
    def direction(self) -> int:
        """The way to drive now, or 0."""
        if self._phase is _Phase.SEEK:
            return self.end
        return -self.end if self._phase in (_Phase.RELEASE, _Phase.PROVE) else 0

    def advance(self, moved_deg: float) -> None:
        """Take account of one interval's movement and of the switches."""
        tripped = self._switches.active[self.end]
        self._travel_deg += moved_deg * self.direction
        if self._phase is _Phase.SEEK:
            self._seek(tripped)
        elif self._phase is _Phase.CONFIRM:
            self._confirm(tripped)
        elif tripped:
            self._travel_deg = 0.0
        elif self._travel_deg >= self._back_off_deg:
            self._enter(_Phase.SEEK if self._phase is _Phase.RELEASE else _Phase.DONE)
            self._position.known = self._position.known or self.done

    def stalled(self) -> str | None:
        """The pulses stopped. Return the fault, unless that is how a hidden end shows itself."""
        if self._phase is not _Phase.SEEK:
            return "stall"
        position = self._position
        early = (
            position.known and (self._limit_deg - position.stroke_deg) * self.end > self._margin_deg
        )
        if self._hidden and not early:
            self._arrive(_Phase.PROVE)
            return None
        return "stall" if early or self._travel_deg < self._back_off_deg else "switch_never_closes"

    def _seek(self, tripped: bool) -> None:
        if tripped:
            self._arrive(_Phase.CONFIRM)
        elif self._travel_deg > self._bound_deg:
            if self._hidden and not self._position.gauge.measures:
                self._position.fix(self._limit_deg, self.end)
                self._enter(_Phase.DONE)
            else:
                self.fault = "switch_never_closes"

    def _confirm(self, tripped: bool) -> None:
        if not self._position.at_rest:
            return
        if tripped:
            self._position.known = True
            self._enter(_Phase.DONE)
        elif self._false_contacts < _MAX_FALSE_CONTACTS:
            self._false_contacts += 1
            self.drift_deg = 0.0
            self._enter(_Phase.SEEK)
        else:
            self.fault = "switch_never_closes"

    def _arrive(self, check: _Phase) -> None:
        position = self._position
        self.drift_deg = position.stroke_deg - self._limit_deg if position.known else 0.0
        position.fix(self._limit_deg, self.end)
        position.known = False
        self._enter(check)

    def _enter(self, phase: _Phase) -> None:
        self._phase, self._travel_deg = phase, 0.0
