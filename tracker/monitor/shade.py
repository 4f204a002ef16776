"""Shade that comes back at the same time of day."""

import math
from collections import deque

from msgspec import Struct

from tracker.monitor.periods import MIN_DIRECT_SHARE, PERIOD_S, PERIODS_PER_DAY, Period
from tracker.solar import Observer
from tracker.solar.horizon import Horizon
from tracker.solar.maths import DAY_S

# Judgement: cloud may come at the same time on two days by chance. More days name shade later.
_ALARM_DAYS = 3
# Judgement: three weeks. By then the sun's path has moved, and old shade says little.
_FORGET_AFTER_S = 21 * DAY_S
# Judgement: below this, hills are to be expected.
_MIN_SHADE_ALTITUDE_DEG = 15.0
# Judgement: as for the word `clear`. A period this bright proves that its time has no shade.
_SUNNY_INDEX = 0.85
# Judgement: a shadow keeps the clear sky's diffuse share, times this for the model's error.
_DIFFUSE_MARGIN_RATIO = 1.3
# Judgement: added to that, since a clean sky's small diffuse share leaves little margin.
_DIFFUSE_MARGIN_INDEX = 0.03
# Judgement: a cap on that limit in thick haze, where it would admit ordinary cloud.
_MAX_SHADE_INDEX = 0.4
# Judgement: blue sky always gives some light, so less is a covered or dead sensor.
_MIN_SHADE_INDEX = 0.02
# Judgement: the blue sky that lights a shadow is steady, and a passing cloud is not.
_MAX_SHADE_VARIABILITY = 0.03
# Judgement: sun and shadow may be this far apart, as the period that holds the edge is neither.
_EDGE_PERIODS = 2
# Judgement: how far back a shadow counts once it ends in sunshine. Further would count overcast.
_RECENT_PERIODS = 4
# Between one period and two: a longer gap means that a period is missing.
_MAX_GAP_S = 1.5 * PERIOD_S
# As many as PVGIS gives: one height for each 7.5°.
_HORIZON_STEPS = 48


class ShadeMemory(Struct):
    """The stored evidence of shade: the times of day at which it has fallen."""

    slots: dict[int, tuple[int, float]] = {}
    """By ten minutes of the UTC day: the days shaded since it was last sunny, and the last one."""


class ShadeCheck:
    """The check for shade: steady darkness that starts or ends sharply, next to a clear sky."""

    def __init__(self, memory: ShadeMemory) -> None:
        self._slots = memory.slots
        self._sunlit: dict[int, int] = {}
        """By slot: the last day on which it had steady sunshine."""
        self._recent: deque[tuple[float, str]] = deque(maxlen=_RECENT_PERIODS)

    @property
    def since_utc_s(self) -> float | None:
        """When recurring shade last fell, if there is any."""
        return min(
            (at_s for days, at_s in self._slots.values() if days >= _ALARM_DAYS), default=None
        )

    def explains(self, utc_s: float) -> bool:
        """Whether darkness now is part of a known shadow."""
        slot = _slot(utc_s)
        near = (self._slots.get((slot + shift) % PERIODS_PER_DAY) for shift in (-1, 0, 1))
        return any(seen and seen[0] >= _ALARM_DAYS for seen in near)

    def horizon_deg(self, observer: Observer, known: Horizon | None) -> list[int]:
        """The known horizon, raised to the sun's path wherever the shade falls."""
        steps = max(_HORIZON_STEPS, len(known.heights_deg) if known else 0)
        heights_deg = [known.height_deg(360 * n / steps) if known else 0.0 for n in range(steps)]
        for days, at_s in self._slots.values():
            for utc_s in self._hidden_times_s(observer, at_s) if days > 1 else ():
                sun = observer.sun(utc_s)
                step = round(sun.azimuth_deg / 360 * steps) % steps
                heights_deg[step] = max(heights_deg[step], math.ceil(sun.altitude_deg))
        return [round(height_deg) for height_deg in heights_deg]

    def _hidden_times_s(self, observer: Observer, at_s: float) -> list[float]:
        """A shaded period with its edges, and the sun's way down if no sun was seen there."""
        times_s = [at_s + half * PERIOD_S / 2 for half in range(-2, 3)]
        rising = observer.sun(times_s[-1]).altitude_deg > observer.sun(times_s[0]).altitude_deg
        lower_s: list[float] = []
        for step in range(1, PERIODS_PER_DAY):
            utc_s = at_s + step * PERIOD_S / (-2 if rising else 2)
            if abs(self._sunlit.get(_slot(utc_s), 0) * DAY_S - at_s) < _FORGET_AFTER_S:
                break
            if observer.sun(utc_s).altitude_deg < 0:
                return times_s + lower_s
            lower_s.append(utc_s)
        return times_s

    def add(self, period: Period, sunny: bool) -> None:
        """`sunny` says that the poa sensor had steady sunshine."""
        if not (poa := period.sensors.get("poa")):
            return
        clear, recent = poa.minute.clear, self._recent
        utc_s = clear.utc_s
        if poa.haze:
            self._sunlit[_slot(utc_s)] = int(utc_s // DAY_S)
        if clear.hidden:
            self._slots.pop(_slot(utc_s), None)  # The owner has put it in the horizon.
        if (
            clear.direct_share < MIN_DIRECT_SHARE
            or clear.sun.altitude_deg < _MIN_SHADE_ALTITUDE_DEG
        ):
            return
        if recent and not 0 < utc_s - recent[-1][0] < _MAX_GAP_S:
            recent.clear()
        if poa.clear_sky_index > _SUNNY_INDEX:
            self._slots.pop(_slot(utc_s), None)
        diffuse_index = _DIFFUSE_MARGIN_RATIO * (1 - clear.direct_share) + _DIFFUSE_MARGIN_INDEX
        dim = _MIN_SHADE_INDEX < poa.clear_sky_index < min(diffuse_index, _MAX_SHADE_INDEX)
        dark = dim and poa.variability < _MAX_SHADE_VARIABILITY
        kind = "sun" if sunny and poa.clear_sky_index > _SUNNY_INDEX else "dark" if dark else "edge"
        kinds = [each for _, each in recent]
        if kind == "dark" and ("sun" in kinds[-_EDGE_PERIODS:] or kinds[-1:] == ["shade"]):
            kind = "shade"
            self._count(utc_s)
        elif kind == "sun" and "dark" in kinds[-_EDGE_PERIODS:]:
            for at_s, each in recent:
                if each == "dark":
                    self._count(at_s)
        recent.append((utc_s, kind))

    def end_day(self, utc_s: float) -> None:
        for slot, (_, at_s) in list(self._slots.items()):
            if abs(utc_s - at_s) > _FORGET_AFTER_S:
                del self._slots[slot]

    def _count(self, utc_s: float) -> None:
        days, at_s = self._slots.get(_slot(utc_s), (0, 0.0))
        if abs(utc_s - at_s) > PERIOD_S:
            self._slots[_slot(utc_s)] = (min(days + 1, _ALARM_DAYS), round(utc_s))


def _slot(utc_s: float) -> int:
    return int(utc_s // PERIOD_S) % PERIODS_PER_DAY
