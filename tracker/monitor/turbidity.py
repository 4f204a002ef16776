"""The site's haze: a fast fit that follows the air, and a slow baseline that faults cannot drag."""

import math
from collections import deque
from statistics import median

from msgspec import Struct

from tracker.monitor.periods import PERIOD_S, Haze

DELAY_S = 1800.0
"""A reading counts only at this age, so that expected never merely copies actual."""

_LIMITS = (1.0, 8.0)
_AIR_MASS_LASTS_S = 24 * 3600.0
_DAY_TO_DAY = 0.8  # the spread of turbidity about the baseline
_WITHIN_AN_HOUR = 0.25
_MODEL_ERROR = {"poa": 0.012, "dni": 0.015, "ghi": 0.015}
# Hazier than the baseline by more than this is taken for cloud, until it has lasted an hour.
_USUAL = 1.5
_MOST_EXCESS = 0.12  # brighter than the cleanest air by more than this is the edge of a cloud
_LOW_SUN_DEG = 20.0
_MOST_LEVEL_LOSS = 0.3  # beyond this, a level sensor cannot tell haze from bright overcast
_RUN = 6
_RUN_SPREAD = 0.7
_BASELINE_DAYS = 5
_MOST_BLIND_RISE = 0.04
_FEWEST_FOR_BASELINE = 4
_MOST_IN_A_DAY = 144


class TurbidityMemory(Struct):
    """A stored format."""

    baseline: float
    days: int = 0
    fast: float | None = None
    variance: float = _DAY_TO_DAY**2
    fitted_utc_s: float = 0.0
    today: list[float] = []


class Turbidity:
    """A Kalman filter of Linke turbidity, which falls back to the baseline without sunshine."""

    def __init__(self, memory: TurbidityMemory, elevation_m: float) -> None:
        self._memory = memory
        # Real air is hardly ever cleaner. A low sun's GHI may say so, through dew or bright cloud.
        self._cleanest_by_ghi = _LIMITS[0] + 0.8 * math.exp(-max(elevation_m, 0.0) / 2000)
        self._waiting: deque[tuple[float, float, float, float]] = deque(maxlen=8)
        self._run: deque[float] = deque(maxlen=_RUN)
        self._run_utc_s = 0.0

    @property
    def baseline(self) -> float:
        return self._memory.baseline

    def is_clear(self, haze: Haze) -> bool:
        """Whether steady light is as bright as this site's clear sky is known to be."""
        memory = self._memory
        usual = max(memory.baseline + _USUAL, (memory.fast or 0.0) + _RUN_SPREAD)
        return haze.turbidity < usual and _is_possible(haze)

    def offer(self, now_s: float, utc_s: float, role: str, haze: Haze, altitude_deg: float) -> None:
        """Take a steady period that ends now. Smooth overcast is left out."""
        if abs(utc_s - self._run_utc_s) > 2.5 * PERIOD_S:
            self._run.clear()
        self._run.append(haze.turbidity)
        self._run_utc_s = utc_s
        lasting = len(self._run) == _RUN and max(self._run) - min(self._run) < _RUN_SPREAD
        if role == "ghi" and (haze.turbidity - self.baseline) * haze.dimming > _MOST_LEVEL_LOSS:
            return
        if not (self.is_clear(haze) or (lasting and _is_possible(haze))):
            return
        error, turbidity = _MODEL_ERROR[role], max(haze.turbidity, _LIMITS[0])
        if role == "ghi":  # A level sensor is poor at a glancing sun.
            error += 0.35 * math.exp(-altitude_deg / 7)
            if altitude_deg < _LOW_SUN_DEG:
                turbidity = max(turbidity, self._cleanest_by_ghi)
        variance = (error / haze.dimming) ** 2 + 0.01
        self._waiting.append((now_s + DELAY_S, utc_s, turbidity, variance))

    def at(self, now_s: float, utc_s: float) -> float:
        """The turbidity to expect, from the periods that are old enough."""
        memory = self._memory
        while self._waiting and self._waiting[0][0] <= now_s + 1e-3:
            _, seen_utc_s, seen, variance = self._waiting.popleft()
            prior, doubt = self._forecast(seen_utc_s)
            # Thin cloud only ever adds haze, so a jump upward has to be repeated to be believed.
            innovation_sigmas = (seen - prior) / math.sqrt(doubt + variance)
            variance *= max(innovation_sigmas / 1.5, 1.0) ** 2
            gain = doubt / (doubt + variance)
            memory.fast, memory.variance = prior + gain * (seen - prior), doubt * (1 - gain)
            memory.fitted_utc_s = seen_utc_s
            memory.today = [*memory.today[1 - _MOST_IN_A_DAY :], round(seen, 2)]
        return self._forecast(utc_s)[0]

    def forget(self) -> None:
        """Go back to the baseline."""
        self._memory.fast = None
        self._waiting.clear()

    def end_day(self, *, clean: bool, suspect: bool) -> None:
        """Move the baseline a little. More haze may be dirt, unless the sensor was seen clean."""
        memory = self._memory
        if not suspect and len(memory.today) >= _FEWEST_FOR_BASELINE:
            memory.days = min(memory.days + 1, _BASELINE_DAYS)
            change = (median(memory.today) - memory.baseline) / (memory.days + 0.15)
            most = _MOST_BLIND_RISE * (1 if memory.days > 2 else 10)
            memory.baseline += change if clean else min(change, most)
        memory.today = []

    def _forecast(self, utc_s: float) -> tuple[float, float]:
        memory = self._memory
        if memory.fast is None:
            return memory.baseline, _DAY_TO_DAY**2
        age_s = abs(utc_s - memory.fitted_utc_s)
        kept = math.exp(-age_s / _AIR_MASS_LASTS_S)
        doubt = min(memory.variance + _WITHIN_AN_HOUR**2 * age_s / 3600, _DAY_TO_DAY**2)
        return memory.baseline + kept * (memory.fast - memory.baseline), doubt


def _is_possible(haze: Haze) -> bool:
    cleanest, haziest = _LIMITS
    return cleanest - _MOST_EXCESS / haze.dimming < haze.turbidity < haziest
