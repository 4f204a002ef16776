"""Why actual differs from expected: weighs the evidence, raises alarms and guards the learning."""

import math
from collections import deque
from collections.abc import Mapping
from datetime import datetime

from msgspec import Struct, field

from tracker.config import Config
from tracker.control.events import Emit, Event
from tracker.monitor.clear_sky import ClearSky
from tracker.monitor.minutes import Minute
from tracker.monitor.periods import LOWEST_SUN_DEG, SUNLIT_SHARE, Haze, Period
from tracker.monitor.pointing import PointingCheck, PointingMemory
from tracker.monitor.sample import ROLES
from tracker.monitor.sensors import SensorCheck, SensorMemory
from tracker.monitor.shade import ShadeCheck, ShadeMemory
from tracker.monitor.soiling import SoilingCheck, SoilingMemory
from tracker.monitor.turbidity import Turbidity

_SUNNY = 0.85
_TOO_BRIGHT = 1.6
_DULL = 0.7
_FLICKER = 0.05
_RECENT_MINUTES = 6


class DiagnosisMemory(Struct):
    """A stored format."""

    sensors: dict[str, SensorMemory] = {}
    pointing: PointingMemory = field(default_factory=PointingMemory)
    soiling: SoilingMemory = field(default_factory=SoilingMemory)
    shade: ShadeMemory = field(default_factory=ShadeMemory)
    raised: list[str] = []


class Diagnosis:
    """An alarm stands, by night too, until the evidence says that its cause has gone."""

    def __init__(
        self, config: Config, memory: DiagnosisMemory, turbidity: Turbidity, emit: Emit
    ) -> None:
        if "poa" not in config.sensors:
            memory.pointing, memory.soiling = PointingMemory(), SoilingMemory()
            memory.shade = ShadeMemory()
        if "ghi" not in config.sensors:
            memory.soiling.snow = False
        if not memory.pointing.steps.keys() <= config.axes.keys():
            memory.pointing = PointingMemory()
        self.word = "unknown"
        self.soiling = SoilingCheck(memory.soiling)
        self._sensors = {
            role: SensorCheck(role, memory.sensors.setdefault(role, SensorMemory()))
            for role in ROLES
            if role in config.sensors
        }
        self._pointing = PointingCheck(memory.pointing)
        self._shade = ShadeCheck(memory.shade)
        self._memory = memory
        self._turbidity = turbidity
        self._zone = config.site.zone()
        self._emit = emit
        self._recent: deque[float] = deque(maxlen=_RECENT_MINUTES)
        self._complaints: dict[str, str] = {}
        self._sensor_complaints: list[str | None] = []
        self._take_stock()

    @property
    def misaligned(self) -> bool:
        return "misaligned" in self._complaints

    def trusts(self, role: str) -> bool:
        return role in self._sensors and self._sensors[role].trusted

    def check_sensors(
        self,
        readings_w_m2: Mapping[str, float | None],
        clear: ClearSky,
        ratios: Mapping[str, float],
    ) -> None:
        """Once a minute, day and night."""
        for role, sensor in self._sensors.items():
            sensor.check(readings_w_m2.get(role), clear, ratios)
        if [sensor.complaint for sensor in self._sensors.values()] != self._sensor_complaints:
            self._take_stock()

    def name(self, minute: Minute | None) -> None:
        """Choose the word for this minute; None is a minute of night."""
        sky = self._sky(minute) if minute else "unknown"
        standing = next((word for word in self._complaints if word != "shade"), None)
        shaded = (
            minute
            and "shade" in self._complaints
            and minute.ratios.get("poa", 1.0) < _DULL
            and self._shade.explains(minute.clear.utc_s)
        )
        self.word = standing or ("shade" if shaded else sky)

    def review(self, now_s: float, period: Period) -> None:
        """Weigh a period that ends now, and pass on what may be learned from it."""
        clear, turbidity, soiling = period.clear, self._turbidity, self.soiling
        hazes = {role: level.haze for role, level in period.levels.items() if level.haze}
        poa = hazes.pop("poa", None)
        witness = next((role for role in ("dni", "ghi") if self.trusts(role)), None)
        seen = hazes.get(witness or "")
        seen = seen if seen and turbidity.is_clear(seen) else None
        clean = poa and Haze(poa.turbidity - soiling.loss / poa.dimming, poa.dimming)
        if clean and period.steps and (seen or self._in_sunshine(period, clean)):
            self._pointing.add(period.steps)
        if poa and not self._pointing.doubtful:
            if witness and seen:
                soiling.compare(poa, witness, seen, turbidity.baseline, clear.sun.altitude_deg)
            elif not witness and period.tracking:
                soiling.add(poa, turbidity.baseline)
        soiling.look_for_snow(period)
        self._shade.add(period, clean is not None and turbidity.is_clear(clean))
        # The poa sensor predicts itself best, but only while no other sensor contradicts it.
        if clean and not self.misaligned and not (poa and seen and _differ(poa, seen)):
            # Out of tracking it mostly lies flat, and then knows no more than a ghi sensor.
            hazes = {"poa": clean} if period.tracking else {"ghi": clean} | hazes
        for role in ("poa", "dni", "ghi"):
            if role in hazes:
                turbidity.offer(now_s, clear.utc_s, role, hazes[role], clear.sun.altitude_deg)
                break
        self._take_stock()

    def end_day(self, utc_s: float) -> None:
        suspected = self.soiling.loss > 0
        clean = self.soiling.end_day() or not self.trusts("poa")
        self._shade.end_day(utc_s)
        if self.soiling.loss and not suspected:
            self._turbidity.forget()  # The fit has been taking the dirt for haze.
        self._turbidity.end_day(clean=clean, suspect=self.soiling.loss > 0)
        self._take_stock()

    def _in_sunshine(self, period: Period, poa: Haze) -> bool:
        """Whether the light is that of a clear sky, less what the period's own offset costs."""
        offset_deg = max(abs(step.offset_deg) - step.error_deg for step in period.steps.values())
        cost = -math.log(math.cos(math.radians(max(offset_deg, 0.0))))
        return self._turbidity.is_clear(Haze(poa.turbidity - cost / poa.dimming, poa.dimming))

    def _sky(self, minute: Minute) -> str:
        ratios, clear = minute.ratios, minute.clear
        ratio = ratios.get("dni", ratios.get("ghi"))
        if "poa" in ratios and "dni" not in ratios and clear.direct_share > SUNLIT_SHARE:
            ratio = ratios["poa"] if ratio is None or ratios["poa"] > _SUNNY else ratio
        if ratio is None or clear.sun.altitude_deg < LOWEST_SUN_DEG:
            self._recent.clear()
            return "unknown"
        recent = self._recent
        recent.append(ratio)
        if ratio < _DULL or max(recent) - min(recent) > _FLICKER * ratio:
            return "cloudy"
        # Steady but dim may be haze, a veil of cloud or dirt.
        return "clear" if _SUNNY < ratio < _TOO_BRIGHT and len(recent) > 2 else "unknown"

    def _take_stock(self) -> None:
        """Gather the complaints, the gravest first, and announce each change."""
        self._sensor_complaints = [sensor.complaint for sensor in self._sensors.values()]
        found = {
            "sensor_fault": " ".join(filter(None, self._sensor_complaints)),
            "misaligned": self._pointing.complaint,
            "soiling": self.soiling.complaint,
            "shade": self._shade_complaint(),
        }
        self._complaints = {word: message for word, message in found.items() if message}
        for word in self._memory.raised:
            if word not in self._complaints:
                message = f"The readings no longer support the {word.replace('_', ' ')} alarm."
                self._emit(Event(f"{word}_cleared", "info", message))
        for word, message in self._complaints.items():
            if word not in self._memory.raised:
                self._emit(Event(word, "warning", message))
        self._memory.raised = list(self._complaints)

    def _shade_complaint(self) -> str | None:
        if (utc_s := self._shade.since_utc_s) is None:
            return None
        return (
            f"The poa sensor is shaded at about {datetime.fromtimestamp(utc_s, self._zone):%H:%M} "
            "on every sunny day. Look toward the sun from it at that time, and trim or move what "
            "stands in the way."
        )


def _differ(poa: Haze, other: Haze) -> bool:
    return (poa.turbidity - other.turbidity) * poa.dimming > 0.08
