"""Shade that comes back at the same time of day."""

from collections import deque

from msgspec import Struct

from tracker.monitor.periods import PERIOD_S, Period

_SLOTS = 86_400 // PERIOD_S
_DAYS = 3
_FORGOTTEN_S = 21 * 86_400.0
_LOWEST_DEG = 15.0  # below this, hills are to be expected
_DARK = 0.4
_BRIGHT = 0.85
# The blue sky that lights a shadow is dim and steady. A passing cloud is neither.
_CALM = 0.03
_EDGE = 3


class ShadeMemory(Struct):
    """A stored format."""

    slots: dict[int, tuple[int, float]] = {}
    """By ten minutes of the UTC day: the days shaded since it was last sunny, and the last one."""


class ShadeCheck:
    """Looks for calm darkness that starts or ends sharply, next to a clear sky."""

    def __init__(self, memory: ShadeMemory) -> None:
        self._slots = memory.slots
        self._recent: deque[tuple[float, str]] = deque(maxlen=_EDGE + 1)

    @property
    def since_utc_s(self) -> float | None:
        """When recurring shade last fell, if there is any."""
        return min((at_s for days, at_s in self._slots.values() if days >= _DAYS), default=None)

    def explains(self, utc_s: float) -> bool:
        """Whether darkness now is part of a known shadow."""
        slot = _slot(utc_s)
        near = (self._slots.get((slot + shift) % _SLOTS) for shift in (-1, 0, 1))
        return any(seen and seen[0] >= _DAYS for seen in near)

    def add(self, period: Period, sunny: bool) -> None:
        """`sunny` says that the poa sensor had steady sunshine."""
        clear, poa = period.clear, period.levels.get("poa")
        if not poa or clear.direct_share < 0.5 or clear.sun.altitude_deg < _LOWEST_DEG:
            return
        utc_s, recent = clear.utc_s, self._recent
        if recent and not 0 < utc_s - recent[-1][0] < 1.5 * PERIOD_S:
            recent.clear()
        if poa.ratio > _BRIGHT:
            self._slots.pop(_slot(utc_s), None)
        blue_sky = min(1.3 * (1 - clear.direct_share) + 0.03, _DARK)
        dark = 0.02 < poa.ratio < blue_sky and poa.roughness < _CALM
        kind = "sun" if sunny and poa.ratio > _BRIGHT else "dark" if dark else "edge"
        kinds = [each for _, each in recent]
        if kind == "dark" and ("sun" in kinds[-2:] or kinds[-1:] == ["shade"]):
            kind = "shade"
            self._count(utc_s)
        elif kind == "sun" and "dark" in kinds[-2:]:
            for at_s, each in recent:
                if each == "dark":
                    self._count(at_s)
        recent.append((utc_s, kind))

    def end_day(self, utc_s: float) -> None:
        for slot, (_, at_s) in list(self._slots.items()):
            if abs(utc_s - at_s) > _FORGOTTEN_S:
                del self._slots[slot]

    def _count(self, utc_s: float) -> None:
        days, at_s = self._slots.get(_slot(utc_s), (0, 0.0))
        if abs(utc_s - at_s) > PERIOD_S:
            self._slots[_slot(utc_s)] = (min(days + 1, _DAYS), round(utc_s))


def _slot(utc_s: float) -> int:
    return int(utc_s // PERIOD_S) % _SLOTS
