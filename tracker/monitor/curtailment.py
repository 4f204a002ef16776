"""Watts that are held back, by a full battery, an export limit or the inverter's size.

Light always wanders, and a regulator holds still. So the sign of curtailment is a plateau.
"""

import math
from collections import deque
from itertools import pairwise
from statistics import median

from msgspec import Struct

# Judgement: a regulator holds its output this near to the mean, and cloud seldom does for long.
_PLATEAU_TOLERANCE = 0.012
# Judgement: fewer readings, or a shorter time, agree by chance.
_MIN_PLATEAU_READINGS = 3
_MIN_PLATEAU_S = 600.0
# Judgement: the clear sky has changed by this much, which the watts should have followed.
_IGNORED_CHANGE = 0.04
# Judgement: a plateau under this clear-sky index is too dim for dirt or haze in steady sunshine.
_DIM_INDEX = 0.6
# Judgement: an inverter may stop this far under its limit, as its meter is not exact.
_LIMIT_TOLERANCE = 0.02
# Judgement: a plateau's level is known again at once for this long, which spans a cloudy week.
_REMEMBERED_S = 7 * 86_400.0
# Judgement: a house's load steps from plateau to plateau, and they are bridged for this long.
_BRIDGED_S = 1200.0
# Judgement: a battery stays full until evening, so watts prove no cloud until this long after.
_DOUBT_S = 10 * 3600.0
# Judgement: watts above this index are sunshine, which may have filled a battery.
_SUNSHINE_INDEX = 0.7
# Judgement: a charger tapers for up to an hour or two, which looks like cloud that thickens.
_TAPER_S = 2 * 3600.0
# Judgement: enough readings to tell wandering light from a regulator's steps.
_WANDER_READINGS = 8
# Judgement: under cloud, the light changes by more than this from most minutes to the next.
_MIN_WANDER = 0.008


class CurtailmentMemory(Struct):
    """The stored level of the last plateau that the sky could not explain."""

    ceiling_w: float = 0.0
    seen_utc_s: float = 0.0


class _Plateau:
    """A run of readings that agree, and the range of the clear sky's watts meanwhile."""

    def __init__(self, utc_s: float, power_w: float, clear_w: float) -> None:
        self.since_utc_s = utc_s
        self.mean_w = power_w
        self.readings = 1
        self.held = False
        self._low_w = self._high_w = clear_w

    def takes(self, power_w: float, clear_w: float) -> bool:
        # Once it is proved, a stray reading or a regulator's ripple does not end it.
        if abs(power_w - self.mean_w) > _PLATEAU_TOLERANCE * (1 + self.held) * self.mean_w:
            return False
        self.readings += 1
        self.mean_w += (power_w - self.mean_w) / self.readings
        self._low_w, self._high_w = min(self._low_w, clear_w), max(self._high_w, clear_w)
        return True

    @property
    def ignores_the_sky(self) -> bool:
        return self._high_w > (1 + _IGNORED_CHANGE) * self._low_w


class CurtailmentCheck:
    """The check for curtailment, made on each new reading by day, at most once a minute."""

    def __init__(self, memory: CurtailmentMemory, limit_w: float) -> None:
        self.curtailed = False
        self._memory = memory
        self._limit_w = limit_w * (1 - _LIMIT_TOLERANCE)
        self._plateau: _Plateau | None = None
        self._recent_w: deque[float] = deque(maxlen=_WANDER_READINGS)
        self._held_utc_s = self._dim_utc_s = self._sunny_utc_s = -math.inf

    def shows_cloud(self, utc_s: float) -> bool:
        """Whether low watts are surely cloud: they wander, and no sun has filled a battery."""
        recent_w = self._recent_w
        return (
            abs(utc_s - self._held_utc_s) > _DOUBT_S
            and abs(utc_s - self._sunny_utc_s) > _TAPER_S
            and len(recent_w) == _WANDER_READINGS
            and median(abs(b - a) - _MIN_WANDER * a for a, b in pairwise(recent_w)) > 0
        )

    def spoiled_since_utc_s(self, utc_s: float) -> float:
        """When the watts may have begun to fall short of the light, if they do now."""
        since_utc_s = self._plateau.since_utc_s if self._plateau else utc_s
        return since_utc_s - (_TAPER_S if self._dim_utc_s == utc_s else 0.0)

    def check(
        self, utc_s: float, power_w: float, clear_w: float, index: float, *, told: bool
    ) -> None:
        """`index` is 1 while the array's size is unknown. `told` is outside evidence."""
        memory, plateau = self._memory, self._plateau
        self._recent_w.append(power_w)
        if not (plateau and power_w > 0 and plateau.takes(power_w, clear_w)):
            self._plateau = plateau = _Plateau(utc_s, power_w, clear_w)
        lasting = (
            plateau.readings >= _MIN_PLATEAU_READINGS
            and utc_s - plateau.since_utc_s >= _MIN_PLATEAU_S
        )
        # An even cloud holds still at noon too, but only sunshine fills a battery.
        after_sun = abs(utc_s - max(self._sunny_utc_s, self._held_utc_s)) < _TAPER_S
        if lasting and (plateau.ignores_the_sky or (index < _DIM_INDEX and after_sun)):
            plateau.held = True
            memory.ceiling_w, memory.seen_utc_s = plateau.mean_w, utc_s
        elif power_w > memory.ceiling_w * (1 + _IGNORED_CHANGE):
            memory.ceiling_w = 0.0
        at_ceiling = (
            abs(power_w - memory.ceiling_w) < _PLATEAU_TOLERANCE * memory.ceiling_w
            and abs(utc_s - memory.seen_utc_s) < _REMEMBERED_S
            and plateau.readings > 1
        )
        self.curtailed = told or plateau.held or at_ceiling or power_w >= self._limit_w
        if self.curtailed:
            self._held_utc_s = utc_s
            if index < _DIM_INDEX:
                self._dim_utc_s = utc_s
        elif index < _DIM_INDEX and abs(utc_s - self._dim_utc_s) < _BRIDGED_S:
            self.curtailed = True
        elif index > _SUNSHINE_INDEX:
            self._sunny_utc_s = utc_s

    def rest(self) -> None:
        """There is no reading, or too little light to judge one by."""
        self.curtailed, self._plateau = False, None
        self._recent_w.clear()
