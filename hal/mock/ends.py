"""One end of a rig's axis, with the switches there."""

import math

from hal.mock.build import Build


class End:
    """An external switch that the Pi reads, an internal one that cuts the motor, or neither."""

    def __init__(
        self, side: int, limit_deg: float, external: bool, internal: bool, build: Build
    ) -> None:
        self.dead = False
        self.stuck = False
        self.active = False
        """What the external switch reads."""
        self.warns = False
        """The external switch works, and is tripped."""
        self.cuts = False
        """The internal switch is open."""
        self.due_s = math.inf
        """When a bouncing contact next changes."""
        self._side = side
        self._trip_deg = side * limit_deg
        self._external = external
        self._internal = internal
        self._build = build
        self._pressed: bool | None = None
        self._bounces = 0

    def follow(self, stroke_deg: float, now_s: float) -> bool:
        """Return whether the external switch changed."""
        outward_deg, was_active, was_pressed = self._side * stroke_deg, self.active, self._pressed
        self._pressed = pressed = outward_deg >= self._trip_deg or (
            bool(was_pressed) and outward_deg > self._trip_deg - self._build.hysteresis_deg
        )
        if was_pressed is (not pressed) and self._external and self._build.bounce_s:
            self._bounces, self.due_s = 2, now_s + self._build.bounce_s / 2
        elif now_s >= self.due_s:
            self._bounces -= 1
            self.due_s = now_s + self._build.bounce_s / 2 if self._bounces else math.inf
        tripped = self.stuck or (pressed != (self._bounces == 1) and not self.dead)
        self.active = self._external and tripped
        self.warns = self.active and not self.stuck
        # Where there are both, a fault is in the external one.
        self.cuts = self._internal and (pressed if self._external else tripped)
        return self.active != was_active
