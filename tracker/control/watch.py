"""Checks that a powered axis does what it was told, and that its switches make sense."""

from hal.interfaces import AxisHardware
from hal.settings import AxisSpec

STALL_S = 2.0
RELEASE_DEG = 4.0


class ProgressWatch:
    """A powered axis must advance, the right way, within a set run time."""

    def __init__(self, spec: AxisSpec, resolution_deg: float) -> None:
        slowest_deg_s = min(spec.drive.full_speed_deg_s(1), spec.drive.full_speed_deg_s(-1))
        due_deg = slowest_deg_s * (STALL_S + 2 * spec.drive.coast_s)
        self._needed_deg = max(due_deg / 4, 2 * resolution_deg)
        self._window_deg = max(due_deg, 2.5 * self._needed_deg) + spec.backlash_deg
        self._driven_deg = self._gained_deg = 0.0

    def restart(self) -> None:
        self._driven_deg = self._gained_deg = 0.0

    def check(self, driven_deg: float, gained_deg: float) -> str | None:
        """Add one interval's run and its advance in the driven direction; return any fault."""
        self._driven_deg += driven_deg
        self._gained_deg += gained_deg
        if self._gained_deg >= self._needed_deg:
            self.restart()
        elif self._gained_deg <= -2 * self._needed_deg:
            return "reversed"
        elif self._driven_deg >= self._window_deg:
            return "reversed" if self._gained_deg <= -1.5 * self._needed_deg else "stall"
        return None


class SwitchWatch:
    """The limit switches of one axis, by the end (-1 or +1) that each guards."""

    def __init__(self, spec: AxisSpec, hardware: AxisHardware) -> None:
        both = ((-1, hardware.min_switch), (1, hardware.max_switch))
        self._switches = {end: switch for end, switch in both if switch}
        self.ends = tuple(self._switches)
        self.active = {-1: False, 1: False}
        self.closed_end = 0
        """The end whose switch closed at the last `read`, or 0."""
        fastest_deg_s = max(spec.drive.full_speed_deg_s(1), spec.drive.full_speed_deg_s(-1))
        self._release_deg = max(RELEASE_DEG, fastest_deg_s * (1 + 4 * spec.drive.coast_s))
        self._bounce_deg = max(0.3, fastest_deg_s * 0.1)
        self._held_deg = self._clear_deg = 0.0

    def read(self) -> bool:
        """Read the switches, and return whether any has changed."""
        self.closed_end, changed = 0, False
        for end, switch in self._switches.items():
            active = switch.is_active()
            if active != self.active[end]:
                self.active[end], changed = active, True
                self.closed_end = end if active else self.closed_end
        return changed

    def restart(self) -> None:
        """A new move begins."""
        self._clear_deg = 0.0

    def forgive(self) -> None:
        """A retry begins."""
        self._held_deg = 0.0

    def check(self, driven_deg: float, heading: int) -> str | None:
        """Add one interval's run in the direction `heading`; return any fault."""
        if self.active[-1] and self.active[1]:
            return "both_switches"
        if not driven_deg:
            return None
        if not self.active[-heading]:
            self._held_deg = 0.0
            self._clear_deg += driven_deg
            return None
        # A contact may bounce as it is left, but not once the axis should be well clear of it.
        if self._clear_deg > self._bounce_deg:
            return "wrong_switch"
        self._held_deg += driven_deg
        return "switch_never_releases" if self._held_deg > self._release_deg else None
