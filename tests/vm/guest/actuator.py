"""A linear actuator that pushes a hinged panel, behind an H-bridge. It knows only its wires."""

import math

from . import pins

BASE_ARM_MM, PANEL_ARM_MM = 700, 250
SHORTEST_MM = 520
LOWEST_DEG, HIGHEST_DEG = -50, 50
PULSES_PER_MM = 1.89
SPEED_MM_S = 11.0
INERTIA_S = 0.1


def _corner_deg(rod_mm: float) -> float:
    squares = BASE_ARM_MM**2 + PANEL_ARM_MM**2 - rod_mm**2
    return math.degrees(math.acos(squares / (2 * BASE_ARM_MM * PANEL_ARM_MM)))


def angle_deg(rod_mm: float) -> float:
    return LOWEST_DEG + _corner_deg(rod_mm) - _corner_deg(SHORTEST_MM)


def rod_mm(panel_deg: float) -> float:
    corner = math.radians(panel_deg - LOWEST_DEG + _corner_deg(SHORTEST_MM))
    return math.hypot(
        BASE_ARM_MM - PANEL_ARM_MM * math.cos(corner), PANEL_ARM_MM * math.sin(corner)
    )


LONGEST_MM = rod_mm(HIGHEST_DEG)
MM_PER_DEG = (LONGEST_MM - SHORTEST_MM) / (HIGHEST_DEG - LOWEST_DEG)
_QUARTER_MM = 1 / PULSES_PER_MM / 4


class Actuator:
    """A motor with inertia, end switches inside it, and a two-channel sensor on its screw."""

    def __init__(self, rod_mm: float) -> None:
        self.rod_mm = rod_mm
        self.top_speed_mm_s = SPEED_MM_S
        self.speed_mm_s = 0.0
        self.closures = 0
        """Those on the way out, less those on the way in."""
        self.ends_met = 0
        self._push = 0
        self.quarter = math.floor(rod_mm / _QUARTER_MM)
        self._show_quarter()

    def advance(self, elapsed_s: float) -> float:
        """Returns the time until the sensor's next edge. PWM averages out over many calls."""
        if self._push or self.speed_mm_s:
            self._move(elapsed_s)
        self._push = pins.is_high(pins.ENABLE) and (
            pins.is_high(pins.FORWARD) - pins.is_high(pins.REVERSE)
        )
        if not self.speed_mm_s:
            return math.inf
        edge_mm = (self.quarter + (self.speed_mm_s > 0)) * _QUARTER_MM
        return (edge_mm - self.rod_mm) / self.speed_mm_s

    def _move(self, elapsed_s: float) -> None:
        wanted_mm_s = self._push * self.top_speed_mm_s
        free_mm = self.rod_mm + self.speed_mm_s * elapsed_s
        self.speed_mm_s += (wanted_mm_s - self.speed_mm_s) * -math.expm1(-elapsed_s / INERTIA_S)
        before_mm, self.rod_mm = self.rod_mm, min(max(free_mm, SHORTEST_MM), LONGEST_MM)
        if self.rod_mm != free_mm:
            self.ends_met += self.rod_mm != before_mm
            self.speed_mm_s = 0.0
        elif not self._push and abs(self.speed_mm_s) < 0.02 * self.top_speed_mm_s:
            self.speed_mm_s = 0.0
        quarter = math.floor(self.rod_mm / _QUARTER_MM)
        while self.quarter != quarter:
            was_open = self.quarter % 4 < 2
            way = 1 if quarter > self.quarter else -1
            self.quarter += way
            self.closures += way * (was_open and self.quarter % 4 >= 2)
            self._show_quarter()

    def _show_quarter(self) -> None:
        pins.drive(pins.REED, self.quarter % 4 < 2)
        pins.drive(pins.ENCODER_B, self.quarter % 4 in (1, 2))
