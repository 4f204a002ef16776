"""Whether the sky is clear or cloudy."""

from collections import deque

from tracker.monitor.minutes import Minute
from tracker.monitor.periods import MIN_ALTITUDE_DEG, MIN_DIRECT_SHARE

CLOUDY_INDEX = 0.7
"""Judgement: a darker sky is cloudy even if steady. Higher would call haze or dirt cloud."""

# Judgement: leaves 15% for haze that is not learned yet. Lower would call a veil of cloud clear.
_MIN_CLEAR_INDEX = 0.85
# Judgement: unlearned clean air may be well above 1, but this is a cloud's edge or a wrong scale.
_MAX_CLEAR_INDEX = 1.6
# Judgement: the relative range of the index that means cloud. A panel 15° out jumps by only 2%.
_CLOUDY_RANGE = 0.05
# Judgement: the window for that range. Longer bridges more gaps in cloud, but is later to clear.
_RECENT_S = 330.0
# Judgement: one or two readings cannot show that light is steady. A slow sender's window is longer.
_MIN_CLEAR_READINGS = 3
# Only a bound: a little more than the window holds.
_MAX_READINGS = 8


class SkyWord:
    """The latest clear-sky indices, which tell `clear` from `cloudy`."""

    def __init__(self) -> None:
        self._recent: deque[tuple[float, float]] = deque(maxlen=_MAX_READINGS)

    def choose(self, minute: Minute) -> str:
        indices, clear, recent = minute.clear_sky_indices, minute.clear, self._recent
        index = indices.get("dni", indices.get("ghi"))
        if "poa" in indices and "dni" not in indices and clear.direct_share > MIN_DIRECT_SHARE:
            index = indices["poa"] if index is None or indices["poa"] > _MIN_CLEAR_INDEX else index
        if index is None or clear.hidden or clear.sun.altitude_deg < MIN_ALTITUDE_DEG:
            recent.clear()
            return "unknown"
        recent.append((clear.utc_s, index))
        while len(recent) > _MIN_CLEAR_READINGS and clear.utc_s - recent[0][0] > _RECENT_S:
            recent.popleft()
        seen = [each for _, each in recent]
        if index < CLOUDY_INDEX or max(seen) - min(seen) > _CLOUDY_RANGE * index:
            return "cloudy"
        # Steady but dim may be haze, a veil of cloud or dirt.
        bright = _MIN_CLEAR_INDEX < index < _MAX_CLEAR_INDEX
        return "clear" if bright and len(seen) >= _MIN_CLEAR_READINGS else "unknown"
